//! The derivative of the term by forward differences, in as few calls as its pattern allows.
//!
//! A pointwise term takes two. Otherwise columns that share no row are moved together, on the caller's
//! pattern or one that is searched for. A row that changes where the pattern says it cannot refutes
//! it. A large derivative that is dense is never formed, and only its products are taken. The caller's own
//! product, if there is one, stands in for each difference.

use crate::error::Result;
use crate::linear::implicit::{probe, row_norms};
use crate::matrix::Csr;
use crate::matrix::kernels::{largest, max_abs, pseudo_random};
use crate::memory;
use crate::problem::{Point, ROUNDING, Vi};
use crate::run::{Run, Step};
use crate::verify::sparsity;

/// Up to this size every column is differenced without asking whether the term is pointwise.
const ALWAYS_WHOLE: usize = 32;
/// A dense derivative is formed at once up to the first size, where that takes about the calls of a
/// Krylov solve, and up to the second once its products have failed.
pub(super) const LARGEST_DENSE: (usize, usize) = (150, 2000);
/// After so many searches in a solve, the pattern is taken as it is.
const MOST_SEARCHES: usize = 3;
/// The search for a pattern is made this many steps away.
const SCATTER: f64 = 2e4;

/// Where the derivative is taken. `typical` is the size of each unknown's kind.
#[derive(Clone, Copy)]
pub(super) struct At<'a> {
    pub(super) problem: &'a Vi<'a>,
    pub(super) here: &'a Point,
    pub(super) typical: &'a [f64],
    pub(super) run: &'a Run<'a>,
}

#[derive(Default, Clone, Copy, PartialEq)]
pub(super) enum Shape {
    #[default]
    Pointwise,
    /// Coupled, on a pattern that has yet to be found, or coloured.
    Unknown,
    Uncoloured,
    Coloured,
    Dense,
    Products,
}

#[derive(Default)]
pub(super) struct Differences {
    pub(super) shape: Shape,
    /// Whether a dense derivative is formed at any size.
    pub(super) is_thorough: bool,
    /// Whether the term has yet to be shown pointwise.
    pub(super) is_new: bool,
    colours: Vec<u32>,
    pub(super) searches: usize,
    /// Where each unknown is moved to.
    moved: Vec<f64>,
    x: Vec<f64>,
    values: Vec<f64>,
    probes: usize,
}

impl At<'_> {
    /// What a probe gives in row `i` where that does not change.
    fn base(&self, i: usize) -> f64 {
        if self.problem.map.jacobian_product.is_some() { 0.0 } else { self.here.local.term[i] }
    }
}

impl Differences {
    pub(super) fn restart(&mut self, shape: Shape) {
        (self.shape, self.searches, self.probes) = (shape, 0, 0);
    }

    fn choose_steps(&mut self, At { problem, here, typical, .. }: At) -> Result<()> {
        let (lcp, largest) = (here.local.lcp(problem), max_abs(&here.x));
        // A coupled term may bend on the scale of the differences in x, which an offset dwarfs.
        let ends =
            here.x.iter().fold((largest, -largest), |ends, &x| (ends.0.min(x), ends.1.max(x)));
        let coupled = self.shape != Shape::Pointwise && here.x.len() > 1 && largest > 0.0;
        let varies = if coupled { ((ends.1 - ends.0) / largest).clamp(1e-6, 1.0) } else { 1.0 };
        let fraction = (f64::EPSILON * varies).sqrt();
        let moved = here.x.iter().enumerate().map(|(i, &x)| {
            // Where a whole kind is 0, its size is what the load would make it, or a guess.
            let pushed = (here.w[i] / lcp.m.diagonal()[i]).abs();
            let sizes =
                [x.abs().max(1e-2 * typical[i].min(largest)), pushed, 1e-2 * largest.min(1.0)];
            let h = fraction * sizes.into_iter().find(|s| s.is_normal()).unwrap_or(1.0);
            // The term may not be defined outside the bounds.
            match (lcp.upper[i] - x, x - lcp.lower[i]) {
                (above, _) if h < above => x + h,
                (above, below) if above >= below => x + 0.5 * above.max(0.0),
                (_, below) => x - h.min(0.5 * below),
            }
        });
        memory::refill(&mut self.moved, moved)?;
        memory::resize(&mut self.values, here.x.len(), 0.0)
    }

