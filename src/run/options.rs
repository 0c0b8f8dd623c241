//! The caller's settings, each checked as it is set.
//!
//! What depends on the problem, such as the upper limit on omega, is checked when a solve starts.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use super::{Method, Ordering, Sweep};
use crate::error::{Error, Result, require};
use crate::matrix::{Csr, Index, Layout, MAX_UNKNOWNS, from_triplets};
use crate::memory;
use crate::problem::{DEFAULT_TOLERANCE, Goal};

/// Gets the iteration count and the residual after each iteration, and may stop the solve.
pub type ProgressFn = Box<dyn Fn(u64, f64) -> ControlFlow<()> + Send + Sync>;
/// Gets readable lines about the solve, and may stop it after the current iteration.
pub type LogFn = Box<dyn Fn(&str) -> ControlFlow<()> + Send + Sync>;
/// Gets the number of sweeps done and `x` before each sweep, and may change its parameters.
pub type SweepFn = Box<dyn Fn(u64, &[f64], &mut SweepParameters) -> ControlFlow<()> + Send + Sync>;
/// Gets the number of steps done and `x` before each splitting step, and may change the floor `F`.
pub type FloorFn = Box<dyn Fn(u64, &[f64], &mut [f64]) -> ControlFlow<()> + Send + Sync>;

/// The parameters of the next sweep. Changes last until they are changed again.
#[derive(Debug)]
#[non_exhaustive]
pub struct SweepParameters<'a> {
    /// Relaxation before projection.
    pub omega: f64,
    /// Relaxation after projection.
    pub lambda: f64,
    /// The positive diagonal `E`.
    pub e: &'a mut [f64],
    /// The direction.
    pub sweep: Sweep,
    /// Set where a C callback wrote a direction that does not exist.
    pub(crate) refusal: Option<Error>,
}

const MAX_THREADS: usize = 1024;

/// Settings for a solve. The default needs no tuning.
pub struct Options {
    pub(crate) tolerance: f64,
    pub(crate) absolute_tolerance: f64,
    pub(crate) estimates_error: bool,
    pub(crate) data_precision: f64,
    pub(crate) max_iterations: Option<u64>,
    pub(crate) time_limit: Option<Duration>,
    pub(crate) method: Method,
    pub(crate) threads: usize,
    pub(crate) progress: Option<ProgressFn>,
    pub(crate) log: Option<LogFn>,

    pub(crate) omega: Option<f64>,
    pub(crate) lambda: f64,
    pub(crate) diagonal: Option<Vec<f64>>,
    pub(crate) sweep: Sweep,
    pub(crate) ordering: Ordering,
    pub(crate) sweep_callback: Option<SweepFn>,

    pub(crate) blocks: Option<Vec<i32>>,
    pub(crate) shift: Option<f64>,
    pub(crate) splitting_matrix: Option<Csr>,
    pub(crate) exact_inner: bool,
    pub(crate) floor: Option<Vec<f64>>,
    pub(crate) floor_callback: Option<FloorFn>,

    pub(crate) check_jacobian: bool,

    /// Noor's alpha, beta and gamma.
    pub(crate) operator_constants: Option<[f64; 3]>,
}

impl Default for Options {
    fn default() -> Self {
        Self::new()
    }
}

impl std::fmt::Debug for Options {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("Options")
            .field("method", &self.method)
            .field("tolerance", &self.tolerance)
            .finish_non_exhaustive()
    }
}

fn nonnegative(name: &str, value: f64) -> Result<f64> {
    require!(
        value >= 0.0 && value.is_finite(),
        "{name} is {value:?} but must be finite and at least 0"
    );
    Ok(value)
}

/// The limit that is common to omega and lambda is checked once `E` is known.
pub(crate) fn relaxation_factor(name: &str, value: f64) -> Result<f64> {
    require!(
        value > 0.0 && value.is_finite(),
        "{name} is {value:?} but the range is {name} > 0, with lambda * omega < 2 for the default E"
    );
    Ok(value)
}

pub(crate) fn require_diagonal(e: &[f64]) -> Result<()> {
    for (i, &value) in e.iter().enumerate() {
        require!(
            value > 0.0 && value.is_finite(),
            "e[{i}] is {value:?} but must be finite and positive"
        );
    }
    Ok(())
}

pub(crate) fn require_floor(f: &[f64]) -> Result<()> {
    for (i, value) in f.iter().enumerate() {
        require!((0.0..1.0).contains(value), "f[{i}] is {value:?} but the range is 0 <= f < 1");
    }
    Ok(())
}

