//! The exact solution for one contact: `r` such that `u = Wr + b` obeys its law.

use crate::matrix::kernels::from_fn;
use crate::matrix::triples::{Square, Triple, ZERO, plus};
use crate::problem::law::Cone;
use crate::problem::set::tangential;

/// A Newton step of this relative size leaves only rounding.
const SETTLED: f64 = 1e-8;
const MOST_ROOT_STEPS: usize = 100;

/// `W` must be positive definite. `hint` is the root that the last call found, and is left at this one's.
#[inline(always)]
pub(super) fn solve(cone: Cone, w: &Square, b: &Triple, hint: &mut f64) -> Triple {
    if cone.is_convex { convex(cone.mu, w, b, hint) } else { coulomb(cone.mu, w, b, hint) }
}

/// A closed contact has `u_n = 0` and `u_t = -lambda r_t`. With `r_n` eliminated that is
/// `(S + lambda) r_t = -c`, and `lambda` is 0 or the root of `mu r_n / |r_t| - 1`, which is nearly linear.
#[inline(always)]
fn coulomb(mu: f64, w: &Square, b: &Triple, lambda: &mut f64) -> Triple {
    if b[0] >= 0.0 {
        return ZERO;
    }
    let inverse = w[0][0].recip();
    let (alone, a) = (-b[0] * inverse, [w[1][0] * inverse, w[2][0] * inverse]);
    let s = [
        w[1][1] - w[0][1] * a[0],
        w[2][1] - w[0][1] * a[1],
        w[1][2] - w[0][2] * a[0],
        w[2][2] - w[0][2] * a[1],
    ];
    let c = [b[1] + w[0][1] * alone, b[2] + w[0][2] * alone];
    let (adjugate, trace) = ([s[3] * c[0] - s[1] * c[1], s[0] * c[1] - s[2] * c[0]], s[0] + s[3]);
    let dot = |a: [f64; 2], b: [f64; 2]| a[0] * b[0] + a[1] * b[1];
    // The determinant, and times that, `-r_t` and `r_n`.
    let at = |l: f64| {
        let (determinant, t) = (
            s[0] * s[3] - s[1] * s[2] + l * (trace + l),
            [adjugate[0] + l * c[0], adjugate[1] + l * c[1]],
        );
        (determinant, t, alone * determinant + dot(a, t))
    };
    let (mut found, mut l, mut bracket) = (at(0.0), *lambda, [0.0, f64::INFINITY]);
    if found.2 <= 0.0 || (mu * found.2).powi(2) < dot(found.1, found.1) {
        // Friction so slight is lost in the rounding of the normal force, or is none.
        if mu * alone <= 1e-40 * (c[0].abs() + c[1].abs()) {
            let share = -mu * alone / c[0].hypot(c[1]);
            return [alone, share * c[0], share * c[1], 0.0];
        }
        for _ in 0..MOST_ROOT_STEPS {
            let (_, t, n) = at(l);
            let (square, slope) = (dot(t, t), mu * (alone * (trace + 2.0 * l) + dot(a, c)));
            let gap = mu * n - square.sqrt();
            let step = gap * square / (slope * square - mu * n * dot(t, c));
            if step.abs() <= SETTLED * (l + trace) {
                l = (l - step).max(0.0);
                break;
            }
            bracket[usize::from(gap >= 0.0)] = l;
            l = match l - step {
                next if bracket[0] < next && next < bracket[1] => next,
                _ if bracket[1].is_finite() => 0.5 * (bracket[0] + bracket[1]),
                _ => 4.0 * l + trace,
            };
        }
        (found, *lambda) = (at(l), l);
    }
    let inverse = found.0.recip();
    [found.2 * inverse, -found.1[0] * inverse, -found.1[1] * inverse, 0.0]
}

/// The convex law is Coulomb's with the normal velocity less `mu |u_t|`. The Illinois method finds that.
fn convex(mu: f64, w: &Square, b: &Triple, lambda: &mut f64) -> Triple {
    if b[0] >= mu * tangential(b) {
        return ZERO;
    }
    let mut at = |shift: f64| {
        let r = coulomb(mu, w, &plus(b, -shift, &[1.0, 0.0, 0.0, 0.0]), lambda);
        let u: Triple = from_fn(|l| b[l] + w[0][l] * r[0] + w[1][l] * r[1] + w[2][l] * r[2]);
        (shift, mu * tangential(&u) - shift, r)
    };
    let (mut old, enough) = (at(0.0), 4.0 * f64::EPSILON * (b[0].abs() + mu * tangential(b)));
    if old.1 <= enough {
        return old.2;
    }
    let mut new = at(old.1);
    for _ in 0..MOST_ROOT_STEPS {
        if new.1.abs() <= enough || new.0 == old.0 {
            break;
        }
        let is_bracketed = (old.1 > 0.0) != (new.1 > 0.0);
        let next = at(if is_bracketed {
            new.0 - new.1 * (new.0 - old.0) / (new.1 - old.1)
        } else {
            2.0 * new.0
        });
        old = if is_bracketed && (next.1 > 0.0) == (new.1 > 0.0) {
            (old.0, 0.5 * old.1, old.2)
        } else {
            new
        };
        new = next;
    }
    new.2
}
