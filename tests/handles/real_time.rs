//! Small problems, batches, compliant contact and handles that change their size, against planted answers.

use lcp::{Batch, Layout, Options, Problem, Solution, Status};

use crate::common::problems::{Case, Rng, dense};
use crate::common::{attempt, distance, load, stress};

const INF: f64 = f64::INFINITY;

/// Sets bounds of every kind, and `q` so that the answer is the one returned.
fn plant(case: &mut Case, rng: &mut Rng) -> Vec<f64> {
    let (mut x, mut pressures) = (Vec::new(), Vec::new());
    for i in 0..case.n {
        let (own, push) = (rng.uniform(-2.0, 2.0), rng.uniform(0.1, 1.0));
        let rows = [(own, INF, push), (-INF, own, -push), (own - push, own + 1.0, 0.0)];
        let (lower, upper, w) =
            [rows[0], rows[1], rows[2], rows[2], (-INF, INF, 0.0)][rng.below(5)];
        (case.lower[i], case.upper[i]) = (lower, upper);
        x.push(own);
        pressures.push(w);
    }
    case.q.fill(0.0);
    case.q = case.w(&x).iter().zip(pressures).map(|(product, w)| w - product).collect();
    x
}

/// A definite matrix that need not be symmetric.
fn matrix(n: usize, seed: u64) -> Case {
    let (base, skew) = (dense(n, seed).dense(), (seed % 2) as f64 * 0.1);
    Case::from_rows(vec![0.0; n], |i, row| {
        row.extend((0..n).map(|j| (j, base[i * n + j] + skew * (i as f64 - j as f64).sin())));
    })
}

#[test]
fn one_handle_takes_any_size_without_allocating() {
    let (mut problem, mut solution) = (Problem::new(0).unwrap(), Solution::default());
    let (rng, options) = (&mut Rng::new(1), Options::new());
    for seed in 0..200 * stress() {
        let mut case = matrix(if seed == 0 { 64 } else { 1 + rng.below(64) }, seed);
        let m = case.dense();
        for step in 0..4 {
            let (x, start) = (plant(&mut case, rng), solution.x().to_vec());
            let counted = allocation_counter::measure(|| {
                if step == 0 {
                    problem.resize(case.n).unwrap();
                    problem.set_dense(&m, case.n, Layout::ROW_MAJOR).unwrap();
                }
                problem.set_q(&case.q).unwrap();
                problem.set_bounds(Some(&case.lower), Some(&case.upper)).unwrap();
                problem.set_start((step % 3 > 0).then_some(&start)).unwrap();
                lcp::solve(&mut problem, &options, &mut solution).unwrap();
            });
            assert!(
                solution.status() == Status::Solved && distance(solution.x(), &x) < 1e-9,
                "{solution}"
            );
            assert!(
                distance(solution.x(), &x) <= 20.0 * solution.error_estimate() + 1e-13,
                "{solution}"
            );
            assert!(seed == 0 || counted.count_total == 0, "seed {seed}: {solution}");
        }
    }
}

