//! The map `w(x) = Mx + q + A(x)`: what it adds to the stored linear part.

use super::operator::Operator;
use super::{Local, Problem, Vi};
use crate::error::{Error, Result, require};
use crate::matrix::kernels::max_abs;
use crate::matrix::{Csr, EntryMap, Index, Layout, from_triplets};
use crate::memory;

/// A caller's function of `x`. It fills its second argument, or fails with a code of its own.
pub type VectorFn = Box<dyn Fn(&[f64], &mut [f64]) -> std::result::Result<(), i32> + Send + Sync>;

/// A caller's function of `x` and of a vector `v`. It fills its third argument, or fails likewise.
pub type ProductFn =
    Box<dyn Fn(&[f64], &[f64], &mut [f64]) -> std::result::Result<(), i32> + Send + Sync>;

/// Beyond this a square is near overflow, and so may a callback be through no fault of its own.
pub(super) const SQUARABLE: f64 = 1e140;

/// The entries of a larger square cannot be counted in 31 bits.
const LARGEST_DENSE: usize = 44_000;

/// Runs a callback. What it writes need not be finite: the point may be outside its domain.
pub(crate) fn call(name: &str, f: &VectorFn, x: &[f64], out: &mut [f64]) -> Result<()> {
    out.fill(0.0);
    f(x, out).map_err(|code| Error::Callback(format!("the {name} callback returned {code}")))
}

/// Blames a callback for what it wrote at a point where it had to be defined.
pub(super) fn require_defined(name: &str, x: &[f64], out: &[f64], layout: Layout) -> Result<()> {
    let bad = (!max_abs(out).is_finite()).then(|| out.iter().position(|v| !v.is_finite()));
    let Some(i) = bad.flatten() else { return Ok(()) };
    let (output, input) = (layout.element("its output", i), layout.element("x", i));
    Err(Error::Callback(format!(
        "the {name} callback wrote {:?} to {output}, where {input} is {:?}",
        out[i], x[i]
    )))
}

/// Where the Jacobian of the term has entries, and the caller's function for them if there is one.
pub(crate) struct Pattern {
    pub(crate) matrix: Csr,
    pub(crate) entries: EntryMap,
    pub(crate) layout: Layout,
    pub(crate) function: Option<VectorFn>,
}

pub(crate) struct Map {
    pub(crate) operator: Option<Operator>,
    pub(super) preconditioner: Option<VectorFn>,
    /// `A`, and the diagonal of its Jacobian if that is all of it.
    pub(crate) term: Option<VectorFn>,
    pub(crate) derivative: Option<VectorFn>,
    pub(crate) pattern: Option<Pattern>,
    pub(crate) jacobian_product: Option<ProductFn>,
    /// How often the pattern has been set or removed.
    pub(crate) patterns: u64,
    /// `N` with `|A(u) - A(v)| <= N |u - v|`.
    pub(crate) lipschitz: Option<Csr>,
}

impl Map {
    pub(super) const LINEAR: Map = Map {
        operator: None,
        preconditioner: None,
        term: None,
        derivative: None,
        pattern: None,
        jacobian_product: None,
        patterns: 0,
        lipschitz: None,
    };

    /// The `d` of the residual, but for the term.
    pub(crate) fn row_scale<'a>(&'a self, problem: &Vi<'a>) -> &'a [f64] {
        self.operator.as_ref().map_or(problem.lcp.m.row_scale(), |operator| &operator.scales)
    }

    pub(crate) fn has_preconditioner(&self) -> bool {
        self.preconditioner.is_some()
    }

    pub(crate) fn is_linear(&self) -> bool {
        self.term.is_none()
    }

    /// Takes the term at `x`, and adds it to `q`.
    pub(super) fn evaluate(&self, problem: &Vi, x: &[f64], local: &mut Local) -> Result<()> {
        let Some(term) = &self.term else { return Ok(()) };
        memory::resize(&mut local.term, x.len(), 0.0)?;
        call("term", term, x, &mut local.term)?;
        memory::refill(&mut local.q, problem.lcp.q.iter().zip(&local.term).map(|(q, a)| q + a))
    }

    /// One scale for all rows: the largest entry of `M`, or 1 without any.
    pub(crate) fn scale(&self, problem: &Vi) -> f64 {
        let beside = self.operator.as_ref().map_or(0.0, |operator| max_abs(&operator.diagonal));
        Some(max_abs(problem.lcp.m.values()).max(beside)).filter(|&top| top > 0.0).unwrap_or(1.0)
    }
}

impl Problem {
    /// Makes `w = Mx + q + A(x)`. `None` removes the term.
    pub fn set_term(&mut self, term: Option<VectorFn>) {
        self.map.term = term;
    }

    /// Declares that `A_i` depends on `x_i` alone, and gives the derivatives `dA_i/dx_i`.
    pub fn set_term_derivative(&mut self, derivative: Option<VectorFn>) {
        self.map.derivative = derivative;
    }

    /// Gives the pattern of the term's Jacobian as triplets, and a function that writes their values
    /// in that order. Without one they are found by differences. No triplets undo it.
    pub fn set_term_jacobian<I: Index>(
        &mut self,
        function: Option<VectorFn>,
        rows: &[I],
        cols: &[I],
        layout: Layout,
    ) -> Result<()> {
        let zeros = memory::filled(rows.len(), 0.0)?;
        let (matrix, entries) = from_triplets(self.n, rows, cols, &zeros, layout)?;
        self.map.pattern =
            (!rows.is_empty()).then_some(Pattern { matrix, entries, layout, function });
        self.map.patterns += 1;
        Ok(())
    }

    /// The same for a function that writes all `n * n` values, column after column unless the `layout` is
    /// [`Layout::ROW_MAJOR`]. `None` undoes it.
    pub fn set_term_dense_jacobian(
        &mut self,
        function: Option<VectorFn>,
        layout: Layout,
    ) -> Result<()> {
        let n = if function.is_some() { self.n } else { 0 };
        require!(
            n <= LARGEST_DENSE,
            "n is {n}, but a dense Jacobian may have {LARGEST_DENSE} rows at most"
        );
        let lines = memory::collect((0..n * n).map(|k| (k / n) as u32))?;
        let places = memory::collect((0..n * n).map(|k| (k % n) as u32))?;
        let (rows, cols) =
            if layout.has(Layout::ROW_MAJOR) { (&lines, &places) } else { (&places, &lines) };
        self.set_term_jacobian(function, rows, cols, Layout::default())
    }

    /// Gives the product of the term's Jacobian at `x` with a vector, which then takes the place of
    /// differences. `None` undoes it.
    pub fn set_term_jacobian_product(&mut self, product: Option<ProductFn>) {
        self.map.jacobian_product = product;
    }

    /// States, for the analysis only, a nonnegative `N` with `|A(u) - A(v)| <= N |u - v|`.
    pub fn set_term_bound<I: Index>(
        &mut self,
        rows: &[I],
        cols: &[I],
        values: &[f64],
        layout: Layout,
    ) -> Result<()> {
        for (k, &value) in values.iter().enumerate() {
            let name = || layout.element("values", k);
            require!(value >= 0.0, "{} is {value:?} but must be nonnegative", name());
        }
        self.map.lipschitz = self.optional_matrix(rows, cols, values, layout)?;
        Ok(())
    }
}
