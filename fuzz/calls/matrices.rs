//! The calls that pass a matrix, in every layout.

use super::model::{Entries, Given};
use super::{Session, call};
use crate::api::*;

/// Entries as the arrays that carry indices hold them.
#[derive(Debug)]
struct Triplets {
    rows: Vec<i64>,
    cols: Vec<i64>,
    values: Vec<f64>,
    flags: i32,
}

fn given(entries: Entries, flags: i32) -> Given {
    Given { entries, mirrored: flags & (SYMMETRIC_LOWER | SYMMETRIC_UPPER) != 0 }
}

fn in_triangle(flags: i32, i: usize, j: usize) -> bool {
    (flags & SYMMETRIC_LOWER == 0 || j <= i) && (flags & SYMMETRIC_UPPER == 0 || i <= j)
}

fn narrow(indices: &[i64]) -> Vec<i32> {
    indices.iter().map(|&index| index.clamp(i32::MIN.into(), i32::MAX.into()) as i32).collect()
}

impl Triplets {
    fn given(&self) -> Given {
        let at = |index: i64| index.wrapping_sub((self.flags & ONE_BASED).into()) as usize;
        let entry = |k: usize| (at(self.rows[k]), at(self.cols[k]), self.values[k]);
        given((0..self.values.len()).map(entry).collect(), self.flags)
    }
}

