//! Structures that have a method of their own, against planted answers and closed forms.

use lcp::{Assurance, Method, Options, Problem, Solution, Status};

use crate::common::problems::{Bodies, Case, GRAVITY, Rng, STEP, balls};
use crate::common::{attempt, distance, load, using};

fn ran(solution: &Solution, reason: &str) -> bool {
    solution.attempts().iter().any(|(_, why)| why.to_str().unwrap().contains(reason))
}

#[track_caller]
fn by(problem: &mut Problem, reason: &str) -> Solution {
    let solution = attempt(problem, &Options::new());
    assert!(
        solution.status() == Status::Solved && ran(&solution, reason),
        "{solution}\n{:?}",
        solution.attempts()
    );
    solution
}

/// Sets `q` so that `x` is the solution, with this `w`.
fn plant(case: &mut Case, x: &[f64], w: impl Fn(usize) -> f64) {
    case.q.fill(0.0);
    case.q = case.w(x).iter().enumerate().map(|(i, product)| w(i) - product).collect();
}

/// `Ap - Br + c = 0` with the pressure above a vapour's, and then a void fraction of at most 1.
#[test]
fn pairs_are_found_in_either_form_any_order_and_any_units() {
    let (side, vapour) = (40, 0.03);
    let n = side * side;
    for (is_void_form, pascal, flow) in [(false, 1.0, 1.0), (true, 1e7, 1e-12), (false, 1e7, 1e-12)]
    {
        let wave =
            |k: usize| 1.3 * (0.3 * (k % side) as f64).sin() * (0.2 * (k / side) as f64).cos();
        let wave = |k: usize| if is_void_form { wave(k) } else { wave(k) - 0.1 };
        let most = if is_void_form { f64::INFINITY } else { 1.0 };
        let pressure = |k: usize| pascal * (vapour + wave(k).max(0.0) + (wave(k) + most).min(0.0));
        let x: Vec<f64> =
            (0..n).map(pressure).chain((0..n).map(|k| (-wave(k)).clamp(0.0, most))).collect();
        let mut case = Case::from_rows(vec![0.0; 2 * n], |i, row| {
            let k = i % n;
            if (i < n) == is_void_form {
                return row.push(((i + n) % (2 * n), 1.0));
            }
            let near = [
                (k % side > 0, k.wrapping_sub(1)),
                (k % side + 1 < side, k + 1),
                (k >= side, k.wrapping_sub(side)),
                (k + side < n, k + side),
            ];
            row.extend(near.iter().filter(|link| link.0).map(|link| (link.1, -flow / pascal)));
            row.extend([(k, 4.0 * flow / pascal), (n + k, -0.5 * flow)]);
            row.extend((k % side > 0).then(|| (n + k - 1, 0.5 * flow)));
        });
        let (free, bounded) = if is_void_form { (n..2 * n, 0..n) } else { (0..n, n..2 * n) };
        case.lower[free].fill(f64::NEG_INFINITY);
        case.lower[bounded.clone()].fill(if is_void_form { pascal * vapour } else { 0.0 });
        case.upper[bounded.clone()].fill(most);
        let partner = |i: usize| if is_void_form { x[i + n] } else { x[i - n] - pascal * vapour };
        plant(&mut case, &x, |i| if bounded.contains(&i) { partner(i) } else { 0.0 });
        let (mut problem, order) = (load(&case.permuted(3)), Rng::new(3).permutation(2 * n));
        for _ in 0..2 {
            let solution = by(&mut problem, "pairs");
            let error = order
                .iter()
                .zip(solution.x())
                .map(|(&i, found)| (found - x[i]).abs() / if i < n { pascal } else { 1.0 });
            assert!(
                solution.method() == Method::Newton && error.fold(0.0, f64::max) < 1e-9,
                "{solution}"
            );
            problem.set_start(Some(solution.x())).unwrap();
        }
    }
}

