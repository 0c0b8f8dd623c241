//! The linear problem that agrees with a nonlinear one around a point.

use super::jacobian::Jacobian;
use crate::error::Result;
use crate::matrix::{Csr, Matrix, Stamp};
use crate::memory;
use crate::problem::set::MovingBound;
use crate::problem::{Lcp, Point, Vi};

/// The most unknowns of a lifted problem, which is not monotone and may need dense pivoting.
const LARGEST_LIFTED: usize = 1500;

/// What the model does with a bound that moves.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Bounds {
    /// It stays where it is now.
    Held,
    /// Where the residual takes it as active, the row becomes the equation `x_i = bound_i + (Qx)_i`.
    Decided,
    /// It becomes a row of its own, whose unknown is the force that it exerts. Nothing is lost.
    Lifted,
}

fn moving_bounds<'a>(
    problem: &Vi<'a>,
    row: usize,
) -> impl Iterator<Item = MovingBound<'a>> + use<'a> {
    problem.set.derivative(&problem.lcp, row).into_iter().flatten()
}

pub(crate) fn can_lift(problem: &Vi) -> bool {
    (0..problem.lcp.n()).map(|i| 1 + moving_bounds(problem, i).count()).sum::<usize>()
        <= LARGEST_LIFTED
}

#[derive(Default)]
pub(crate) struct Model {
    m: Matrix,
    q: Vec<f64>,
    lower: Vec<f64>,
    upper: Vec<f64>,
    /// What is added to the diagonal of `M`.
    added: Vec<f64>,
    /// The stamp of the caller's `M`, while `m` is that matrix with `added` and no more.
    shifted: Option<Stamp>,
    /// Whether it rests on decisions. Wrong ones can make it very hard, and of no use.
    pub(crate) guessed: bool,
}

