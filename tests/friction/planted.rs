//! Contacts among bounded and free rows, with an answer that is planted and unique, in any units.

use lcp::Contact;

use crate::common::problems::{Case, Friction, Rng};
use crate::common::stress;
use crate::{assert_near, each_way};

/// The matrix is so near the identity that the law is a contraction.
pub fn plant(seed: u64) -> (Case, Vec<f64>, Vec<Contact>) {
    let mut rng = Rng::new(seed);
    let (dimension, is_convex) = ([2, 3, 3, 4, 5, 6][rng.below(6)], rng.below(3) == 0);
    let has_limits = rng.below(3) == 0;
    let mut friction = Friction { dimension, is_convex, ..Friction::default() };
    let (mut rows, mut states) = (Vec::<[f64; 4]>::new(), Vec::new());
    for part in 0..1 + rng.below(25) {
        let (force, speed) = (rng.uniform(0.1, 2.0), rng.uniform(0.1, 2.0));
        if part > 0 && rng.below(3) == 0 {
            let open = f64::INFINITY;
            let kinds = [
                [force, 0.0, -open, open],
                [0.3, speed, 0.3, open],
                [-0.7, -speed, -1.0, -0.7],
                [force, 0.0, 0.0, 3.0],
                [0.1, speed, 0.1, 0.1],
            ];
            rows.push(kinds[rng.below(5)]);
            continue;
        }
        let (mu, state) = (
            [0.0, 0.1, 0.5, 1.2][rng.below(4)],
            [Contact::Open, Contact::Sticking, Contact::Sliding][rng.below(3)],
        );
        let way: Vec<f64> = (1..dimension).map(|_| rng.uniform(-1.0, 1.0)).collect();
        let length = way.iter().fold(0.0, |length, way| way.hypot(length));
        let limit = if has_limits { [0.0, 0.3, 1.5][rng.below(3)] } else { 0.0 };
        let (lift, radius) = (if is_convex { mu * speed } else { 0.0 }, mu * force + limit);
        let ([r_n, r_t], [u_n, u_t]) = match state {
            Contact::Open if limit > 0.0 && force > 1.0 => {
                ([0.0, 0.4 * speed * limit], [force, 0.0])
            }
            Contact::Open => ([0.0, limit], [force + lift, -speed]),
            Contact::Sticking => ([force, 0.4 * speed * radius], [0.0; 2]),
            Contact::Sliding => ([force, radius], [lift, -speed]),
        };
        friction.limits.push(limit);
        friction.normals.push(rows.len() as i32);
        friction.mu.push(mu);
        states.push(state);
        // The cone replaces these bounds.
        rows.push([r_n, u_n, -5.0, -4.0]);
        rows.extend(
            way.iter().map(|way| [r_t * way / length, u_t * way / length, 0.0, f64::INFINITY]),
        );
    }
    let (n, column) = (rows.len(), |k: usize| rows.iter().map(|row| row[k]).collect::<Vec<_>>());
    let count = [0, 1, 2, 40][rng.below(4)];
    let mut case = Case::from_rows(vec![0.0; n], |i, row| {
        row.extend(
            (0..count)
                .map(|_| (rng.below(n), rng.uniform(-0.2, 0.2) / count as f64))
                .chain([(i, 1.0)]),
        );
    });
    case.q = case.w(&column(0)).iter().zip(column(1)).map(|(product, w)| w - product).collect();
    (Case { lower: column(2), upper: column(3), friction, ..case }, column(0), states)
}

#[test]
fn planted_answers_and_states_are_found() {
    for seed in 0..300 * stress() {
        let (case, x, states) = plant(seed);
        for solution in each_way(&case) {
            assert_near(solution.x(), &x, 0.1);
            assert_eq!(solution.contacts(), states, "seed {seed}");
        }
    }
}

#[test]
fn no_choice_of_units_changes_the_answer() {
    for seed in 0..200 * stress() {
        let ((mut case, x, _), mut rng) = (plant(seed), Rng::new(!seed));
        let mut units: Vec<f64> = (0..case.n).map(|_| 10f64.powf(rng.uniform(-5.0, 5.0))).collect();
        for rows in (0..case.friction.mu.len()).map(|k| case.friction.rows(k)) {
            let unit = units[rows.start];
            units[rows].fill(unit);
        }
        let [force, velocity] = [(); 2].map(|()| 10f64.powf(rng.uniform(-12.0, 12.0)));
        for (limit, &normal) in case.friction.limits.iter_mut().zip(&case.friction.normals) {
            *limit *= force / units[normal as usize];
        }
        for i in 0..case.n {
            for k in case.starts[i] as usize..case.starts[i + 1] as usize {
                case.values[k] *= velocity / force * units[i] * units[case.cols[k] as usize];
            }
            case.q[i] *= velocity * units[i];
            (case.lower[i], case.upper[i]) =
                (case.lower[i] * force / units[i], case.upper[i] * force / units[i]);
        }
        for solution in each_way(&case) {
            assert_near(
                &solution
                    .x()
                    .iter()
                    .zip(&units)
                    .map(|(x, unit)| x * unit / force)
                    .collect::<Vec<_>>(),
                &x,
                0.1,
            );
        }
    }
}
