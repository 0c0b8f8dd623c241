//! The multifrontal method, for sparse factors with long columns.
//!
//! Columns of nearly equal pattern form a front, which is assembled from the matrix and the Schur
//! complements of its children and factored by the dense kernels. Rows outside the block are left
//! out as each front is formed. Liu, "The multifrontal method for sparse matrix solution", 1992.

use std::ops::Range;

use super::analysis::{Analysis, NONE};
use super::tiles::{self, B, Col, Trapezium, offset};
use super::{Block, Stop};
use crate::error::Result;
use crate::matrix::kernels::vectorize;
use crate::memory;

struct Front {
    columns: Range<usize>,
    /// The rows below the columns, in `Frontal::below`.
    below: Range<usize>,
    children: usize,
}

/// A front as it was factored.
struct Factored {
    pivots: usize,
    /// In `Frontal::rows`: the pivots, then the rest, each padded to whole panels.
    rows: Range<usize>,
    start: usize,
}

#[derive(Default)]
pub(super) struct Frontal {
    fronts: Vec<Front>,
    below: Vec<u32>,
    factored: Vec<Factored>,
    /// Rows in the matrix's own numbering; `NONE` pads.
    rows: Vec<u32>,
    sides: [Vec<Col>; 2],
    /// Where each row lies in the current front.
    local: Vec<u32>,
    places: Vec<u32>,
    front: [Vec<Col>; 2],
    /// The Schur complements that wait for their parent, and the rows of each.
    stack: [Vec<Col>; 2],
    waiting: Vec<Range<usize>>,
    y: Vec<f64>,
}

/// Cuts a postordered tree into fronts, accepting some zeros for the sake of longer ones.
fn partition(analysis: &Analysis) -> Result<Vec<Front>> {
    let mut fronts: Vec<Front> = Vec::new();
    let mut filled: Vec<usize> = Vec::new();
    let (n, eliminated) = (analysis.counts.len(), analysis.counts.len() - analysis.kept);
    for (j, &below) in analysis.counts[..eliminated].iter().enumerate() {
        let (mut first, mut entries, below) = (j, below as usize + 1, below as usize);
        while let (Some(child), Some(&more)) = (fronts.last(), filled.last()) {
            let last = child.columns.end - 1;
            let k = j + 1 - child.columns.start;
            let zeros = 1.0 - (entries + more) as f64 / (k * (k + 1) / 2 + k * below) as f64;
            let allowed = match k {
                0..=B => 1.0,
                9..=16 => 0.5,
                17..=48 => 0.2,
                _ => 0.05,
            };
            let nested = first == j && analysis.counts[last] as usize == below + 1;
            if analysis.parent[last] as usize > j || !(nested || zeros <= allowed) {
                break;
            }
            (first, entries) = (child.columns.start, entries + more);
            fronts.pop();
            filled.pop();
        }
        memory::push(&mut fronts, Front { columns: first..j + 1, below: 0..0, children: 0 })?;
        memory::push(&mut filled, entries)?;
    }
    if eliminated < n {
        memory::push(&mut fronts, Front { columns: eliminated..n, below: 0..0, children: 0 })?;
    }
    Ok(fronts)
}

impl Frontal {
    /// `analysis` is postordered.
    pub(super) fn new(analysis: &Analysis) -> Result<Self> {
        let n = analysis.order.len();
        let mut fronts = partition(analysis)?;
        let count = |front: &Front| analysis.counts[front.columns.end - 1] as usize;
        let mut below: Vec<u32> = memory::reserved(fronts.iter().map(count).sum())?;
        let mut seen = memory::filled(n, NONE)?;
        let mut open: Vec<usize> = memory::reserved(fronts.len())?;
        let (mut stored, mut longest, mut stacked, mut deepest) = (0, 0, 0, 0);
        for f in 0..fronts.len() {
            let (columns, start) = (fronts[f].columns.clone(), below.len());
            let mut is_new = |i: u32| {
                i as usize >= columns.end
                    && std::mem::replace(&mut seen[i as usize], f as u32) != f as u32
            };
            for j in columns.clone() {
                below.extend(analysis.links.both(j).iter().map(|l| l.0).filter(|&i| is_new(i)));
            }
            let is_child = |c: usize| (analysis.parent[c - 1] as usize) < columns.end;
            while let Some(child) = open.pop_if(|child| is_child(fronts[*child].columns.end)) {
                for k in fronts[child].below.clone() {
                    if is_new(below[k]) {
                        below.push(below[k]);
                    }
                }
                fronts[f].children += 1;
                stacked -= offset(fronts[child].below.len().div_ceil(B));
            }
            below[start..].sort_unstable();
            fronts[f].below = start..below.len();
            open.push(f);
            let (head, rest) = (columns.len().div_ceil(B), (below.len() - start).div_ceil(B));
            stored += offset(head) + rest * columns.len();
            longest = longest.max(B * (head + rest));
            stacked += offset(rest);
            deepest = deepest.max(stacked);
        }
        Ok(Frontal {
            factored: memory::reserved(fronts.len())?,
            waiting: memory::reserved(fronts.len())?,
            rows: memory::reserved(below.len() + n + 2 * B * fronts.len())?,
            sides: [memory::reserved(stored)?, Vec::new()],
            stack: [memory::reserved(deepest)?, Vec::new()],
            front: [memory::reserved(offset(longest / B))?, Vec::new()],
            local: seen,
            places: memory::reserved(longest)?,
            y: memory::filled(longest, 0.0)?,
            fronts,
            below,
        })
    }