impl Model {
    /// The problem, whose unknowns are followed by any multipliers.
    pub(crate) fn lcp(&self) -> Lcp<'_> {
        Lcp { m: &self.m, q: &self.q, lower: &self.lower, upper: &self.upper }
    }

    /// `d` is each row's stiffness, of which `shift` times is added to the diagonal.
    pub(crate) fn build(
        &mut self,
        problem: &Vi,
        here: &Point,
        (jacobian, d): (&Jacobian, &[f64]),
        bounds: Bounds,
        shift: f64,
    ) -> Result<()> {
        let (lcp, x) = (here.local.lcp(problem), &here.x);
        let n = lcp.n();
        let slope = |i: usize| {
            jacobian.diagonal.get(i).unwrap_or(&0.0) + if shift > 0.0 { shift * d[i] } else { 0.0 }
        };
        let unchanged = self.shifted.take() == Some(lcp.m.stamp())
            && self.added.iter().copied().eq((0..n).map(slope));
        memory::refill(&mut self.added, (0..n).map(slope))?;
        let whole =
            |i: usize| jacobian.whole.as_ref().map_or(0.0, |whole| whole.row_times(i, x, 0.0));
        memory::refill(&mut self.q, (0..n).map(|i| lcp.q[i] - self.added[i] * x[i] - whole(i)))?;
        if problem.map.operator.is_some() {
            let stored = |i: usize| lcp.m.row_times(i, x) + lcp.q[i];
            (0..n).for_each(|i| self.q[i] += here.w[i] - stored(i));
        }
        memory::assign(&mut self.lower, lcp.lower)?;
        memory::refill(
            &mut self.upper,
            lcp.upper.iter().zip(lcp.lower).map(|(upper, &lower)| upper.max(lower)),
        )?;

        let special = match bounds {
            Bounds::Decided if problem.set.moves() => self.decide(problem, here, d)?,
            Bounds::Lifted => self.lift(problem, d)?,
            _ => Vec::new(),
        };
        self.guessed = bounds == Bounds::Decided && !special.is_empty();
        let size = self.q.len();
        let unhinted = Matrix::default();
        self.m.copy_hints(if size == n { lcp.m } else { &unhinted })?;
        memory::resize(&mut self.lower, size, 0.0)?;
        memory::resize(&mut self.upper, size, f64::INFINITY)?;
        if special.is_empty()
            && jacobian.whole.is_none()
            && (unchanged || self.m.set_shifted(lcp.m, &self.added)?)
        {
            self.shifted = Some(lcp.m.stamp());
            return Ok(());
        }
        if let (Some(whole), []) = (&jacobian.whole, &special[..])
            && self.m.set_sum(lcp.m, whole, &self.added)
        {
            return Ok(());
        }
        self.assemble(lcp.m, (jacobian, d), &special)
    }

    /// Multiplies each row of the problem that has been built by its sign.
    pub(crate) fn multiply_rows(&mut self, signs: &[i8]) {
        if signs.contains(&-1) {
            self.shifted = None;
            self.q.iter_mut().zip(signs).for_each(|(q, &sign)| *q *= f64::from(sign));
            self.m.negate_rows(|i| signs[i] < 0);
        }
    }

    /// Turns each row that rests on a moving bound into its equation, and lists those bounds.
    fn decide<'a>(
        &mut self,
        problem: &Vi<'a>,
        here: &Point,
        d: &[f64],
    ) -> Result<Vec<MovingBound<'a>>> {
        let (lcp, mut active) = (here.local.lcp(problem), Vec::new());
        for i in 0..lcp.n() {
            // A push that is too small to change x in floating point still lifts it off.
            let rests_on = |bound: &MovingBound| {
                let gap = here.x[i] - if bound.side > 0.0 { lcp.lower[i] } else { lcp.upper[i] };
                bound.side * (here.w[i] / d[i] - gap) >= 0.0
            };
            if let Some(bound) = moving_bounds(problem, i).find(rests_on) {
                self.q[i] = -d[i] * bound.constant;
                (self.lower[i], self.upper[i]) = (f64::NEG_INFINITY, f64::INFINITY);
                memory::push(&mut active, bound)?;
            }
        }
        Ok(active)
    }

    /// Gives each moving bound a row of its own, and lists them.
    fn lift<'a>(&mut self, problem: &Vi<'a>, d: &[f64]) -> Result<Vec<MovingBound<'a>>> {
        let all = memory::collect((0..d.len()).flat_map(|i| moving_bounds(problem, i)))?;
        for &MovingBound { row, side, constant, .. } in &all {
            (if side > 0.0 { &mut self.lower } else { &mut self.upper })[row] =
                -side * f64::INFINITY;
            memory::push(&mut self.q, -side * d[row] * constant)?;
        }
        Ok(all)
    }

    /// `special` lists, by row, the bounds that are lifted or else replace their rows.
    fn assemble(
        &mut self,
        m: &Matrix,
        (jacobian, d): (&Jacobian, &[f64]),
        special: &[MovingBound],
    ) -> Result<()> {
        let (n, size) = (m.n(), self.q.len());
        let mut next = 0;
        let csr = Csr::from_rows(size, size, m.values().len() + size, |i, row| {
            let own =
                next..next + special[next..].iter().take_while(|bound| bound.row == i).count();
            next = own.end;
            let equation = if i >= n {
                special.get(i - n)
            } else {
                special[own.clone()].first().filter(|_| size == n)
            };
            if let Some(bound) = equation {
                let scale = d[bound.row] * if i >= n { bound.side } else { 1.0 };
                row.add(bound.row, scale)?;
                return bound
                    .q
                    .entries(bound.row)
                    .try_for_each(|(j, value)| row.add(j, -scale * value));
            }
            row.add(i, self.added[i])?;
            let whole = jacobian.whole.iter().flat_map(|whole| whole.entries(i));
            let forces = own.map(|k| (n + k, -special[k].side * d[i]));
            m.entries(i).chain(whole).chain(forces).try_for_each(|(j, value)| row.add(j, value))
        })?;
        self.m.set_by_fill(csr)
    }
}
