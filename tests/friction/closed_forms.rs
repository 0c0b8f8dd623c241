//! Problems of mechanics whose answers are known.

use std::f64::consts::PI;

use lcp::{Contact, Layout, Options, Problem, Status};

use crate::common::problems::{Bodies, Case, Friction, GRAVITY, STEP, balls, tower};
use crate::common::{attempt, load, solved};
use crate::{assert_near, callback, each_way, succeeds};

const FALL: f64 = GRAVITY * STEP;

#[test]
fn a_block_on_a_slope_slides_straight_down_at_any_heading() {
    for k in 0..48 {
        let (heading, slope, mu) = (0.4 * k as f64, [0.2_f64, 0.45, 0.6, 1.0][k % 4], 0.5);
        let normal = [slope.sin() * heading.cos(), slope.sin() * heading.sin(), slope.cos()];
        let down = [slope.cos() * heading.cos(), slope.cos() * heading.sin(), -slope.sin()];
        let across = [-heading.sin(), heading.cos(), 0.0];
        let mut bodies = Bodies::default();
        bodies.add([0.0; 3], 10f64.powi(k as i32 % 13 - 6), 0.3, [0.0; 6]);
        for [a, b] in [[1.0, 0.7], [-1.0, 0.7], [1.0, -0.7], [-1.0, -0.7]] {
            bodies.touch(
                0,
                None,
                [0, 1, 2].map(|l| a * down[l] + b * across[l] - 0.1 * normal[l]),
                normal,
                mu,
            );
        }
        let speed = FALL * (slope.sin() - mu * slope.cos()).max(0.0);
        for solution in [bodies.contact_form(), bodies.global_form()].iter().flat_map(each_way) {
            assert_near(
                &bodies.velocities(solution.x()),
                &[down.map(|l| speed * l), [0.0; 3]].concat(),
                FALL,
            );
            assert_eq!(solution.contacts() == [Contact::Sliding; 4], speed > 0.0);
        }
    }
}

#[test]
fn a_sliding_sphere_comes_to_roll_at_five_sevenths_of_its_speed() {
    let (radius, mu, mut velocity) = (0.11, 0.2, [1.2, -1.6, 0.0, 0.0, 0.0, 0.0]);
    let rolls_from = (2.0 / 7.0 * 2.0 / (mu * FALL)) as usize;
    for step in 0..40 {
        let mut bodies = Bodies::default();
        bodies.add([0.0, 0.0, radius], 7.0, 0.4 * radius * radius, velocity);
        bodies.touch(0, None, [0.0; 3], [0.0, 0.0, 1.0], mu);
        let solution = solved(
            &if step % 2 == 0 { bodies.contact_form() } else { bodies.global_form() },
            &Options::new(),
        );
        assert_eq!(
            solution.contacts(),
            [if step < rolls_from { Contact::Sliding } else { Contact::Sticking }]
        );
        velocity = bodies.velocities(solution.x()).try_into().unwrap();
    }
    assert_near(&velocity[..3], &[1.2 * 5.0 / 7.0, -1.6 * 5.0 / 7.0, 0.0], 0.0);
}

/// Against a smooth wall it stands if `tan(angle) >= 1 / (2 mu)`.
#[test]
fn a_ladder_stands_or_slips() {
    let (mass, half, mu) = (12.0, 2.5, 0.4);
    for angle in [0.5_f64, 0.89, 0.9, 1.3] {
        let (c, s, inertia) = (half * angle.cos(), half * angle.sin(), mass * half * half / 3.0);
        // The floor's normal and tangent, and the wall's, in the velocities and the spin.
        let h = [[0.0, 1.0, c], [1.0, 0.0, s], [1.0, 0.0, -s], [0.0, 1.0, -c]];
        let w =
            |a: [f64; 3], b: [f64; 3]| (a[0] * b[0] + a[1] * b[1]) / mass + a[2] * b[2] / inertia;
        let case = Case::from_dense(
            h.map(|a| h.map(|b| w(a, b))).as_flattened(),
            &h.map(|a| -FALL * a[1]),
        );
        let case = Case { friction: Friction::last(4, 2, vec![mu, 0.0]), ..case };
        let (weight, stands) = (mass * FALL, angle.tan() >= 0.5 / mu);
        // It turns by the moment that friction leaves, and its centre moves by (s, -c) times that.
        let turn =
            weight * (c - 2.0 * mu * s) / (inertia + mass * (half * half - 2.0 * mu * s * c));
        let floor = weight - mass * c * turn.max(0.0);
        let push = if stands { -0.5 * weight / angle.tan() } else { -mu * floor };
        for solution in each_way(&case) {
            assert_near(solution.x(), &[floor, push, mass * s * turn.max(0.0) - push, 0.0], 0.0);
            assert_eq!(
                solution.contacts()[0],
                if stands { Contact::Sticking } else { Contact::Sliding }
            );
        }
    }
}

