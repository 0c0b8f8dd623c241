//! Sparse LU with interchanges, for blocks whose pivots are not all positive.
//!
//! Each row in rotation is reduced by the earlier ones that a depth-first search finds to matter
//! (Gilbert and Peierls, 1988). Its pivot is the diagonal entry if that is large enough, else the
//! largest, in the matrix's units, so no scaling has a say. Fill cannot be foreseen, so the work is
//! limited.

use super::analysis::NONE;
use super::{Block, Stop};
use crate::error::Result;
use crate::matrix::unit;
use crate::memory;

/// The diagonal is kept as the pivot if it is this fraction of the largest candidate.
const THRESHOLD: f64 = 0.05;
/// A pivot below this fraction of the terms that made it is rounding.
const CANCELLED: f64 = 4.0 * f64::EPSILON;
const MOST_OPERATIONS: usize = 2_000_000_000;

/// A reduced row. Its multipliers, by step, end at `lower_end`, and its other entries, by column
/// and divided by the pivot, at `upper_end`.
struct Step {
    row: u32,
    column: u32,
    pivot: f64,
    lower_end: usize,
    upper_end: usize,
}

#[derive(Default)]
pub(in crate::linear) struct Pivoted {
    steps: Vec<Step>,
    lower: Vec<(u32, f64)>,
    upper: Vec<(u32, f64)>,
    /// The step that has each column as its pivot.
    step_of: Vec<u32>,
    /// The last step whose search met each column.
    seen: Vec<u32>,
    stack: Vec<(u32, usize)>,
    pattern: Vec<u32>,
    y: Vec<f64>,
    /// The multiplications of the last factorization.
    pub(in crate::linear) operations: usize,
}

impl Pivoted {
    /// Takes the rows in `order`, or as they come if that is empty. False if the block is singular,
    /// the work too much or `stop` says so.
    pub(in crate::linear) fn factor(
        &mut self,
        block: &Block,
        order: &[u32],
        stop: Stop,
    ) -> Result<bool> {
        let n = block.m.n();
        crate::tally::factorization(8.0 * block.m.values().len() as f64);
        memory::reset(&mut self.step_of, n, NONE)?;
        memory::reset(&mut self.seen, n, NONE)?;
        memory::reset(&mut self.y, n, 0.0)?;
        self.steps.clear();
        self.lower.clear();
        self.upper.clear();
        memory::make_room(&mut self.steps, n)?;
        memory::make_room(&mut self.stack, n)?;
        memory::make_room(&mut self.pattern, n)?;
        self.operations = 0;
        let rows = (0..n).map(|k| order.get(k).map_or(k, |&i| i as usize));
        for i in rows.filter(|&i| block.rows[i]) {
            let before = self.operations >> 20;
            if !self.reduce(block, i)?
                || self.is_spent()
                || self.operations >> 20 > before && stop()
            {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Whether it has done all the work that it may.
    pub(in crate::linear) fn is_spent(&self) -> bool {
        self.operations > MOST_OPERATIONS
    }

    pub(in crate::linear) fn entries(&self) -> usize {
        self.lower.len() + self.upper.len()
    }

    fn upper_span(&self, step: usize) -> std::ops::Range<usize> {
        step.checked_sub(1).map_or(0, |last| self.steps[last].upper_end)..self.steps[step].upper_end
    }

    /// Adds the columns that an entry in column `root` leads to, each after those it feeds.
    fn search(&mut self, root: usize) {
        let mark = self.steps.len() as u32;
        if std::mem::replace(&mut self.seen[root], mark) != mark {
            self.stack.push((root as u32, 0));
        }
        while let Some((column, done)) = self.stack.pop() {
            let rest = match self.step_of[column as usize] {
                NONE => &[],
                step => &self.upper[self.upper_span(step as usize)][done..],
            };
            match rest.iter().position(|&(j, _)| self.seen[j as usize] != mark) {
                Some(k) => {
                    self.seen[rest[k].0 as usize] = mark;
                    self.stack.extend([(column, done + k + 1), (rest[k].0, 0)]);
                }
                None => self.pattern.push(column),
            }
        }
    }

    fn reduce(&mut self, block: &Block, i: usize) -> Result<bool> {
        self.pattern.clear();
        let others = block.m.entries(i).filter(|&(j, _)| j != i && block.rows[j]);
        for (j, value) in others.chain([(i, block.diagonal(i))]).filter(|entry| entry.1 != 0.0) {
            self.y[j] = value;
            self.search(j);
        }
        self.lower.try_reserve(self.pattern.len())?;
        self.upper.try_reserve(self.pattern.len())?;
        for &j in self.pattern.iter().rev().filter(|&&j| self.step_of[j as usize] != NONE) {
            let (step, weight) =
                (self.step_of[j as usize], std::mem::take(&mut self.y[j as usize]));
            if weight != 0.0 {
                let entries = &self.upper[self.upper_span(step as usize)];
                for &(k, value) in entries {
                    let rest = self.y[k as usize] - weight * value;
                    let cancelled = rest.abs() < CANCELLED * self.y[k as usize].abs();
                    self.y[k as usize] = if cancelled { 0.0 } else { rest };
                }
                self.operations += entries.len() + 4;
                self.lower.push((step, weight));
            }
        }
        let units = block.m.units()?;
        let size = |j: &u32| self.y[*j as usize].abs() * unit(units, *j as usize);
        let Some(largest) = self.pattern.iter().max_by(|a, b| size(a).total_cmp(&size(b))) else {
            return Ok(false);
        };
        let column =
            if size(&(i as u32)) >= THRESHOLD * size(largest) { i as u32 } else { *largest };
        let pivot = std::mem::take(&mut self.y[column as usize]);
        for &j in &self.pattern {
            let value = std::mem::take(&mut self.y[j as usize]);
            if value != 0.0 {
                self.upper.push((j, value / pivot));
            }
        }
        self.step_of[column as usize] = self.steps.len() as u32;
        let (lower_end, upper_end) = (self.lower.len(), self.upper.len());
        self.steps.push(Step { row: i as u32, column, pivot, lower_end, upper_end });
        Ok(pivot.is_normal())
    }

    pub(in crate::linear) fn solve(&mut self, b: &mut [f64]) {
        let product = |entries: &[(u32, f64)], v: &[f64]| {
            entries.iter().map(|&(k, value)| value * v[k as usize]).sum::<f64>()
        };
        let mut start = 0;
        for (k, step) in self.steps.iter().enumerate() {
            let known = product(&self.lower[start..step.lower_end], &self.y);
            (self.y[k], start) = ((b[step.row as usize] - known) / step.pivot, step.lower_end);
        }
        for (k, step) in self.steps.iter().enumerate().rev() {
            b[step.column as usize] = self.y[k] - product(&self.upper[self.upper_span(k)], b);
        }
    }
}
