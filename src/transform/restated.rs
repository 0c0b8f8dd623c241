//! Turns each multiplier that only restates a bound into that bound.
//!
//! Its row is `b x_j + q` and its column acts on row `j` alone. The force that the bound then bears
//! gives the multiplier back.

use super::{Posed, Solver, Transform};
use crate::error::Result;
use crate::iteration::{Outcome, Run, Step};
use crate::linear::small;
use crate::matrix::kernels::clamp;
use crate::matrix::{Matrix, Stamp};
use crate::memory;
use crate::problem::Lcp;
use crate::verify::Equations;

/// The forces are differences of the unknowns, so an iteration goes to this share of the tolerance.
const FORCES_NEED: f64 = 0.03;

/// A multiplier, its unknown, and the entries of its row and of its column.
#[derive(Clone, Copy)]
struct Pair {
    multiplier: usize,
    unknown: usize,
    row: f64,
    column: f64,
}

#[derive(Default)]
pub(crate) struct RestatedBounds {
    posed: Posed,
    /// The pairs that the entries of this matrix allow, and those of them that the bounds do.
    source: Stamp,
    candidates: Vec<Pair>,
    pairs: Vec<Pair>,
    /// For each unknown, its new bounds and the sign of its row; 0 for a multiplier that is left out.
    bounds: Vec<[f64; 2]>,
    signs: Vec<i8>,
    /// For the verifier's solves.
    known: Vec<f64>,
    forces: Vec<f64>,
}

impl Pair {
    /// The range to which it confines its unknown, if it is a plain multiplier.
    fn range(&self, lcp: &Lcp) -> Option<[f64; 2]> {
        let (k, at) = (self.multiplier, -lcp.q[self.multiplier] / self.row);
        let (above, below) = ([at, f64::INFINITY], [f64::NEG_INFINITY, at]);
        let range = match (lcp.lower[k], lcp.upper[k]) {
            (f64::NEG_INFINITY, f64::INFINITY) => [at, at],
            (0.0, f64::INFINITY) => {
                if self.row > 0.0 {
                    above
                } else {
                    below
                }
            }
            (f64::NEG_INFINITY, 0.0) => {
                if self.row > 0.0 {
                    below
                } else {
                    above
                }
            }
            _ => return None,
        };
        at.is_finite().then_some(range)
    }
}

impl RestatedBounds {
    fn find_candidates(&mut self, m: &Matrix) -> Result<()> {
        self.candidates.clear();
        for multiplier in (0..m.n()).filter(|&k| m.diagonal()[k] == 0.0) {
            let mut entries = m.entries(multiplier).filter(|entry| entry.1 != 0.0);
            if let (Some((unknown, row)), None) = (entries.next(), entries.next()) {
                let column = m.entry(unknown, multiplier);
                memory::push(&mut self.candidates, Pair { multiplier, unknown, row, column })?;
            }
        }
        if !self.candidates.is_empty() {
            let counts = &mut self.signs;
            memory::reset(counts, m.n(), 0)?;
            (0..m.n()).for_each(|i| {
                m.for_row(i, |j, a| counts[j] = counts[j].saturating_add((a != 0.0).into()))
            });
            self.candidates.retain(|pair| pair.column != 0.0 && counts[pair.multiplier] == 1);
        }
        Ok(())
    }

    /// Gives the force in each row that rests on a restated bound to its multiplier.
    fn restore(&self, lcp: &Lcp, x: &mut [f64]) {
        self.pairs.iter().for_each(|pair| x[pair.multiplier] = 0.0);
        for pair @ &Pair { multiplier: k, unknown: j, column, .. } in &self.pairs {
            if pair.range(lcp).is_some_and(|range| range.contains(&x[j])) {
                let w = lcp.m.accurate_row(j, x, lcp.q[j]);
                x[k] = clamp(-w / column, lcp.lower[k], lcp.upper[k]);
            }
        }
    }

    /// Completes a Farkas vector with the rows whose bounds it has used.
    fn restore_proof(&mut self, lcp: &Lcp, y: &mut [f64]) -> Result<()> {
        let pulls = &mut self.forces;
        memory::reset(pulls, y.len(), 0.0)?;
        (0..y.len())
            .filter(|&i| y[i] != 0.0)
            .for_each(|i| lcp.m.for_row(i, |j, a| pulls[j] += y[i] * a));
        for pair @ &Pair { multiplier, unknown: j, row, .. } in &self.pairs {
            let side = usize::from(pulls[j] > 0.0);
            if pair
                .range(lcp)
                .is_some_and(|range| range[side].is_finite() && range[side] == self.bounds[j][side])
            {
                y[multiplier] = -std::mem::take(&mut pulls[j]) / row;
            }
        }
        Ok(())
    }
}

