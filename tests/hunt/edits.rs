//! Changes to a planted problem that leave it one known solution. Each leaves q to be set.

use std::ops::Range;

use crate::common::problems::{Case, Rng};
use crate::planted::{Law, Planted, entry, length};

/// The normal rows of sticking contacts, or else the rows that have a bound and are off it.
pub fn inner_rows(p: &Planted) -> Vec<usize> {
    let (case, friction) = (&p.case, &p.case.friction);
    if p.has_friction() {
        let contacts = (0..friction.mu.len()).map(|k| friction.rows(k));
        return contacts
            .filter(|rows| length(&p.w[rows.clone()]) == 0.0)
            .map(|rows| rows.start)
            .collect();
    }
    (0..case.n).filter(|&i| p.w[i] == 0.0 && case.lower[i].is_finite()).collect()
}

/// The diagonal entry, plus for a multiplier about what eliminating its body would leave there.
pub fn stiffness(case: &Case, i: usize) -> f64 {
    let is_body = |j: usize| j != i && case.lower[j].is_infinite();
    let through = case.row(i).filter(|e| is_body(e.0)).map(|(j, a)| a * a / entry(case, j, j));
    entry(case, i, i) + through.sum::<f64>()
}

/// Appends a copy of a free unknown or a sticking contact, and returns the rows that were copied.
pub fn duplicate(p: &mut Planted, compliance: f64, rng: &mut Rng) -> Range<usize> {
    let (n, mut inner) = (p.case.n, inner_rows(p));
    // One of the larger half, so that an error in it counts.
    inner.sort_by(|&i, &j| p.x[j].total_cmp(&p.x[i]));
    let first = inner[rng.below(inner.len().div_ceil(2))];
    let rows = first..first + if p.has_friction() { p.case.friction.dimension } else { 1 };
    let soft = compliance * stiffness(&p.case, first);
    p.refill(n + rows.len(), |old, i, row| {
        let source = if i < n { i } else { first + i - n };
        row.extend(old.row(source));
        row.extend(
            old.row(source).filter(|e| rows.contains(&e.0)).map(|(j, a)| (n + j - first, a)),
        );
        row.extend(rows.contains(&source).then_some((i, soft)));
    });
    if let Some(k) = p.owners()[first] {
        p.case.friction.normals.push(n as i32);
        p.case.friction.mu.push(p.case.friction.mu[k]);
    }
    let share = rng.uniform(0.3, 0.7);
    for i in rows.clone() {
        p.x.push(share * p.x[i]);
        p.w.push(0.0);
        p.kinds.push(p.kinds[i]);
    }
    rows
}

/// Appends `large` with its answer times `load`, tied by the fraction `tie` of a stiffness.
pub fn join(p: &mut Planted, large: &Planted, load: f64, tie: f64) {
    let (n, kinds) = (p.case.n, p.kinds.iter().max().unwrap() + 1);
    let (a, b) = (inner_rows(p)[0], inner_rows(large)[0]);
    let tie = tie * stiffness(&p.case, a).min(stiffness(&large.case, b));
    p.refill(n + large.case.n, |old, i, row| {
        match i.checked_sub(n) {
            None => row.extend(old.row(i)),
            Some(i) => row.extend(large.case.row(i).map(|(j, value)| (n + j, value))),
        }
        if tie > 0.0 && (i == a || i == n + b) {
            row.push((a + n + b - i, -tie));
        }
    });
    for i in 0..large.case.n {
        p.case.lower[n + i] = load * large.case.lower[i];
        p.case.upper[n + i] = load * large.case.upper[i];
        p.x.push(load * large.x[i]);
        p.w.push(load * large.w[i]);
        p.kinds.push(kinds + large.kinds[i]);
    }
    p.case.friction.normals.extend(large.case.friction.normals.iter().map(|i| i + n as i32));
    p.case.friction.mu.extend(&large.case.friction.mu);
}

pub fn offset(p: &mut Planted, by: f64) {
    for values in [&mut p.x, &mut p.case.lower, &mut p.case.upper] {
        values.iter_mut().for_each(|value| *value += by);
    }
}

/// Half the time rows take the units of their unknowns, which keeps M symmetric.
pub fn change_units(p: &mut Planted, range: f64, rng: &mut Rng) {
    let (n, owners, is_symmetric) = (p.case.n, p.owners(), rng.below(2) == 0);
    let mut draw = || {
        let units: Vec<f64> = (0..n).map(|_| range.powf(rng.uniform(-1.0, 1.0))).collect();
        // A cone is round only if its rows share a unit.
        let leader = |i: usize| owners[i].map_or(i, |k| p.case.friction.rows(k).start);
        (0..n).map(|i| units[leader(i)]).collect::<Vec<_>>()
    };
    let cols = draw();
    let rows = if is_symmetric { cols.clone() } else { draw() };
    p.refill(n, |old, i, row| row.extend(old.row(i).map(|(j, a)| (j, a * (rows[i] * cols[j])))));
    for i in 0..n {
        [&mut p.x, &mut p.case.lower, &mut p.case.upper].into_iter().for_each(|v| v[i] /= cols[i]);
        p.w[i] *= rows[i];
    }
    p.units = cols;
}

/// Appends an unknown whose whole row is `(x - at)^power`.
pub fn add_flat_root(p: &mut Planted, power: i32, at: f64) {
    let n = p.case.n;
    p.refill(n + 1, |old, i, row| row.extend((i < n).then(|| old.row(i)).into_iter().flatten()));
    p.laws[n] = Law::Flat { power, at };
    p.x.push(at);
    p.w.push(0.0);
    p.kinds.push(p.kinds.iter().max().unwrap() + 1);
}

pub fn scale(p: &mut Planted, factor: f64) {
    for values in [&mut p.x, &mut p.w, &mut p.case.lower, &mut p.case.upper] {
        values.iter_mut().for_each(|value| *value *= factor);
    }
}

pub fn mirror(p: &mut Planted, rng: &mut Rng) {
    let signs: Vec<f64> = (0..p.case.n).map(|_| [1.0, -1.0][rng.below(2)]).collect();
    p.refill(p.case.n, |old, i, row| {
        row.extend(old.row(i).map(|(j, a)| (j, signs[i] * signs[j] * a)))
    });
    for i in (0..p.case.n).filter(|&i| signs[i] < 0.0) {
        (p.x[i], p.w[i]) = (-p.x[i], -p.w[i]);
        (p.case.lower[i], p.case.upper[i]) = (-p.case.upper[i], -p.case.lower[i]);
    }
}

/// Appends an unknown that equal bounds or a force hold at 0, and that has an `entry` in every third row.
pub fn add_pinned(p: &mut Planted, entry: f64, rng: &mut Rng) {
    let n = p.case.n;
    p.refill(n + 1, |old, i, row| match i < n {
        true => {
            let top = old.row(i).fold(0f64, |top, own| top.max(own.1.abs()));
            row.extend(old.row(i).chain((i % 3 == 0).then_some((n, entry * top))));
        }
        false => row.push((n, 1.0)),
    });
    p.case.upper[n] = [0.0, f64::INFINITY][rng.below(2)];
    p.x.push(0.0);
    p.w.push(1.0);
    p.kinds.push(p.kinds[0]);
}