    pub(super) fn factor(&mut self, analysis: &Analysis, block: &Block, stop: Stop) -> Result<f64> {
        let stored = self.sides[0].capacity();
        memory::make_room(&mut self.sides[1], stored * (block.sides() - 1))?;
        [&mut self.sides, &mut self.stack, &mut self.front]
            .into_iter()
            .flatten()
            .for_each(Vec::clear);
        self.factored.clear();
        self.waiting.clear();
        self.rows.clear();
        let mut smallest = 1.0_f64;
        // Where the other side differs only in its signs, it is copied for the pivots and not passed on.
        let is_mirrored = !block.symmetric && !block.signs.is_empty();
        let passed = if is_mirrored { 1 } else { block.sides() };
        for f in 0..self.fronts.len() {
            let (rows, pivots) = self.list_rows(f, analysis, block);
            let (head, panels) = (pivots.div_ceil(B), rows.len() / B);
            let is_kept = analysis.kept > 0 && f + 1 == self.fronts.len();
            for s in 0..passed {
                memory::reset(&mut self.front[s], offset(panels), Col::default())?;
                if !is_kept {
                    self.add_entries(s, rows.start..rows.start + B * head, analysis, block);
                }
            }
            for _ in 0..self.fronts[f].children {
                self.add_child(passed);
            }
            if is_kept {
                break;
            }
            if is_mirrored {
                self.mirror(rows.clone(), head, block.signs)?;
            }
            let [l, v] = &mut self.front;
            if !tiles::factor(l, v, 0..panels, (pivots, is_mirrored), stop)
                || f % 256 == 255 && stop()
            {
                return Ok(0.0);
            }
            for (k, &i) in self.rows[rows.start..][..pivots].iter().enumerate() {
                smallest = smallest.min(block.ratio(i as usize, *tiles::entry(l, k, k)));
            }
            self.waiting.push(rows.start + B * head..rows.end);
            if pivots > 0 {
                self.factored.push(Factored { pivots, rows, start: self.sides[0].len() });
            }
            for s in 0..block.sides() {
                let front = &self.front[s];
                self.stack[s].try_reserve(if s < passed { offset(panels - head) } else { 0 })?;
                self.sides[s].extend_from_slice(&front[..offset(head)]);
                for panel in (head..panels).map(|i| &front[offset(i)..offset(i + 1)]) {
                    self.sides[s].extend_from_slice(&panel[..pivots]);
                    self.stack[s].extend_from_slice(if s < passed {
                        &panel[B * head..]
                    } else {
                        &[]
                    });
                }
            }
        }
        Ok(smallest)
    }

    /// Appends the rows of front `f` that are in the block, and counts the pivots among them.
    fn list_rows(&mut self, f: usize, analysis: &Analysis, block: &Block) -> (Range<usize>, usize) {
        let (start, front, rows) = (self.rows.len(), &self.fronts[f], &mut self.rows);
        let inside = |i: &u32| block.rows[*i as usize];
        rows.extend(analysis.order[front.columns.clone()].iter().copied().filter(inside));
        let pivots = rows.len() - start;
        rows.resize(rows.len().next_multiple_of(B), NONE);
        let below = self.below[front.below.clone()].iter();
        rows.extend(below.map(|&k| analysis.order[k as usize]).filter(inside));
        rows.resize(rows.len().next_multiple_of(B), NONE);
        for (k, &i) in rows[start..].iter().enumerate().filter(|(_, i)| **i != NONE) {
            self.local[i as usize] = k as u32;
        }
        (start..rows.len(), pivots)
    }

