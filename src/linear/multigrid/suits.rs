//! Whether a matrix looks like a discretised elliptic operator, judged by a sample of its rows.

use super::Fields;
use crate::matrix::{Matrix, Stamp};
use crate::tuning::SMALLEST_MESH;

/// The same for a system with long rows, as in 3D elasticity, whose set-up is dear.
const SMALLEST_SOLID: usize = 40_000;
/// The mean length of a row above which the set-up costs more than it saves.
const LONGEST_ROWS: usize = 200;
/// Positive couplings as a part of the negative ones: 3/8 for a plate, about 1 for rigid contacts.
pub(crate) const MOST_POSITIVE: f64 = 0.45;
const SAMPLE: usize = 512;

/// The answer for the matrix with this stamp.
#[derive(Default)]
pub(crate) struct Verdict(pub(crate) Stamp, pub(crate) bool);

impl Verdict {
    pub(crate) fn looks_elliptic(&mut self, m: &Matrix) -> bool {
        if self.0 != m.stamp() {
            *self = Verdict(m.stamp(), looks_elliptic(m));
        }
        self.1
    }
}

fn looks_elliptic(m: &Matrix) -> bool {
    let n = m.n();
    if n < SMALLEST_MESH
        || m.sparse().is_none()
        || m.tridiagonal().is_some()
        || m.values().len() > LONGEST_ROWS * n
        || !m.diagonal_leads()
    {
        return false;
    }
    let (mut negative, mut positive) = (0.0, 0.0);
    for i in (0..n).step_by((n / SAMPLE) | 1) {
        for (_, value) in m.entries(i).filter(|&(j, _)| j != i) {
            negative -= value.min(0.0) / m.row_scale()[i];
            positive += value.max(0.0) / m.row_scale()[i];
        }
    }
    // An empty row is harmless, but relaxation cannot solve any other without a positive diagonal.
    let relaxes = |i: usize| m.diagonal()[i] > 0.0 || m.entries(i).all(|(_, value)| value == 0.0);
    let elliptic = match Fields::of(m) {
        Some(_) => n >= SMALLEST_SOLID || m.values().len() <= 40 * n,
        None => positive < MOST_POSITIVE * negative,
    };
    elliptic && !like_contacts(m) && (0..n).all(relaxes)
}

/// Whether many of a sample of rows have a positive coupling and a sum far from 0. An operator on a
/// mesh has few such rows, even where its couplings are as negative as those of a pile of grains.
fn like_contacts(m: &Matrix) -> bool {
    let sample = (0..m.n()).step_by((m.n() / 128) | 1);
    let odd = |&i: &usize| {
        let (d, mut sum, mut positive) = (m.row_scale()[i], 0.0, 0.0);
        m.for_row(i, |j, value| {
            sum += value;
            positive += if j == i { 0.0 } else { value.max(0.0) };
        });
        positive > 0.05 * d && sum.abs() > 0.1 * d
    };
    3 * sample.clone().filter(odd).count() > sample.len()
}
