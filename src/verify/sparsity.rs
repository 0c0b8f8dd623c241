//! Finds on which unknowns each row of a term or an operator depends, in calls that grow as the logarithm of `n`.
//!
//! Each row keeps a list of blocks of unknowns that it may depend on. The blocks are cut in four and
//! dealt into groups, each group is moved, and a row drops the blocks whose group left it unchanged.
//! No numbering is assumed. This is done at a scattered point, where no slope is 0 by accident.

use crate::error::{Error, Result};
use crate::linear::implicit::Product;
use crate::matrix::Csr;
use crate::memory;
use crate::run::{Run, Step};

/// The groups for each block in a row's list. With fewer, the lists would fill with chance hits.
const GROUPS_PER_BLOCK: usize = 6;
/// The mean length of a list, and the longest row, up to which a pattern is sparse.
const LONGEST_MEAN: usize = 200;
const LONGEST_ROW: usize = 600;
/// The lists are dense if they still have nearly all of so many blocks.
const TELLING: usize = 48;

/// The colour of each column, such that those of one share no row (Curtis, Powell and Reid, "On the
/// estimation of sparse Jacobian matrices", 1974). False if that takes too many.
pub(super) fn colour(pattern: &Csr, colours: &mut Vec<u32>) -> Result<bool> {
    let n = pattern.height();
    if (0..n).any(|i| pattern.row(i).0.len() > LONGEST_ROW) {
        return Ok(false);
    }
    let (columns, mut taken) = (pattern.transpose()?, memory::filled(n + 1, u32::MAX)?);
    memory::reset(colours, n, n as u32)?;
    for j in 0..n {
        for &k in columns.row(j).0.iter().flat_map(|&i| pattern.row(i as usize).0) {
            taken[colours[k as usize] as usize] = j as u32;
        }
        colours[j] = taken.iter().position(|&by| by != j as u32).unwrap_or(0) as u32;
    }
    Ok(true)
}

struct Search<'a> {
    map: Product<'a>,
    run: &'a Run<'a>,
    /// The scattered point, which is left as it was, the term there, and where each unknown moves.
    x: Vec<f64>,
    term: Vec<f64>,
    moved: Vec<f64>,
    starts: Vec<u32>,
    blocks: Vec<u32>,
}

impl Search<'_> {
    /// Cuts the listed blocks into so many `parts` of `2^shift` unknowns, and keeps those that their
    /// `group` does not rule out.
    fn sift(&mut self, (shift, parts): (u32, u32), groups: &[u32]) -> Step<()> {
        let (n, count) = (self.x.len(), groups.iter().max().map_or(0, |&last| last as usize + 1));
        let (words, mut values) = (count.div_ceil(64), memory::filled(n, 0.0)?);
        let mut changed = memory::filled(n * words, 0_u64)?;
        for group in 0..count {
            self.run.check_time()?;
            let swap = |x: &mut [f64], moved: &mut [f64]| {
                let blocks = x.chunks_mut(1 << shift).zip(moved.chunks_mut(1 << shift)).zip(groups);
                let own = blocks.filter(|(_, own)| **own as usize == group);
                own.for_each(|((x, moved), _)| x.swap_with_slice(moved));
            };
            swap(&mut self.x, &mut self.moved);
            (self.map)(&self.x, &mut values)?;
            swap(&mut self.x, &mut self.moved);
            for (i, (value, before)) in values.iter().zip(&self.term).enumerate() {
                let differs = value != before && !(value.is_nan() && before.is_nan());
                changed[group / 64 * n + i] |= u64::from(differs) << (group % 64);
            }
        }
        let (mut kept, mut first) = (Vec::new(), 0);
        for i in 0..n {
            let end = self.starts[i + 1] as usize;
            let listed = &self.blocks[std::mem::replace(&mut first, end)..end];
            for block in listed.iter().flat_map(|block| block * parts..(block + 1) * parts) {
                let has_changed =
                    |&group: &u32| changed[group as usize / 64 * n + i] >> (group % 64) & 1 == 1;
                if groups.get(block as usize).is_some_and(has_changed) {
                    memory::push(&mut kept, block)?;
                }
            }
            self.starts[i + 1] = u32::try_from(kept.len()).map_err(|_| Error::Memory)?;
        }
        self.blocks = kept;
        Ok(())
    }

    fn pattern(&self, known: Option<&Csr>) -> Result<Csr> {
        let n = self.x.len();
        Csr::from_rows(n, n, self.blocks.len(), |i, row| {
            let found = &self.blocks[self.starts[i] as usize..self.starts[i + 1] as usize];
            let known = known.map_or(&[][..], |known| known.row(i).0);
            found.iter().chain(known).try_for_each(|&j| row.add(j as usize, 0.0))
        })
    }
}

/// The pattern, with all that is `known` of it, unless it is dense. The unknowns move from `x`.
pub(super) fn find(
    (map, run): (Product, &Run),
    [x, moved]: [Vec<f64>; 2],
    known: Option<&Csr>,
) -> Step<Option<Csr>> {
    let (n, mut term) = (x.len(), memory::filled(x.len(), 0.0)?);
    map(&x, &mut term)?;
    let (starts, blocks) = (memory::collect(0..=n as u32)?, memory::filled(n, 0)?);
    let (mut search, mut groups, mut prime) =
        (Search { map, run, x, term, moved, starts, blocks }, Vec::new(), 0);
    for shift in (0..n.next_power_of_two().ilog2()).step_by(2).rev() {
        // A new prime each time, so that a grid's stride fools none twice.
        let is_fresh = |&p: &usize| p != prime && (2..=p.isqrt()).all(|k| !p.is_multiple_of(k));
        prime = ((GROUPS_PER_BLOCK * search.blocks.len() / n).max(5)..).find(is_fresh).unwrap_or(n);
        memory::refill(
            &mut groups,
            (0..n.div_ceil(1 << shift)).map(|block| (block % prime) as u32),
        )?;
        search.sift((shift, 4), &groups)?;
        let mean = search.blocks.len() / n;
        if mean > LONGEST_MEAN || groups.len() >= TELLING && 20 * mean > 19 * groups.len() {
            return Ok(None);
        }
    }
    // On a colouring there are no chance hits.
    if !colour(&search.pattern(None)?, &mut groups)? {
        return Ok(None);
    }
    search.sift((0, 1), &groups)?;
    Ok(Some(search.pattern(known)?))
}
