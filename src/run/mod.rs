//! One solve in progress: the caller's options, the goal, the limits, the reports and the threads.

mod choices;
pub(crate) mod options;
mod reason;

use std::ffi::CStr;
use std::fmt;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Instant;

pub(crate) use choices::pick;
pub use choices::{Method, Ordering, Sweep};
pub use options::{FloorFn, LogFn, Options, ProgressFn, SweepFn, SweepParameters};
pub(crate) use reason::Reason;

use crate::error::Error;
use crate::memory;
use crate::problem::Goal;
use crate::team::Team;

/// A pass over so many entries takes well under a millisecond.
const SHORT_PASS: usize = 200_000;

/// How a method ended by itself. Its `x` is finite whatever the outcome.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Outcome {
    /// `x` meets the goal as far as the method can tell. The verifier decides.
    Solved,
    /// `x` is within the tolerance, and no stage is left that could make it exact.
    WithinTolerance,
    /// [`Run::certificate`] holds a Farkas vector, which is checked before the caller hears of it.
    Infeasible,
    /// A checked argument other than a Farkas vector, in words, shows that nothing solves it.
    Disproved(&'static str),
    /// The method can do no more, for this reason, and `x` is the best point it saw.
    GaveUp(Reason),
}

impl Outcome {
    /// No further stage is tried after this.
    pub(crate) const ROUNDED: Outcome = Outcome::GaveUp(Reason::RedundantAtPrecision);

    /// Itself, unless the method has `solved` the problem.
    pub(crate) fn unless(self, solved: bool) -> Outcome {
        if solved { Outcome::Solved } else { self }
    }
}

/// What ends a solve from outside the method. Unless it is an error, `x` is the best point so
/// far, or the last iterate of one of the papers' methods.
#[derive(Debug)]
pub(crate) enum Halt {
    IterationLimit,
    TimeLimit,
    Stopped,
    Error(Error),
}

impl Halt {
    /// For work that no limit applies to.
    pub(crate) fn into_error(self) -> Error {
        match self {
            Halt::Error(error) => error,
            other => Error::Internal(format!("{other:?} without a limit")),
        }
    }
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Halt::Error(error)
    }
}

/// The result of anything that a limit can interrupt.
pub(crate) type Step<T = Outcome> = Result<T, Halt>;