    /// The slope of row `i` in unknown `j`, where moving that has given `value`; 0 if undefined.
    fn slope(&self, at @ At { here, .. }: At, (i, j): (usize, usize), value: f64) -> f64 {
        let slope = (value - at.base(i)) / (self.moved[j] - here.x[j]);
        if slope.is_finite() { slope } else { 0.0 }
    }

    /// What rounding may do to that slope, where the term is summed from parts as large as `w`'s.
    pub(super) fn noise(&self, At { problem, here, .. }: At, (i, j): (usize, usize)) -> f64 {
        let size = here.local.term[i].abs() + problem.lcp.m.row_with_size(i, &here.x, 0.0).1;
        if self.moved[j] == here.x[j] {
            f64::INFINITY
        } else {
            16.0 * ROUNDING * size / (self.moved[j] - here.x[j]).abs()
        }
    }

    /// Evaluates the term with the `picked` unknowns moved.
    fn probe(&mut self, at: At, picked: impl Fn(usize) -> bool) -> Result<()> {
        let (x, is_exact) = (&at.here.x, at.problem.map.jacobian_product.is_some());
        let point = (0..x.len()).map(|j| if picked(j) { self.moved[j] } else { x[j] });
        memory::refill(
            &mut self.x,
            point.zip(x).map(|(to, from)| if is_exact { to - from } else { to }),
        )?;
        if !at.problem.jacobian_times(x, &self.x, &mut self.values)? {
            at.problem.term(&self.x, &mut self.values)?;
        }
        Ok(())
    }

    /// The slopes of a pointwise term.
    pub(super) fn pointwise(&mut self, at: At) -> Result<&[f64]> {
        self.choose_steps(at)?;
        self.probe(at, |_| true)?;
        (0..at.here.x.len()).for_each(|i| self.values[i] = self.slope(at, (i, i), self.values[i]));
        Ok(&self.values)
    }

    /// Leaves the derivative in `whole`, which has the pattern so far, or else in `diagonal`. If it
    /// is known only by its products, that gets the sizes of its rows.
    pub(super) fn find(
        &mut self,
        at: At,
        diagonal: &mut [f64],
        whole: &mut Option<Csr>,
    ) -> Step<()> {
        let n = at.here.x.len();
        let dense =
            if n <= LARGEST_DENSE.0 || self.is_thorough { Shape::Dense } else { Shape::Products };
        if n <= ALWAYS_WHOLE {
            self.shape = Shape::Dense;
        }
        loop {
            self.choose_steps(at)?;
            self.shape = match (self.shape, &mut *whole) {
                (Shape::Pointwise, _) => {
                    *whole = None;
                    self.probe(at, |_| true)?;
                    diagonal.copy_from_slice(&self.values);
                    if self.is_pointwise(at, diagonal)? {
                        (0..n).for_each(|i| diagonal[i] = self.slope(at, (i, i), diagonal[i]));
                        return Ok(());
                    }
                    diagonal.fill(0.0);
                    Shape::Unknown
                }
                (Shape::Uncoloured, Some(pattern)) => {
                    if sparsity::colour(pattern, &mut self.colours)? {
                        Shape::Coloured
                    } else {
                        dense
                    }
                }
                (Shape::Coloured, Some(pattern)) => match self.by_colours(at, pattern)? {
                    true => return Ok(()),
                    false => Shape::Unknown,
                },
                (Shape::Dense, _) => {
                    let found = self.by_columns(at)?;
                    if n <= ALWAYS_WHOLE && is_diagonal(&found) {
                        (0..n).for_each(|i| diagonal[i] = found.get(i, i).unwrap_or(0.0));
                        *whole = None;
                    } else {
                        *whole = Some(found);
                    }
                    return Ok(());
                }
                (Shape::Products, _) => {
                    *whole = None;
                    return Ok(self.row_sizes(at, diagonal)?);
                }
                _ => {
                    self.searches += 1;
                    let term = &|x: &[f64], out: &mut [f64]| at.problem.term(x, out);
                    *whole = sparsity::find(
                        (term, at.run),
                        self.scattered(at, SCATTER)?,
                        whole.as_ref(),
                    )?;
                    if whole.is_some() { Shape::Uncoloured } else { dense }
                }
            };
        }
    }

