//! Runs one of the methods for linear problems, or chooses among them.

use crate::methods::{Method, Outcome, Run, Step, multilevel};
use crate::problem::Lcp;

#[derive(Default)]
pub(super) struct Work {
    multilevel: multilevel::Work,
}

/// `method` is `Auto`, `Direct`, `Pivoting`, `Lemke`, `Enumeration`, `InteriorPoint` or `Multilevel`.
pub(super) fn solve(
    method: Method,
    lcp: &Lcp,
    x: &mut [f64],
    work: &mut Work,
    run: &mut Run,
) -> Step {
    if method == Method::Multilevel {
        run.begin(method, c"the caller asked for it");
        return multilevel::solve(lcp, x, &mut work.multilevel, run);
    }
    Ok(Outcome::GaveUp("this method is not built yet"))
}