/// The methods that ran and why, each pair once, in order of first use.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Attempts {
    list: [(Method, &'static CStr); 16],
    len: usize,
}

impl Default for Attempts {
    fn default() -> Self {
        Attempts { list: [(Method::Auto, c""); 16], len: 0 }
    }
}

impl Attempts {
    pub(crate) fn set_to(&mut self, method: Method, why: &'static CStr) {
        (self.list[0], self.len) = ((method, why), 1);
    }

    pub(crate) fn as_slice(&self) -> &[(Method, &'static CStr)] {
        &self.list[..self.len]
    }
}

/// One solve in progress. Callbacks are only ever called through it, on the caller's thread.
pub(crate) struct Run<'a> {
    pub(crate) options: &'a Options,
    pub(crate) goal: Goal,
    pub(crate) team: &'a Team,
    /// Whether the method's first `x` is a start worth trusting, rather than `x0`.
    pub(crate) warm: bool,
    /// The method that the caller asked for, and the one that last wrote `x`.
    pub(crate) asked: Method,
    pub(crate) method: Method,
    pub(crate) attempts: Attempts,
    pub(crate) iterations: u64,
    pub(crate) inner_iterations: u64,
    pub(crate) certificate: Vec<f64>,
    /// Whether entries of `q` have been taken as 0.
    pub(crate) has_cleared_noise: bool,
    /// The `r` of the other components while one is solved on its own, for the progress callback.
    pub(crate) elsewhere: f64,
    deadline: Option<Instant>,
    inner_limit: u64,
    inner: bool,
    log_stopped: AtomicBool,
}

impl<'a> Run<'a> {
    pub(crate) fn new(
        options: &'a Options,
        goal: Goal,
        team: &'a Team,
        deadline: Option<Instant>,
    ) -> Self {
        Run {
            options,
            goal,
            team,
            warm: false,
            asked: Method::Auto,
            method: Method::Auto,
            attempts: Attempts::default(),
            iterations: 0,
            inner_iterations: 0,
            certificate: Vec::new(),
            has_cleared_noise: false,
            elsewhere: 0.0,
            deadline,
            inner_limit: u64::MAX,
            inner: false,
            log_stopped: AtomicBool::new(false),
        }
    }

    /// Records that `method` takes over, and why.
    pub(crate) fn begin(&mut self, method: Method, why: &'static CStr) {
        if !self.inner {
            self.method = method;
        }
        let Attempts { list, len } = &mut self.attempts;
        if *len < list.len() && !list[..*len].contains(&(method, why)) {
            list[*len] = (method, why);
            *len += 1;
            if self.options.log.is_some() {
                self.send(format_args!("{method}: {}", why.to_string_lossy()));
            }
        }
    }

    /// Whether [`Run::step`] will show its `r` to the caller.
    pub(crate) fn reports_progress(&self) -> bool {
        !self.inner && self.options.progress.is_some()
    }

    /// Whether the caller set a limit on iterations that applies here.
    pub(crate) fn is_limited(&self) -> bool {
        !self.inner && self.options.max_iterations.is_some()
    }

    /// Whether the caller has set any limit.
    pub(crate) fn is_bounded(&self) -> bool {
        self.options.max_iterations.is_some() || self.deadline.is_some()
    }

    /// Whether a limit or a callback may end the solve, and the best point is then due.
    pub(crate) fn owes_best_point(&self) -> bool {
        let Options { progress, log, .. } = self.options;
        self.asked == Method::Auto
            && !self.inner
            && (self.is_bounded() || progress.is_some() || log.is_some())
    }

    /// Call after each iteration, with `x` brought up to date: counts it, reports `r(x)` and
    /// enforces the limits. `r` may be stale unless [`Run::reports_progress`].
    #[inline]
    pub(crate) fn step(&mut self, r: f64) -> Step<()> {
        if self.inner {
            self.inner_iterations += 1;
            if self.inner_iterations >= self.inner_limit {
                return Err(Halt::IterationLimit);
            }
            return self.check_time();
        }
        self.iterations += 1;
        if let Some(progress) = &self.options.progress
            && progress(self.iterations, self.goal.residual(r.max(self.elsewhere))).is_break()
        {
            return Err(Halt::Stopped);
        }
        self.check_limits()
    }

    /// Enforces the limits between two iterations.
    #[inline]
    pub(crate) fn check_limits(&self) -> Step<()> {
        if self.log_stopped.load(Relaxed) {
            return Err(Halt::Stopped);
        }
        if self.options.max_iterations.is_some_and(|limit| self.iterations >= limit) {
            return Err(Halt::IterationLimit);
        }
        self.check_time()
    }

    pub(crate) fn is_late(&self) -> bool {
        self.deadline.is_some_and(|deadline| Instant::now() >= deadline)
    }

    /// Enforces the time limit within a long iteration.
    #[inline]
    pub(crate) fn check_time(&self) -> Step<()> {
        if self.is_late() { Err(Halt::TimeLimit) } else { Ok(()) }
    }

    /// The same before a pass over so many `entries`. A short one may as well finish the solve.
    #[inline]
    pub(crate) fn check_time_for(&self, entries: usize) -> Step<()> {
        if entries > SHORT_PASS { self.check_time() } else { Ok(()) }
    }

    /// Runs an inner solve to its own goal. Its steps count as inner iterations, and answer to the
    /// time limit alone.
    pub(crate) fn inner<T>(
        &mut self,
        goal: Goal,
        warm: bool,
        solve: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let outer = self.enter(goal, warm);
        let result = solve(self);
        self.leave(outer);
        result
    }

    /// The two halves of that, for a solve that needs more than the run.
    pub(crate) fn enter(&mut self, goal: Goal, warm: bool) -> (Goal, bool, bool) {
        let outer = (self.goal, self.warm, self.inner);
        (self.goal, self.warm, self.inner) = (goal, warm, true);
        outer
    }

    pub(crate) fn leave(&mut self, outer: (Goal, bool, bool)) {
        (self.goal, self.warm, self.inner) = outer;
    }

    /// Runs what has to be done whatever the time, and so can end only by an error.
    pub(crate) fn without_deadline<T>(
        &mut self,
        work: impl FnOnce(&Self) -> Step<T>,
    ) -> Result<T, Error> {
        let deadline = self.deadline.take();
        let result = work(self);
        self.deadline = deadline;
        result.map_err(Halt::into_error)
    }

    /// Makes an inner solve give up after so many steps.
    pub(crate) fn within(&mut self, steps: u64, solve: impl FnOnce(&mut Self) -> Step) -> Step {
        let outer = self.inner_limit;
        self.inner_limit = outer.min(self.inner_iterations.saturating_add(steps));
        let ending = solve(self);
        self.inner_limit = outer;
        match ending {
            Err(Halt::IterationLimit) if self.inner_iterations < outer => {
                Ok(Outcome::GaveUp(Reason::SubproblemSlow))
            }
            other => other,
        }
    }

    /// A run for an inner solve on another thread: it shares the time limit and nothing else.
    pub(crate) fn detached(&self, goal: Goal) -> Run<'static> {
        Run::new(Options::defaults(), goal, Team::alone(), self.deadline)
    }

    /// Whether this is within [`Run::inner`].
    pub(crate) fn is_inner(&self) -> bool {
        self.inner
    }

    /// Sends a line to the caller's log. Costs nothing without one; inner solves are silent.
    #[inline]
    pub(crate) fn log(&self, line: fmt::Arguments) {
        if self.options.log.is_some() && !self.inner {
            self.send(line);
        }
    }

    /// With no memory to format it in, the line is dropped.
    fn send(&self, line: fmt::Arguments) {
        let log = self.options.log.as_ref().filter(|_| memory::room_for(4096).is_ok());
        if log.is_some_and(|log| log(&line.to_string()).is_break()) {
            self.log_stopped.store(true, Relaxed);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn endless(run: &mut Run) -> Step {
        (0..1000).try_for_each(|_| run.step(1.0)).map(|()| Outcome::Solved)
    }

    #[test]
    fn a_limit_on_inner_steps_outlasts_a_nested_one() {
        for (nested, outer) in [(3, 10), (50, 10)] {
            let goal = Goal::new(1.0, 0.0, 0.0);
            let run = &mut Run::new(Options::defaults(), goal, Team::alone(), None);
            let both = |run: &mut Run| run.within(nested, endless).and_then(|_| endless(run));
            let ending = run.inner(goal, false, |run| run.within(outer, both));
            assert!(matches!(ending, Ok(Outcome::GaveUp(_))));
            assert_eq!(run.inner_iterations, outer);
        }
    }
}
