//! Compares the caller's derivative or Jacobian with differences of the term.

use super::differences::{At, Differences, Shape};
use super::jacobian::Jacobian;
use crate::error::Error;
use crate::matrix::kernels::largest;
use crate::memory;
use crate::problem::{Pattern, Point};
use crate::run::Step;

/// An entry is wrong if it is off by this fraction of the largest in its row. Forward differences
/// on a fine mesh are no better.
const WRONG: f64 = 1e-3;

/// How many steps of a difference the point is away.
const FAR: f64 = 1e6;

/// Logs the worst entry, and fails if it is wrong. The point is a scattered one near `at`, since at
/// a flat start many mistakes would not show.
pub(super) fn compare(at: At) -> Step<()> {
    let (problem, n) = (at.problem, at.here.x.len());
    let (mut differences, mut here) = (Differences::default(), Point::default());
    differences.restart(Shape::Unknown);
    differences.is_thorough = true;
    here.x = differences.scattered(at, FAR).map(|[near, _]| near)?;
    here.evaluate_from(problem, Some(&at.here.x))?;
    let (at, mut given) =
        (At { here: &here, typical: at.typical, problem, run: at.run }, Jacobian::default());
    given.diagonal = memory::filled(n, 0.0)?;
    if !here.r.is_finite() || !given.ask_caller(at)? {
        at.run.log(format_args!("there is no finite Jacobian to check"));
        return Ok(());
    }
    let mut found = Jacobian::default();
    found.diagonal = memory::filled(n, 0.0)?;
    differences.find(at, &mut found.diagonal, &mut found.whole)?;

    let entry = |of: &Jacobian, i: usize, j: usize| {
        of.whole.as_ref().and_then(|whole| whole.get(i, j)).unwrap_or(0.0)
            + if i == j { of.diagonal[i] } else { 0.0 }
    };
    let mut worst = (0.0, 0, 0);
    for i in 0..n {
        let entries = || given.row(i).chain(found.row(i));
        let scale = largest(entries().map(|entry| entry.1));
        for (j, _) in entries() {
            // What the rounding of the term leaves in a difference.
            let noise = differences.noise(at, (i, j));
            let error = ((entry(&given, i, j) - entry(&found, i, j)).abs() - noise) / scale;
            worst = if error > worst.0 { (error, i, j) } else { worst };
        }
    }
    let ((error, i, j), pattern) = (worst, problem.map.pattern.as_ref());
    let layout = pattern.map_or(problem.layout, |pattern| pattern.layout);
    let slot = |pattern: &Pattern| {
        let k = pattern.matrix.row(i).0.binary_search(&(j as u32)).ok()?;
        pattern.entries.entry_of(pattern.matrix.starts()[i] as usize + k)
    };
    memory::room_for(4096)?;
    let name = match pattern.map(slot) {
        Some(Some(k)) => layout.element("values", k),
        None if i == j => layout.element("its output", i),
        _ => "an entry outside its pattern".into(),
    };
    let words = format!(
        "the Jacobian is worst in row {}, column {}: {name} is {:e}, and differences of the term give {:e}",
        i + layout.base(),
        j + layout.base(),
        entry(&given, i, j),
        entry(&found, i, j)
    );
    at.run.log(format_args!("{words}"));
    if error > WRONG { Err(Error::Callback(words).into()) } else { Ok(()) }
}