impl Transform for RestatedBounds {
    fn may_apply(lcp: &Lcp) -> bool {
        lcp.n() > small::MOST && !lcp.m.signs().positive_diagonal
    }

    fn applies(&mut self, lcp: &Lcp) -> Result<bool> {
        if self.source != lcp.m.stamp() {
            self.find_candidates(lcp.m)?;
            self.source = lcp.m.stamp();
        }
        let RestatedBounds { posed, candidates, pairs, bounds, signs, .. } = self;
        if candidates.is_empty() {
            return Ok(false);
        }
        memory::refill(bounds, (0..lcp.n()).map(|i| [lcp.lower[i], lcp.upper[i]]))?;
        memory::reset(signs, lcp.n(), 1)?;
        memory::make_room(pairs, candidates.len())?;
        pairs.clear();
        for pair @ &Pair { multiplier: k, unknown: j, .. } in &*candidates {
            let Some([least, most]) = pair.range(lcp) else { continue };
            let range = [bounds[j][0].max(least), bounds[j][1].min(most)];
            // The force must push away from the bound. An equation may be negated to make it so.
            let sign = if (pair.row > 0.0) == (pair.column > 0.0) && least < most { -1 } else { 1 };
            let is_open = |[lower, upper]: [f64; 2]| lower.is_infinite() && upper.is_infinite();
            let is_alone =
                bounds[k] == [lcp.lower[k], lcp.upper[k]] && signs[k] == 1 && signs[j] != 0;
            if is_alone && range[0] <= range[1] && (sign == signs[j] || is_open(bounds[j])) {
                (bounds[j], signs[j], signs[k]) = (range, sign, 0);
                pairs.push(*pair);
            }
        }
        posed.selection.choose(lcp.n(), |i| (signs[i] != 0).then(|| [f64::from(signs[i]), 1.0]))?;
        Ok(!pairs.is_empty())
    }

    fn solve_by(&mut self, solver: Solver, lcp: &Lcp, x: &mut [f64], run: &mut Run) -> Step {
        run.log(format_args!("{} multipliers only restate bounds", self.pairs.len()));
        self.posed.take(lcp, x)?;
        let Posed { selection, lower, upper, x: own, .. } = &mut self.posed;
        for (place, i) in selection.kept().enumerate() {
            [lower[place], upper[place]] = self.bounds[i];
            own[place] = clamp(own[place], lower[place], upper[place]);
        }
        // A start whose multiplier acts is on that bound, whatever rounding has left of it.
        for pair in self.pairs.iter().filter(|pair| x[pair.multiplier] != 0.0) {
            if let Some(place) = selection.place(pair.unknown) {
                own[place] = clamp(-lcp.q[pair.multiplier] / pair.row, lower[place], upper[place]);
            }
        }
        let goal = run.goal;
        run.goal = goal.tightened(FORCES_NEED);
        let ending = self.posed.solve_by(solver, lcp, x, run);
        run.goal = goal;
        self.restore(lcp, x);
        if matches!(ending, Ok(Outcome::Infeasible)) {
            self.restore_proof(lcp, &mut run.certificate)?;
        }
        ending
    }

    fn posed(&mut self) -> &mut Posed {
        &mut self.posed
    }

    /// A multiplier that acts gives its unknown, and then takes what is left in that unknown's row.
    fn lend(&mut self, equations: &Equations, b: &mut [f64]) -> Result<bool> {
        let (RestatedBounds { posed, pairs, signs, known, forces, .. }, m) =
            (self, equations.lcp.m);
        let acting = || pairs.iter().filter(|pair| equations.free[pair.multiplier]);
        memory::reset(known, b.len(), 0.0)?;
        memory::resize(forces, b.len(), 0.0)?;
        signs.fill(1);
        for &Pair { multiplier, unknown, row, .. } in acting() {
            if !equations.free[unknown] || std::mem::take(&mut signs[unknown]) == 0 {
                return Ok(false);
            }
            (known[unknown], b[multiplier]) = (b[multiplier] / row, b[unknown]);
        }
        m.multiply(known, forces);
        posed.selection.kept().for_each(|i| b[i] -= forces[i]);
        let is_free = |i: usize| equations.free[i] && signs[i] != 0;
        let is_solved = posed.solve_on(is_free, equations, b)?;
        posed.selection.kept().filter(|&i| is_free(i)).for_each(|i| known[i] = b[i]);
        for &Pair { multiplier, unknown, column, .. } in acting() {
            b[multiplier] = (b[multiplier] - m.row_times(unknown, known)) / column;
            b[unknown] = known[unknown];
        }
        Ok(is_solved)
    }
}
