//! The layout of a matrix whose entries lie on a few diagonals, as on a structured grid.
//!
//! It needs no column indices, and a block of rows reads each diagonal's part of `x` as one vector.

use std::ops::Range;

use super::Csr;
use super::kernels::LANES;
use crate::error::Result;
use crate::memory;

/// Enough for three-dimensional trilinear elements.
const MOST_DIAGONALS: usize = 27;

/// The inner rows of such a matrix, in blocks of [`LANES`].
pub(crate) struct Stencil {
    /// Column minus row of each diagonal. The first two are -1 and 1; every other is 0 or reaches
    /// beyond a block, so that within a block each row depends only on its two neighbours.
    pub(crate) offsets: Vec<isize>,
    /// The rows held: those for which every diagonal stays inside the matrix.
    pub(crate) rows: Range<usize>,
    /// Diagonal by diagonal for each block. A block like the one before it shares its values, so
    /// constant coefficients cost no memory traffic.
    values: Vec<[f64; LANES]>,
    /// Where each block's values begin.
    blocks: Vec<u32>,
}

impl Stencil {
    /// `None` if the pattern is not of this kind, or if padding the diagonals would not pay.
    pub(crate) fn find(csr: &Csr) -> Result<Option<Stencil>> {
        let n = csr.height();
        let mut offsets: Vec<isize> = memory::reserved(MOST_DIAGONALS)?;
        offsets.extend([-1, 1]);
        for i in 0..n {
            for offset in csr.entries(i).map(|(j, _)| j as isize - i as isize) {
                if !offsets.contains(&offset) {
                    if offsets.len() == MOST_DIAGONALS
                        || (2..LANES).contains(&offset.unsigned_abs())
                    {
                        return Ok(None);
                    }
                    offsets.push(offset);
                }
            }
        }
        let reach = offsets.iter().fold(0, |reach, offset| offset.unsigned_abs().max(reach));
        let blocks = n.saturating_sub(2 * reach) / LANES;
        if blocks == 0 || offsets.len() > 2 * csr.cols().len() / n {
            return Ok(None);
        }
        let values = memory::reserved(blocks * offsets.len())?;
        let mut stencil = Stencil {
            offsets,
            rows: reach..reach + blocks * LANES,
            values,
            blocks: memory::filled(blocks, 0)?,
        };
        stencil.refresh(csr);
        Ok(Some(stencil))
    }

    /// Takes new values from a matrix with the same pattern.
    pub(crate) fn refresh(&mut self, csr: &Csr) {
        let count = self.offsets.len();
        self.values.clear();
        for (start, first) in self.blocks.iter_mut().zip(self.rows.clone().step_by(LANES)) {
            let block = &mut [[0.0; LANES]; MOST_DIAGONALS][..count];
            for (k, i) in (first..first + LANES).enumerate() {
                for (j, value) in csr.entries(i) {
                    if let Some(d) =
                        self.offsets.iter().position(|&offset| offset == j as isize - i as isize)
                    {
                        block[d][k] = value;
                    }
                }
            }
            if !self.values.ends_with(block) {
                self.values.extend_from_slice(block);
            }
            *start = (self.values.len() - count) as u32;
        }
    }

    /// The diagonals of one block.
    #[inline(always)]
    pub(crate) fn block(&self, block: usize) -> &[[f64; LANES]] {
        &self.values[self.blocks[block] as usize..][..self.offsets.len()]
    }
}