impl Options {
    /// The defaults.
    pub const fn new() -> Self {
        Options {
            tolerance: DEFAULT_TOLERANCE,
            absolute_tolerance: 0.0,
            estimates_error: true,
            data_precision: f64::EPSILON,
            max_iterations: None,
            time_limit: None,
            method: Method::Auto,
            threads: 1,
            progress: None,
            log: None,
            omega: None,
            lambda: 1.0,
            diagonal: None,
            sweep: Sweep::Forward,
            ordering: Ordering::Natural,
            sweep_callback: None,
            blocks: None,
            shift: None,
            splitting_matrix: None,
            exact_inner: false,
            floor: None,
            floor_callback: None,
            check_jacobian: false,
            operator_constants: None,
        }
    }

    pub(crate) fn defaults() -> &'static Options {
        static DEFAULTS: Options = Options::new();
        &DEFAULTS
    }

    /// Whether a solve of a linear problem has nothing to report to a callback, and no setting to warn of.
    #[inline]
    pub(crate) fn is_for_any_method(&self) -> bool {
        std::ptr::eq(self, Self::defaults())
            || self.method == Method::Auto
                && !self.has_callbacks()
                && (self.lambda, self.sweep) == (1.0, Sweep::Forward)
                && (self.ordering, self.exact_inner) == (Ordering::Natural, false)
                && self.omega.or(self.shift).is_none()
                && self.diagonal.as_ref().or(self.floor.as_ref()).is_none()
                && self.blocks.is_none()
                && self.splitting_matrix.is_none()
                && self.operator_constants.is_none()
    }

    pub(crate) fn has_callbacks(&self) -> bool {
        self.progress.is_some()
            || self.log.is_some()
            || self.sweep_callback.is_some()
            || self.floor_callback.is_some()
    }

    /// The goal for a problem with `r(x0) = 1`.
    pub(crate) fn goal(&self) -> Goal {
        Goal::new(1.0, self.tolerance, self.absolute_tolerance).with_precision(self.data_precision)
    }

    /// When the time limit runs out for a solve that `began` then.
    pub(crate) fn deadline(&self, began: Instant) -> Option<Instant> {
        self.time_limit.and_then(|limit| began.checked_add(limit))
    }

    /// The residual and the backward error to reach; `x` is then right to 100 times this. Default 1e-8.
    pub fn set_tolerance(&mut self, tolerance: f64) -> Result<()> {
        self.tolerance = nonnegative("tolerance", tolerance)?;
        Ok(())
    }

    /// The unscaled residual `r(x)`, in the unit of `x`, that also counts as solved. Default 0.
    pub fn set_absolute_tolerance(&mut self, tolerance: f64) -> Result<()> {
        self.absolute_tolerance = nonnegative("tolerance", tolerance)?;
        Ok(())
    }

    /// Whether the error of `x` is estimated. Without that, success means only that the residual
    /// and the backward error are within the tolerance. Default true.
    pub fn set_estimate_error(&mut self, on: bool) {
        self.estimates_error = on;
    }

    /// The relative error of the entries of `M` and `q`: 6e-8 for data from single precision.
    /// The default, and the least that counts, is that of a double.
    pub fn set_data_precision(&mut self, relative: f64) -> Result<()> {
        require!(
            (0.0..1.0).contains(&relative),
            "relative is {relative:?} but the range is 0 <= relative < 1; use 6e-8 for data from floats"
        );
        self.data_precision = relative.max(f64::EPSILON);
        Ok(())
    }

    /// The most iterations, over all methods that run. 0 only judges the start.
    pub fn set_max_iterations(&mut self, limit: Option<u64>) {
        self.max_iterations = limit;
    }

    /// The longest a solve may take, checked between iterations.
    pub fn set_time_limit(&mut self, limit: Option<Duration>) {
        self.time_limit = limit;
    }

    /// The method of [`solve`](crate::solve).
    pub fn set_method(&mut self, method: Method) {
        self.method = method;
    }

    /// The most threads to use, counting the caller's. Default 1.
    pub fn set_threads(&mut self, threads: usize) -> Result<()> {
        require!(
            (1..=MAX_THREADS).contains(&threads),
            "threads is {threads} but the range is 1 to {MAX_THREADS}"
        );
        self.threads = threads;
        Ok(())
    }

    /// Sets or removes the progress callback.
    pub fn set_progress(&mut self, progress: Option<ProgressFn>) {
        self.progress = progress;
    }

    /// Sets or removes the log callback.
    pub fn set_log(&mut self, log: Option<LogFn>) {
        self.log = log;
    }

    /// Relaxation before projection, and the step `rho` of the projection method. Unset, it adapts.
    pub fn set_omega(&mut self, omega: f64) -> Result<()> {
        self.omega = Some(relaxation_factor("omega", omega)?);
        Ok(())
    }

    /// Relaxation after projection. Default 1. Above 1, each step is cut short at the bounds.
    pub fn set_lambda(&mut self, lambda: f64) -> Result<()> {
        self.lambda = relaxation_factor("lambda", lambda)?;
        Ok(())
    }

    /// The positive diagonal `E` of relaxation. `None` is `1 / M_ii` where that is positive.
    pub fn set_diagonal(&mut self, e: Option<&[f64]>) -> Result<()> {
        e.map(require_diagonal).transpose()?;
        self.diagonal = e.map(memory::copied).transpose()?;
        Ok(())
    }

    /// The direction of relaxation.
    pub fn set_sweep(&mut self, sweep: Sweep) {
        self.sweep = sweep;
    }

    /// The order of the rows in relaxation.
    pub fn set_ordering(&mut self, ordering: Ordering) {
        self.ordering = ordering;
    }

    /// Sets or removes the callback that changes the parameters between sweeps.
    pub fn set_sweep_callback(&mut self, callback: Option<SweepFn>) {
        self.sweep_callback = callback;
    }

    /// The blocks of the splitting method: rows with equal labels form one. `None` finds them from
    /// the matrix graph.
    pub fn set_blocks(&mut self, labels: Option<&[i32]>) -> Result<()> {
        self.blocks = labels.map(memory::copied).transpose()?;
        Ok(())
    }

    /// The shift in `B = shift * I + blockdiag(M)`. Unset, one that is sure to converge is computed.
    pub fn set_shift(&mut self, shift: f64) -> Result<()> {
        self.shift = Some(nonnegative("shift", shift)?);
        Ok(())
    }

    /// The whole `n x n` matrix `B` of the splitting method, as triplets. No triplets undo it.
    pub fn set_splitting_matrix<I: Index>(
        &mut self,
        n: usize,
        rows: &[I],
        cols: &[I],
        values: &[f64],
        layout: Layout,
    ) -> Result<()> {
        require!(n <= MAX_UNKNOWNS, "n is {n} but the limit is {MAX_UNKNOWNS}");
        let (b, _) =
            from_triplets(if values.is_empty() { 0 } else { n }, rows, cols, values, layout)?;
        self.splitting_matrix = (!values.is_empty()).then_some(b);
        Ok(())
    }

    /// Whether the splitting method solves its subproblems to rounding, instead of by its rule.
    pub fn set_exact_inner(&mut self, exact: bool) {
        self.exact_inner = exact;
    }

    /// The diagonal `0 <= F < 1` of the splitting method: a step leaves at least this fraction of
    /// the distance to each bound. `None` is 0.
    pub fn set_floor(&mut self, f: Option<&[f64]>) -> Result<()> {
        f.map(require_floor).transpose()?;
        self.floor = f.map(memory::copied).transpose()?;
        Ok(())
    }

    /// Sets or removes the callback that changes `F` between steps.
    pub fn set_floor_callback(&mut self, callback: Option<FloorFn>) {
        self.floor_callback = callback;
    }

    /// Whether a solve first compares the caller's derivative or Jacobian with differences of the
    /// term. It logs the worst entry, and fails with [`Error::Callback`] if that is wrong.
    pub fn set_check_jacobian(&mut self, check: bool) {
        self.check_jacobian = check;
    }

    /// For the projection method: the monotonicity `alpha` and Lipschitz constant `beta` of the
    /// operator, and the Lipschitz constant `gamma` of the rest. Unset, it backtracks.
    pub fn set_operator_constants(&mut self, alpha: f64, beta: f64, gamma: f64) -> Result<()> {
        require!(
            0.0 <= gamma && gamma < alpha && alpha <= beta && beta.is_finite(),
            "alpha is {alpha:?}, beta is {beta:?} and gamma is {gamma:?} but the range is 0 <= gamma < alpha <= beta"
        );
        self.operator_constants = Some([alpha, beta, gamma]);
        Ok(())
    }
}
