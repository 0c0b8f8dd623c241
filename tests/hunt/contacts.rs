//! Contacts with friction that open, stick and slide, on a definite W.
//!
//! Convex cones then have one solution. So has the exact law if `mu sqrt(cond W) < 1`, since De
//! Saxce's fixed point is then a contraction. Without a hazard, cond W is below 11 and mu below 0.25.

use crate::common::problems::{Case, Friction, Rng};
use crate::families::{Family, kernel};
use crate::hazards::Hazard;
use crate::planted::{INF, Planted};

pub fn draw(family: Family, n: usize, hazard: Hazard, rng: &mut Rng) -> Planted {
    let d = 2 + rng.below(2);
    let count = (n / d / if family.is_saddle() { 2 } else { 1 }).max(2);
    let ratio = if let Hazard::MassRatio(ratio) = hazard { ratio } else { 1.0 };
    let mut case = if family.is_dense() {
        kernel(d * count, rng.uniform(2.0, 3.0), 0.0)
    } else {
        bodies(count, d, ratio, family.is_saddle(), rng)
    };
    let most = match hazard {
        Hazard::LargeMu(mu) => mu,
        _ if family.is_coulomb() => 0.25,
        _ => 1.0,
    };
    let mu = (0..count).map(|_| most * rng.uniform(0.3, 1.0)).collect();
    case.friction = Friction { is_convex: !family.is_coulomb(), ..Friction::last(case.n, d, mu) };
    let velocities = case.n - d * count;
    let mut x: Vec<f64> = (0..velocities).map(|_| rng.uniform(-1.0, 1.0)).collect();
    let (mut w, all_stick) = (vec![0.0; velocities], rng.below(4) == 0);
    for (k, &mu) in case.friction.mu.iter().enumerate() {
        let angle =
            if d == 2 { std::f64::consts::PI * rng.below(2) as f64 } else { rng.uniform(0.0, 6.3) };
        let vector = |normal: f64, along: f64| [normal, along * angle.cos(), along * angle.sin()];
        let (force, speed) = (ratio * rng.uniform(1.0, 2.0), rng.uniform(0.2, 1.0));
        let lift = if family.is_coulomb() { 0.0 } else { mu * speed };
        let (r, u) = match if k == 0 || all_stick { 0 } else { rng.below(3) } {
            0 => (vector(force, force * mu.min(1.0) * rng.uniform(0.0, 0.7)), [0.0; 3]),
            1 => (vector(force, force * mu), vector(lift, -speed)),
            _ => ([0.0; 3], vector(mu * speed + rng.uniform(0.1, 1.0), speed)),
        };
        x.extend(&r[..d]);
        w.extend(&u[..d]);
    }
    let mut planted = Planted::new(case, x, w);
    planted.kinds[..velocities].fill(1);
    planted
}

/// Contact k acts on body k, and by a lever on the one before. With a mass `ratio`, each odd body is
/// that much heavier and rests fully on the one before.
fn bodies(count: usize, d: usize, ratio: f64, with_velocities: bool, rng: &mut Rng) -> Case {
    let n = d * count;
    // H by rows: for each velocity, the contact rows that it enters.
    let mut h = vec![Vec::new(); n];
    for k in 0..count {
        let (sin, cos) = rng.uniform(-0.5, 0.5).sin_cos();
        let frame = [[cos, -sin, 0.0], [sin, cos, 0.0], [0.0, 0.0, 1.0]];
        let lever = if ratio == 1.0 { 0.4 } else { [0.1, 1.0][k % 2] };
        for (a, b) in (0..d * d).map(|e| (e / d, e % d)).filter(|&(a, b)| frame[a][b] != 0.0) {
            h[d * k + a].push((d * k + b, frame[a][b]));
            if k > 0 {
                h[d * (k - 1) + a].push((d * k + b, -lever * frame[a][b]));
            }
        }
    }
    let masses: Vec<f64> =
        (0..count).map(|k| rng.uniform(1.0, 2.0) * [1.0, ratio][k % 2]).collect();
    let mut entries = Vec::new();
    for (v, row) in h.iter().enumerate() {
        let mass = masses[v / d];
        if with_velocities {
            entries.push((v, v, mass));
            entries.extend(row.iter().flat_map(|&(i, a)| [(v, n + i, -a), (n + i, v, a)]));
        } else {
            for &(i, a) in row {
                entries.extend(row.iter().map(|&(j, b)| (i, j, a * b / mass)));
            }
        }
    }
    let velocities = if with_velocities { n } else { 0 };
    let mut case = Case::from_triplets(&entries, &vec![0.0; velocities + n]);
    case.lower[..velocities].fill(-INF);
    case
}
