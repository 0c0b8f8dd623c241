//! Sparse LU with interchanges, for blocks whose pivots are not all positive.
//!
//! faer factors the transpose, so that each pivot is chosen within a row and the scale of the rows
//! has no say. Its simplicial code is used because it needs no matrix product.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::perm::PermRef;
use faer::sparse::linalg::lu::simplicial::{self, SimplicialLu};
use faer::sparse::linalg::{LuError, colamd};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par};

use super::Block;
use crate::error::{Error, Result};
use crate::matrix::Csr;
use crate::memory;

/// The rows of the block, and the block renumbered from 0.
fn extract(block: &Block) -> Result<(Vec<usize>, Csr)> {
    let members = memory::collect((0..block.m.n()).filter(|&i| block.rows[i]))?;
    let mut local = memory::filled(block.m.n(), 0)?;
    members.iter().enumerate().for_each(|(k, &i)| local[i] = k);
    let csr = Csr::from_rows(members.len(), members.len(), 0, |k, row| {
        let i = members[k];
        row.add(k, block.diagonal(i))?;
        let mut others = block.m.entries(i).filter(|&(j, a)| j != i && block.rows[j] && a != 0.0);
        others.try_for_each(|(j, a)| row.add(local[j], a))
    })?;
    Ok((members, csr))
}

#[derive(Default)]
pub(super) struct Pivoted {
    members: Vec<usize>,
    lu: SimplicialLu<u32, f64>,
    /// The permutation of the rows, that of the columns, each followed by its inverse.
    orders: [Vec<u32>; 4],
    y: Vec<f64>,
}

impl Pivoted {
    /// False if the pattern is singular. A pivot that is zero by value shows in the solution.
    pub(super) fn factor(&mut self, block: &Block) -> Result<bool> {
        let csr;
        (self.members, csr) = extract(block)?;
        let k = self.members.len();
        self.orders.iter_mut().try_for_each(|order| memory::resize(order, k, 0))?;
        let [rows, rows_back, cols, cols_back] = &mut self.orders;
        let pattern = SymbolicSparseColMatRef::new_checked(k, k, csr.starts(), None, csr.cols());
        let need = colamd::order_scratch::<u32>(k, k, csr.cols().len())
            .or(simplicial::factorize_simplicial_numeric_lu_scratch::<u32, f64>(k, k));
        let mut scratch = MemBuffer::try_new(need).map_err(|_| Error::Memory)?;
        let stack = MemStack::new(&mut scratch);
        colamd::order(cols, cols_back, pattern, colamd::Control::default(), stack)
            .map_err(|_| Error::Memory)?;
        let (a, cols) =
            (SparseColMatRef::new(pattern, csr.values()), PermRef::new_checked(cols, cols_back, k));
        let lu = &mut self.lu;
        match simplicial::factorize_simplicial_numeric_lu(rows, rows_back, lu, a, cols, stack) {
            Ok(()) => Ok(true),
            Err(LuError::SymbolicSingular { .. }) => Ok(false),
            Err(LuError::Generic(_)) => Err(Error::Memory),
        }
    }

    pub(super) fn solve(&mut self, b: &mut [f64]) -> Result<()> {
        let k = self.members.len();
        memory::refill(&mut self.y, self.members.iter().map(|&i| b[i]))?;
        let need = simplicial::solve_transpose_in_place_scratch::<u32, f64>(k, 1, Par::Seq);
        let mut scratch = MemBuffer::try_new(need).map_err(|_| Error::Memory)?;
        let [rows, rows_back, cols, cols_back] = &self.orders;
        self.lu.solve_transpose_in_place_with_conj(
            PermRef::new_checked(rows, rows_back, k),
            PermRef::new_checked(cols, cols_back, k),
            Conj::No,
            MatMut::from_column_major_slice_mut(&mut self.y, k, 1),
            Par::Seq,
            MemStack::new(&mut scratch),
        );
        self.members.iter().zip(&self.y).for_each(|(&i, &y)| b[i] = y);
        Ok(())
    }
}