/// Layers of square bricks, each shifted by half a brick, that touch at the corners of their overlaps.
fn masonry(side: usize, layers: usize) -> Bodies {
    let (mut bodies, rng) = (Bodies::default(), &mut Rng::new(1));
    let centre = |k: usize| {
        let layer = k / side / side;
        let [i, j] = [k % side, k / side % side].map(|i| i as f64 + (layer % 2) as f64 / 2.0);
        [i, j, layer as f64 + 0.5]
    };
    for (k, at) in (0..side * side * layers).map(|k| (k, centre(k))) {
        let velocity = [0; 6].map(|_| rng.uniform(-0.1, 0.1));
        bodies.add(at, rng.uniform(0.0, 4.0).exp(), 0.2, velocity);
        let is_under =
            |&j: &usize| centre(j)[2] == at[2] - 1.0 && distance(&centre(j)[..2], &at[..2]) < 1.0;
        for other in (0..k).filter(is_under).map(Some).chain((at[2] < 1.0).then_some(None)) {
            let below = other.map_or(at, centre);
            let ends = |l: usize| [at[l].max(below[l]) - 0.47, at[l].min(below[l]) + 0.47];
            for (x, y) in ends(0).into_iter().flat_map(|x| ends(1).map(|y| (x, y))) {
                bodies.touch(k, other, [x, y, at[2] - 0.5], [0.0, 0.0, 1.0], 0.0);
            }
        }
    }
    bodies
}

/// The normal rows of the contacts, and the velocities that their impulses leave.
fn pile(bodies: Bodies) -> (Case, impl Fn(&[f64]) -> Vec<f64>) {
    let whole = bodies.contact_form();
    let case = Case::from_rows(whole.q.iter().copied().step_by(3).collect(), |i, row| {
        row.extend(
            whole.row(3 * i).filter(|entry| entry.0 % 3 == 0).map(|(j, value)| (j / 3, value)),
        );
    });
    (case, move |x: &[f64]| {
        bodies.velocities(&x.iter().flat_map(|&r| [r, 0.0, 0.0]).collect::<Vec<_>>())
    })
}

/// Packed so tightly, no ball can move its centre, and none is turned.
#[test]
fn a_pile_comes_to_rest_by_sweeps_with_momentum() {
    let (case, velocities) = pile(balls(14, 14, 0.0, 1));
    let solution = by(&mut load(&case), "momentum");
    let sinking = velocities(solution.x()).chunks(6).map(|v| -v[2]).fold(0.0, f64::max);
    assert!(
        solution.factorizations() == 0 && sinking < 1e-6 * GRAVITY * STEP,
        "{sinking:e}\n{solution}"
    );
}

#[test]
fn rounded_piles_are_solved_as_far_as_their_data_allow() {
    is_told(balls(16, 16, 0.0, 1), "momentum");
    is_told(masonry(6, 7), "shifted");
}

fn is_told(bodies: Bodies, reason: &str) {
    let (clean, velocities) = pile(bodies);
    let wanted = attempt(&mut load(&clean), &Options::new());
    let roundings: [fn(f64) -> f64; 2] =
        [|value| f64::from(value as f32), |value| format!("{value:.6e}").parse().unwrap()];
    for (round, precision) in roundings.into_iter().zip([6e-8, 5e-7]) {
        let mut problem = load(&Case {
            values: clean.values.iter().copied().map(round).collect(),
            ..clean.clone()
        });
        let mut stated = Options::new();
        stated.set_data_precision(precision).unwrap();
        let told = attempt(&mut problem, &stated);
        assert_eq!((told.assurance(), told.warnings().count()), (Assurance::Backward, 0), "{told}");
        assert!(ran(&told, reason), "{told}\n{:?}", told.attempts());
        assert!(told.products() < 3 * wanted.products() && told.residual() < 1e-4, "{told}");
        // A tolerance that allows for the rounding serves as well.
        let mut looser = Options::new();
        looser.set_tolerance(10.0 * told.residual()).unwrap();
        let solution = attempt(&mut problem, &looser);
        assert_eq!(solution.status(), Status::Solved, "{solution}");
        for found in [told, solution] {
            let error = distance(&velocities(found.x()), &velocities(wanted.x()));
            assert!(error < 1e-3 * GRAVITY * STEP, "{error:e}\n{found}");
        }
    }
}

#[test]
fn a_dense_matrix_that_is_nearly_sparse_is_split() {
    let n = 500;
    for (jumps, reason) in [(1e-3, "few entries"), (1.9, "")] {
        let entry = |k: usize| match (k / n).abs_diff(k % n) {
            0 => 102.0,
            1 => -50.0,
            _ => -jumps * (1.0 + (k as f64).sin()) / n as f64,
        };
        let mut case = Case::from_dense(&(0..n * n).map(entry).collect::<Vec<_>>(), &vec![0.0; n]);
        let x: Vec<f64> = (0..n).map(|i| (i as f64 / 40.0).sin().max(0.0)).collect();
        plant(&mut case, &x, |i| f64::from(x[i] == 0.0));
        let solution = by(&mut load(&case), reason);
        assert!(distance(solution.x(), &x) < 1e-7, "{solution}");
        assert_eq!(solution.method() == Method::Splitting, jumps < 1.0, "{solution}");
    }
}

