//! How well the data determine a planted answer, from the tests' own factors of the linearization.

use crate::common::problems::{Case, Rng};
use crate::planted::{INF, Law, Planted, length};
use crate::skyline::Skyline;

/// Beyond this relative change the linearization, and its factors in double, say nothing.
const LINEAR: f64 = 1e-2;

pub struct Answer {
    pub x: Vec<f64>,
    /// For each kind, how far a rounding of M and q can move x: `eps |inv(A)| (|M||x| + |q|)`.
    pub blur: Vec<f64>,
    /// Whether x solves the rounded data to its last digits. If not, it is within the blur.
    pub is_refined: bool,
}

/// The problem on the directions in which x can move. Each list holds, for an unknown, its shares
/// of those directions: `moves` for x, and `rows` for the equations that then hold.
struct Tangent {
    moves: Vec<Vec<(usize, f64)>>,
    rows: Vec<Vec<(usize, f64)>>,
    factors: Skyline,
    size: usize,
}

impl Tangent {
    fn new(p: &Planted) -> Self {
        let (n, friction, owners) = (p.case.n, &p.case.friction, p.owners());
        let (mut moves, mut rows) = (vec![Vec::new(); n], vec![Vec::new(); n]);
        let mut diagonal = Vec::new();
        let mut add = |first: usize, step: &[f64], row: &[f64], own: f64| {
            for k in 0..step.len() {
                moves[first + k].push((diagonal.len(), step[k]));
                rows[first + k].push((diagonal.len(), row[k]));
            }
            diagonal.push(own);
        };
        for i in 0..n {
            let own = owners[i].map_or(i..i + 1, |k| friction.rows(k));
            let (r, u) = (&p.x[own.clone()], &p.w[own.clone()]);
            // A flat root has no rounded data: its row is exactly 0 at the answer.
            if length(u) == 0.0 && !matches!(p.laws[i], Law::Flat { .. }) {
                add(i, &[1.0], &[1.0], p.laws[i].slope(p.x[i]));
            } else if own.len() > 1 && i == own.start && r[0] > 0.0 {
                // A sliding force grows along its ray, and in 3D turns against the cone's curvature.
                let ray: Vec<f64> = r.iter().map(|value| value / r[0]).collect();
                add(i, &ray, if friction.is_convex { &ray } else { &[1.0, 0.0, 0.0] }, 0.0);
                if let [_, a, b] = *r {
                    let around = [0.0, -b / a.hypot(b), a / a.hypot(b)];
                    add(i, &around, &around, length(&u[1..]) / a.hypot(b));
                }
            }
        }
        let size = diagonal.len();
        let mut entries: Vec<_> = diagonal.iter().enumerate().map(|(k, &d)| vec![(k, d)]).collect();
        for i in 0..n {
            for &(k, share) in &rows[i] {
                for (j, a) in p.case.row(i) {
                    entries[k].extend(moves[j].iter().map(|&(l, step)| (l, share * a * step)));
                }
            }
        }
        let reduced = Case::from_rows(vec![0.0; size], |k, row| row.append(&mut entries[k]));
        Self { moves, rows, factors: Skyline::factor(&reduced), size }
    }

    fn gather(&self, shares: &[Vec<(usize, f64)>], values: &[f64]) -> Vec<f64> {
        let mut sums = vec![0.0; self.size];
        for (shares, value) in shares.iter().zip(values) {
            shares.iter().for_each(|&(k, share)| sums[k] += share * value);
        }
        sums
    }

    /// The change of x that changes w by `load`.
    fn response(&self, load: &[f64]) -> Vec<f64> {
        scatter(&self.moves, &self.factors.solve(self.gather(&self.rows, load)))
    }

    /// What each row's load contributes to unknown `i`.
    fn influence(&self, i: usize) -> Vec<f64> {
        let mut unit = vec![0.0; self.moves.len()];
        unit[i] = 1.0;
        scatter(&self.rows, &self.factors.solve_transposed(self.gather(&self.moves, &unit)))
    }
}

