//! The scaled problem on small blocks. A node is a contact, or up to `R` other rows, and the nodes
//! of an island follow each other.

use std::ops::Range;

use crate::error::Result;
use crate::matrix::Csr;
use crate::matrix::kernels::{Cpu, from_fn, same_bits, vectorize};
use crate::matrix::lanes::{Square, diagonal, plus};
use crate::memory;
use crate::problem::law::Cone;
use crate::problem::set::Cones;
use crate::problem::{Goal, Lcp};
use crate::verify::linearization::{Contacts, Islands};

/// A row's term of `r` is at most about so many times its scaled violation, in like units.
const SLACK: f64 = 3.0;
/// The sum of the magnitudes in a scaled row of a pile.
const USUAL_SUM: f64 = 8.0;

#[derive(Clone, Copy)]
pub(super) enum Law {
    Contact(Cone),
    /// With these of the bounds.
    Rows(usize),
}

/// Only rows of one role share a node.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    Contact,
    /// An equation with a diagonal entry, such as a body's.
    Velocity,
    /// Such a row with a bound, and one with no diagonal entry.
    Bounded,
    Multiplier,
}

#[derive(Clone, Copy)]
pub(super) struct Node {
    pub(super) role: Role,
    first: u32,
    len: u32,
    /// The place of its diagonal block.
    pub(super) own: u32,
}

/// What a node's violation is held against.
#[derive(Clone, Copy)]
pub(super) struct Limits {
    pub(super) floor: f64,
    /// The most that the loads allow.
    pub(super) most: f64,
    /// What turns a violation into a bound on its term of `r`: one of `w`, and one of `x`.
    pub(super) to_r: [f64; 2],
    /// What turns a scaled force into the caller's.
    pub(super) unit: f64,
}

#[derive(Default)]
pub(super) struct Scene<const R: usize, const L: usize> {
    /// What the nodes and the blocks were made for.
    seen: (u64, usize, u64),
    /// An iteration takes its products from the caller's own matrix.
    pub(super) has_blocks: bool,
    roles: Vec<Role>,
    /// Those of the islands. Their magnitudes are the units.
    pub(super) factors: Vec<f64>,
    pub(super) nodes: Vec<Node>,
    /// Where the nodes of each island start, and `L` times its node plus the lane of each row.
    pub(super) islands: Vec<u32>,
    pub(super) places: Vec<u32>,
    starts: Vec<u32>,
    pub(super) cols: Vec<u32>,
    pub(super) blocks: Vec<Square<R, L>>,
    marks: Vec<u32>,
    /// By what factor its rows outweigh a pile's. Long ones have more rounding.
    pub(super) crowding: f64,
    pub(super) laws: Vec<Law>,
    pub(super) bounds: Vec<[[f64; L]; 2]>,
    pub(super) q: Vec<[f64; L]>,
    pub(super) limits: Vec<Limits>,
}

impl Node {
    pub(super) fn rows(self) -> Range<usize> {
        self.first as usize..(self.first + self.len) as usize
    }

    /// The `value` of each of its rows.
    #[inline(always)]
    pub(super) fn gather<const L: usize>(self, value: impl Fn(usize) -> f64) -> [f64; L] {
        from_fn(|l| if l < self.len as usize { value(self.first as usize + l) } else { 0.0 })
    }
}

impl<const R: usize, const L: usize> Scene<R, L> {
    pub(super) fn is_of(&self, lcp: &Lcp, islands: &Islands) -> bool {
        self.seen == (islands.version, lcp.m.address(), lcp.m.stamp().values)
            && same_bits(&self.factors, &islands.factor)
    }

    /// Whether node `k` is one of a body that is solved by iteration.
    #[inline(always)]
    pub(super) fn is_iterated_body(&self, k: usize) -> bool {
        !self.has_blocks && matches!(self.nodes[k].role, Role::Velocity | Role::Bounded)
    }

    /// The diagonal block of node `k`, as far as it is stored here.
    #[inline(always)]
    pub(super) fn own(&self, k: usize) -> Square<R, L> {
        if self.has_blocks { self.blocks[self.nodes[k].own as usize] } else { [[0.0; L]; R] }
    }

    /// Writes scaled unknowns in the caller's order and units.
    pub(super) fn scatter(&self, nodes: Range<usize>, scaled: &[[f64; L]], x: &mut [f64]) {
        for k in nodes {
            let rows = self.nodes[k].rows().zip(scaled[k]);
            rows.for_each(|(i, value)| x[i] = self.factors[i].abs() * value);
        }
    }

    pub(super) fn island(&self, k: usize) -> Range<usize> {
        self.islands[k] as usize..self.islands[k + 1] as usize
    }

