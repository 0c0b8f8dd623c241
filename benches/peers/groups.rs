//! The comparisons and their targets. A target is the largest allowed ratio of lcp to the best rival.

use crate::corpus::{contact_problems, friction_problems};
use crate::row::{Judge, Metric, Row, Side};
use std::f64::consts::PI;

pub struct Group {
    pub name: &'static str,
    pub title: &'static str,
    pub rows: fn(Sizes) -> Vec<Row>,
    /// The target for the geometric mean of the ratios, by scene.
    pub mean_target: Option<f64>,
    pub plotted: bool,
}

const fn group(name: &'static str, rows: fn(Sizes) -> Vec<Row>, title: &'static str) -> Group {
    Group { name, title, rows, mean_target: None, plotted: false }
}

#[rustfmt::skip]
pub const GROUPS: &[Group] = &[
    group("sweep", sweep, "a natural-order sweep against a matrix-vector product"),
    group("omega", omega, "omega unset against the best fixed omega"),
    group("dense-psor", dense_psor, "dense projected Gauss-Seidel"),
    group("direct", direct, "the direct method against an active set with CHOLMOD"),
    group("factor", factor, "ordering, factoring and solving without bounds, against CHOLMOD and faer"),
    group("sweep-threads", sweep_threads, "coloured sweeps on two threads, and what memory allows"),
    group("newton", newton, "the term exp(u) - 1: Newton against relaxation at its best fixed omega"),
    group("dense", dense, "dense problems against the fastest of Bullet and Siconos"),
    Group { mean_target: Some(0.1), ..group("contact", contact, "saved contact problems, n >= 100") },
    Group { mean_target: Some(0.2), ..group("friction", friction, "saved problems with friction, of 20 contacts or more") },
    group("piles", piles, "balls with friction to a residual of 1e-6, at ten times the contacts"),
    group("multilevel", multilevel, "grids against one linear multigrid solve"),
    group("unstructured", unstructured, "irregular finite elements against one linear multigrid solve"),
    group("petsc", petsc_best, "against PETSc's complementarity solvers, given the matrix alone and no mesh hierarchy"),
    group("structures", structures, "elasticity and plates against PETSc's best"),
    group("solids", solids, "solids in 3D against one linear solve by GAMG with the contact set known"),
    group("multipliers", multipliers, "two bodies with multipliers, against the form without and at about ten times the size"),
    group("load-steps", load_steps, "a solid's warm load step, and two threads"),
    group("growth", growth, "time an unknown at ten times the size"),
    group("threads", threads, "multilevel on two threads, and what memory allows"),
    group("tridiagonal", tridiagonal, "a warm time step, setters included, against dgtsv"),
    group("warm", warm, "a warm solve after a 1% change in every q_i"),
    group("estimate", estimate, "the error estimate, against the same solve with it waived"),
    group("shapes", shapes, "an arrow matrix and 1 x 1 components at ten times the size"),
    Group { plotted: true, ..group("scaling", scaling, "time against n on torsion; PETSc gets no mesh hierarchy") },
];

/// The size asked for on the command line, if any.
#[derive(Clone, Copy)]
pub struct Sizes(pub Option<usize>);

impl Sizes {
    fn or(self, usual: usize) -> usize {
        self.0.unwrap_or(usual)
    }

    fn name(self, family: &str, usual: usize) -> String {
        format!("{family}-{}", self.or(usual))
    }
}

fn lcp(label: &str, options: &str) -> Side {
    Side::new(label, "lcp", options)
}

fn auto() -> Side {
    lcp("lcp_solve", "")
}

fn active_set(pc: &str) -> Side {
    let options = format!("solver=active pc={pc}");
    Side::new(&format!("PETSc active set + {pc}"), "petsc", &options).tightened_from(1e-9)
}

fn tron(pc: &str) -> Side {
    let options = format!("solver=tron pc={pc}");
    Side::new(&format!("PETSc TRON + {pc}"), "petsc", &options).tightened_from(1e-9)
}

fn yardstick() -> Side {
    let side = Side::new("BoomerAMG linear solve", "petsc", "solver=linear pc=hypre");
    side.judged(Judge::Linear).tightened_from(1e-8)
}

