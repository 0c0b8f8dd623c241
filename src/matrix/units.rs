//! Units for the unknowns in which the entries of a row can be compared with each other.
//!
//! Where every diagonal entry leads its row, the caller's units serve. Otherwise the logarithms of
//! the entries are brought nearest 0 in least squares, which undoes any choice of units (Curtis and
//! Reid, "On the automatic scaling of matrices for Gaussian elimination", 1972), and then the
//! largest entry of each row and column to about 1 (Ruiz, "A scaling algorithm to equilibrate both
//! rows and columns norms in matrices", 2001).

use super::Matrix;
use super::graph::{BreadthFirst, root, unite};
use super::kernels::{axpy, dot, max_abs};
use crate::error::Result;
use crate::memory;

/// A diagonal entry leads its row if no entry is this many times larger.
const LEAD: f64 = 16.0;
/// The caller's units are sound if no more than one row in so many is not led by its diagonal.
const ODD_ROWS: usize = 10;
/// Conjugate gradients end when no row or column is off by this many bits on average.
const BITS: f64 = 0.02;
const MOST_ITERATIONS: usize = 100;
/// The weight of a diagonal entry, for each entry of its row and column.
const ANCHOR: f64 = 4.0;
/// Each pass halves the bits by which the largest entries miss 1.
const MOST_PASSES: usize = 12;
/// The gain in mass for which least squares is preferred.
const BETTER: f64 = 1.1;
/// A matrix is large from so many rows, of so many entries.
const LARGE_MATRIX: (usize, usize) = (3000, 30);
/// Keeps the product of two factors within range.
const LARGEST: f64 = 1e150;

/// The unit of unknown `j`, given [`Matrix::units`].
#[inline(always)]
pub(crate) fn unit(units: &[f64], j: usize) -> f64 {
    units.get(j).copied().unwrap_or(1.0)
}

impl Matrix {
    /// The unit of each unknown, or nothing if the caller's serve. Kept until the values change.
    pub(crate) fn units(&self) -> Result<&[f64]> {
        if let Some(units) = self.units.get() {
            return Ok(units);
        }
        let units = find(self)?;
        Ok(self.units.get_or_init(|| units))
    }

    /// The units, if they have been found.
    pub(crate) fn known_units(&self) -> Option<&[f64]> {
        self.units.get().map(Vec::as_slice)
    }

    /// Takes those of a matrix that is much like it, until the values change.
    pub(crate) fn adopt_units(&self, units: Option<&[f64]>) -> Result<()> {
        units.map_or(Ok(()), |units| memory::copied(units).map(|own| _ = self.units.set(own)))
    }

    /// Whether no entry is much larger than the diagonal one of its row.
    pub(crate) fn diagonal_leads(&self) -> bool {
        (0..self.n).all(|i| self.leads(i))
    }

    fn leads(&self, i: usize) -> bool {
        LEAD * self.diagonal[i].abs() >= self.row_scale[i]
            || self.entries(i).all(|(_, value)| value == 0.0)
    }

    /// Whether the diagonal is positive and about as large as a semidefinite matrix would have it.
    pub(crate) fn looks_definite(&self) -> bool {
        let diagonal = self.diagonal();
        let heavy = |i: usize, (j, a): (usize, f64)| (a / diagonal[i]) * (a / diagonal[j]) > 4.0;
        let mut suspects = (0..self.n).filter(|&i| self.row_scale[i] > diagonal[i]);
        self.signs().positive_diagonal
            && self.asymmetry() < 0.01
            && !suspects.any(|i| self.entries(i).any(|entry| heavy(i, entry)))
    }

    #[inline(always)]
    fn for_nonzeros(&self, mut visit: impl FnMut(usize, usize, f64)) {
        for i in 0..self.n {
            self.for_row(
                i,
                #[inline(always)]
                |j, value| {
                    if value != 0.0 {
                        visit(i, j, value.abs());
                    }
                },
            );
        }
    }
}