/// A small residual says little of the forces here, and a light body is lost beside the heavy.
#[test]
fn each_floor_of_a_tower_carries_those_above() {
    let towers = [vec![1.0; 150], vec![1e-3, 1.0, 1e3], vec![1e6, 1.0, 1e-6], vec![1e-2, 1e5]];
    for masses in towers {
        let bodies = tower(&masses, 0.6, 0.0, 1);
        for case in [bodies.contact_form(), bodies.global_form()] {
            let solution = solved(&case, &Options::new());
            for (k, floor) in solution.x()[case.n - 12 * masses.len()..].chunks(12).enumerate() {
                assert_near(
                    &[floor.iter().step_by(3).sum()],
                    &[FALL * masses[k..].iter().sum::<f64>()],
                    0.0,
                );
            }
        }
    }
}

#[test]
fn the_convex_velocities_of_a_pile_are_the_same_in_every_form_and_by_every_method() {
    let (bodies, mut first) = (balls(4, 4, 0.4, 2), None);
    for mut case in [bodies.contact_form(), bodies.global_form()] {
        case.friction.is_convex = true;
        for solution in each_way(&case) {
            let velocities = bodies.velocities(solution.x());
            assert_near(&velocities, first.get_or_insert(velocities.clone()), FALL);
        }
    }
}

#[test]
fn shaken_piles_and_towers_are_solved_and_gain_no_energy() {
    for seed in 0..12 * crate::common::stress() {
        let (mu, masses) =
            ([0.1, 0.5, 0.9][seed as usize % 3], [1.0, 3.0, 2.0, 1.0, 2.5, 1.5, 1.0, 2.0]);
        let bodies = if seed % 4 == 0 {
            balls(5, 6, mu, seed)
        } else {
            tower(&masses, mu, 0.01 * (1 + seed % 7) as f64, seed)
        };
        let energy =
            |v: &[f64]| v.iter().zip(&bodies.masses).map(|(v, mass)| mass * v * v).sum::<f64>();
        for case in [bodies.contact_form(), bodies.global_form()] {
            assert!(
                energy(&bodies.velocities(solved(&case, &Options::new()).x()))
                    < energy(&bodies.free)
            );
        }
    }
}

#[test]
fn a_body_between_closing_walls_is_not_solved() {
    let mut bodies = Bodies::default();
    bodies.add([0.0; 3], 1.0, 0.1, [0.0; 6]);
    [1.0, -1.0]
        .into_iter()
        .for_each(|side| bodies.touch(0, None, [-side, 0.0, 0.0], [side, 0.0, 0.0], 0.3));
    for (mut case, closing) in
        [(bodies.contact_form(), 1.0), (bodies.global_form(), 1.0), (bodies.contact_form(), 1e-6)]
    {
        case.q[case.n - 3] -= closing;
        let solution = attempt(&mut load(&case), &Options::new());
        assert!(
            solution.status() == Status::NotSolved && solution.x().iter().all(|x| x.is_finite()),
            "{solution}"
        );
    }
}