/// Bodies with a diagonal mass and compliant contacts that are open, stuck or sliding, with rows that are bounded.
fn compliant(bodies: usize, contacts: usize, rng: &mut Rng) -> (Case, Vec<i32>, Vec<f64>) {
    let (first, rows) = (bodies + 2, 2 + 3 * contacts);
    let entry = |rng: &mut Rng| if rng.below(3) == 0 { rng.uniform(-1.0, 1.0) } else { 0.0 };
    let jacobian: Vec<Vec<f64>> =
        (0..rows).map(|_| (0..bodies).map(|_| entry(rng)).collect()).collect();
    let (heavy, soft) = (10f64.powf(rng.uniform(0.0, 3.0)), 10f64.powf(rng.uniform(-3.0, 0.0)));
    let mut case = Case::from_rows(vec![0.0; bodies + rows], |i, row| {
        if i < bodies {
            let sign = if i % 3 == 0 { -1.0 } else { 1.0 };
            row.push((i, sign * heavy.powi(i as i32 % 2)));
            row.extend((0..rows).map(|k| (bodies + k, -sign * jacobian[k][i])));
        } else {
            row.extend(jacobian[i - bodies].iter().copied().enumerate());
            row.push((i, if (i - bodies) % 3 == 2 { 3.0 * soft } else { soft }));
        }
        row.retain(|entry| entry.1 != 0.0);
    });
    case.lower[..bodies].fill(-INF);
    let mut x: Vec<f64> = (0..bodies).map(|_| rng.uniform(-1.0, 1.0)).chain([0.0, 0.7]).collect();
    let mut w = [vec![0.0; bodies], vec![0.3, 0.0]].concat();
    for _ in 0..contacts {
        let (sin, cos) = rng.uniform(0.0, 6.0).sin_cos();
        let states =
            [([0.0, 0.0], [1.0, 0.2]), ([1.0, 0.2], [0.0, 0.0]), ([1.0, 0.5], [0.5, -1.0])];
        let (r, u) = states[rng.below(3)];
        x.extend([r[0], r[1] * cos, r[1] * sin]);
        w.extend([u[0], u[1] * cos, u[1] * sin]);
    }
    case.q = case.w(&x).iter().zip(w).map(|(product, w)| w - product).collect();
    (case, (0..contacts).map(|k| (first + 3 * k) as i32).collect(), x)
}

#[test]
fn compliant_contact_takes_newton_steps_alone() {
    let mut problem = Problem::new(0).unwrap();
    for seed in 0..100 * stress() {
        let rng = &mut Rng::new(seed);
        let (case, normals, x) = compliant(3 + rng.below(30), 1 + rng.below(20), rng);
        problem.resize(case.n).unwrap();
        problem.set_dense(&case.dense(), case.n, Layout::ROW_MAJOR).unwrap();
        problem.set_q(&case.q).unwrap();
        problem.set_bounds(Some(&case.lower), None).unwrap();
        problem.set_friction(3, &normals, &vec![0.5; normals.len()], Layout::CONVEX_CONE).unwrap();
        let cold = attempt(&mut problem, &Options::new());
        assert!(
            cold.status() == Status::Solved && distance(cold.x(), &x) < 1e-7,
            "seed {seed}: {cold}"
        );
        assert!(cold.attempts().len() == 1 && cold.iterations() < 40, "seed {seed}: {cold}");
        problem.set_start(Some(&x.iter().map(|x| x * (1.0 + 1e-6)).collect::<Vec<_>>())).unwrap();
        let warm = attempt(&mut problem, &Options::new());
        assert!(distance(warm.x(), &x) < 1e-7 && warm.iterations() <= 3, "seed {seed}: {warm}");
    }
}

#[test]
fn a_resized_handle_is_as_a_new_one() {
    let mut problem = Problem::new(3).unwrap();
    for name in ["torsion-40", "signorini-12", "torsion-12", "convection-40", "torsion-40"] {
        let case = crate::common::problems::by_name(name).unwrap();
        if name == "torsion-12" {
            problem.set_term(Some(Box::new(|_, _| Err(1))));
        }
        problem.resize(case.n).unwrap();
        assert!(attempt(&mut problem, &Options::new()).x().iter().all(|&x| x == 0.0));
        let entries = (0..case.n).flat_map(|i| case.row(i).map(move |(j, a)| ((i, j), a)));
        let ((rows, cols), values): ((Vec<_>, Vec<_>), Vec<_>) = entries.unzip();
        problem.set_coo(&rows, &cols, &values, Layout::default()).unwrap();
        problem.set_q(&case.q).unwrap();
        problem.set_bounds(Some(&case.lower), Some(&case.upper)).unwrap();
        let (found, new) =
            (attempt(&mut problem, &Options::new()), attempt(&mut load(&case), &Options::new()));
        assert!(found.status() == Status::Solved && found.x() == new.x(), "{name}: {found}");
    }
}