fn find(m: &Matrix) -> Result<Vec<f64>> {
    if m.diagonal_leads() {
        return Ok(Vec::new());
    }
    if m.looks_definite() {
        return memory::collect(m.diagonal().iter().map(|diagonal| 1.0 / diagonal.sqrt()));
    }
    if let Some(units) = bordered(m)? {
        return Ok(units);
    }
    // Rows that were scaled by themselves must not lend their factors to the columns.
    let alike = m.mirrors(|a, b| a.abs() <= 2.0 * b.abs());
    let rows = m.row_scale().iter().map(|d| if alike { 1.0 } else { bounded(d.recip()) });
    let mut given = memory::collect(rows.chain((0..m.n()).map(|_| 1.0)))?;
    let given_mass = equilibrate(m, &mut given)?;
    // Least squares would take convection for a change of units from each node to the next.
    let odd = (0..m.n()).filter(|&i| !m.leads(i)).count();
    if !alike && ODD_ROWS * odd < m.n() {
        return memory::copied(&given[m.n()..]);
    }
    let mut factors = symmetrizing_exponents(m)?;
    least_squares(m, &mut factors)?;
    centre(m, &mut factors)?;
    factors.iter_mut().for_each(|bits| *bits = bounded(bits.exp2()));
    fit_constraints(m, &mut factors)?;
    // Entries that are small in any units mislead it too, so it has to beat a symmetric scaling.
    let better = equilibrate(m, &mut factors)? > BETTER * given_mass || !alike;
    memory::copied(&if better { factors } else { given }[m.n()..])
}

/// The units of a large matrix with long rows that looks definite but for a few constraints. On such
/// a matrix the general search would take longer than the solve.
fn bordered(m: &Matrix) -> Result<Option<Vec<f64>>> {
    let (n, diagonal) = (m.n(), m.diagonal());
    let constraints = diagonal.iter().filter(|&&d| d == 0.0).count();
    if n < LARGE_MATRIX.0
        || m.values().len() < LARGE_MATRIX.1 * n
        || constraints == 0
        || ODD_ROWS * constraints > n
    {
        return Ok(None);
    }
    let own = memory::collect(
        diagonal.iter().map(|&d| if d == 0.0 { 0.0 } else { d.abs().sqrt().recip() }),
    )?;
    let (mut tops, mut is_heavy) = (memory::filled(n, 0.0_f64)?, false);
    m.for_nonzeros(|i, j, size| {
        tops[j] = tops[j].max(own[i] * size);
        is_heavy |= own[i] * size * own[j] > 2.0;
    });
    let units = (0..n).map(|j| if own[j] > 0.0 { own[j] } else { bounded(tops[j].recip()) });
    (!is_heavy && !tops.contains(&0.0)).then(|| memory::collect(units)).transpose()
}

/// Exponents for the rows and then the columns that give the entries of a spanning tree the size
/// of their mirrors, and the diagonal 1. Least squares would spread that over a mesh only slowly.
fn symmetrizing_exponents(m: &Matrix) -> Result<Vec<f64>> {
    let (n, mut exponents) = (m.n(), memory::filled(2 * m.n(), 0.0)?);
    BreadthFirst::default().run(n, |search, i, _| {
        m.for_row(i, |j, value| {
            let mirror = m.entry(j, i);
            if value != 0.0 && mirror != 0.0 && search.reach(j) {
                exponents[j] = exponents[i] + 0.5 * (value.abs().log2() - mirror.abs().log2());
            }
        });
        true
    })?;
    for (i, diagonal) in m.diagonal().iter().enumerate() {
        let half = if *diagonal == 0.0 { 0.0 } else { 0.5 * diagonal.abs().log2() };
        (exponents[i], exponents[n + i]) = (exponents[i] - half, -exponents[i] - half);
    }
    Ok(exponents)
}

fn bounded(factor: f64) -> f64 {
    factor.clamp(LARGEST.recip(), LARGEST)
}

/// Rows and columns that share no entry with the rest may trade a common factor. This gives it to
/// the rows, so that the units of those unknowns are the caller's on average.
fn centre(m: &Matrix, exponents: &mut [f64]) -> Result<()> {
    let (n, mut links) = (m.n(), memory::collect(0..exponents.len() as u32)?);
    m.for_nonzeros(|i, j, _| _ = unite(&mut links, i, n + j));
    let mut sums = memory::filled(2 * n, (0.0, 0.0_f64))?;
    for k in n..2 * n {
        let sum = &mut sums[root(&mut links, k)];
        *sum = (sum.0 + exponents[k], sum.1 + 1.0);
    }
    for k in 0..2 * n {
        let (sum, count) = sums[root(&mut links, k)];
        exponents[k] += if k < n { sum } else { -sum } / count.max(1.0);
    }
    Ok(())
}

/// `log2(value)` to within 0.1, from its bits.
#[inline(always)]
fn bits(value: f64) -> f64 {
    (value.to_bits() >> 32) as f64 / f64::from(1 << 20) - 1023.0
}