    /// Takes what has changed, and says whether the pattern has. The `scales` are the `d` of the residual.
    pub(super) fn load(
        &mut self,
        lcp: &Lcp,
        cones: &Cones,
        islands: &Islands,
        (goal, scales, has_blocks): (&Goal, &[f64], bool),
    ) -> Result<bool> {
        let role = |i: usize| match cones.owner(i) {
            Some(_) => Role::Contact,
            None if lcp.m.diagonal()[i] == 0.0 => Role::Multiplier,
            None if lcp.is_equation(i) => Role::Velocity,
            None => Role::Bounded,
        };
        let seen = (islands.version, lcp.m.address(), lcp.m.stamp().values);
        let is_new = (self.seen.0, self.seen.1, self.has_blocks) != (seen.0, seen.1, has_blocks)
            || !self.roles.iter().copied().eq((0..lcp.n()).map(role));
        let mut has_changed = false;
        if is_new {
            memory::refill(&mut self.roles, (0..lcp.n()).map(role))?;
            (self.has_blocks, self.crowding) = (has_blocks, 1.0);
            self.find_nodes(cones, islands)?;
            has_changed = !has_blocks || self.find_pattern(lcp)?;
        }
        if is_new || !self.is_of(lcp, islands) {
            memory::assign(&mut self.factors, &islands.factor)?;
            if has_blocks {
                self.take_values(lcp, islands)?;
            }
        }
        self.seen = seen;
        self.take_vectors(lcp, cones, islands, (goal, scales)).map(|()| has_changed)
    }

    fn find_nodes(&mut self, cones: &Cones, islands: &Islands) -> Result<()> {
        let Scene { roles, nodes, islands: bounds, places, .. } = self;
        nodes.clear();
        for (i, &role) in roles.iter().enumerate() {
            let continues = cones.owner(i).map_or(i > 0, |k| cones.rows(k).start < i);
            match nodes.last_mut() {
                Some(last)
                    if continues
                        && last.role == role
                        && last.len < R as u32
                        && islands.of_row[i - 1] == islands.of_row[i] =>
                {
                    last.len += 1
                }
                _ => memory::push(nodes, Node { role, first: i as u32, len: 1, own: 0 })?,
            }
        }
        let island = |node: &Node| islands.of_row[node.first as usize];
        nodes.sort_unstable_by_key(|node| (island(node), node.first));
        let firsts = (0..=nodes.len())
            .filter(|&k| k % nodes.len() == 0 || island(&nodes[k - 1]) != island(&nodes[k]));
        memory::refill(bounds, firsts.map(|k| k as u32))?;
        memory::resize(places, roles.len(), 0)?;
        for (k, node) in nodes.iter().enumerate() {
            node.rows().enumerate().for_each(|(lane, i)| places[i] = (L * k + lane) as u32);
        }
        Ok(())
    }

    fn find_pattern(&mut self, lcp: &Lcp) -> Result<bool> {
        let Scene { nodes, places, starts, cols, marks, .. } = self;
        // The new pattern is written over the old, to learn whether they differ.
        let (mut has_changed, mut len) = (starts.len() != nodes.len() + 1, 0);
        memory::reset(marks, 2 * nodes.len(), u32::MAX)?;
        memory::resize(starts, nodes.len() + 1, 0)?;
        let ((marks, found), is_sparse) =
            (marks.split_at_mut(nodes.len()), lcp.m.sparse().is_some());
        for (k, node) in nodes.iter_mut().enumerate() {
            let mut count = 1;
            (marks[k], found[0]) = (k as u32, k as u32);
            for i in node.rows().filter(|&i| i == node.first as usize || !lcp.m.repeats_row(i)) {
                lcp.m.for_row(i, |j, value| {
                    let other = places[j] / L as u32;
                    if (is_sparse || value != 0.0)
                        && std::mem::replace(&mut marks[other as usize], k as u32) != k as u32
                    {
                        (found[count], count) = (other, count + 1);
                    }
                });
            }
            let found = &mut found[..count];
            found.sort_unstable();
            node.own = (len + found.partition_point(|&other| other < k as u32)) as u32;
            if cols.get(len..len + count) != Some(found) {
                cols.truncate(len);
                cols.try_reserve(count)?;
                cols.extend_from_slice(found);
                has_changed = true;
            }
            len += count;
            has_changed |= std::mem::replace(&mut starts[k + 1], len as u32) != len as u32;
        }
        cols.truncate(len);
        Ok(has_changed)
    }

    fn take_values(&mut self, lcp: &Lcp, Islands { unit, factor, .. }: &Islands) -> Result<()> {
        let Scene { nodes, places, starts, cols, blocks, marks, crowding, .. } = self;
        *crowding = 1.0;
        memory::make_room(blocks, cols.len())?;
        blocks.clear();
        for (k, node) in nodes.iter().enumerate() {
            (starts[k]..starts[k + 1]).for_each(|slot| marks[cols[slot as usize] as usize] = slot);
            blocks.resize(starts[k + 1] as usize, [[0.0; L]; R]);
            // A lane with no row is an equation whose solution is 0.
            blocks[node.own as usize] = diagonal(&from_fn(|l| f64::from(l >= node.len as usize)));
            for (lane, i) in node.rows().enumerate() {
                let (blocks, marks, places, factor, unit) =
                    (&mut blocks[..], &marks[..], &places[..], factor[i], &unit[..]);
                lcp.m.for_row(i, |j, value| {
                    if value != 0.0 {
                        let place = places[j] as usize;
                        blocks[marks[place / L] as usize][place % L][lane] =
                            factor * value * unit[j];
                    }
                });
            }
            let row = blocks[starts[k] as usize..].iter();
            *crowding = crowding.max(row.map(|block| block[0][0].abs()).sum::<f64>() / USUAL_SUM);
        }
        Ok(())
    }

