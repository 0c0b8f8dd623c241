//! The named choices among the options.

use std::ffi::CStr;
use std::fmt;

use crate::error::{Error, Result};

/// A way to solve a problem.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Choose from the problem, and fall back when a method stalls.
    #[default]
    Auto = 0,
    /// Projected relaxation: Jacobi, SOR or symmetric SOR.
    Psor = 1,
    /// Zhou's direct method for M-matrices, or pivoting outside that class.
    Direct = 2,
    /// Block principal pivoting.
    Pivoting = 3,
    /// Lemke's method.
    Lemke = 4,
    /// Every active set in turn, for tiny problems.
    Enumeration = 5,
    /// An interior-point method for monotone problems.
    InteriorPoint = 6,
    /// Algebraic multilevel, for large problems from meshes.
    Multilevel = 7,
    /// Inexact matrix splitting, by blocks or with the caller's matrix.
    Splitting = 8,
    /// Noor's projection method, on the box or any closed convex set.
    Projection = 9,
    /// Semismooth Newton, for nonlinear terms and moving bounds.
    Newton = 10,
}

impl Method {
    const NAMED: [(Method, &'static CStr); 11] = [
        (Method::Auto, c"auto"),
        (Method::Psor, c"psor"),
        (Method::Direct, c"direct"),
        (Method::Pivoting, c"pivoting"),
        (Method::Lemke, c"lemke"),
        (Method::Enumeration, c"enumeration"),
        (Method::InteriorPoint, c"interior-point"),
        (Method::Multilevel, c"multilevel"),
        (Method::Splitting, c"splitting"),
        (Method::Projection, c"projection"),
        (Method::Newton, c"newton"),
    ];

    pub(crate) fn from_code(code: i32) -> Result<Self> {
        pick("method", code, &Self::NAMED, "LCP_METHOD_").map(|(method, _)| method)
    }

    /// Whether it is one of the papers' iterations, whose iterates are promised from any start.
    pub(crate) fn is_iteration(self) -> bool {
        matches!(self, Method::Psor | Method::Splitting | Method::Projection)
    }

    pub(crate) fn name(self) -> &'static CStr {
        Self::NAMED[self as usize].1
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(&self.name().to_string_lossy())
    }
}

/// Takes the names that it displays as, in any letter case.
impl std::str::FromStr for Method {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let methods = Self::NAMED.map(|(method, _)| method);
        let is_named =
            |method: &Method| name.replace('_', "-").eq_ignore_ascii_case(&method.to_string());
        methods.into_iter().find(is_named).ok_or_else(|| {
            let names = methods.map(|method| method.to_string()).join(", ");
            Error::Argument(format!("there is no method '{name}'; there are {names}"))
        })
    }
}

/// Which new values a sweep of projected relaxation uses as it goes.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Sweep {
    /// SOR from the first row to the last.
    #[default]
    Forward = 0,
    /// SOR from the last row to the first.
    Backward = 1,
    /// Forward and backward in turn, each one iteration.
    Symmetric = 2,
    /// None: every row is computed from the old point.
    Jacobi = 3,
}

impl Sweep {
    pub(crate) fn from_code(code: i32) -> Result<Self> {
        use Sweep::*;
        pick("sweep", code, &[Forward, Backward, Symmetric, Jacobi], "LCP_SWEEP_")
    }
}

/// The order of the rows in a sweep.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ordering {
    /// The caller's.
    #[default]
    Natural = 0,
    /// Groups of uncoupled rows in turn, which vectorises and uses threads.
    Coloured = 1,
}

impl Ordering {
    pub(crate) fn from_code(code: i32) -> Result<Self> {
        pick("ordering", code, &[Ordering::Natural, Ordering::Coloured], "LCP_ORDERING_")
    }
}

/// The choice that an integer constant stands for.
pub(crate) fn pick<T: Copy>(name: &str, code: i32, choices: &[T], prefix: &str) -> Result<T> {
    usize::try_from(code).ok().and_then(|k| choices.get(k).copied()).ok_or_else(|| {
        Error::Argument(format!(
            "{name} is {code} but must be one of the {prefix} constants, 0 to {}",
            choices.len() - 1
        ))
    })
}
