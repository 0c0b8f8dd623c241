//! The matrix of an operator, from its products. Entries tell units and kinds that products cannot,
//! and can be factored.

use super::grader::Grader;
use super::probe::Probe;
use super::sparsity;
use crate::linear::implicit::Product;
use crate::matrix::kernels::pseudo_random;
use crate::matrix::{Csr, Matrix};
use crate::memory;
use crate::problem::Vi;
use crate::run::{Run, Step};

/// No larger dense operator is formed, since each unknown takes a product.
const LARGEST_FORMED: usize = 2000;
/// A search for a sparse pattern takes about so many products.
const SEARCH_PRODUCTS: usize = 500;

/// It has instruments of its own.
#[derive(Default)]
pub(super) struct Formed {
    /// Whether `m` is that of this solve, and whether this solve has found no sparse pattern.
    pub(super) is_current: bool,
    is_dense: bool,
    pub(super) m: Matrix,
    pub(super) grader: Grader,
    pub(super) probe: Probe,
}

impl Formed {
    /// Begins a solve, whose operator may be another.
    pub(super) fn forget(&mut self) {
        (self.is_current, self.is_dense) = (false, false);
    }

    /// Forms it, unless that would take more than so many `products`. A sparse one of any size takes few.
    pub(super) fn form(&mut self, problem: &Vi, products: usize, run: &Run) -> Step<bool> {
        let n = problem.lcp.n();
        if self.is_current {
            return Ok(true);
        }
        let found = problem.with_operator(problem.lcp.m, |a| {
            let product: Product = &|v, y| a.multiply(v, |_| true, y);
            if n.min(products) > SEARCH_PRODUCTS && !self.is_dense {
                let sparse = by_colours(product, n, run)?;
                self.is_dense = sparse.is_none();
                if sparse.is_some() {
                    return Ok(sparse);
                }
            }
            (n <= products.min(LARGEST_FORMED)).then(|| by_columns(product, n, run)).transpose()
        })?;
        if let Some(csr) = found {
            self.m.set_by_fill(csr)?;
            self.grader.levels.begin(None)?;
            self.is_current = true;
        }
        Ok(self.is_current)
    }
}

fn by_colours(product: Product, n: usize, run: &Run) -> Step<Option<Csr>> {
    let points = [memory::filled(n, 0.0)?, memory::collect((0..n).map(pseudo_random))?];
    let (mut colours, mut v, mut image) = (Vec::new(), Vec::new(), memory::filled(n, 0.0)?);
    let Some(mut csr) = sparsity::find((product, run), points, None)? else { return Ok(None) };
    if !sparsity::colour(&csr, &mut colours)? {
        return Ok(None);
    }
    for colour in 0..colours.iter().max().map_or(0, |last| last + 1) {
        run.check_time()?;
        memory::refill(&mut v, colours.iter().map(|&own| f64::from(own == colour)))?;
        product(&v, &mut image)?;
        for (i, &value) in image.iter().enumerate() {
            match csr.row(i).0.iter().position(|&j| colours[j as usize] == colour) {
                Some(k) => {
                    let slot = csr.starts()[i] as usize + k;
                    csr.values_mut()[slot] = value;
                }
                None if value != 0.0 => return Ok(None),
                None => {}
            }
        }
    }
    Ok(Some(csr))
}

fn by_columns(product: Product, n: usize, run: &Run) -> Step<Csr> {
    let (mut unit, mut image) = (memory::filled(n, 0.0)?, memory::filled(n, 0.0)?);
    let columns = Csr::from_rows(n, n, n, |j, column| {
        if run.is_late() {
            return Ok(());
        }
        unit[j] = 1.0;
        product(&unit, &mut image)?;
        unit[j] = 0.0;
        (0..n).filter(|&i| image[i] != 0.0).try_for_each(|i| column.add(i, image[i]))
    })?;
    run.check_time()?;
    Ok(columns.transpose()?)
}
