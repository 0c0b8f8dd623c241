//! The text of a problem's two files. Each value has the fewest digits that give back its bits.

use std::io::{self, Write};

use super::LAST_VALUE;
use super::replace::Output;
use crate::problem::Problem;

fn preamble(out: &mut Output, form: &str, content: &str, last: Option<f64>) -> io::Result<()> {
    writeln!(out, "%%MatrixMarket matrix {form} real general\n% {content}")?;
    last.map_or(Ok(()), |last| writeln!(out, "{LAST_VALUE}{last:?}"))
}

pub(super) fn matrix(problem: &Problem, out: &mut Output) -> io::Result<()> {
    const CONTENT: &str = "M of the complementarity problem w = Mx + q";
    // A matrix that was never set has no rows and no values.
    let (n, m, values) = (problem.size(), problem.stored().m, problem.stored().m.values());
    if 2 * values.len() as u64 <= n as u64 * n as u64 {
        preamble(out, "coordinate", CONTENT, values.last().copied())?;
        writeln!(out, "{n} {n} {}", values.len())?;
        return (0..m.n()).try_for_each(|i| {
            m.entries(i).try_for_each(|(j, value)| writeln!(out, "{} {} {value:?}", i + 1, j + 1))
        });
    }
    array(out, CONTENT, (n, n), |i, j| m.entry(i, j))
}

pub(super) fn array(
    out: &mut Output,
    content: &str,
    (rows, cols): (usize, usize),
    at: impl Fn(usize, usize) -> f64,
) -> io::Result<()> {
    if rows == 0 {
        // SciPy cannot read an array without rows.
        preamble(out, "coordinate", content, None)?;
        return writeln!(out, "0 {cols} 0");
    }
    preamble(out, "array", content, Some(at(rows - 1, cols - 1)))?;
    writeln!(out, "{rows} {cols}")?;
    (0..cols).try_for_each(|j| (0..rows).try_for_each(|i| writeln!(out, "{:?}", at(i, j))))
}

pub(super) fn vectors(problem: &Problem, out: &mut Output) -> io::Result<()> {
    let (n, lcp) = (problem.size(), problem.stored());
    // A vector that was never set is empty, and stands for its default.
    let all = [(lcp.q, 0.0), (lcp.lower, 0.0), (lcp.upper, f64::INFINITY)];
    let standard = all[1..]
        .iter()
        .all(|(bounds, default)| bounds.iter().all(|bound| bound.to_bits() == default.to_bits()));
    let cones = &problem.product.cones;
    let (cols, content) = match standard {
        _ if !cones.limits.is_empty() => (
            6,
            "columns: q, lower, upper, rows of the contact that starts here (negative if convex), mu, shear limit",
        ),
        _ if cones.count() > 0 => (
            5,
            "columns: q, lower, upper, rows of the contact that starts here (negative if convex), mu",
        ),
        true => (1, "q"),
        false => (3, "columns: q, lower, upper"),
    };
    let rows = cones.dimension as f64 * if cones.is_convex { -1.0 } else { 1.0 };
    let at = |i: usize, j: usize| match all.get(j) {
        Some((values, default)) => values.get(i).copied().unwrap_or(*default),
        None => cones
            .owner(i)
            .filter(|&k| cones.rows(k).start == i)
            .map_or(0.0, |k| if j == 5 { cones.limits[k] } else { [rows, cones.mu[k]][j - 3] }),
    };
    array(out, content, (n, cols), at)
}