/// Bounded forces on a mass on a spring, whose position is to be held: each step moves the plan along.
#[test]
fn a_start_is_kept_where_block_exchanges_overshoot() {
    let n = 160;
    let response = |t: usize, s: usize| if t >= s { (0.1 * (t - s + 1) as f64).sin() } else { 0.0 };
    let entry = |k: usize| {
        (0..n).map(|t| response(t, k / n) * response(t, k % n)).sum::<f64>()
            + 0.01 * f64::from(k / n == k % n)
    };
    let mut case = Case::from_dense(&(0..n * n).map(entry).collect::<Vec<_>>(), &vec![0.0; n]);
    (case.lower, case.upper) = (vec![-0.5; n], vec![0.5; n]);
    let wave = |i: usize, step: usize| {
        2.0 * (0.1 * (i + 3 * step) as f64).cos() * (1.0 - i as f64 / n as f64)
    };
    let plan = |step: usize| (0..n).map(|i| wave(i, step).clamp(-0.5, 0.5)).collect::<Vec<_>>();
    let mut descents = 0;
    for step in 1..12 {
        let x = plan(step);
        plant(&mut case, &x, |i| x[i] - wave(i, step));
        let mut problem = load(&case);
        problem.set_start(Some(&plan(0))).unwrap();
        let solution = by(&mut problem, "block exchanges");
        assert!(distance(solution.x(), &x) < 1e-7, "{solution}");
        descents += usize::from(ran(&solution, "energy"));
    }
    assert!(descents > 0);
}

/// Blocks pushed along a floor with pyramids of friction, in the copositive form of Anitescu and Potra.
/// Each block rests on four corners, so the forces are not unique, but the sliding is.
#[test]
fn lemke_solves_copositive_problems_too_large_for_a_tableau() {
    let (blocks, corners, mu) = (90, 4, 0.5);
    let (contacts, push) = (blocks * corners, |block: usize| 0.9 * (block as f64).sin());
    // A contact has a normal force, one along and one against each of two axes, and a slip.
    let axis = |i: usize| [(0, 1.0), (1, 1.0), (1, -1.0), (2, 1.0), (2, -1.0), (3, 0.0)][i % 6];
    let block = |i: usize| i / 6 / corners;
    let q = (0..6 * contacts).map(|i| axis(i).1 * [-1.1, push(block(i)), 0.1, 0.0][axis(i).0]);
    let case = Case::from_rows(q.collect(), |i, row| {
        let (own, first) = (i - i % 6, 6 * corners * block(i));
        match i % 6 {
            5 => row.extend((0..5).map(|k| (own + k, if k == 0 { mu } else { -1.0 }))),
            k => {
                let alike = (first..first + 6 * corners).filter(|&j| axis(j).0 == axis(i).0);
                row.extend(alike.map(|j| (j, axis(i).1 * axis(j).1)));
                row.extend((k > 0).then_some((own + 5, 1.0)));
                // A coupling to the next block keeps them from being solved one by one.
                let next = (corners..2 * corners).map(|c| (first + 6 * c) % (6 * contacts));
                row.extend(next.filter(|_| k == 0).map(|j| (j, 0.1)));
            }
        }
    });
    let mut problem = load(&case);
    let mut moves = Vec::new();
    for _ in 0..2 {
        let solution = attempt(&mut problem, &using(Method::Lemke));
        assert_eq!(solution.status(), Status::Solved, "{solution}");
        for (k, x) in solution.x().chunks(6 * corners).enumerate() {
            let sum = |i: usize| x[i..].iter().step_by(6).sum::<f64>();
            let velocity = [push(k) + sum(1) - sum(2), 0.1 + sum(3) - sum(4)];
            // The velocity is cut down to the level that takes all the friction that there is.
            let free = [push(k).abs(), 0.1];
            let level = (free[0].max(free[1]) - mu).max((free[0] + free[1] - mu) / 2.0).max(0.0);
            let wanted = [free[0].min(level).copysign(push(k)), free[1].min(level)];
            assert!(distance(&velocity, &wanted) < 1e-8, "{velocity:?} for {wanted:?}");
        }
        moves.push(solution.factorizations());
        let near: Vec<f64> = solution.x().iter().map(|x| 1.001 * x).collect();
        problem.set_start(Some(&near)).unwrap();
    }
    assert!(2 * moves[1] < moves[0], "{moves:?}");
}
