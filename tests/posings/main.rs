//! One problem has one answer at about one cost, however it is posed.

#[path = "../common/mod.rs"]
mod common;

mod posings;

use common::problems::{Case, Rng, american_put, by_name};
use common::{attempt, distance, load, none_of, solved, stress};
use lcp::{Options, Solution, Status};
use posings::Posing::{self, *};
use posings::{Posed, constrained};

/// The counted operations, and the most bytes held.
fn measured(case: &Case) -> (Solution, [f64; 2]) {
    let mut found = None;
    let held =
        allocation_counter::measure(|| found = Some(attempt(&mut load(case), &Options::new())));
    let solution = found.unwrap();
    let work = solution.operations() as f64;
    (solution, [work, held.bytes_max as f64])
}

/// Each chain of posings must give the same x, for at most so many times the work and the memory.
fn costs_the_same(name: &str, chains: &[&[Posing]], most: f64) {
    posings_cost_the_same((name, by_name(name).unwrap()), chains, most);
}

fn posings_cost_the_same((name, plain): (&str, Case), chains: &[&[Posing]], most: f64) {
    let (answer, cost) = measured(&plain);
    let top = answer.x().iter().fold(0f64, |top, x| top.max(x.abs()));
    let mut failures = Vec::new();
    for (chain, seed) in
        chains.iter().flat_map(|chain| (0..stress()).map(move |seed| (chain, seed)))
    {
        let rng = &mut Rng::new(seed);
        let posed = chain
            .iter()
            .fold(Posed::new(&plain, answer.x()), |posed, posing| posing.apply(posed, rng));
        let (solution, own) = measured(&posed.case);
        let error = distance(&posed.original(solution.x()), answer.x()) / top;
        let ratios = [own[0] / cost[0], own[1] / cost[1]];
        if solution.status() != Status::Solved
            || error > 1e-6
            || ratios.iter().any(|&ratio| ratio > most)
        {
            failures.push(format!("{name} {chain:?}, seed {seed}: error {error:.1e}, work and memory {ratios:.1?}\n{solution}"));
        }
    }
    none_of(&failures);
}

const ALONE: [&[Posing]; 5] =
    [&[Mirrored], &[Negated], &[Multipliers], &[IdleConstraint], &[Multipliers, Negated]];
const SCALAR: [&[Posing]; 7] = [
    &[Renumbered],
    &[Units],
    &[DirichletRows],
    &[Mirrored, Renumbered],
    &[Units, Mirrored],
    &[IdleConstraint, Units],
    &[DirichletRows, Mirrored],
];

#[test]
fn meshes_cost_the_same() {
    for name in ["torsion-90", "ball3d-20", "convection-90"] {
        costs_the_same(name, &[&ALONE[..], &SCALAR].concat(), 3.0);
    }
}

#[test]
fn solids_cost_the_same() {
    costs_the_same("signorini-12", &ALONE, 3.0);
    costs_the_same("signorini-12", &[&[IdleConstraint, Negated], &[Multipliers, Mirrored]], 3.0);
    let rearranged: [&[Posing]; 6] = [
        &[NodesRenumbered],
        &[Units],
        &[RowsScaled],
        &[DirichletRows],
        &[NodesRenumbered, Negated],
        &[RowsScaled, Multipliers],
    ];
    costs_the_same("signorini-12", &rearranged, 3.0);
    costs_the_same("elasticity3d-12", &[&[Renumbered], &[Renumbered, Negated]], 3.0);
}

/// A little compliance makes its forces unique.
#[test]
fn piles_cost_the_same() {
    let rigid = by_name("pile-9").unwrap();
    let mut plain = Case::from_rows(rigid.q.clone(), |i, row| {
        row.extend(rigid.row(i).map(|(j, a)| (j, if j == i { 1.001 * a } else { a })));
    });
    (plain.lower, plain.upper) = (rigid.lower, rigid.upper);
    posings_cost_the_same(("pile", plain), &[&ALONE[..], &SCALAR].concat(), 3.0);
}

/// A strictly convex program on a mesh, with an inequality or an equation between neighbours in every fifth row.
#[test]
fn quadratic_programs_cost_the_same() {
    let mesh = by_name("torsion-45").unwrap();
    let (x, rng) = (solved(&mesh, &Options::new()).x().to_vec(), &mut Rng::new(5));
    let force = mesh.q[0].abs();
    let is_inside = |&i: &usize| mesh.lower[i] < x[i] && x[i] < mesh.upper[i];
    let row = |i: usize| {
        let entries = vec![(i, 1.0), (i + 1, rng.uniform(-1.0, 1.0)), (i + 46, 0.5)];
        match rng.below(3) {
            0 => (entries, f64::NEG_INFINITY, force, 0.0),
            1 => (entries, 0.0, force, 0.0),
            _ => (entries, 0.0, 0.0, 0.01),
        }
    };
    let rows = (0..mesh.n - 46).step_by(5).filter(is_inside).map(row).collect();
    let plain = constrained(Posed::new(&mesh, &x), rows).case;
    posings_cost_the_same(("program", plain), &[&ALONE[..], &SCALAR].concat(), 3.0);
}