fn scatter(shares: &[Vec<(usize, f64)>], values: &[f64]) -> Vec<f64> {
    shares.iter().map(|shares| shares.iter().map(|&(k, share)| share * values[k]).sum()).collect()
}

/// Random loads find the most sensitive unknown of each kind, whose row of the inverse is then summed.
fn blur(p: &Planted, tangent: &Tangent) -> Vec<f64> {
    let (n, rng) = (p.case.n, &mut Rng::new(1));
    let rounding = |i: usize| {
        let (law, x) = (p.laws[i], p.x[i]);
        let terms: f64 = p.case.row(i).map(|(j, a)| (a * p.x[j]).abs()).sum();
        f64::EPSILON * (terms + p.case.q[i].abs() + law.value(x).abs() + law.slope(x) * x.abs())
    };
    let rounding: Vec<f64> = (0..n).map(rounding).collect();
    let mut moved = vec![0f64; n];
    for least in [1.0, -1.0, -1.0, -1.0, -1.0] {
        let load: Vec<f64> = rounding.iter().map(|size| size * rng.uniform(least, 1.0)).collect();
        for (top, change) in moved.iter_mut().zip(tangent.response(&load)) {
            *top = if change.is_nan() { INF } else { top.max(change.abs()) };
        }
    }
    let mut tops = p.largest(moved.iter().copied());
    for i in 0..n {
        if moved[i] * p.units[i] == tops[p.kinds[i]] && moved[i].is_finite() {
            moved[i] = tangent.influence(i).iter().zip(&rounding).map(|(z, r)| z.abs() * r).sum();
            tops[p.kinds[i]] = f64::NAN;
        }
    }
    p.relative(moved).into_iter().map(|blur| if blur > LINEAR { INF } else { blur }).collect()
}

/// The solution for q as it was rounded, if refinement finds it on the planted active set.
fn refined(p: &Planted, tangent: &Tangent) -> Option<Vec<f64>> {
    let (case, owners, mut x) = (&p.case, p.owners(), p.x.clone());
    if !p.is_linear() || (0..case.n).any(|i| owners[i].is_some() && p.x[i] * p.w[i] != 0.0) {
        return None;
    }
    let w = |x: &[f64]| (0..case.n).map(|i| p.row_sum(i, x, case.q[i])).collect::<Vec<_>>();
    (0..40).find(|_| {
        let change = tangent.response(&w(&x));
        x.iter_mut().zip(&change).for_each(|(x, change)| *x -= change);
        p.relative(change).iter().all(|&change| change <= 1e-15)
    })?;
    let w = w(&x);
    let holds = |i: usize| match owners[i] {
        Some(k) => {
            let (rows, mu) = (case.friction.rows(k), case.friction.mu[k]);
            let (r, u) = (&x[rows.clone()], &w[rows.clone()]);
            let is_open = p.w[rows.start] > 0.0;
            if is_open { u[0] >= mu * length(&u[1..]) } else { length(&r[1..]) <= mu * r[0] }
        }
        None => (case.lower[i]..=case.upper[i]).contains(&x[i]) && w[i] * p.w[i] >= 0.0,
    };
    (0..case.n).all(holds).then_some(x)
}

pub fn answer(p: &Planted) -> Answer {
    let tangent = Tangent::new(p);
    let (blur, refined) = (blur(p, &tangent), refined(p, &tangent));
    if let Some(x) = &refined {
        let moved = p.relative(x.iter().zip(&p.x).map(|(a, b)| a - b));
        let is_within = moved.iter().zip(&blur).all(|(moved, blur)| *moved <= blur + 1e-15);
        assert!(is_within, "the oracle's blur is too small");
    }
    Answer { is_refined: refined.is_some(), x: refined.unwrap_or_else(|| p.x.clone()), blur }
}