    /// Puts the matrix's own entries in the columns of the pivots.
    fn add_entries(&mut self, s: usize, pivots: Range<usize>, analysis: &Analysis, block: &Block) {
        let (front, values) = (&mut self.front[s][..], block.m.values());
        for (k, &j) in self.rows[pivots].iter().enumerate() {
            *tiles::entry(front, k, k) = if j == NONE { 1.0 } else { block.diagonal(j as usize) };
            let Some(&j) = analysis.position.get(j as usize) else { continue };
            for &(i, slot) in analysis.links.side(j as usize, s) {
                let i = analysis.order[i as usize] as usize;
                if block.rows[i] {
                    *tiles::entry(front, self.local[i] as usize, k) = values[slot as usize];
                }
            }
        }
    }

    /// Fills the second side's columns in the `head` of the front from the first's.
    fn mirror(&mut self, rows: Range<usize>, head: usize, signs: &[i8]) -> Result<()> {
        let ([l, v], rows) = (&mut self.front, &self.rows[rows]);
        let sign = |k: usize| signs.get(rows[k] as usize).map_or(1.0, |&sign| f64::from(sign));
        memory::resize(v, l.len().max(v.len()), Col::default())?;
        for i in 0..rows.len() / B {
            let own: [f64; B] = std::array::from_fn(|r| sign(B * i + r));
            for k in 0..B * head.min(i + 1) {
                let (col, sign) = (l[offset(i) + k], sign(k));
                v[offset(i) + k] = Col(std::array::from_fn(|r| sign * own[r] * col.0[r]));
            }
        }
        Ok(())
    }

    /// Moves the Schur complement on top of the stack into the front.
    fn add_child(&mut self, sides: usize) {
        let rows = &self.rows[self.waiting.pop().unwrap_or_default()];
        self.places.clear();
        self.places.extend(rows.iter().filter_map(|&i| self.local.get(i as usize)));
        for (stack, front) in self.stack.iter_mut().zip(&mut self.front).take(sides) {
            let base = stack.len() - offset(rows.len() / B);
            for (i, lanes) in self.places.chunks(B).enumerate() {
                let panel = &stack[base + offset(i)..base + offset(i + 1)];
                for (l, &row) in lanes.iter().enumerate() {
                    let (row, places) = (row as usize, &self.places[..=B * i + l]);
                    let target = &mut front[offset(row / B)..offset(row / B + 1)];
                    for (col, &j) in panel.iter().zip(places) {
                        target[j as usize].0[row % B] += col.0[l % B];
                    }
                }
            }
            stack.truncate(base);
        }
    }

    /// What elimination has added to entry `(i, j)` of the rows that are kept.
    pub(super) fn update(&self, i: usize, j: usize) -> f64 {
        let side = &self.front[usize::from(i < j && !self.front[1].is_empty())];
        side[offset(i.max(j) / B) + i.min(j)].0[i.max(j) % B]
    }

    pub(super) fn solve(&mut self, b: &mut [f64]) {
        self.substitute(true, b);
        self.substitute(false, b);
    }

    pub(super) fn substitute(&mut self, forward: bool, b: &mut [f64]) {
        let Frontal { factored, rows, sides: [l, v], y, .. } = self;
        let v = if v.is_empty() { &*l } else { &*v };
        vectorize!(|cpu| {
            for step in 0..factored.len() {
                let front = &factored[if forward { step } else { factored.len() - 1 - step }];
                let (rows, pivots) = (&rows[front.rows.clone()], front.pivots);
                let y = &mut y[..rows.len()];
                for (y, &i) in y.iter_mut().zip(rows) {
                    *y = b.get(i as usize).copied().unwrap_or(0.0);
                }
                match forward {
                    true => Trapezium { cols: &l[front.start..], pivots }.forward(cpu, y),
                    false => Trapezium { cols: &v[front.start..], pivots }.backward(cpu, y),
                }
                for (&y, &i) in y.iter().zip(if forward { rows } else { &rows[..pivots] }) {
                    if let Some(b) = b.get_mut(i as usize) {
                        *b = y;
                    }
                }
            }
        },);
    }
}