/// The spin is a fourth row, on a lever that gives it the mobility of the slip. Both then shrink in
/// proportion, by `3.5 mu g` in all, and end together.
#[test]
fn a_spinning_ball_stops_sliding_and_spinning_at_once() {
    let (mass, radius, mu) = (7.0, 0.11, 0.2);
    let lever = (3.5_f64 * 0.4).sqrt() * radius;
    for (slip, spin) in [(0.0, 9.0), (1.2, 9.0), (0.5, -2.0)] {
        let (first, mut u) =
            (f64::hypot(slip, lever * spin), [0.0, 0.6 * slip, -0.8 * slip, lever * spin]);
        let mobility =
            [1.0, 3.5, 3.5, lever * lever / (0.4 * radius * radius)].map(|own| own / mass);
        for step in 1..40 {
            let case = Case::from_rows([-FALL, u[1], u[2], u[3]].into(), |i, row| {
                row.push((i, mobility[i]))
            });
            let case = Case { friction: Friction::last(4, 4, vec![mu]), ..case };
            let left = (1.0 - 3.5 * mu * FALL * step as f64 / first).max(0.0);
            for solution in each_way(&case) {
                u = solution.w().try_into().unwrap();
                assert_near(
                    &u,
                    &[0.0, 0.6 * slip, -0.8 * slip, lever * spin].map(|u| left * u),
                    1.0,
                );
                assert_eq!(solution.contacts()[0] == Contact::Sliding, left > 0.0);
            }
        }
    }
}

/// A sphere on a half-space whose Poisson's ratio is 0, so that pressure and shear have one kernel. The
/// stick zone has `(1 - Q / (mu P))^(1/3)` of the radius, and the shear is the difference of two domes.
#[test]
fn cattaneo_and_mindlins_stick_zone() {
    const M: usize = 24;
    let (a, curvature, young, mu, stick) = (1e-3, 10.0, 1e11, 0.3, 0.7_f64);
    let (h, peak) = (2.2 * a / M as f64, 2.0 * young * a * curvature / PI);
    let apart = |k: usize| ((k / M) as f64).hypot((k % M) as f64);
    let kernel: Vec<f64> = (0..M * M)
        .map(|k| h / (PI * young) * if k == 0 { 3.5255 } else { 1.0 / apart(k) })
        .collect();
    let place = |k: usize| h * ((k / M) as f64 - 11.5).hypot((k % M) as f64 - 11.5) / a;
    let (approach, shift) = (a * a * curvature, mu * a * a * curvature * (1.0 - stick * stick));
    let q = |k: usize| [approach * (0.5 * place(k).powi(2) - 1.0), -0.6 * shift, 0.8 * shift];
    let mut problem = Problem::new(3 * M * M).unwrap();
    let product = callback(move |x, i| {
        let (k, near) = (i / 3, |a: usize, b: usize| a.abs_diff(b));
        (0..M * M)
            .map(|l| kernel[near(k / M, l / M) * M + near(k % M, l % M)] * x[3 * l + i % 3])
            .sum()
    });
    problem.set_operator(product, None, true).unwrap();
    problem.set_q(&(0..M * M).flat_map(q).collect::<Vec<_>>()).unwrap();
    let Friction { normals, mu: all, .. } = Friction::last(3 * M * M, 3, vec![mu; M * M]);
    problem.set_friction(3, &normals, &all, Layout::default()).unwrap();
    let solution = succeeds(&mut problem);
    let dome = |k: usize, reach: f64| peak * (reach * reach - place(k).powi(2)).max(0.0).sqrt();
    for (k, (r, &state)) in solution.x().chunks(3).zip(solution.contacts()).enumerate() {
        let shear = mu * (dome(k, 1.0) - dome(k, stick));
        if [stick, 1.0].iter().all(|edge| (place(k) - edge).abs() > 0.5 * h / a) {
            let zones = [Contact::Sticking, Contact::Sliding, Contact::Open];
            assert_eq!(state, zones[usize::from(place(k) > stick) + usize::from(place(k) > 1.0)]);
            assert!((r[0] - dome(k, 1.0)).abs() < 0.04 * peak, "cell {k}");
            assert!((r[1] - 0.6 * shear).hypot(r[2] + 0.8 * shear) < 0.04 * mu * peak, "cell {k}");
        }
    }
    let total = |l: usize| solution.x().iter().skip(l).step_by(3).sum::<f64>();
    assert!((total(1).hypot(total(2)) / (mu * total(0)) - 1.0 + stick.powi(3)).abs() < 0.005);

    // Tresca's law with the limits that Coulomb's has found.
    let limits: Vec<f64> = solution.x().iter().step_by(3).map(|pressure| mu * pressure).collect();
    problem.set_friction(3, &normals, &[0.0; M * M], Layout::default()).unwrap();
    problem.set_shear_limits(Some(&limits)).unwrap();
    assert_near(succeeds(&mut problem).x(), solution.x(), 0.0);
}