/// `words` is the solver's name, then any further options.
fn siconos(words: &str) -> Side {
    let label = format!("Siconos {}", words.replace("layout=", ""));
    Side::new(&label, "siconos", &format!("solver={words}")).tightened_from(1e-5)
}

/// All that Siconos 4.4 can do with a sparse matrix. Its other solvers read the dense array, and
/// abort or crash without one.
const SICONOS_SPARSE: [&str; 5] = [
    "pgs layout=csc",
    "pgs layout=triplets",
    "gradient layout=csc",
    "gradient layout=triplets",
    "nsgs layout=blocks",
];

/// The likely winners come first, so that the others can be stopped early.
fn contact_peers() -> impl Iterator<Item = Side> {
    #[rustfmt::skip]
    let others = [
        "cpg", "pgs", "newton-min-fb", "newton-min", "murty", "latin", "gradient", "rpgs", "psor",
        "pivot", "lumod", "bard", "cao-ferris",
    ];
    let solvers = ["lemke", "newton-fb"].into_iter().chain(SICONOS_SPARSE).chain(others);
    [Side::new("Bullet Dantzig", "bullet", "")].into_iter().chain(solvers.map(siconos))
}

/// Relaxation at the best omega for a Laplacian on a part of the m x m grid, for each `shrink` of its side.
fn fixed_omegas(m: usize, shrinks: &[f64], options: &str) -> Vec<Side> {
    let side = |shrink: &f64| {
        let omega = 2.0 / (1.0 + shrink * PI / (m + 1) as f64);
        lcp(&format!("omega {omega:.4}"), &format!("call=psor sweeps=1e6 omega={omega} {options}"))
    };
    shrinks.iter().map(side).collect()
}

/// Two threads against one.
fn two_threads(problem: &str, side: Side) -> Row {
    let with = |count: usize, label| Side {
        label: format!("{}, {label}", side.label),
        options: format!("{} threads={count}", side.options),
        ..side.clone()
    };
    Row::new(problem, with(2, "2 threads"), [with(1, "1 thread")])
}

fn bandwidth(problem: &str) -> Row {
    two_threads(
        problem,
        Side::new("streaming as many bytes", "bandwidth", "").judged(Judge::Kernel),
    )
}

/// The time an unknown at size `large` against that at size `small`.
fn tenfold(family: &str, small: usize, large: usize) -> Row {
    let small = format!("{family}-{small}");
    Row::new(&format!("{family}-{large}"), auto(), [lcp(&small, "").on(&small)])
        .by(Metric::TimePerUnknown)
}

fn sweeps(label: &str, options: &str) -> Side {
    lcp(label, &format!("call=psor omega=1.5 sweeps=200 mode=again {options}"))
        .judged(Judge::Kernel)
}

fn sweep(sizes: Sizes) -> Vec<Row> {
    let product = Side::new("PETSc MatMult", "petsc", "solver=matmult").judged(Judge::Kernel);
    let row = Row::new(&sizes.name("torsion", 500), sweeps("a sweep", ""), [product]);
    vec![row.by(Metric::TimePerIteration).at_most(1.0)]
}

fn omega(sizes: Sizes) -> Vec<Row> {
    let shrinks: Vec<f64> = (0..20).map(|k| 2.4 * 0.93f64.powi(k)).collect();
    let row = |family| {
        let rivals = fixed_omegas(sizes.or(200), &shrinks, "");
        let row = Row::new(&sizes.name(family, 200), lcp("omega unset", "call=psor"), rivals);
        row.by(Metric::Iterations).at_most(2.0)
    };
    ["torsion", "bearing"].map(row).into()
}

fn dense_psor(sizes: Sizes) -> Vec<Row> {
    let psor = lcp("lcp_solve_psor", "call=psor omega=1 layout=dense");
    vec![Row::new(&sizes.name("dense", 512), psor, [siconos("pgs")]).at_most(0.2)]
}

fn direct(sizes: Sizes) -> Vec<Row> {
    let direct = lcp("lcp_solve_direct", "call=direct");
    vec![Row::new(&sizes.name("bearing", 200), direct, [active_set("cholmod")]).at_most(1.0 / 3.0)]
}