    fn take_vectors(
        &mut self,
        lcp: &Lcp,
        cones: &Cones,
        islands: &Islands,
        (goal, scales): (&Goal, &[f64]),
    ) -> Result<()> {
        let (Islands { unit, factor, loads, of_row, .. }, nodes) = (islands, self.nodes.iter());
        memory::refill(
            &mut self.q,
            nodes.clone().map(|node| node.gather(|i| factor[i] * lcp.q[i])),
        )?;
        let bounds =
            |node: &Node| [lcp.lower, lcp.upper].map(|bound| node.gather(|i| bound[i] / unit[i]));
        memory::refill(
            &mut self.bounds,
            nodes.clone().filter(|node| node.role != Role::Contact).map(bounds),
        )?;
        let mut others = 0..;
        let law = |node: &Node| match cones.owner(node.first as usize) {
            Some(k) => Law::Contact(Contacts::of(cones, islands, &[]).cone(k)),
            None => Law::Rows(others.next().unwrap_or_default()),
        };
        memory::refill(&mut self.laws, nodes.clone().map(law))?;
        let limits = |node: &Node| {
            let first = node.first as usize;
            let largest = |value: &dyn Fn(usize) -> f64| node.rows().map(value).fold(0.0, f64::max);
            let shared = if node.role == Role::Contact { largest(&|i| scales[i]) } else { 0.0 };
            let of_w = largest(&|i| (unit[i] * scales[i].max(shared)).recip());
            let to_r = [of_w, of_w.max(largest(&|i| unit[i]))].map(|own| SLACK * own);
            let of_loads = goal.share_of_loads() * loads[of_row[first] as usize][0] / SLACK;
            let unit = if node.role == Role::Contact { unit[first] } else { 0.0 };
            Limits { floor: islands.floor(cones, first), most: of_loads, to_r, unit }
        };
        memory::refill(&mut self.limits, nodes.map(limits))
    }

    /// The places of the blocks in the rows of some nodes.
    #[inline(always)]
    pub(super) fn slots(&self, nodes: Range<usize>) -> Range<usize> {
        self.starts[nodes.start] as usize..self.starts[nodes.end] as usize
    }

    /// The place of block `(k, j)`.
    pub(super) fn slot(&self, k: usize, j: usize) -> Option<usize> {
        let slots = self.slots(k..k + 1);
        self.cols[slots.clone()].binary_search(&(j as u32)).ok().map(|at| slots.start + at)
    }

    /// The blocks of an island, numbered from its first node.
    pub(super) fn pattern(&self, nodes: Range<usize>) -> Result<Csr> {
        let slots = self.slots(nodes.clone());
        let starts =
            self.starts[nodes.start..=nodes.end].iter().map(|start| start - slots.start as u32);
        let cols =
            memory::collect(self.cols[slots.clone()].iter().map(|col| col - nodes.start as u32))?;
        Csr::new(nodes.len(), memory::collect(starts)?, cols, memory::filled(slots.len(), 0.0)?)
    }

    /// Node `k`'s part of `Mx` plus the `first` term.
    #[inline(always)]
    pub(super) fn row(&self, cpu: Cpu, k: usize, x: &[[f64; L]], first: [f64; L]) -> [f64; L] {
        let slots = self.slots(k..k + 1);
        let ((pairs, last), (cols, col)) =
            (self.blocks[slots.clone()].as_chunks::<2>(), self.cols[slots].as_chunks::<2>());
        // Two sums, so that one need not wait for the other.
        let mut sums = [first, [0.0; L]];
        for (pair, cols) in pairs.iter().zip(cols) {
            sums[0] = cpu.add_product(sums[0], &pair[0], &x[cols[0] as usize]);
            sums[1] = cpu.add_product(sums[1], &pair[1], &x[cols[1] as usize]);
        }
        if let ([block], [j]) = (last, col) {
            sums[0] = cpu.add_product(sums[0], block, &x[*j as usize]);
        }
        plus(&sums[0], 1.0, &sums[1])
    }

    /// Sets these nodes' part of `w = Mx + q`, or of `Mx` alone.
    pub(super) fn multiply(
        &self,
        nodes: Range<usize>,
        x: &[[f64; L]],
        with_q: bool,
        w: &mut [[f64; L]],
    ) {
        self.count(nodes.clone());
        vectorize!(|cpu| {
            for k in nodes {
                w[k] = self.row(cpu, k, x, if with_q { self.q[k] } else { [0.0; L] });
            }
        });
    }

    /// Counts a pass over these nodes.
    pub(super) fn count(&self, nodes: Range<usize>) {
        crate::tally::product(R * R * self.slots(nodes).len());
    }
}