/// Improves the exponents by conjugate gradients on the normal equations, whose diagonal holds the
/// counts of entries.
fn least_squares(m: &Matrix, exponents: &mut [f64]) -> Result<()> {
    let n = m.n();
    let zeros = || memory::filled(2 * n, 0.0);
    let (mut counts, mut residual) = (zeros()?, zeros()?);
    let (mut mean, mut direction, mut image) = (zeros()?, zeros()?, zeros()?);
    let mut add = |(i, j): (usize, usize), size: f64, weight: f64, counts: &mut [f64]| {
        for k in [i, n + j] {
            counts[k] += weight;
            residual[k] -= weight * (bits(size) + exponents[i] + exponents[n + j]);
        }
    };
    m.for_nonzeros(|i, j, size| add((i, j), size, 1.0, &mut counts));
    // A diagonal entry is seldom small by accident, so it outweighs the rest of its row.
    let anchor =
        |i: usize| if m.diagonal()[i] == 0.0 { 0.0 } else { ANCHOR * (counts[i] + counts[n + i]) };
    let anchors = memory::collect((0..n).map(anchor))?;
    (0..n).for_each(|i| add((i, i), m.diagonal()[i].abs(), anchors[i], &mut counts));
    let mut rho = f64::INFINITY;
    for _ in 0..MOST_ITERATIONS {
        (0..2 * n).for_each(|k| mean[k] = residual[k] / counts[k].max(1.0));
        if max_abs(&mean) < BITS {
            break;
        }
        let before = std::mem::replace(&mut rho, dot(&mean, &residual));
        direction.iter_mut().zip(&mean).for_each(|(p, z)| *p = z + rho / before * *p);
        image.fill(0.0);
        let ((down, across), (rows, columns)) = (direction.split_at(n), image.split_at_mut(n));
        for i in 0..n {
            let mut sum = anchors[i] * (down[i] + across[i]);
            columns[i] += sum;
            m.for_row(i, |j, value| {
                let term = if value == 0.0 { 0.0 } else { down[i] + across[j] };
                (sum, columns[j]) = (sum + term, columns[j] + term);
            });
            rows[i] = sum;
        }
        let alpha = rho / dot(&direction, &image);
        axpy(alpha, &direction, exponents);
        axpy(-alpha, &image, &mut residual);
    }
    Ok(())
}

/// Scales the rows and columns that have no diagonal entry to those that have one, which
/// equilibration would otherwise move halfway.
fn fit_constraints(m: &Matrix, factors: &mut [f64]) -> Result<()> {
    let (n, anchored) = (m.n(), |i: usize| m.diagonal()[i] != 0.0);
    let mut tops = memory::filled(2 * n, 1.0_f64)?;
    m.for_nonzeros(|i, j, size| {
        if anchored(i) != anchored(j) {
            let k = if anchored(j) { i } else { n + j };
            tops[k] = tops[k].max(factors[i] * size * factors[n + j]);
        }
    });
    factors
        .iter_mut()
        .zip(tops)
        .filter(|pair| pair.1.is_finite())
        .for_each(|(factor, top)| *factor /= top);
    Ok(())
}

/// Returns the mass of the scaled matrix: the sum of the roots of its magnitudes.
fn equilibrate(m: &Matrix, factors: &mut [f64]) -> Result<f64> {
    let (n, mut tops, mut mass) = (m.n(), Vec::new(), 0.0);
    for _ in 0..MOST_PASSES {
        memory::reset(&mut tops, 2 * n, 0.0_f64)?;
        let ((down, across), (rows, columns)) = (factors.split_at(n), tops.split_at_mut(n));
        let larger = |a: f64, b: f64| if a > b { a } else { b };
        for i in 0..n {
            let mut top = 0.0;
            m.for_row(i, |j, value| {
                let scaled = down[i] * value.abs() * across[j];
                (top, columns[j]) = (larger(scaled, top), larger(scaled, columns[j]));
            });
            rows[i] = top;
        }
        let mut level = true;
        for (factor, top) in factors.iter_mut().zip(&tops).filter(|pair| pair.1.is_normal()) {
            level &= (0.8..1.25).contains(top);
            *factor = bounded(*factor / top.sqrt());
        }
        if level {
            break;
        }
    }
    m.for_nonzeros(|i, j, size| mass += (factors[i] * size * factors[n + j]).sqrt());
    Ok(mass)
}