    /// A scattered point so many `steps` from `x` and within the bounds, and another that differs in every unknown.
    pub(super) fn scattered(&mut self, at: At, steps: f64) -> Result<[Vec<f64>; 2]> {
        self.choose_steps(at)?;
        let (x, lcp) = (&at.here.x, at.here.local.lcp(at.problem));
        let reach = |j: usize| {
            let wanted = steps * (self.moved[j] - x[j]);
            wanted
                .min(0.5 * (lcp.upper[j] - x[j]).max(0.0))
                .max(0.5 * (lcp.lower[j] - x[j]).min(0.0))
        };
        let near = (0..x.len()).map(|j| x[j] + (pseudo_random(j).abs() - 0.45) * reach(j));
        Ok([memory::collect(near)?, memory::collect((0..x.len()).map(|j| x[j] + reach(j)))?])
    }

    /// Sets `y` to the derivative, at the point last differenced, times `v`.
    pub(super) fn multiply(
        &self,
        (problem, here): (&Vi, &Point),
        v: &[f64],
        [x, values]: &mut [Vec<f64>; 2],
        y: &mut [f64],
    ) -> Result<()> {
        if problem.jacobian_times(&here.x, v, y)? {
            return Ok(());
        }
        let (n, lcp) = (v.len(), here.local.lcp(problem));
        let moves = |j: usize| v[j] != 0.0 && self.moved[j] != here.x[j];
        let steps =
            largest((0..n).filter(|&j| moves(j)).map(|j| v[j] / (self.moved[j] - here.x[j])));
        let step = |j: usize| if moves(j) { v[j] / steps } else { 0.0 };
        let stays_inside =
            |j: usize| (lcp.lower[j]..=lcp.upper[j]).contains(&(here.x[j] + step(j)));
        memory::resize(values, n, 0.0)?;
        y.fill(0.0);
        // An unknown that would leave its bounds goes the other way, in a call of its own.
        for (sign, inside) in [(1.0, true), (-1.0, false)] {
            let own = |j: usize| if stays_inside(j) == inside { sign * step(j) } else { 0.0 };
            if steps.is_finite() && (0..n).any(|j| own(j) != 0.0) {
                memory::refill(x, (0..n).map(|j| here.x[j] + own(j)))?;
                problem.term(x, values)?;
                for i in (0..n).filter(|&i| values[i].is_finite()) {
                    y[i] += sign * steps * (values[i] - here.local.term[i]);
                }
            }
        }
        Ok(())
    }

    fn row_sizes(&mut self, At { problem, here, .. }: At, sizes: &mut [f64]) -> Result<()> {
        let (n, mut scratch) = (sizes.len(), Default::default());
        let mut times = |entry: &dyn Fn(usize) -> f64, y: &mut [f64]| {
            self.multiply((problem, here), &memory::collect((0..n).map(entry))?, &mut scratch, y)
        };
        let mut image = |k: usize, y: &mut [f64]| times(&|j| probe(k, n, j), y);
        let mut other = memory::filled(n, 0.0)?;
        image(0, sizes)?;
        image(1, &mut other)?;
        sizes
            .iter_mut()
            .zip(&other)
            .for_each(|(size, other)| *size = *size * *size + other * other);
        row_norms(sizes, image)?;
        // Beside a stiff M only the local part matters, which alternating signs tell from a smooth one.
        if problem.lcp.m.signs().positive_diagonal {
            times(&|j| [1.0, -1.0][j % 2], &mut other)?;
            sizes.iter_mut().zip(other).for_each(|(size, local)| *size = size.min(local.abs()));
        }
        Ok(())
    }