impl Session<'_> {
    /// A matrix and its flags. It rarely has entries outside the triangle that they name.
    fn entries(&mut self) -> (Entries, i32) {
        let (flags, mut entries) = (self.input.code(12), self.input.matrix(self.model.n()));
        if !self.input.one_in(32) {
            entries.retain(|&(i, j, _)| in_triangle(flags, i, j));
        }
        (entries, flags)
    }

    fn triplets(&mut self, entries: &Entries, flags: i32) -> Triplets {
        let base = i64::from(flags & ONE_BASED);
        let (mut rows, mut cols): (Vec<_>, Vec<_>) =
            entries.iter().map(|&(i, j, _)| (i as i64 + base, j as i64 + base)).unzip();
        self.input.spoil_indices(&mut rows, self.model.n());
        self.input.spoil_indices(&mut cols, self.model.n());
        Triplets { rows, cols, values: entries.iter().map(|entry| entry.2).collect(), flags }
    }

    pub(super) fn set_matrix(&mut self) {
        let (entries, flags) = self.entries();
        let accepted = match self.input.below(8) {
            0 | 1 => self.set_coo(&entries, flags),
            2..=4 => self.set_compressed(entries, flags),
            5 => self.set_tridiagonal(entries),
            layout => self.set_array(entries, flags, layout == 6 && self.model.n() < 100),
        };
        if let Some(m) = accepted {
            self.model.m = m;
        }
    }

    fn set_coo(&mut self, entries: &Entries, flags: i32) -> Option<Given> {
        let (t, count) = (self.triplets(entries, flags), self.input.count(entries.len()));
        let accepted = match self.input.one_in(2) {
            true => self.pass(lcp_problem_set_coo64, count, [&t.rows, &t.cols], &t),
            false => {
                self.pass(lcp_problem_set_coo, count, [&narrow(&t.rows), &narrow(&t.cols)], &t)
            }
        };
        accepted.then(|| t.given())
    }

    fn pass<I>(&self, set_coo: SetTriplets<I>, count: i64, at: [&[I]; 2], t: &Triplets) -> bool {
        let ([i, j], values) = (at.map(<[I]>::as_ptr), t.values.as_ptr());
        call!(self, (count, t), |host| set_coo(host.problem.get(), count, i, j, values, t.flags))
    }

    fn set_compressed(&mut self, mut entries: Entries, flags: i32) -> Option<Given> {
        let (n, by_columns) = (self.model.n(), self.input.one_in(2));
        let line = |entry: &(usize, usize, f64)| if by_columns { entry.1 } else { entry.0 };
        entries.sort_by_key(line);
        let start =
            |l| entries.partition_point(|e| line(e) < l) as i64 + i64::from(flags & ONE_BASED);
        let mut starts: Vec<i64> = (0..=n).map(start).collect();
        let mut t = self.triplets(&entries, flags);
        // The last start is the length of the arrays, so it may only be true or absurd.
        self.input.spoil_indices(&mut starts[..n], n);
        if self.input.one_in(32) {
            starts[n] = self.input.pick(&[-1, i32::MAX.into(), i64::MAX]);
        }
        let at = if by_columns { &t.rows } else { &t.cols };
        let accepted = if self.input.one_in(2) {
            let set = if by_columns { lcp_problem_set_csc64 } else { lcp_problem_set_csr64 };
            self.pass_compressed(set, [&starts, at], &t, by_columns)
        } else {
            let set = if by_columns { lcp_problem_set_csc } else { lcp_problem_set_csr };
            self.pass_compressed(set, [&narrow(&starts), &narrow(at)], &t, by_columns)
        };
        accepted.then(|| {
            let line = |k| starts.partition_point(|&start| start - starts[0] <= k) as i64 - 1;
            let lines = (0..entries.len() as i64).map(|k| line(k) + starts[0]).collect();
            *(if by_columns { &mut t.cols } else { &mut t.rows }) = lines;
            t.given()
        })
    }

    fn pass_compressed<I: std::fmt::Debug>(
        &self,
        set_compressed: SetCompressed<I>,
        arrays: [&[I]; 2],
        t: &Triplets,
        by_columns: bool,
    ) -> bool {
        let ([starts, at], values) = (arrays.map(<[I]>::as_ptr), t.values.as_ptr());
        let shown = (if by_columns { "csc" } else { "csr" }, arrays, &t.values, t.flags);
        call!(self, shown, |host| set_compressed(host.problem.get(), starts, at, values, t.flags))
    }

    fn set_tridiagonal(&mut self, mut entries: Entries) -> Option<Given> {
        keep_band(&mut entries, 0, 1, 1);
        let n = self.model.n();
        let mut diagonals = [n.saturating_sub(1), n, n.saturating_sub(1)].map(|len| vec![0.0; len]);
        entries.iter().for_each(|&(i, j, value)| diagonals[1 + j - i][i.min(j)] = value);
        let [a, b, c] = diagonals.each_ref().map(Vec::as_ptr);
        call!(self, diagonals, |host| lcp_problem_set_tridiagonal(host.problem.get(), a, b, c))
            .then(|| given(entries, 0))
    }

    /// A dense or a banded array, with NaN wherever it must not be read.
    fn set_array(&mut self, mut entries: Entries, flags: i32, dense: bool) -> Option<Given> {
        let n = self.model.n();
        let [kl, ku] =
            if dense { [n; 2] } else { [(); 2].map(|_| self.input.pick(&[1, 0, 2, 25])) };
        keep_band(&mut entries, flags, kl, ku);
        let stride = if dense { n } else { kl + ku + 1 } + self.input.below(3);
        let place = |i: usize, j: usize| match (dense, flags & ROW_MAJOR != 0) {
            (true, false) => i + j * stride,
            (true, true) => j + i * stride,
            (false, false) => ku + i - j + j * stride,
            (false, true) => kl + j - i + i * stride,
        };
        let mut array = vec![f64::NAN; n * stride];
        for i in 0..n {
            let band = i.saturating_sub(kl)..n.min(i + ku + 1);
            band.filter(|&j| in_triangle(flags, i, j)).for_each(|j| array[place(i, j)] = 0.0);
        }
        entries.iter().for_each(|&(i, j, value)| array[place(i, j)] = value);
        let mut sizes = [kl, ku, stride].map(|size| size as i64);
        if self.input.one_in(16) {
            sizes[self.input.below(3)] = self.input.pick(&[-1, i64::MIN, i64::MAX]);
        }
        let ([kl, ku, ld], a, shown) = (sizes, array.as_ptr(), (sizes, &array, flags));
        let accepted = match dense {
            true => call!(self, shown, |h| lcp_problem_set_dense(h.problem.get(), a, ld, flags)),
            false => {
                call!(self, shown, |h| lcp_problem_set_banded(
                    h.problem.get(),
                    kl,
                    ku,
                    a,
                    ld,
                    flags
                ))
            }
        };
        accepted.then(|| given(entries, flags))
    }

    pub(super) fn update_values(&mut self) {
        let mut values: Vec<f64> = self.model.m.entries.iter().map(|entry| entry.2).collect();
        values.iter_mut().step_by(1 + self.input.below(5)).for_each(|value| *value *= 0.5);
        self.input.spoil(&mut values);
        let array = values.as_ptr();
        if call!(self, values, |host| lcp_problem_update_values(host.problem.get(), array)) {
            self.model.m.entries.iter_mut().zip(values).for_each(|(entry, value)| entry.2 = value);
        }
    }

    /// Moving bounds, the bound of the term, or the matrix of the splitting.
    pub(super) fn set_other_matrix(&mut self) {
        let ((mut entries, flags), which) = (self.entries(), self.input.below(4));
        if which < 3 {
            let scale = self.input.pick(&[0.1, -0.1, 1.0]);
            entries.truncate(self.input.pick(&[usize::MAX, 0, 1, 3]));
            entries.iter_mut().for_each(|entry| entry.2 = scale * entry.2.abs());
        }
        let (t, count) = (self.triplets(&entries, flags), self.input.count(entries.len()));
        let (rows, cols) = (narrow(&t.rows), narrow(&t.cols));
        let (i, j, v, shown) =
            (rows.as_ptr(), cols.as_ptr(), t.values.as_ptr(), (which, count, &t));
        if which == 3 {
            let n = self.input.count(self.model.n());
            call!(self, shown, |h| lcp_options_set_splitting_matrix(
                h.options, n, count, i, j, v, flags
            ));
            return;
        }
        let set_lower_upper_or_term_bound = [
            lcp_problem_set_moving_lower,
            lcp_problem_set_moving_upper,
            lcp_problem_set_term_bound,
        ][which];
        if call!(self, shown, |h| set_lower_upper_or_term_bound(
            h.problem.get(),
            count,
            i,
            j,
            v,
            flags
        )) && which < 2
        {
            self.model.moving[which] = t.given();
        }
    }
}

/// Leaves one entry for each place of the band that the flags let be given.
fn keep_band(entries: &mut Entries, flags: i32, kl: usize, ku: usize) {
    entries.retain(|&(i, j, _)| i <= j + kl && j <= i + ku && in_triangle(flags, i, j));
    entries.sort_by_key(|&(i, j, _)| (i, j));
    entries.dedup_by_key(|&mut (i, j, _)| (i, j));
}
