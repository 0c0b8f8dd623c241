//! Searches of the graph of a matrix: disjoint sets, and breadth first.

use super::Matrix;
use crate::error::Result;
use crate::memory;

/// The first member of the set of `i`, in a forest whose links point backwards.
pub(crate) fn root(links: &mut [u32], mut i: usize) -> usize {
    while links[i] as usize != i {
        links[i] = links[links[i] as usize];
        i = links[i] as usize;
    }
    i
}

/// Joins the sets of `i` and `j`, and says whether they were two.
pub(crate) fn unite(links: &mut [u32], i: usize, j: usize) -> bool {
    let [a, b] = [i, j].map(|k| root(links, k));
    links[a.max(b)] = a.min(b) as u32;
    a != b
}

/// Turns each link into the number of its set, which it also passes to `count`.
pub(crate) fn number_sets(links: &mut [u32], mut count: impl FnMut(usize)) {
    let mut next = 0;
    for i in 0..links.len() {
        let is_root = links[i] as usize == i;
        links[i] = if is_root { next } else { links[links[i] as usize] };
        next += u32::from(is_root);
        count(links[i] as usize);
    }
}

#[derive(Default)]
pub(crate) struct BreadthFirst {
    seen: Vec<bool>,
    queue: Vec<u32>,
}

impl BreadthFirst {
    /// Calls `visit(search, i, is_root)` on each of `n` nodes, which says by [`BreadthFirst::reach`]
    /// where it leads. Ends early, with false, if that returns false.
    pub(crate) fn run(
        &mut self,
        n: usize,
        mut visit: impl FnMut(&mut Self, usize, bool) -> bool,
    ) -> Result<bool> {
        memory::reset(&mut self.seen, n, false)?;
        memory::make_room(&mut self.queue, n)?;
        self.queue.clear();
        let mut roots = 0..n;
        Ok((0..n).all(|k| {
            let is_root = k == self.queue.len() && roots.any(|root| self.reach(root));
            visit(self, self.queue[k] as usize, is_root)
        }))
    }

    /// Queues `j` and says so, unless it has been reached before.
    #[inline(always)]
    pub(crate) fn reach(&mut self, j: usize) -> bool {
        let is_new = !std::mem::replace(&mut self.seen[j], true);
        self.queue.extend(is_new.then_some(j as u32));
        is_new
    }
}

/// The shape of a graph, from the levels of a breadth-first search.
#[derive(Debug, Default, Clone, Copy)]
pub(crate) struct Extent {
    /// The widest level, as a rough size of the largest separator, and the most levels from a root.
    pub(crate) breadth: f64,
    pub(crate) depth: f64,
}

impl Matrix {
    /// A row or a column with more entries than this is dense.
    pub(crate) fn longest_short_line(&self) -> usize {
        10 * self.n.isqrt()
    }

    #[inline(always)]
    pub(crate) fn is_long(&self, i: usize) -> bool {
        let length = self.sparse().map_or(self.n, |csr| csr.row(i).0.len());
        length * length > 100 * self.n
    }

    /// How many neighbouring rows reach equally far in most places, as the components of a node do.
    pub(crate) fn rows_of_a_node(&self) -> usize {
        let Some(csr) = self.sparse() else { return 1 };
        let shares = |count: usize| {
            let node = |i: usize| {
                [csr.row(i).0.first(), csr.row(i).0.last()].map(|j| j.map(|&j| j as usize / count))
            };
            let sample = (0..self.n / count).step_by((self.n / 200) | 1);
            2 * sample
                .clone()
                // Dense columns lengthen every row.
                .filter(|k| {
                    self.entries(count * k).filter(|&(j, _)| !self.is_long(j)).count() > 3 * count
                })
                .filter(|k| (1..count).all(|l| node(count * k + l) == node(count * k)))
                .count()
                > sample.len()
        };
        [3, 2]
            .into_iter()
            .find(|&count| self.values().len() > 4 * count * self.n && shares(count))
            .unwrap_or(1)
    }

    /// Rows so long that an ordering would put them last are not followed. Kept with the pattern.
    pub(crate) fn extent(&self) -> Result<Extent> {
        if let Some(&extent) = self.extent.get() {
            return Ok(extent);
        }
        let Some(csr) = self.sparse() else {
            return Ok(Extent { breadth: self.n as f64, depth: 1.0 });
        };
        let (long, mut found) = (self.longest_short_line(), Extent::default());
        let (mut depth, mut in_level, mut in_next) = (0.0, 0, 0);
        BreadthFirst::default().run(self.n, |search, i, is_root| {
            if in_level == 0 {
                in_level = std::mem::take(&mut in_next) + usize::from(is_root);
                depth = if is_root { 1.0 } else { depth + 1.0 };
                found.breadth = found.breadth.max(in_level as f64);
                found.depth = found.depth.max(depth);
            }
            let cols = Some(csr.row(i).0).filter(|cols| cols.len() <= long).unwrap_or_default();
            in_level -= 1;
            in_next += cols.iter().filter(|&&j| search.reach(j as usize)).count();
            true
        })?;
        Ok(*self.extent.get_or_init(|| found))
    }
}
