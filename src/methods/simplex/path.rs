//! Lemke's almost complementary path, for unknowns that each have a finite bound.
//!
//! For large `t`, a corner of the box solves the problem with `q + td`. The path follows those
//! solutions towards `t = 0`: whichever variable blocks the last move leaves the basis, and its
//! complement moves next. Ties are broken as if `q` were perturbed by `(e, e^2, ...)`, so no basis
//! comes twice. Lemke, "Bimatrix equilibrium points and mathematical programming", 1965.

use super::Dense;
use super::tableau::{Place, Tableau};
use crate::error::Result;
use crate::memory;

/// A rate below this fraction of the largest in its column does not block.
const LEAST_RATE: f64 = 1e-13;
/// Scaled variables may pass their bounds by this much, so ratios that close are tied.
const SLACK: f64 = 1e-12;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Progress {
    Going,
    Arrived,
    Ray,
}

/// A variable that reaches the end of its range.
#[derive(Clone, Copy)]
struct Block {
    /// `None` for the moving variable itself.
    row: Option<usize>,
    edge: f64,
    distance: f64,
    /// How fast the variable moves: positive if downwards.
    fall: f64,
}

#[derive(Default)]
pub(super) struct Path {
    pub(super) tableau: Tableau,
    /// 1 where `x_i` is or last was at its lower bound and -1 at its upper, now and at the start.
    signs: Vec<f64>,
    first_signs: Vec<f64>,
    blocks: Vec<Block>,
    moving: usize,
    /// The variables whose leaving ends the path.
    ends: [usize; 2],
}

impl Path {
    /// Starts at `corner`, with the positive covering vector that `cover` gives.
    pub(super) fn start(
        &mut self,
        problem: &Dense,
        corner: &[f64],
        mut cover: impl FnMut() -> f64,
    ) -> Result<Progress> {
        let n = problem.n();
        self.load(problem, corner, [2 * n; 2])?;
        for i in (0..n).filter(|&i| problem.lower[i] < problem.upper[i]) {
            self.tableau.cover(i, self.signs[i] * cover());
        }
        Ok(self.lift(problem, n).unwrap_or(Progress::Arrived))
    }

    /// Starts at the lower bounds of a nonnegative matrix with no `t`: `x_k` and the unknowns that
    /// follow it cover the rows instead, and the path ends when row `k` is complementary again.
    /// For a bimatrix game this is the path of Lemke and Howson, 1964.
    pub(super) fn start_from_row(&mut self, problem: &Dense, k: usize) -> Result<Progress> {
        let n = problem.n();
        self.load(problem, &problem.lower, [k, n + k])?;
        let mut progress = self.lift(problem, k).unwrap_or(Progress::Ray);
        if progress == Progress::Going {
            progress = self.lift(problem, self.moving).unwrap_or(progress);
        }
        Ok(progress)
    }

    fn load(&mut self, problem: &Dense, corner: &[f64], ends: [usize; 2]) -> Result<()> {
        self.ends = ends;
        self.tableau.load(problem, corner)?;
        let sign = |i: usize| if corner[i] == problem.lower[i] { 1.0 } else { -1.0 };
        memory::refill(&mut self.signs, (0..corner.len()).map(sign))?;
        memory::assign(&mut self.first_signs, &self.signs)?;
        memory::make_room(&mut self.blocks, corner.len() + 1)
    }

    /// Raises column `c` until every `w` that it helps has its sign, if any needs that.
    fn lift(&mut self, problem: &Dense, c: usize) -> Option<Progress> {
        let (t, n) = (&self.tableau, problem.n());
        self.blocks.clear();
        for i in (0..n).filter(|&i| t.basic[i] == n + i && problem.lower[i] < problem.upper[i]) {
            let (fall, distance) = (t.rate(i, c), self.signs[i] * t.value[n + i]);
            if distance < 0.0 && fall * self.signs[i] > 0.0 {
                self.blocks.push(Block { row: Some(i), edge: 0.0, distance, fall });
            }
        }
        self.first_block().map(|block| self.exchange(c, block))
    }

    /// Makes one move.
    pub(super) fn advance(&mut self, problem: &Dense) -> Progress {
        let (t, n) = (&self.tableau, problem.n());
        let Place::Column(c) = t.place[self.moving] else { return Progress::Ray };
        let direction = self.signs[self.moving % n];
        let least = LEAST_RATE * (0..n).map(|r| t.rate(r, c).abs()).fold(0.0, f64::max);
        self.blocks.clear();
        let rows = (0..n).map(|r| (Some(r), t.basic[r], -direction * t.rate(r, c)));
        for (row, variable, fall) in rows.chain([(None, self.moving, -direction)]) {
            let i = variable % n;
            let edge = match variable / n {
                0 if fall > 0.0 => problem.lower[i],
                0 => problem.upper[i],
                1 if fall * self.signs[i] > 0.0 && problem.lower[i] < problem.upper[i] => 0.0,
                2 if fall > 0.0 => 0.0,
                _ => continue,
            };
            if edge.is_finite() && (fall.abs() > least || row.is_none()) {
                let distance = ((t.value[variable] - edge) * fall.signum()).max(0.0);
                self.blocks.push(Block { row, edge, distance, fall });
            }
        }
        self.first_block().map_or(Progress::Ray, |block| self.exchange(c, block))
    }

    /// The ratio test.
    fn first_block(&mut self) -> Option<Block> {
        let (t, n, blocks) = (&self.tableau, self.tableau.n, &mut self.blocks);
        let latest = |b: &Block| (b.distance + SLACK * (1.0 + b.distance.abs())) / b.fall.abs();
        let limit = blocks.iter().map(latest).fold(f64::INFINITY, f64::min);
        blocks.retain(|b| b.distance / b.fall.abs() <= limit);
        if let Some(last) =
            blocks.iter().find(|b| b.row.is_some_and(|r| self.ends.contains(&t.basic[r])))
        {
            return Some(*last);
        }
        let steepest = blocks.iter().map(|b| b.fall.abs()).fold(0.0, f64::max);
        blocks.retain(|b| b.fall.abs() >= 1e-7 * steepest);
        for j in 0..n {
            if blocks.len() <= 1 {
                break;
            }
            // How the ratio changes with q_j.
            let slope = |b: &Block| {
                let change = b.row.map_or(0.0, |r| match t.place[n + j] {
                    Place::Row(own) => f64::from(own == r),
                    Place::Column(c) => -t.rate(r, c),
                });
                self.first_signs[j] * change / b.fall
            };
            let least = blocks.iter().map(slope).fold(f64::INFINITY, f64::min);
            let size = blocks.iter().map(|b| slope(b).abs()).fold(1e-3 / steepest, f64::max);
            blocks.retain(|b| slope(b) <= least + 1e-9 * size);
        }
        blocks.first().copied()
    }

    fn exchange(&mut self, c: usize, block: Block) -> Progress {
        let (t, n) = (&mut self.tableau, self.signs.len());
        let stopped = block.row.map_or(self.moving, |r| t.basic[r]);
        match block.row {
            Some(r) => t.pivot(r, c, block.edge),
            None => {
                t.shift(c, block.edge - t.value[stopped]);
                t.value[stopped] = block.edge;
            }
        }
        if stopped < n {
            self.signs[stopped] = block.fall.signum();
        }
        self.moving = (stopped + n) % (2 * n);
        if self.ends.contains(&stopped) { Progress::Arrived } else { Progress::Going }
    }
}
