//! The validated problem, and the residual of a point.

pub(crate) mod certificate;
pub(crate) mod law;
mod map;
mod operator;
mod orientation;
mod residual;
pub(crate) mod set;
pub(crate) mod small;
mod sparse;
mod vi;

use std::any::Any;

pub(crate) use map::{Pattern, call};
pub use map::{ProductFn, VectorFn};
pub(crate) use residual::{DEFAULT_TOLERANCE, Goal, Lcp, ROUNDING, row_residual, violation};
pub use set::Contact;
pub(crate) use vi::{Local, Point, Vi};

use crate::error::{Error, Result, require};
use crate::matrix::kernels::vectorize;
use crate::matrix::{
    Band, Compressed, Csr, EntryMap, Index, Layout, MAX_UNKNOWNS, Matrix, Storage, from_triplets,
    require_finite, require_len,
};
use crate::memory;
use map::Map;
use set::{Callback, FixedBox, Product, Set};

/// A bound of this magnitude or more is infinite.
pub const INFINITE_BOUND: f64 = 1e20;

/// Find `x` with `lower <= x <= upper` such that each row of `w = Mx + q` is nonnegative where `x`
/// is at its lower bound, nonpositive where it is at its upper bound, and zero in between.
///
/// Every setter copies its input, and leaves the problem as it was if it refuses.
pub struct Problem {
    n: usize,
    // Until set, `m` is 0 x 0 and the vectors are empty; `complete` fills in the defaults.
    m: Matrix,
    q: Vec<f64>,
    lower: Vec<f64>,
    upper: Vec<f64>,
    start: Vec<f64>,
    map: Map,
    convex_set: Option<Callback>,
    pub(crate) product: Product,
    entry_map: Option<EntryMap>,
    /// The flags of the last matrix, whose index base the messages of the other setters follow.
    layout: Layout,
    /// What solves have prepared. Its type belongs to the layers above.
    pub(crate) prepared: Option<Box<dyn Any + Send>>,
}

impl std::fmt::Debug for Problem {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("Problem").field("n", &self.n).finish_non_exhaustive()
    }
}

/// A caller's bound with 1e20 and beyond made infinite.
#[inline(always)]
pub(crate) fn widened(bound: f64) -> f64 {
    if bound.abs() >= INFINITE_BOUND { f64::INFINITY.copysign(bound) } else { bound }
}

/// Whether some finite `x` lies between a caller's bounds.
#[inline(always)]
pub(crate) fn has_room(lower: f64, upper: f64) -> bool {
    (lower <= upper) & (lower < INFINITE_BOUND) & (upper > -INFINITE_BOUND)
}

impl Problem {
    /// The problem with `n` unknowns, `M = 0`, `q = 0` and `x >= 0`.
    pub fn new(n: usize) -> Result<Self> {
        require!(n <= MAX_UNKNOWNS, "n is {n} but the limit is {MAX_UNKNOWNS}");
        Ok(Problem {
            n,
            m: Matrix::default(),
            q: memory::reserved(n)?,
            lower: memory::reserved(n)?,
            upper: memory::reserved(n)?,
            start: Vec::new(),
            map: Map::LINEAR,
            convex_set: None,
            product: Product::default(),
            entry_map: None,
            layout: Layout::default(),
            prepared: None,
        })
    }

    /// Becomes as a new problem with `n` unknowns, but keeps its memory.
    pub fn resize(&mut self, n: usize) -> Result<()> {
        require!(n <= MAX_UNKNOWNS, "n is {n} but the limit is {MAX_UNKNOWNS}");
        for vector in [&mut self.q, &mut self.lower, &mut self.upper] {
            memory::make_room(vector, n)?;
        }
        // What was learnt of the callbacks goes with them.
        if self.describe_callbacks().is_some() || self.map.pattern.is_some() {
            self.prepared = None;
        }
        self.set_friction::<i32>(0, &[], &[], Layout::default())?;
        self.m.clear();
        let [least, most] = &mut self.product.hull;
        let vectors = [&mut self.q, &mut self.lower, &mut self.upper, &mut self.start, least, most];
        vectors.into_iter().for_each(Vec::clear);
        (self.n, self.map) = (n, Map { patterns: self.map.patterns + 1, ..Map::LINEAR });
        (self.convex_set, self.product.moving, self.entry_map, self.layout) = Default::default();
        Ok(())
    }

