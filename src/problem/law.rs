//! The laws of a contact and of a bounded row as equations `x = P(x - w)`, and smoothed ones.
//!
//! For a contact, `P` clips the normal part at 0 and then the tangential part to the disc that this
//! allows (Alart and Curnier, 1991). Each corner is rounded by the function of Chen, Harker, Kanzow
//! and Smale.

use super::set::tangential;
use crate::matrix::kernels::clamp;
use crate::matrix::triples::{IDENTITY, Square, Triple, ZERO, plus};

#[derive(Clone, Copy)]
pub(crate) struct Cone {
    pub(crate) mu: f64,
    pub(crate) is_convex: bool,
}

/// About the positive part of `a`, and its slope, for a `width` above 0.
#[inline(always)]
fn rounded(a: f64, width: f64) -> (f64, f64) {
    let root = (a * a + 4.0 * width * width).sqrt();
    let value = if a > 0.0 { 0.5 * (a + root) } else { 2.0 * width * width / (root - a) };
    (value, value / root)
}

/// About `z` within its bounds, and the slope of that.
#[inline(always)]
pub(crate) fn smooth_clamp(z: f64, lower: f64, upper: f64, width: f64) -> (f64, f64) {
    // The amount by which a corner is rounded is the same on both sides of it.
    let corner = |away: f64| match away.is_finite() {
        true => {
            let (value, slope) = rounded(-away.abs(), width);
            (value, if away > 0.0 { -slope } else { slope })
        }
        false => (0.0, 0.0),
    };
    let (below, above) = (corner(z - lower), corner(upper - z));
    let inside = f64::from(lower < z && z < upper);
    if lower == upper {
        (lower, 0.0)
    } else {
        (clamp(z, lower, upper) + below.0 - above.0, inside + below.1 + above.1)
    }
}

impl Cone {
    /// How far the convex law lifts a normal part for what the tangential one has beyond the cone.
    #[inline(always)]
    fn lift(self) -> f64 {
        self.mu / (1.0 + self.mu * self.mu)
    }

    /// `P(z)`, and the share of the tangential part that it keeps.
    #[inline(always)]
    pub(crate) fn map(self, z: &Triple) -> (Triple, f64) {
        let t = tangential(z);
        let n =
            if self.is_convex { z[0] + self.lift() * (t - self.mu * z[0]).max(0.0) } else { z[0] };
        let share = if t <= self.mu * n { 1.0 } else { self.mu * n / t };
        if n <= 0.0 { (ZERO, 0.0) } else { ([n, share * z[1], share * z[2], 0.0], share) }
    }

    /// The derivative of `P` at `z`, unless the contact is open. One within `margin` of closing is
    /// taken as closed, and one within it of sticking as stuck.
    pub(crate) fn slope(self, z: &Triple, margin: f64) -> Option<Square> {
        let (mu, t) = (self.mu, tangential(z));
        let ([n, ..], share) = self.map(&[z[0] + margin, z[1], z[2], 0.0]);
        if n <= 0.0 || mu > 0.0 && t <= mu * n + margin {
            return (n > 0.0).then_some(IDENTITY);
        }
        let [a, b] = if t > 0.0 { [z[1] / t, z[2] / t] } else { [0.0; 2] };
        let (edge, lift) =
            ([1.0, mu * a, mu * b, 0.0], if self.is_convex { self.lift() } else { 0.0 });
        let across = plus(&ZERO, if mu > 0.0 { share } else { 0.0 }, &[0.0, -b, a, 0.0]);
        let tangent =
            |along: f64, side: f64| plus(&plus(&ZERO, side, &across), lift * along, &edge);
        let normal = if self.is_convex { (1.0 + mu * mu).recip() } else { 1.0 };
        Some([plus(&ZERO, normal, &edge), tangent(a, -b), tangent(b, a)])
    }

    /// The same as [`Cone::map`] with its corners rounded over `width`, and its derivative.
    #[inline(always)]
    pub(crate) fn smooth_map(self, z: &Triple, width: f64) -> (Triple, Square) {
        let (mu, t) = (self.mu, (z[1] * z[1] + z[2] * z[2]).sqrt());
        let [a, b] = if t > 0.0 { [z[1] / t, z[2] / t] } else { [0.0; 2] };
        let (beyond, steepness) =
            if self.is_convex { rounded(t - mu * z[0], width) } else { (0.0, 0.0) };
        let (n, rise) = rounded(z[0] + self.lift() * beyond, width);
        let radius = mu * n;
        let ((near, near_slope), (far, far_slope)) =
            (rounded(-(t - radius).abs(), width), rounded(-t - radius, width));
        let outside = if t > radius { 1.0 - near_slope } else { near_slope };
        let inside = if t > radius { near_slope } else { 1.0 - near_slope };
        let (length, along) = (t.min(radius) - near + far, inside - far_slope);
        let across = if t > 1e-6 * (radius + width) { length / t } else { along };
        let (pull, bend) = (mu * rise * (outside - far_slope), along - across);
        let normal = [rise, pull * a, pull * b, 0.0];
        let first = [0.0, across + bend * a * a, bend * a * b, 0.0];
        let second = [0.0, bend * a * b, across + bend * b * b, 0.0];
        let lift = self.lift() * steepness;
        let slope = [
            plus(&normal, -mu * lift, &normal),
            plus(&first, lift * a, &normal),
            plus(&second, lift * b, &normal),
        ];
        ([n, length * a, length * b, 0.0], slope)
    }
}
