//! Problems beyond a stored matrix: terms with a sparse Jacobian, and operators given by their product.

#[path = "../common/mod.rs"]
mod common;

mod descent;
mod families;
mod jacobians;
mod operators;
mod published;
mod starts;

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use lcp::{Options, Problem, Solution, Status, VectorFn};

/// Counts the calls of the callbacks that it makes.
#[derive(Default, Clone)]
struct Calls(Arc<AtomicUsize>);

impl Calls {
    fn of(&self, f: impl Fn(&[f64], &mut [f64]) + Send + Sync + 'static) -> Option<VectorFn> {
        let count = self.0.clone();
        Some(Box::new(move |x, out| {
            count.fetch_add(1, Relaxed);
            f(x, out);
            Ok(())
        }))
    }

    fn take(&self) -> usize {
        self.0.swap(0, Relaxed)
    }
}

fn callback(f: impl Fn(&[f64], &mut [f64]) + Send + Sync + 'static) -> Option<VectorFn> {
    Calls::default().of(f)
}

/// The error relative to the largest of `x`.
fn error(found: &[f64], x: &[f64]) -> f64 {
    common::distance(found, x) / common::distance(x, &vec![0.0; x.len()])
}

#[track_caller]
fn finds(problem: &mut Problem, x: &[f64]) -> Solution {
    let solution = common::attempt(problem, &Options::new());
    let error = error(solution.x(), x);
    assert!(solution.status() == Status::Solved && error <= 1e-6, "{error:e} off\n{solution}");
    solution
}

/// Sets `q` so that `x` is a solution, where `w` is the rest of its map. It presses on the `lower` bounds.
fn plant(problem: &mut Problem, x: &[f64], lower: &[f64], w: &[f64], pressure: f64) {
    let q = (0..x.len()).map(|i| if x[i] == lower[i] { pressure - w[i] } else { -w[i] });
    problem.set_q(&q.collect::<Vec<_>>()).unwrap();
    problem.set_bounds(Some(lower), None).unwrap();
}