    /// The number of unknowns.
    pub fn size(&self) -> usize {
        self.n
    }

    pub(crate) fn matrix_was_set(
        &mut self,
        entry_map: Option<EntryMap>,
        layout: Layout,
    ) -> Result<()> {
        (self.entry_map, self.layout) = (entry_map, layout);
        Ok(())
    }

    /// Sets `M` from a dense array with leading dimension `lda`.
    pub fn set_dense(&mut self, a: &[f64], lda: usize, layout: Layout) -> Result<()> {
        self.m.set_band("a", a, Band::dense(self.n, lda, layout)?)?;
        self.matrix_was_set(None, layout)
    }

    /// Sets `M` from BLAS band storage with `kl` diagonals below the main one and `ku` above.
    pub fn set_banded(
        &mut self,
        kl: usize,
        ku: usize,
        ab: &[f64],
        ldab: usize,
        layout: Layout,
    ) -> Result<()> {
        self.m.set_band("ab", ab, Band::banded(self.n, kl, ku, ldab, layout)?)?;
        self.matrix_was_set(None, layout)
    }

    /// Sets `M` from its three diagonals, of `n - 1`, `n` and `n - 1` values.
    pub fn set_tridiagonal(&mut self, sub: &[f64], diag: &[f64], sup: &[f64]) -> Result<()> {
        self.m.set_tridiagonal(self.n, [sub, diag, sup], self.layout)?;
        self.matrix_was_set(None, self.layout)
    }

    /// Sets `M` from skyline storage. From `starts[j]`, `upper` holds column `j` from its first entry
    /// down to the diagonal, and `lower` holds row `j` likewise, though its diagonal is not read.
    /// With [`Layout::DIAGONAL_FIRST`] each runs the other way. For a symmetric `M`, pass one twice.
    pub fn set_skyline<I: Index>(
        &mut self,
        starts: &[I],
        upper: &[f64],
        lower: &[f64],
        layout: Layout,
    ) -> Result<()> {
        self.m.set_skyline(self.n, starts, (upper, lower), layout)?;
        self.matrix_was_set(None, layout)
    }

    /// Sets `M` from compressed rows. Entries may be unsorted, and duplicates add up.
    pub fn set_csr<I: Index>(
        &mut self,
        starts: &[I],
        cols: &[I],
        values: &[f64],
        layout: Layout,
    ) -> Result<()> {
        self.set_compressed(Compressed::Rows, (starts, cols, values), layout)
    }

    /// Sets `M` from compressed columns. Entries may be unsorted, and duplicates add up.
    pub fn set_csc<I: Index>(
        &mut self,
        starts: &[I],
        rows: &[I],
        values: &[f64],
        layout: Layout,
    ) -> Result<()> {
        self.set_compressed(Compressed::Columns, (starts, rows, values), layout)
    }

    pub(crate) fn set_compressed<I: Index>(
        &mut self,
        way: Compressed,
        arrays: (&[I], &[I], &[f64]),
        layout: Layout,
    ) -> Result<()> {
        let map = self.m.set_compressed(self.n, way, arrays, layout)?;
        self.matrix_was_set(Some(map), layout)
    }

    /// Sets `M` from triplets. Entries may be unsorted, and duplicates add up.
    pub fn set_coo<I: Index>(
        &mut self,
        rows: &[I],
        cols: &[I],
        values: &[f64],
        layout: Layout,
    ) -> Result<()> {
        let map = self.m.set_triplets(self.n, rows, cols, values, layout)?;
        self.matrix_was_set(Some(map), layout)
    }

    /// How many values [`Problem::update_values`] takes.
    pub(crate) fn entry_count(&self) -> Result<usize> {
        self.entry_map.as_ref().map(EntryMap::count).ok_or_else(no_pattern)
    }

