//! A numbering in which neighbours are close, for the cache, the threads and the coarsening.

use crate::error::Result;
use crate::matrix::Matrix;
use crate::memory;

const UNSEEN: u32 = u32::MAX;
const BATCH: usize = 64;

/// Both lists are empty where the caller's numbering is good enough.
#[derive(Default)]
pub(crate) struct Ordering {
    old: Vec<u32>,
    new: Vec<u32>,
}

impl Ordering {
    /// Breadth first from a row with few entries, unless the band is as narrow as a 3D mesh's.
    pub(super) fn of(m: &Matrix) -> Result<Self> {
        let (n, (below, above)) = (m.n(), m.bandwidth());
        let narrow = below.max(above) as f64 <= 3.0 * (n as f64).powf(2.0 / 3.0);
        let Some(csr) = m.sparse().filter(|_| !narrow) else {
            return Ok(Ordering::default());
        };
        let len = |i: usize| csr.row(i).0.len();
        // Passing through a row that touches everything would scramble the rest.
        let hub = 100 + 10 * csr.cols().len() / n;
        let corner = (0..n).filter(|&i| len(i) > 1).min_by_key(|&i| len(i));
        let (mut old, mut new) = (memory::filled(n + 1, 0)?, memory::filled(n, UNSEEN)?);
        let (mut head, mut tail) = (0, 0);
        for root in corner.into_iter().chain(0..n) {
            if new[root] != UNSEEN {
                continue;
            }
            (old[tail], new[root]) = (root as u32, tail as u32);
            tail += 1;
            while head < tail {
                // Finding a batch of rows before reading any lets their cache misses overlap.
                let mut batch: [&[u32]; BATCH] = [&[]; BATCH];
                let count = batch.len().min(tail - head);
                for (cols, &i) in batch.iter_mut().zip(&old[head..head + count]) {
                    *cols = csr.row(i as usize).0;
                }
                std::hint::black_box(batch.iter().filter_map(|cols| cols.first()).max());
                head += count;
                for &j in batch[..count].iter().filter(|cols| cols.len() <= hub).copied().flatten()
                {
                    let number = &mut new[j as usize];
                    let unseen = *number == UNSEEN;
                    (old[tail], *number) = (j, (*number).min(tail as u32));
                    tail += usize::from(unseen);
                }
            }
        }
        old.truncate(n);
        Ok(Ordering { old, new })
    }

    /// Call before reading row `i` of the renumbered matrix. Touching a batch of scattered rows at
    /// once lets their cache misses overlap.
    #[inline(always)]
    pub(super) fn fetch_ahead(&self, m: &Matrix, i: usize) {
        if let Some(csr) = m.sparse().filter(|_| i.is_multiple_of(BATCH) && i < self.old.len()) {
            let mut bits = 0;
            for &old in self.old[i..].iter().take(BATCH) {
                let (cols, values) = csr.row(old as usize);
                for k in [0, cols.len().wrapping_sub(1)].into_iter().filter(|&k| k < cols.len()) {
                    bits ^= u64::from(cols[k]) ^ values[k].to_bits();
                }
                bits ^= m.diagonal()[old as usize].to_bits();
            }
            std::hint::black_box(bits);
        }
    }

    /// The caller's number for unknown `i`.
    #[inline(always)]
    pub(crate) fn old(&self, i: usize) -> usize {
        self.old.get(i).map_or(i, |&i| i as usize)
    }

    /// The number here for the caller's unknown `i`.
    #[inline(always)]
    pub(crate) fn number(&self, i: usize) -> usize {
        self.new.get(i).map_or(i, |&i| i as usize)
    }
}
