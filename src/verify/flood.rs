//! Which unknowns an operator makes one kind, from its products alone.
//!
//! A vector on the largest unknowns is multiplied, the rows that it reaches join them, and so on
//! until nothing more is reached. The same is then done with what is left. A flood that is cut short
//! leaves more kinds than there are, which only makes the verifier stricter.

use crate::error::Result;
use crate::linear::implicit::Implicit;
use crate::matrix::graph::{root, unite};
use crate::matrix::kernels::{largest, pseudo_random};
use crate::matrix::unit;
use crate::memory;

/// A flood starts from the unknowns within this factor of the largest.
const SOURCE: f64 = 0.2;
/// A row is reached by this fraction of its diagonal entry.
const REACHED: f64 = 1e-3;
/// What is left after so many floods is one kind.
const MOST_FLOODS: usize = 12;

/// Unites kinds in the forest of `links`, with at most so many `products` in each flood. None spreads between
/// the forces of contacts and other unknowns.
pub(super) fn unite_reached(
    a: &Implicit,
    (x, units): (&[f64], &[f64]),
    (products, is_contact): (usize, &dyn Fn(usize) -> bool),
    [v, image]: [&mut Vec<f64>; 2],
    links: &mut [u32],
) -> Result<()> {
    // Where the stored part leads, its entries tell the kinds.
    let Some(rest) = a.rest.filter(|_| !a.is_mostly_stored()) else { return Ok(()) };
    let n = x.len();
    let scaled = |j: usize| x[j].abs() / unit(units, j);
    // Constraints are stored, and their multipliers stay apart.
    let is_stiff = |j: &usize| a.stiffness(*j) > 0.0;
    memory::resize(image, n, 0.0)?;
    memory::reset(v, n, 0.0)?;
    let mut done = memory::filled(n, false)?;
    for flood in 0..MOST_FLOODS {
        let left = |done: &[bool], j: &usize| !done[*j] && is_stiff(j);
        let top = largest((0..n).filter(|j| left(&done, j)).map(scaled));
        let Some(source) = (0..n).find(|j| left(&done, j) && scaled(*j) == top) else { break };
        let left = |done: &[bool], j: &usize| left(done, j) && is_contact(*j) == is_contact(source);
        let least = if flood + 1 == MOST_FLOODS { 0.0 } else { SOURCE * top };
        for j in (0..n).filter(|j| left(&done, j) && scaled(*j) >= least) {
            unite(links, source, j);
        }
        for step in 0..=products {
            let (own, mut has_grown, mut is_whole) = (root(links, source), false, true);
            for j in (0..n).filter(is_stiff) {
                let is_new = !done[j] && root(links, j) == own;
                v[j] = if is_new { pseudo_random(j) * unit(units, j) } else { 0.0 };
                (done[j], has_grown) = (done[j] || is_new, has_grown || is_new);
                is_whole &= done[j];
            }
            if is_whole || !has_grown || step == products {
                break;
            }
            rest(v, image)?;
            for i in (0..n).filter(|i| left(&done, i)) {
                if image[i].abs() > REACHED * a.stiffness(i) * unit(units, i) {
                    unite(links, source, i);
                }
            }
        }
    }
    Ok(())
}