    /// Gives new values to the entries last set as CSR, CSC or triplets, in the same order.
    pub fn update_values(&mut self, values: &[f64]) -> Result<()> {
        let map = self.entry_map.as_mut().ok_or_else(no_pattern)?;
        map.update(&mut self.m, values, self.layout)
    }

    /// A hint that speeds up a solid in 3D: the first unknowns are the displacements of nodes at `xyz`,
    /// node by node. No coordinates remove it.
    pub fn set_coordinates(&mut self, dimension: usize, xyz: &[f64]) -> Result<()> {
        self.m.set_coordinates(self.n, dimension, xyz, self.layout)
    }

    /// The same hint for any numbering: vectors of `n` values, one after another, that `M` nearly
    /// annihilates, such as the rigid-body modes. No vectors remove it.
    pub fn set_near_null_space(&mut self, vectors: &[f64]) -> Result<()> {
        self.m.set_near_null_space(self.n, vectors, self.layout)
    }

    /// Sets `q`.
    pub fn set_q(&mut self, q: &[f64]) -> Result<()> {
        require_len("q", q, self.n)?;
        require_finite("q", q, self.layout)?;
        memory::assign(&mut self.q, q)
    }

    /// Sets both bounds. `None` is the default: 0 below, infinity above.
    pub fn set_bounds(&mut self, lower: Option<&[f64]>, upper: Option<&[f64]>) -> Result<()> {
        let (n, layout) = (self.n, self.layout);
        lower.map_or(Ok(()), |lower| require_len("lower", lower, n))?;
        upper.map_or(Ok(()), |upper| require_len("upper", upper, n))?;
        let sound = vectorize!(|_| match (lower, upper) {
            (Some(lower), Some(upper)) => {
                lower.iter().zip(upper).fold(true, |all, (&l, &u)| all & has_room(l, u))
            }
            (Some(lower), None) => {
                lower.iter().fold(true, |all, &l| all & has_room(l, f64::INFINITY))
            }
            (None, Some(upper)) => upper.iter().fold(true, |all, &u| all & has_room(0.0, u)),
            (None, None) => true,
        },);
        let pair =
            |i: usize| (i, lower.map_or(0.0, |l| l[i]), upper.map_or(f64::INFINITY, |u| u[i]));
        if !sound && let Some((i, l, u)) = (0..n).map(pair).find(|&(_, l, u)| !has_room(l, u)) {
            let at = |name| layout.element(name, i);
            require!(
                l < INFINITE_BOUND,
                "{} is {l:?} but must be a number below 1e20; no lower bound is -1e20",
                at("lower")
            );
            require!(
                u > -INFINITE_BOUND,
                "{} is {u:?} but must be a number above -1e20; no upper bound is 1e20",
                at("upper")
            );
            require!(
                l <= u,
                "{} is {l:?} but {} is {u:?}; bounds must not cross",
                at("lower"),
                at("upper")
            );
        }
        // Both vectors have had room for n values from the start.
        for (held, given) in [(&mut self.lower, lower), (&mut self.upper, upper)] {
            vectorize!(|_| memory::refill(
                held,
                given.unwrap_or(&[]).iter().map(|&bound| widened(bound))
            ),)?;
        }
        Ok(())
    }

    /// Sets the point that solves start from, which is moved into the bounds. `None` starts cold.
    pub fn set_start(&mut self, x: Option<&[f64]>) -> Result<()> {
        if let Some(x) = x {
            require_len("x", x, self.n)?;
            require_finite("x", x, self.layout)?;
        }
        memory::assign(&mut self.start, x.unwrap_or(&[]))
    }

    fn optional_matrix<I: Index>(
        &self,
        rows: &[I],
        cols: &[I],
        values: &[f64],
        layout: Layout,
    ) -> Result<Option<Csr>> {
        let (matrix, _) = from_triplets(self.n, rows, cols, values, layout)?;
        Ok((!values.is_empty()).then_some(matrix))
    }