fn factor(sizes: Sizes) -> Vec<Row> {
    let row = |(family, m)| {
        let peers = [("CHOLMOD", "cholmod"), ("faer", "faer")];
        let peers = peers.map(|(label, runner)| Side::new(label, runner, "").judged(Judge::Linear));
        let subject = lcp("lcp_solve_direct", "call=direct linear=1").judged(Judge::Linear);
        Row { patient: true, ..Row::new(&sizes.name(family, m), subject, peers) }
    };
    [("torsion", 200), ("torsion", 700), ("ball3d", 25), ("ball3d", 50)].map(row).into()
}

fn sweep_threads(sizes: Sizes) -> Vec<Row> {
    let problem = sizes.name("torsion", 500);
    let row = two_threads(&problem, sweeps("a coloured sweep", "ordering=coloured"));
    vec![row.by(Metric::TimePerIteration).at_most(1.0 / 1.5), bandwidth(&problem)]
}

fn newton(sizes: Sizes) -> Vec<Row> {
    let rivals = fixed_omegas(sizes.or(500), &[1.3, 1.2, 1.4], "term=exp");
    let rivals = rivals.into_iter().map(|side| side.judged(Judge::WithTerm));
    let newton = lcp("lcp_solve", "term=exp").judged(Judge::WithTerm);
    vec![Row::new(&sizes.name("noor", 500), newton, rivals).at_most(0.1)]
}

fn dense(sizes: Sizes) -> Vec<Row> {
    let row = |m| {
        let (label, mode, target) = match sizes.or(m) {
            ..32 => ("lcp_solve, reused handles", "mode=reuse", 1.25),
            32..128 => ("lcp_solve", "", 1.0),
            128..512 => ("lcp_solve", "", 0.5),
            512.. => ("lcp_solve", "", 0.1),
        };
        let subject = lcp(label, &format!("layout=dense {mode}"));
        Row::new(&sizes.name("dense", m), subject, contact_peers()).at_most(target)
    };
    [8, 32, 128, 512].map(row).into()
}

fn contact(_: Sizes) -> Vec<Row> {
    let small = |name: String| Row::new(&name, auto(), contact_peers());
    // A dense copy of a large problem would only use up the time limit.
    let large = |name: String| {
        let rivals =
            ["icc", "jacobi", "none"].map(tron).into_iter().chain(SICONOS_SPARSE.map(siconos));
        Row::new(&name, auto(), rivals).at_most(1.0)
    };
    let rows = contact_problems(100..=1000).into_iter().map(small);
    rows.chain(contact_problems(1001..).into_iter().map(large)).collect()
}

fn friction(_: Sizes) -> Vec<Row> {
    let flat =
        ["2d-nsgs layout=blocks", "2d-lemke", "2d-nsgs", "2d-cpg"].map(String::from).to_vec();
    let solvers =
        ["prox", "admm", "nsgs", "newton-ac", "newton-fb", "newton-nm", "tresca", "extragradient"];
    let layouts = ["blocks", "csc"].iter();
    let solid = layouts
        .flat_map(|layout| solvers.map(|solver| format!("3d-{solver} layout={layout}")))
        .collect();
    let rows = |(dimension, rivals): (usize, Vec<String>)| {
        let row = move |name: String| {
            Row::new(&name, auto(), rivals.iter().map(|words| siconos(words).tightened_from(1e-7)))
        };
        friction_problems(dimension).into_iter().map(row).map(|row| row.at_most(1.5))
    };
    [(3, solid), (2, flat)].into_iter().flat_map(rows).collect()
}

/// A pile is a cube, and a bed is 15 layers deep however wide.
fn piles(_: Sizes) -> Vec<Row> {
    let loose = |side: Side| Side { residual: 1e-6, ..side.tightened_from(1e-6) };
    let row = |(family, large): (&str, usize)| {
        let row = tenfold(family, 15, large);
        Row {
            subject: loose(row.subject),
            rivals: row.rivals.into_iter().map(loose).collect(),
            ..row
        }
    };
    [("pile", 33), ("pile_global", 33), ("bed", 48)].map(row).into()
}

