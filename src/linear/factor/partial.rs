//! Eliminates all but some rows of a sparse matrix, which leaves their Schur complement.

use super::analysis::{Analysis, Cost};
use super::frontal::Frontal;
use super::{Block, Stop, ordering};
use crate::error::Result;
use crate::matrix::Csr;
use crate::memory;

/// The most rows of one node, as in a shell.
const LARGEST_GROUP: u32 = 6;
/// Dissection repays its time on a mesh in 3D, whose nodes have more neighbours than this.
const THICK: usize = 12;

#[derive(Default)]
pub(in crate::linear) struct Partial {
    analysis: Analysis,
    frontal: Option<Frontal>,
}

/// The graph of groups of rows, and where each starts. Neighbouring rows that reach equally far
/// are the components of a node, and ordering those is several times faster.
fn grouped(csr: &Csr, kept: &[bool]) -> Result<(Csr, Vec<u32>)> {
    let (n, mut starts) = (csr.height(), Vec::new());
    let kind = |i: usize| (csr.row(i).0.first(), csr.row(i).0.last(), kept[i]);
    let mut group = memory::filled(n, 0)?;
    for i in 0..n {
        if starts.last().is_none_or(|&first| {
            i as u32 - first == LARGEST_GROUP || kind(i) != kind(first as usize)
        }) {
            memory::push(&mut starts, i as u32)?;
        }
        group[i] = starts.len() - 1;
    }
    let (count, mut seen) = (starts.len(), memory::filled(starts.len(), usize::MAX)?);
    memory::push(&mut starts, n as u32)?;
    let graph = Csr::from_rows(count, count, csr.cols().len() / 4, |g, row| {
        let span = csr.starts()[starts[g] as usize]..csr.starts()[starts[g + 1] as usize];
        let near = csr.cols()[span.start as usize..span.end as usize].iter();
        near.map(|&j| group[j as usize])
            .filter(|&h| std::mem::replace(&mut seen[h], g) != g)
            .try_for_each(|h| row.add(h, 0.0))
    })?;
    Ok((graph, starts))
}

impl Partial {
    /// Orders the rows with those `kept` last, unless that would cost more operations than `budget`.
    pub(in crate::linear) fn new(csr: &Csr, kept: &[bool], budget: f64) -> Result<Option<Self>> {
        let (graph, starts) = grouped(csr, kept)?;
        let rows = |g: u32| starts[g as usize]..starts[g as usize + 1];
        let is_thick = graph.cols().len() > THICK * graph.height();
        let dissected = if is_thick { ordering::nested_dissection(&graph)? } else { None };
        let order =
            dissected.map_or_else(|| ordering::minimum_degree(&graph).map(|found| found.0), Ok)?;
        let part = |last| order.iter().filter(move |&&g| kept[rows(g).start as usize] == last);
        let order = memory::collect(part(false).chain(part(true)).copied())?;
        let sizes = memory::collect(order.iter().map(|&g| rows(g).len() as u32))?;
        let mut groups = Analysis::of(order)?;
        if !groups.count_groups(&graph, budget, |k| sizes[k])? {
            return Ok(None);
        }

        let order = memory::collect(groups.order.iter().flat_map(|&g| rows(g)))?;
        let (n, kept) = (order.len() as u32, kept.iter().filter(|&&kept| kept).count());
        let mut analysis = Analysis { cost: groups.cost, kept, ..Analysis::of(order)? };
        memory::make_room(&mut analysis.parent, n as usize)?;
        memory::make_room(&mut analysis.counts, n as usize)?;
        // The kept rows are one dense front, and the parent of every tree.
        let root = n - kept as u32;
        for (k, &g) in groups.order.iter().enumerate() {
            let above = groups.order.get(groups.parent[k] as usize);
            let above = above.map_or(root, |&g| analysis.position[rows(g).start as usize]);
            for later in (0..rows(g).len() as u32).rev() {
                let j = analysis.parent.len() as u32;
                analysis.parent.push(if later > 0 || j >= root { j + 1 } else { above.min(root) });
                analysis.counts.push(if j >= root { n - 1 - j } else { groups.counts[k] + later });
            }
        }
        Ok(Some(Partial { analysis, frontal: None }))
    }

    /// What it would take to eliminate the kept rows too.
    pub(in crate::linear) fn cost(&self) -> Cost {
        self.analysis.cost
    }

    /// Returns the least pivot of the block's other rows, relative to its diagonal entry.
    pub(in crate::linear) fn factor(
        &mut self,
        csr: &Csr,
        block: &Block,
        stop: Stop,
    ) -> Result<f64> {
        let frontal = match &mut self.frontal {
            Some(frontal) => frontal,
            none => {
                self.analysis.postorder(csr, false)?;
                none.insert(Frontal::new(&self.analysis)?)
            }
        };
        crate::tally::factorization(self.analysis.cost.time());
        frontal.factor(&self.analysis, block, stop)
    }

    /// What elimination has added to the entry of two rows that are kept.
    pub(in crate::linear) fn update(&self, i: usize, j: usize) -> f64 {
        let Analysis { position, kept, order, .. } = &self.analysis;
        let [i, j] = [i, j].map(|i| position[i] as usize + kept - order.len());
        self.frontal.as_ref().map_or(0.0, |frontal| frontal.update(i, j))
    }

    /// Forward substitution leaves the kept rows of `b` as the Schur complement's right side. Back
    /// substitution takes its solution there.
    pub(in crate::linear) fn substitute(&mut self, forward: bool, b: &mut [f64]) {
        self.frontal.iter_mut().for_each(|frontal| frontal.substitute(forward, b));
    }
}
