//! Nonlinear terms that are stiff, steep, or undefined in places.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use lcp::{Method, Problem, VectorFn};

use crate::common::load;
use crate::oracles::relax;
use crate::{Failures, finds, five_point, neighbours};

pub fn pointwise(f: impl Fn(f64) -> f64 + Send + Sync + 'static) -> VectorFn {
    Box::new(move |x, out| {
        out.iter_mut().zip(x).for_each(|(out, &x)| *out = f(x));
        Ok(())
    })
}

/// One unknown, with M = 0.
struct Scalar {
    term: fn(f64) -> f64,
    derivative: fn(f64) -> f64,
    q: f64,
    lower: f64,
    root: f64,
}

impl Scalar {
    fn problem(&self, start: Option<f64>, derivative: bool) -> Problem {
        let mut problem = Problem::new(1).unwrap();
        problem.set_q(&[self.q]).unwrap();
        problem.set_bounds(Some(&[self.lower]), None).unwrap();
        problem.set_start(start.as_ref().map(std::slice::from_ref)).unwrap();
        problem.set_term(Some(pointwise(self.term)));
        problem.set_term_derivative(derivative.then(|| pointwise(self.derivative)));
        problem
    }

    /// Solves from each start, with the derivative and without.
    #[track_caller]
    fn is_solved_from(&self, starts: &[Option<f64>]) {
        assert!(((self.term)(self.root) + self.q).abs() <= 1e-12 * self.q.abs());
        let mut failures = Failures::default();
        for (&start, derivative) in starts.iter().flat_map(|start| [(start, false), (start, true)])
        {
            let outcome = finds(&mut self.problem(start, derivative), Method::Auto, &[self.root]);
            failures.note(format!("start {start:?}, derivative {derivative}"), outcome);
        }
        failures.none();
    }
}

const LOGARITHM: Scalar =
    Scalar { term: f64::ln, derivative: f64::recip, q: 0.0, lower: 0.0, root: 1.0 };

#[test]
fn a_stiff_hardening_spring() {
    let radical = (0.05f64.powi(2) + 0.001 / 27.0).sqrt();
    let root = (0.05 + radical).cbrt() + (0.05 - radical).cbrt();
    let (term, derivative) = (|x| 1e9 * (x + 10.0 * x * x * x), |x| 1e9 * (1.0 + 30.0 * x * x));
    Scalar { term, derivative, q: -1e9, lower: 0.0, root }.is_solved_from(&[None]);
    let term = |x| 1e9 * (x + 10.0 * x * x * x) - 1e9;
    let whole = Scalar { term, derivative, q: 0.0, lower: 0.0, root };
    finds(&mut whole.problem(None, false), Method::Auto, &[root])
        .expect("with the load in the term");
}

#[test]
fn hertz_contact() {
    let (term, derivative) = (|x: f64| 1e11 * x.powf(1.5), |x: f64| 1.5e11 * x.sqrt());
    let root = 1e-8f64.powf(2.0 / 3.0);
    Scalar { term, derivative, q: -1000.0, lower: 0.0, root }.is_solved_from(&[None]);
}

#[test]
fn a_stiff_cube() {
    let (term, derivative) = (|x| 1e9 * (x * x * x - 1.0), |x| 3e9 * x * x);
    Scalar { term, derivative, q: 0.0, lower: 0.0, root: 1.0 }.is_solved_from(&[Some(5.0), None]);
}

#[test]
fn a_term_that_is_steep_at_the_bound() {
    let (term, derivative) = (|x: f64| -1.0 / x, |x: f64| 1.0 / (x * x));
    Scalar { term, derivative, q: 1.0, lower: 1e-9, root: 1.0 }.is_solved_from(&[None]);
}

#[test]
fn a_term_that_is_infinite_on_the_bound() {
    LOGARITHM.is_solved_from(&[Some(1.5), None]);
}