fn multilevel(sizes: Sizes) -> Vec<Row> {
    let row = |family, m| Row::new(&sizes.name(family, m), auto(), [yardstick()]);
    let flat = |family| Row { memory_target: Some(400.0), ..row(family, 1000).at_most(0.5) };
    let convection = Row { memory_target: Some(600.0), ..row("convection", 1000).at_most(1.0) };
    vec![flat("torsion"), flat("bearing"), convection, row("ball3d", 100).at_most(1.0)]
}

fn unstructured(sizes: Sizes) -> Vec<Row> {
    let row = |(family, m): (&str, usize)| {
        // With Dirichlet rows left in, the yardstick would lose CG or have a right side that they swamp.
        let eliminated = family.replace("+identity", "").replace("+penalty", "");
        let rival = yardstick().on(&sizes.name(&eliminated, m));
        Row::new(&sizes.name(family, m), auto(), [rival]).at_most(3.0)
    };
    let problems = [
        ("triangles", 500),
        ("triangles+jump+shuffled", 500),
        ("triangles+aniso+penalty", 500),
        ("quads+identity", 500),
        ("tetrahedra", 50),
        ("tetrahedra+jump+shuffled", 50),
    ];
    problems.map(row).into()
}

fn petsc_best(sizes: Sizes) -> Vec<Row> {
    let row = |(family, m)| {
        let rivals = match family {
            "convection" => vec![active_set("hypre")],
            "ball3d" => vec![tron("icc"), active_set("hypre")],
            _ => vec![active_set("hypre"), tron("icc"), active_set("cholmod")],
        };
        Row::new(&sizes.name(family, m), auto(), rivals)
    };
    [("torsion", 300), ("bearing", 300), ("convection", 300), ("ball3d", 60), ("triangles", 200)]
        .map(row)
        .into()
}

fn structures(sizes: Sizes) -> Vec<Row> {
    let row = |(family, m)| {
        let rivals =
            [["icc", "cholmod", "hypre"].map(tron), ["cholmod", "hypre", "icc"].map(active_set)]
                .concat();
        Row::new(&sizes.name(family, m), auto(), rivals).at_most(1.0)
    };
    [("elasticity2d", 150), ("elasticity3d", 20), ("plate", 100)].map(row).into()
}

fn solids(sizes: Sizes) -> Vec<Row> {
    let row = |(family, m, hint)| {
        // With its default smoother, Chebyshev's. With SOR it gave no answer on these.
        let block = if family == "eliminated" { 1 } else { 3 };
        let gamg = Side::new("GAMG", "petsc", &format!("solver=held pc=gamg block={block}"));
        let subject = if hint { lcp("lcp_solve, given the modes", "hint=1") } else { auto() };
        let row = Row::new(&sizes.name(family, m), subject, [gamg.tightened_from(1e-8)]);
        // The caller's matrix, and four times as much. Smaller processes are not measured.
        Row { memory_target: (m > 32).then_some(5.0 * 12.0 * 65.0), ..row.at_most(1.0) }
    };
    let plain = [("signorini", 32), ("floating", 32), ("eliminated", 32), ("cantilever", 8)];
    let hinted = [("signorini", 46), ("rubber", 46), ("cantilever", 11), ("signorini", 69)];
    let (plain, hinted) =
        (plain.map(|(family, m)| (family, m, false)), hinted.map(|(family, m)| (family, m, true)));
    plain.into_iter().chain(hinted).map(row).collect()
}

fn multipliers(sizes: Sizes) -> Vec<Row> {
    let forms = ["two_bodies", "two_bodies_symmetric", "two_bodies_mortar"];
    let against = |form, m| {
        let relative = lcp("no multipliers", "").on(&sizes.name("two_bodies_relative", m));
        Row::new(&sizes.name(form, m), auto(), [relative]).at_most(2.0)
    };
    let sized = [20, 30, 46].into_iter().flat_map(|m| forms.map(|form| against(form, m)));
    sized.chain(forms.map(|form| tenfold(form, 20, 46).at_most(2.0))).collect()
}

