//! The exact solution for one contact: `r` such that `u = Wr + b` obeys its law.

use crate::matrix::kernels::from_fn;
use crate::matrix::lanes::{Square, inverse_factors, plus, scaled};
use crate::problem::law::{Cone, tangential, with_normal};

/// A Newton step of this relative size leaves only rounding.
const SETTLED: f64 = 1e-8;
const MOST_ROOT_STEPS: usize = 100;

/// `W` must be positive definite. `hint` is the root that the last call found, and is left at this one's.
#[inline(always)]
pub(super) fn solve<const R: usize, const L: usize>(
    cone: Cone,
    w: &Square<R, L>,
    b: &[f64; L],
    hint: &mut f64,
) -> [f64; L] {
    if cone.is_convex { convex(cone, w, b, hint) } else { coulomb(cone, w, b, hint) }
}

#[inline(always)]
fn times<const R: usize, const L: usize>(w: &Square<R, L>, r: &[f64; L]) -> [f64; L] {
    (0..R).fold([0.0; L], |sum, j| plus(&sum, r[j], &w[j]))
}

#[inline(always)]
fn coulomb<const R: usize, const L: usize>(
    cone: Cone,
    w: &Square<R, L>,
    b: &[f64; L],
    lambda: &mut f64,
) -> [f64; L] {
    if cone.limit > 0.0 {
        return with_limit(cone, w, b, lambda);
    }
    if b[0] >= 0.0 { [0.0; L] } else { shear(cone, w, b, w[0][0].recip(), lambda) }
}

/// An open contact bears shear too, which may close it.
fn with_limit<const R: usize, const L: usize>(
    cone: Cone,
    w: &Square<R, L>,
    b: &[f64; L],
    lambda: &mut f64,
) -> [f64; L] {
    let open = shear(cone, w, b, 0.0, lambda);
    if b[0] + times(w, &open)[0] >= 0.0 {
        return open;
    }
    let closed = shear(cone, w, b, w[0][0].recip(), lambda);
    if closed[0] > 0.0 { closed } else { open }
}

/// A closed contact has `u_n = 0` and `u_t = -lambda r_t`. With `r_n` eliminated that is
/// `(S + lambda) r_t = -c`, and `lambda` is 0 or the root of `radius / |r_t| - 1`, which is nearly linear.
/// The `stiffness` is the inverse of `W_nn`, or 0 for an open contact.
#[inline(always)]
fn shear<const R: usize, const L: usize>(
    Cone { mu, limit, .. }: Cone,
    w: &Square<R, L>,
    b: &[f64; L],
    stiffness: f64,
    lambda: &mut f64,
) -> [f64; L] {
    let alone = -b[0] * stiffness;
    let a: [f64; L] = from_fn(|l| if 0 < l && l < R { w[l][0] * stiffness } else { 0.0 });
    let s: Square<R, L> = from_fn(|j| plus(&w[j], -a[j], &w[0]));
    let (c, trace) = (plus(b, alone, &w[0]), (2..R).fold(s[1][1], |sum, l| sum + s[l][l]));
    let dot = |a: &[f64; L], b: &[f64; L]| (2..R).fold(a[1] * b[1], |sum, l| sum + a[l] * b[l]);
    // A common denominator and the numerator of `-r_t`, and their derivatives. With two tangents, Cramer's
    // rule spares all divisions.
    let at = |l: f64| -> [(f64, [f64; L]); 2] {
        if R == 3 {
            let mut t = scaled(l, &c);
            t[1] += s[2][2] * c[1] - s[2][1] * c[2];
            t[2] += s[1][1] * c[2] - s[1][2] * c[1];
            let determinant = s[1][1] * s[2][2] - s[2][1] * s[1][2] + l * (trace + l);
            return [(determinant, t), (trace + 2.0 * l, c)];
        }
        let entry = |i: usize, j: usize| {
            if i * j == 0 { f64::from(i == j) } else { s[j][i] + l * f64::from(i == j) }
        };
        let [right, left] = inverse_factors::<R, L>(&from_fn(|j| from_fn(|i| entry(i, j))));
        let t = times(&right, &times(&left, &c));
        [(1.0, t), (0.0, scaled(-1.0, &times(&right, &times(&left, &t))))]
    };
    let normal = |(common, t): &(f64, [f64; L])| alone * common + dot(&a, t);
    let radius = |own: &(f64, [f64; L])| mu * normal(own) + limit * own.0;
    let (mut found, mut l, mut bracket) = (at(0.0)[0], *lambda, [0.0, f64::INFINITY]);
    if radius(&found) <= 0.0 || radius(&found).powi(2) < dot(&found.1, &found.1) {
        // Friction so slight is lost in the rounding of the normal force, or is none.
        let (last, slip) = ((mu * alone + limit).max(0.0), tangential(&c));
        if last <= 1e-40 * slip || slip == 0.0 {
            return with_normal(alone, &scaled(if slip > 0.0 { -last / slip } else { 0.0 }, &c));
        }
        for _ in 0..MOST_ROOT_STEPS {
            let [value, slope] = at(l);
            let (square, reach) = (dot(&value.1, &value.1), radius(&value));
            let gap = reach - square.sqrt();
            let step = gap * square / (radius(&slope) * square - reach * dot(&value.1, &slope.1));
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
        (found, *lambda) = (at(l)[0], l);
    }
    let inverse = found.0.recip();
    with_normal(normal(&found) * inverse, &scaled(-inverse, &found.1))
}

/// The convex law is Coulomb's with the normal velocity less `mu |u_t|`. The Illinois method finds that.
fn convex<const R: usize, const L: usize>(
    cone @ Cone { mu, .. }: Cone,
    w: &Square<R, L>,
    b: &[f64; L],
    lambda: &mut f64,
) -> [f64; L] {
    if cone.limit == 0.0 && b[0] >= mu * tangential(b) {
        return [0.0; L];
    }
    let mut at = |shift: f64| {
        let r = coulomb(cone, w, &with_normal(b[0] - shift, b), lambda);
        (shift, mu * tangential(&plus(b, 1.0, &times(w, &r))) - shift, r)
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
