//! Renumbers a chain so that it is tridiagonal, and a solid so that its nodes are whole and near their
//! neighbours (Cuthill and McKee, "Reducing the bandwidth of sparse symmetric matrices", 1969).
//!
//! Other meshes are left as they are: their multigrid renumbers them as it makes its own copy.

use super::{Posed, Solver, Transform};
use crate::error::Result;
use crate::iteration::{Run, Step};
use crate::linear::aggregation::may_be_solid;
use crate::linear::multigrid::Fields;
use crate::matrix::kernels::pseudo_random;
use crate::matrix::{Csr, Matrix};
use crate::memory;
use crate::problem::Lcp;
use crate::tuning::SMALLEST_MESH;

const SAMPLED_ROWS: usize = 64;
const UNSEEN: u32 = u32::MAX;
const PERMUTATIONS: [[usize; 3]; 6] =
    [[0, 1, 2], [1, 2, 0], [2, 0, 1], [0, 2, 1], [1, 0, 2], [2, 1, 0]];

#[derive(Default)]
pub(crate) struct Order {
    posed: Posed,
    /// The pattern that has been looked at, and whether it is renumbered.
    source: (u64, bool),
}

fn sample(n: usize) -> impl ExactSizeIterator<Item = usize> + Clone {
    (0..n - 4).step_by((n / SAMPLED_ROWS) | 1)
}

fn may_be_chain(m: &Matrix) -> bool {
    m.values().len() < 3 * m.n() && m.tridiagonal().is_none()
}

fn undirected(csr: &Csr) -> Result<Csr> {
    let (n, transpose) = (csr.height(), csr.transpose()?);
    Csr::from_rows(n, n, 3 * n, |i, row| {
        csr.entries(i).chain(transpose.entries(i)).try_for_each(|(j, _)| row.add(j, 0.0))
    })
}

/// Whether most rows have no neighbour among the next few, beyond the rows of their own node.
fn is_scattered(csr: &Csr) -> bool {
    let is_alone = |&i: &usize| csr.get(i, i + 3).is_none();
    2 * sample(csr.height()).filter(is_alone).count() > sample(csr.height()).len()
}

/// Breadth first from the shortest rows, by nodes of `span` neighbouring rows. Where that is 1, rows with
/// one pattern stay together.
fn search(csr: &Csr, span: u32, is_chain: bool) -> Result<Vec<u32>> {
    let (n, cols) = (csr.height(), |i: u32| csr.row(i as usize).0);
    let hash = |i: u32| cols(i).iter().map(|&j| pseudo_random(j as usize)).sum::<f64>().to_bits();
    let hashes = memory::collect((0..if is_chain || span > 1 { 0 } else { n as u32 }).map(hash))?;
    let (mut order, mut seen) = (memory::reserved(n)?, memory::filled(n, false)?);
    let shortest = (0..n as u32).map(|i| cols(i).len()).filter(|&len| len > 1).min();
    let ends = (0..n as u32).filter(|&i| Some(cols(i).len()) == shortest);
    let (mut next, node) = (0, |j: &u32| j - j % span..j - j % span + span);
    for root in ends.chain(0..n as u32) {
        let is_alone = is_chain || cols(root).binary_search(&root).is_err();
        let mut found = if is_alone { &[root] } else { cols(root) };
        loop {
            let first = order.len();
            for j in found {
                if !seen[*j as usize] {
                    node(j).for_each(|j| seen[j as usize] = true);
                    order.extend(node(j));
                }
            }
            order[first..].sort_unstable_by_key(|&j: &u32| (hashes.get(j as usize), j));
            let Some(&i) = order.get(next) else { break };
            (found, next) = (cols(i), next + 1);
        }
    }
    Ok(order)
}

/// Gives the three unknowns of each node the order of its earlier neighbours'. A component pulls against
/// the same one of the nodes around it, and its couplings to the others cancel.
fn align_components(m: &Matrix, csr: &Csr, order: &mut [u32]) -> Result<()> {
    let mut components = memory::filled(m.n(), UNSEEN)?;
    let is_twin = |a: &u32, b: &u32| csr.row(*a as usize).0 == csr.row(*b as usize).0;
    // The second pass has the neighbours on all sides to go by.
    for _ in 0..2 {
        for node in order.chunk_by_mut(is_twin).filter_map(|node| node.first_chunk_mut::<3>()) {
            let pulls = node.map(|i| {
                let mut pulls = [0.0; 3];
                for (j, a) in csr.entries(i as usize).filter(|e| !node.contains(&(e.0 as u32))) {
                    if let Some(pull) = pulls.get_mut(components[j] as usize) {
                        *pull += a / (m.diagonal()[i as usize] * m.diagonal()[j]).sqrt();
                    }
                }
                pulls
            });
            let energy = |rows: &[usize; 3]| (0..3).map(|k| pulls[rows[k]][k]).sum::<f64>();
            let best = PERMUTATIONS.iter().min_by(|a, b| energy(a).total_cmp(&energy(b)));
            *node = best.unwrap_or(&PERMUTATIONS[0]).map(|k| node[k]);
            node.iter().zip(0..).for_each(|(&i, k)| components[i as usize] = k);
        }
    }
    Ok(())
}

impl Transform for Order {
    fn may_apply(Lcp { m, .. }: &Lcp) -> bool {
        let is_due = |csr| may_be_chain(m) || may_be_solid(m) && is_scattered(csr);
        m.n() >= SMALLEST_MESH && m.sparse().is_some_and(is_due) && m.signs().positive_diagonal
    }

    fn applies(&mut self, Lcp { m, .. }: &Lcp) -> Result<bool> {
        let Some(csr) = m.sparse().filter(|_| self.source.0 != m.stamp().pattern) else {
            return Ok(self.source.1);
        };
        let is_chain = may_be_chain(m);
        let has_twin =
            |&i: &usize| csr.entries(i).any(|(j, _)| j != i && csr.row(j).0 == csr.row(i).0);
        // The caller's own nodes are right wherever they are whole.
        let span = Fields::of(m).filter(|own| own.field(1) == 1).map_or(1, Fields::count) as u32;
        // An end whose row holds a boundary value is known only to its neighbour.
        let links = if is_chain { Some(undirected(csr)?) } else { None };
        let helps = match &links {
            Some(links) => (0..m.n()).all(|i| links.row(i).0.len() <= 3) && m.bandwidth().0 > 1,
            None => span > 1 || 2 * sample(m.n()).filter(has_twin).count() > sample(m.n()).len(),
        };
        if helps {
            let mut order = search(links.as_ref().unwrap_or(csr), span, is_chain)?;
            let is_next = |&i: &usize| span > 1 || m.repeats_row(i + 1);
            if !is_chain && 2 * sample(m.n()).filter(is_next).count() < sample(m.n()).len() {
                align_components(m, csr, &mut order)?;
            }
            self.posed.selection.renumber(&order)?;
        }
        self.source = (m.stamp().pattern, helps);
        Ok(helps)
    }

    fn solve_by(&mut self, solver: Solver, lcp: &Lcp, x: &mut [f64], run: &mut Run) -> Step {
        run.log(format_args!("the unknowns are renumbered"));
        self.posed.take(lcp, x)?;
        self.posed.solve_by(solver, lcp, x, run)
    }

    fn posed(&mut self) -> &mut Posed {
        &mut self.posed
    }
}