/// Across the sizes at which the choice of method changes.
#[test]
fn no_size_has_a_dear_neighbour() {
    let sizes = [("torsion", [5, 14, 31, 44, 70]), ("convection", [5, 14, 31, 44, 70])];
    let others = [("ball3d", [3, 5, 9, 12, 17]), ("signorini", [4, 6, 8, 10, 11])];
    let mut failures = Vec::new();
    for (family, size) in sizes.into_iter().chain(others).flat_map(|(f, all)| all.map(|m| (f, m))) {
        let [own, next] = [size, size + 1].map(|size| {
            let case = by_name(&format!("{family}-{size}")).unwrap();
            solved(&case, &Options::new()).operations() / case.values.len() as u64
        });
        if own.max(next) > 3 * own.min(next) {
            failures.push(format!("{family}-{size}: {own} products, and {next} at the next size"));
        }
    }
    none_of(&failures);
}

/// Each row takes solves of its own, and has more entries than a mesh's.
#[test]
fn dense_rows_cost_a_few_solves() {
    for name in ["torsion-90", "ball3d-20", "signorini-12"] {
        costs_the_same(name, &[&[DenseRows], &[DenseRows, Negated], &[Mirrored, DenseRows]], 8.0);
    }
}

#[test]
fn a_mirrored_renumbered_or_restated_tridiagonal_problem_is_solved_directly() {
    let plain = american_put(3001);
    let answer = solved(&plain, &Options::new());
    for chain in [&[Mirrored][..], &[Renumbered], &[Multipliers], &[Multipliers, Negated, Mirrored]]
    {
        let rng = &mut Rng::new(1);
        let posed = chain
            .iter()
            .fold(Posed::new(&plain, answer.x()), |posed, posing| posing.apply(posed, rng));
        let solution = solved(&posed.case, &Options::new());
        assert_eq!(solution.method(), lcp::Method::Direct, "{chain:?}");
        assert!(distance(&posed.original(solution.x()), answer.x()) < 1e-7, "{chain:?}");
    }
}

/// The multipliers bear what the bounds did.
#[test]
fn restated_bounds_give_back_their_forces() {
    let plain = by_name("torsion-40").unwrap();
    let answer = solved(&plain, &Options::new());
    let posed = Multipliers.apply(Posed::new(&plain, answer.x()), &mut Rng::new(0));
    let forces = solved(&posed.case, &Options::new()).x()[plain.n..].to_vec();
    let borne: Vec<f64> = answer.w().iter().flat_map(|w| [w.max(0.0), (-w).max(0.0)]).collect();
    assert!(
        distance(&forces, &borne) < 1e-6 * borne.iter().fold(0f64, |top, force| top.max(*force))
    );
}

/// A floating chain is pulled away from the bounds that should hold it.
#[test]
fn a_proof_survives_the_normal_form() {
    let n = 60;
    let plain = Case::from_rows(vec![-1.0; n], |i, row| {
        let beside = [i.wrapping_sub(1), i + 1].into_iter().filter(|&j| j < n);
        row.extend(beside.flat_map(|j| [(j, -1.0), (i, 1.0)]));
    });
    for chain in [&[Mirrored][..], &[Multipliers], &[Multipliers, Negated]] {
        let rng = &mut Rng::new(2);
        let posed = chain
            .iter()
            .fold(Posed::new(&plain, &vec![1.0; n]), |posed, posing| posing.apply(posed, rng));
        assert_eq!(
            attempt(&mut load(&posed.case), &Options::new()).status(),
            Status::Infeasible,
            "{chain:?}"
        );
    }
}

/// Without its one constraint the membrane would float away, so no solve with the border held succeeds.
#[test]
fn a_body_that_only_its_border_holds_is_solved() {
    let (m, n) = (40, 1600);
    let mut plain = Case::from_rows(vec![0.0; n], |i, row| {
        let beside = [
            (i % m > 0, i.wrapping_sub(1)),
            (i % m + 1 < m, i + 1),
            (i >= m, i.wrapping_sub(m)),
            (i + m < n, i + m),
        ];
        row.extend(beside.into_iter().filter(|own| own.0).flat_map(|(_, j)| [(j, -1.0), (i, 1.0)]));
    });
    let x: Vec<f64> = (0..n)
        .map(|i| 1.0 + ((i % m) as f64 / 9.0).sin() * ((i / m) as f64 / 7.0).cos() / 2.0)
        .collect();
    plain.q = plain.w(&x).iter().map(|w| -w).collect();
    let mean = (0..n).map(|j| (j, 1.0 / n as f64)).collect();
    let posed = constrained(Posed::new(&plain, &x), vec![(mean, f64::NEG_INFINITY, -3.0, 0.0)]);
    assert!(distance(solved(&posed.case, &Options::new()).x(), &posed.x) < 1e-6);
}