    /// The first of the sets that the caller has given, or else the constant bounds.
    fn set(&self) -> &dyn Set {
        let Product { cones, moving, .. } = &self.product;
        let given: &[Option<&dyn Set>] = &[
            (cones.count() > 0 && moving.moves()).then_some(&self.product),
            (cones.count() > 0).then_some(cones),
            self.convex_set.as_ref().map(|set| set as _),
            moving.moves().then_some(moving),
        ];
        given.iter().find_map(|&set| set).unwrap_or(&FixedBox)
    }

    /// What makes the problem more than linear, in words; `None` if nothing does.
    pub(crate) fn describe(&self) -> Option<&'static str> {
        match (self.set(), self.map.is_linear()) {
            _ if self.map.operator.is_some() => Some("an operator given by its product"),
            (set, false) if set.moves() => Some("a nonlinear term and moving bounds"),
            (set, linear) => set.describe().or((!linear).then_some("a nonlinear term")),
        }
    }

    /// Whether it is a stored matrix between constant bounds.
    #[inline]
    pub(crate) fn is_plain(&self) -> bool {
        let Product { cones, moving, .. } = &self.product;
        self.map.is_linear()
            && self.map.operator.is_none()
            && self.convex_set.is_none()
            && cones.count() == 0
            && !moving.moves()
    }

    #[inline]
    pub(crate) fn start(&self) -> Option<&[f64]> {
        (!self.start.is_empty()).then_some(&self.start)
    }

    /// The same for all but friction.
    pub(crate) fn describe_callbacks(&self) -> Option<&'static str> {
        if self.product.cones.count() == 0 || self.map.operator.is_some() {
            return self.describe();
        }
        let moving = self.product.moving.moves().then_some("moving bounds");
        let term = (!self.map.is_linear()).then_some("a nonlinear term");
        self.convex_set.as_ref().and_then(Set::describe).or(moving).or(term)
    }

    pub(crate) fn has_projection(&self) -> bool {
        self.convex_set.is_some()
    }

    /// Whether the bounds are other than the default or none at all.
    pub(crate) fn has_own_bounds(&self) -> bool {
        let all = |bounds: &[f64], value| bounds.iter().all(|&bound| bound == value);
        self.product.moving.moves()
            || !all(&self.upper, f64::INFINITY)
            || !(all(&self.lower, 0.0) || all(&self.lower, f64::NEG_INFINITY))
    }

    /// The linear part as it was set: what never was is empty.
    pub(crate) fn stored(&self) -> Lcp<'_> {
        Lcp { m: &self.m, q: &self.q, lower: &self.lower, upper: &self.upper }
    }

    /// The problem, once it is complete, and the caller's start.
    pub(crate) fn view(&self) -> (Vi<'_>, Option<&[f64]>) {
        let lcp = match &self.product.hull {
            [lower, upper] if !lower.is_empty() => Lcp { lower, upper, ..self.stored() },
            _ => self.stored(),
        };
        let problem = Vi { lcp, map: &self.map, set: self.set(), layout: self.layout };
        (problem, self.start())
    }

    /// Fills in the defaults.
    pub(crate) fn complete(&mut self) -> Result<()> {
        let n = self.n;
        if [self.m.n(), self.q.len(), self.lower.len(), self.upper.len()] == [n; 4]
            && self.product.cones.count() + self.product.hull[0].len() == 0
        {
            return Ok(());
        }
        if self.m.n() != n {
            let zero = Csr::new(n, memory::filled(n + 1, 0)?, Vec::new(), Vec::new())?;
            self.m.set(n, Storage::Sparse(zero))?;
        }
        memory::resize(&mut self.q, n, 0.0)?;
        memory::resize(&mut self.lower, n, 0.0)?;
        memory::resize(&mut self.upper, n, f64::INFINITY)?;
        self.product.find_hull([&self.lower, &self.upper])
    }
}

fn no_pattern() -> Error {
    Error::Argument(
        "the matrix was not set as CSR, CSC or triplets, so there is no entry order to follow; \
         call its setter again with the new values"
            .into(),
    )
}