#[test]
fn with_a_start_the_term_is_not_called_at_the_origin() {
    for derivative in [false, true] {
        let called = Arc::new(AtomicBool::new(false));
        let (flag, mut problem) = (Arc::clone(&called), LOGARITHM.problem(Some(1.5), derivative));
        problem.set_term(Some(pointwise(move |x| {
            flag.fetch_or(x == 0.0, Ordering::Relaxed);
            x.ln()
        })));
        let outcome = finds(&mut problem, Method::Auto, &[1.0]);
        assert!(!called.load(Ordering::Relaxed), "derivative {derivative}");
        outcome.unwrap();
    }
}

/// The first full Newton step lands below 2, and the origin is there too.
#[test]
fn a_term_that_is_nan_below_its_domain() {
    let (term, derivative) = (|x: f64| (x - 2.0).ln(), |x: f64| 1.0 / (x - 2.0));
    Scalar { term, derivative, q: 0.0, lower: 0.0, root: 3.0 }.is_solved_from(&[Some(12.0)]);
}

/// The first full Newton step lands above 1.
#[test]
fn a_term_that_is_nan_above_its_domain() {
    let (term, derivative) = (|x: f64| (1.0 - x).powf(-0.5), |x: f64| 0.5 * (1.0 - x).powf(-1.5));
    Scalar { term, derivative, q: -10.0, lower: 0.0, root: 0.99 }
        .is_solved_from(&[None, Some(0.5)]);
}

/// The force on node `i` of a p-Laplacian membrane (p = 4, linear triangles), and its derivative.
fn membrane(m: usize, u: &[f64], i: usize) -> (f64, f64) {
    let at = |(a, b): (isize, isize)| {
        let (a, b) = ((i / m).wrapping_add_signed(a), (i % m).wrapping_add_signed(b));
        if a < m && b < m { u[a * m + b] } else { 0.0 }
    };
    let (per_area, mut force, mut slope) = (((m + 1) * (m + 1)) as f64, 0.0, 0.0);
    for side in [1, -1] {
        // The node is the right angle of one triangle and the end of a leg in two others.
        for (corner, da, db) in
            [((0, 0), -1.0, -1.0), ((-side, 0), 1.0, 0.0), ((0, -side), 0.0, 1.0)]
        {
            let a = at((corner.0 + side, corner.1)) - at(corner);
            let b = at((corner.0, corner.1 + side)) - at(corner);
            let (stiffness, pull) = (1e-6 + (a * a + b * b) * per_area, a * da + b * db);
            force += stiffness * pull / 2.0;
            slope += stiffness * (da * da + db * db) / 2.0 + pull * pull * per_area;
        }
    }
    (force, slope)
}

/// M is the Laplacian and the term is the rest, so the Jacobian is not diagonal.
#[test]
fn a_p_laplacian_membrane_over_a_dome() {
    let mut failures = Failures::default();
    for m in [44, 45] {
        let (mut case, h) = (five_point(m, 0.0, 1.0, 0.0), 1.0 / (m + 1) as f64);
        let square = |k: usize| ((k + 1) as f64 * h - 0.5).powi(2);
        case.lower = (0..m * m).map(|i| 0.3 - 4.0 * (square(i / m) + square(i % m))).collect();

        // The oracle: damped Newton steps in one node at a time, from the linear membrane.
        let mut exact = relax(&case, 1.8);
        let settled = (0..20_000).any(|_| {
            let mut change = 0f64;
            for i in 0..m * m {
                let (force, slope) = membrane(m, &exact, i);
                let step = (1.7 * force / slope).clamp(-0.1 * h, 0.1 * h);
                let new = (exact[i] - step).max(case.lower[i]);
                change = change.max((new - exact[i]).abs());
                exact[i] = new;
            }
            change < 1e-14
        });
        assert!(settled, "the oracle did not settle");

        let mut problem = load(&case);
        problem.set_term(Some(Box::new(move |u, out| {
            for i in 0..m * m {
                let linear = 4.0 * u[i] - neighbours(i, m, m * m).map(|j| u[j]).sum::<f64>();
                out[i] = membrane(m, u, i).0 - linear;
            }
            Ok(())
        })));
        failures.note(format!("m {m}"), finds(&mut problem, Method::Auto, &exact));
    }
    failures.none();
}