#[test]
fn a_batch_solves_each_problem_whatever_its_neighbours_are() {
    for (seed, n) in [1, 2, 3, 4, 7, 8, 10, 11, 16, 24, 32, 33, 70].into_iter().enumerate() {
        let (rng, count, is_shared) = (&mut Rng::new(seed as u64), 75, seed % 3 == 0);
        let [mut m, mut q, mut lower, mut upper, mut wanted] = [(); 5].map(|()| Vec::new());
        for k in 0..count {
            let mut case = matrix(n, if is_shared { 1 } else { k as u64 });
            wanted.extend(plant(&mut case, rng));
            let rows = case.dense();
            m.extend((0..n * n).map(|k| rows[if seed % 2 == 0 { k } else { k % n * n + k / n }]));
            q.extend(case.q);
            lower.extend(case.lower);
            upper.extend(case.upper);
        }
        let (m_stride, mut options) = (if is_shared { 0 } else { n * n }, Options::new());
        let layout = if seed % 2 == 0 { Layout::ROW_MAJOR } else { Layout::default() };
        let (mut x, mut statuses) = (vec![0.0; count * n], vec![Ok(Status::NotSolved); count]);
        let mut solve =
            |[m, q, lower]: [&[f64]; 3], has_starts, options: &Options, x: &mut [f64]| {
                let (lower, upper) = (Some(lower), Some(&upper[..]));
                let batch =
                    Batch { n, m, m_stride, q, lower, upper, bounds_stride: n, layout, has_starts };
                let counted = allocation_counter::measure(|| {
                    lcp::solve_batch(&batch, options, x, &mut statuses).unwrap();
                });
                let failed = (0..count).filter(|&k| !matches!(statuses[k], Ok(Status::Solved)));
                (failed.collect::<Vec<_>>(), counted.count_total)
            };
        for has_starts in [false, true] {
            x.iter_mut().for_each(|x| *x += rng.uniform(-0.1, 0.1));
            let (failed, allocations) = solve([&m, &q, &lower], has_starts, &options, &mut x);
            assert!(failed.is_empty() && distance(&x, &wanted) < 1e-9, "order {n}");
            assert!(n > 32 || allocations == 0, "order {n}");
        }
        (q[3 * n], lower[71 * n - 1], m[9 * n * n + n - 1]) = (f64::NAN, INF, INF);
        x.fill(7.0);
        let (mut threaded, bad) = (x.clone(), if is_shared { &[3, 70][..] } else { &[3, 9, 70] });
        assert_eq!(solve([&m, &q, &lower], false, &options, &mut x).0, bad, "order {n}");
        bad.iter().for_each(|k| wanted[k * n..][..n].fill(7.0));
        options.set_threads(2).unwrap();
        solve([&m, &q, &lower], false, &options, &mut threaded);
        assert!(distance(&x, &wanted) < 1e-9 && x == threaded, "order {n}");
    }
}

/// The first has no solution, the second needs Lemke's method, and the third is singular to rounding.
#[test]
fn a_batch_leaves_hard_problems_to_the_plan() {
    let m = [[1.0, -1.0, -1.0, 1.0], [0.0, -1.0, 1.0, 0.0], [0.1, -0.3, -0.3, 0.9]].concat();
    let batch = Batch {
        n: 2,
        m: &m,
        m_stride: 4,
        q: &[-1.0, -1.0, -1.0, 2.0, -1.0, -1.0],
        ..Batch::default()
    };
    let (mut x, mut statuses) = ([0.0; 6], [const { Ok(Status::Solved) }; 3]);
    lcp::solve_batch(&batch, &Options::new(), &mut x, &mut statuses).unwrap();
    assert!(
        matches!(statuses, [Ok(Status::Infeasible), Ok(Status::Solved), Ok(last)] if last != Status::Solved)
    );
    assert!(distance(&x[2..4], &[2.0, 1.0]) < 1e-12);
}
