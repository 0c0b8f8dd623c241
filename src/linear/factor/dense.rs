//! The factors of a principal submatrix of a dense matrix, updated as rows come and go.
//!
//! New rows are appended. A row that leaves is rotated out, leaving a hole, or else the rows after
//! it are factored again, whichever is cheaper.

use super::tiles::{self, B, Col, Trapezium, offset};
use super::{Block, Stop};
use crate::error::Result;
use crate::matrix::kernels::vectorize;
use crate::memory;

const HOLE: u32 = u32::MAX;

#[derive(Default)]
pub(super) struct Dense {
    /// The rows in the order of elimination, padded with holes to whole panels.
    order: Vec<u32>,
    held: Vec<bool>,
    sides: [Vec<Col>; 2],
    rotations: Vec<(f64, f64)>,
    y: Vec<f64>,
}

impl Dense {
    /// Factors the block, starting from the last factors if `update`.
    pub(super) fn factor(&mut self, block: &Block, update: bool, stop: Stop) -> Result<f64> {
        let (n, rows) = (block.m.n(), block.rows);
        // Room for the worst case at once, so that a later solve never allocates.
        let room = (n + n / 8).next_multiple_of(B);
        memory::make_room(&mut self.order, room)?;
        memory::resize(&mut self.rotations, room, (0.0, 0.0))?;
        memory::resize(&mut self.y, room, 0.0)?;
        if !update {
            self.order.clear();
            memory::reset(&mut self.held, n, false)?;
        }
        let kept = self.remove(rows, block.symmetric);
        self.order.extend((0..n as u32).filter(|&i| rows[i as usize] && !self.held[i as usize]));
        self.held.copy_from_slice(rows);
        let len = self.order.len();
        self.order.resize(len.next_multiple_of(B), HOLE);

        let panels = if kept == len { len.div_ceil(B) } else { kept / B }..len.div_ceil(B);
        for (s, side) in self.sides.iter_mut().enumerate() {
            if s == 1 && block.symmetric {
                side.clear();
                continue;
            }
            memory::make_room(side, offset(room / B))?;
            side.resize(offset(panels.end), Col::default());
            for i in panels.clone() {
                gather(block, &self.order[..B * (i + 1)], s == 1, &mut side[offset(i)..]);
            }
        }
        let [l, v] = &mut self.sides;
        if !tiles::factor(l, v, panels, (len, false), stop) {
            return Ok(0.0);
        }
        let rows = self.order.iter().enumerate().filter(|(_, i)| **i != HOLE);
        let ratios = rows.map(|(k, &i)| block.ratio(i as usize, *tiles::entry(l, k, k)));
        Ok(ratios.fold(1.0, f64::min))
    }

    /// Takes out the rows that are no longer wanted, and returns how many positions stay factored.
    fn remove(&mut self, rows: &[bool], symmetric: bool) -> usize {
        let order = &mut self.order;
        let leaves = |i: u32| i != HOLE && !rows[i as usize];
        let (padded, holes) = (order.len(), order.iter().filter(|&&i| i == HOLE).count());
        let leaving = order.iter().filter(|&&i| leaves(i)).count();
        let mut first = order.iter().position(|&i| leaves(i)).unwrap_or(padded);
        if holes + leaving > rows.len() / 8 + B.min(holes_at_end(order)) {
            first = first.min(order.iter().position(|&i| i == HOLE).unwrap_or(padded));
        } else if symmetric && 12 * leaving < padded - first {
            for p in first..padded {
                if leaves(order[p]) {
                    tiles::delete(&mut self.sides[0], p, &mut self.rotations[..padded]);
                    order[p] = HOLE;
                }
            }
            first = padded;
        }
        let mut position = 0;
        order.retain(|&i| {
            position += 1;
            position <= first || i != HOLE && !leaves(i)
        });
        let cut = order.len() < padded;
        order.truncate(order.len() - holes_at_end(order));
        // A panel that lost a row still holds its entries, so it counts as not factored.
        if cut { first.min(order.len()) / B * B } else { order.len() }
    }

    pub(super) fn solve(&mut self, b: &mut [f64]) {
        let (order, [l, v]) = (&self.order, &self.sides);
        let y = &mut self.y[..order.len()];
        for (y, &i) in y.iter_mut().zip(order) {
            *y = b.get(i as usize).copied().unwrap_or(0.0);
        }
        vectorize!(|cpu| {
            let pivots = order.len();
            Trapezium { cols: l, pivots }.forward(cpu, y);
            Trapezium { cols: if v.is_empty() { l } else { v }, pivots }.backward(cpu, y);
        },);
        for (&y, &i) in y.iter().zip(order) {
            if let Some(b) = b.get_mut(i as usize) {
                *b = y;
            }
        }
    }
}

fn holes_at_end(order: &[u32]) -> usize {
    order.iter().rev().take_while(|&&i| i == HOLE).count()
}

/// Copies the last panel of the submatrix that `order` picks, or of its transpose.
fn gather(block: &Block, order: &[u32], transposed: bool, panel: &mut [Col]) {
    let (n, values) = (block.m.n(), block.m.values());
    let top = order.len() - B;
    let lanes: [usize; B] = std::array::from_fn(|l| order[top + l] as usize);
    let (down, across) = if transposed { (1, n) } else { (n, 1) };
    let starts = lanes.map(|i| if i < n { i * down } else { 0 });
    for (col, &j) in panel.iter_mut().zip(order) {
        *col = match j {
            HOLE => Col::default(),
            _ => Col(starts.map(|start| values[start + j as usize * across])),
        };
    }
    for (l, i) in lanes.into_iter().enumerate() {
        if i >= n {
            panel[..order.len()].iter_mut().for_each(|col| col.0[l] = 0.0);
        }
        panel[top + l].0[l] = if i < n { block.diagonal(i) } else { 1.0 };
    }
}