    /// Picks a scattered half of the unknowns, another each time.
    fn next_half(&mut self) -> impl Fn(usize) -> bool + Copy + use<> {
        self.probes += 1;
        let first = self.probes * self.moved.len();
        move |j| pseudo_random(first + j) > 0.0
    }

    /// Moves a scattered half of `x`: a pointwise term gives exactly one of the two known values. That can
    /// miss one coupled pair, so a term that `is_new` is also tried on halves that part every pair.
    fn is_pointwise(&mut self, at: At, all_moved: &[f64]) -> Result<bool> {
        let (n, scattered) = (at.here.x.len(), self.next_half());
        let bits = if std::mem::take(&mut self.is_new) { n.next_power_of_two().ilog2() } else { 0 };
        for bit in std::iter::once(None).chain((0..bits).map(Some)) {
            let picked = |j: usize| bit.map_or_else(|| scattered(j), |bit| j >> bit & 1 == 1);
            self.probe(at, picked)?;
            let expected = |i: usize| if picked(i) { all_moved[i] } else { at.base(i) };
            if !(0..n).all(|i| self.values[i] == expected(i) || expected(i).is_nan()) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Sets the values of the `pattern`, unless that proves too small.
    fn by_colours(&mut self, at: At, pattern: &mut Csr) -> Step<bool> {
        let colours = std::mem::take(&mut self.colours);
        let holds = self.move_each_colour(at, &colours, pattern);
        // After a time limit too, since the verdict takes differences once more.
        self.colours = colours;
        holds
    }

    fn move_each_colour(&mut self, at: At, colours: &[u32], pattern: &mut Csr) -> Step<bool> {
        let n = at.here.x.len();
        let (count, is_tested) =
            (colours.iter().max().map_or(0, |last| last + 1), self.searches < MOST_SEARCHES);
        for colour in 0..count {
            at.run.check_time()?;
            self.probe(at, |j| colours[j] == colour)?;
            for (i, &value) in self.values.iter().enumerate() {
                let cols = pattern.row(i).0;
                match cols.iter().position(|&j| colours[j as usize] == colour) {
                    Some(k) => {
                        let (slot, j) = (pattern.starts()[i] as usize + k, cols[k] as usize);
                        pattern.values_mut()[slot] = self.slope(at, (i, j), value);
                    }
                    None if is_tested && value != at.base(i) => return Ok(false),
                    None => {}
                }
            }
        }
        // A row that has a column of every colour is only tested by moving a part of one.
        let picked = self.next_half();
        let picked = |j: usize| colours[j] == count - 1 && picked(j);
        self.probe(at, picked)?;
        let stays = |i: usize| !pattern.entries(i).any(|(j, _)| picked(j));
        let holds = (0..n).all(|i| self.values[i] == at.base(i) || !stays(i));
        Ok(holds || !is_tested)
    }

    fn by_columns(&mut self, at: At) -> Step<Csr> {
        let n = at.here.x.len();
        let columns = Csr::from_rows(n, n, n, |j, column| {
            if !at.run.is_late() {
                self.probe(at, |k| k == j)?;
                for i in (0..n).filter(|&i| self.values[i] != at.base(i)) {
                    column.add(i, self.slope(at, (i, j), self.values[i]))?;
                }
            }
            Ok(())
        })?;
        at.run.check_time()?;
        Ok(columns.transpose()?)
    }
}

fn is_diagonal(matrix: &Csr) -> bool {
    (0..matrix.height()).all(|i| matrix.entries(i).all(|(j, _)| j == i))
}