fn load_steps(sizes: Sizes) -> Vec<Row> {
    let step = |(family, m)| {
        Row::new(&sizes.name(family, m), lcp("warm", "mode=warm"), [auto()]).at_most(1.0 / 3.0)
    };
    let large = sizes.name("signorini", 46);
    let threads = [two_threads(&large, auto()).at_most(1.0 / 1.4), bandwidth(&large)];
    [("cantilever", 8), ("floating", 32)].map(step).into_iter().chain(threads).collect()
}

fn growth(sizes: Sizes) -> Vec<Row> {
    let m = sizes.or(1000);
    let row = tenfold("torsion", m, (m as f64 * 10f64.sqrt()) as usize);
    vec![Row { memory_target: Some(600.0), ..row.at_most(1.5) }]
}

fn threads(sizes: Sizes) -> Vec<Row> {
    let problem = sizes.name("torsion", 1000);
    vec![two_threads(&problem, auto()).at_most(1.0 / 1.4), bandwidth(&problem)]
}

fn tridiagonal(sizes: Sizes) -> Vec<Row> {
    let row = |label, options| {
        let dgtsv = Side::new("LAPACK dgtsv", "lapack", "").judged(Judge::Linear);
        Row::new(&sizes.name("put", 8001), lcp(label, options), [dgtsv])
    };
    vec![
        row("new q and start, tridiagonal", "mode=step layout=tridiagonal").at_most(1.5),
        row("new q and start, CSR", "mode=step").at_most(1.5),
        row("new values too, CSR", "mode=update"),
    ]
}

fn warm(sizes: Sizes) -> Vec<Row> {
    let rows = |(family, m, layout)| {
        let side = |label, mode| lcp(label, &format!("{layout} {mode}"));
        let row = |rival| Row::new(&sizes.name(family, m), side("warm", "mode=warm"), [rival]);
        [
            row(side("cold, fresh handles", "")).at_most(1.0 / 3.0),
            row(side("cold, kept handles", "mode=cold")),
        ]
    };
    [("torsion", 500, ""), ("dense", 512, "layout=dense")].into_iter().flat_map(rows).collect()
}

fn estimate(sizes: Sizes) -> Vec<Row> {
    let row = |(family, m, options): (&str, usize, &str)| {
        let is_warm = options.contains("mode=warm") || options.contains("mode=step");
        let judge = if options.contains("term") { Judge::WithTerm } else { Judge::Solution };
        let subject = lcp(if is_warm { "warm" } else { "cold" }, options).judged(judge);
        let waived = lcp("waived", &format!("{options} estimate=0")).judged(judge);
        Row::new(&sizes.name(family, m), subject, [waived]).at_most(if is_warm {
            1.05
        } else {
            1.25
        })
    };
    let problems = [
        ("torsion", 500, ""),
        ("convection", 500, ""),
        ("ball3d", 60, ""),
        ("triangles+jump+shuffled", 300, ""),
        ("plate", 100, ""),
        ("signorini", 20, ""),
        ("two_bodies", 14, ""),
        ("noor", 300, "term=exp"),
        ("pile", 10, ""),
        ("dense", 8, "layout=dense mode=reuse"),
        ("dense", 512, "layout=dense"),
        ("torsion", 500, "mode=warm"),
        ("floating", 20, "mode=warm"),
        ("cantilever", 8, "mode=warm"),
        ("dense", 512, "layout=dense mode=warm"),
        ("put", 8001, "layout=tridiagonal mode=step"),
    ];
    problems.map(row).into()
}

fn shapes(sizes: Sizes) -> Vec<Row> {
    let row = |(family, n)| tenfold(family, sizes.or(n), 10 * sizes.or(n));
    [("arrow", 100_000), ("components", 1_000_000)].map(row).into()
}

fn scaling(sizes: Sizes) -> Vec<Row> {
    let row = |m| {
        let slow = (sizes.or(m) <= 400).then(|| [active_set("hypre"), tron("icc")]);
        let rivals = [yardstick()].into_iter().chain(slow.into_iter().flatten());
        Row { patient: true, ..Row::new(&sizes.name("torsion", m), auto(), rivals) }
    };
    [50, 100, 200, 400, 1000].map(row).into()
}
