//! The laws of a contact and of a bounded row as equations `x = P(x - w)`, and smoothed ones.
//!
//! For a contact, `P` clips the normal part at 0 and then the tangential part to the disc that this
//! allows (Alart and Curnier, 1991). Each corner is rounded by the function of Chen, Harker, Kanzow
//! and Smale.

use super::ROUNDING;
use crate::matrix::kernels::{clamp, from_fn};
use crate::matrix::lanes::{Square, plus, scaled, size};

/// The most rows of a contact, and a contact's part of a vector with zeros after it.
pub(crate) const MOST_ROWS: usize = 6;
pub(crate) type Part = [f64; MOST_ROWS];

/// `|r_t| <= mu r_n + limit`.
#[derive(Clone, Copy)]
pub(crate) struct Cone {
    pub(crate) mu: f64,
    pub(crate) limit: f64,
    pub(crate) is_convex: bool,
}

/// The derivative of `P`. It acts in the plane of the normal and of one tangential `direction` by the
/// rows of `plane`, and on the other tangents by one factor.
#[derive(Clone, Copy)]
pub(crate) struct Slope<const L: usize = MOST_ROWS> {
    pub(crate) plane: [[f64; 2]; 2],
    across: f64,
    direction: [f64; L],
}

impl<const L: usize> Slope<L> {
    /// Whether it is the identity.
    pub(crate) fn is_stuck(&self) -> bool {
        self.plane == [[1.0, 0.0], [0.0, 1.0]]
    }

    #[inline(always)]
    pub(crate) fn times(&self, v: &[f64; L]) -> [f64; L] {
        let along: f64 = (1..L).map(|l| self.direction[l] * v[l]).sum();
        let [n, t] = self.plane.map(|row| row[0] * v[0] + row[1] * along);
        let mut image = plus(&scaled(self.across, v), t - self.across * along, &self.direction);
        image[0] = n;
        image
    }

    #[inline(always)]
    pub(crate) fn square<const R: usize, const M: usize>(&self) -> Square<R, M> {
        let (direction, [normal, along]): ([f64; M], _) =
            (from_fn(|l| if l < L { self.direction[l] } else { 0.0 }), self.plane);
        let mut square = [scaled(along[0], &direction); R];
        square[0][0] = normal[0];
        for j in 1..R {
            square[j] = scaled((along[1] - self.across) * direction[j], &direction);
            (square[j][0], square[j][j]) = (normal[1] * direction[j], square[j][j] + self.across);
        }
        square
    }
}

/// The length of the tangential part, in any range.
#[inline(always)]
pub(crate) fn tangential<const L: usize>(v: &[f64; L]) -> f64 {
    let mut others = 0.0;
    for l in 2..L {
        others += v[l] * v[l];
    }
    let square = v[1] * v[1] + others;
    if (1e-280..1e280).contains(&square) {
        return if others == 0.0 { v[1].abs() } else { square.sqrt() };
    }
    let top = size(&with_normal(0.0, v));
    if top == 0.0 { square } else { v[1..].iter().fold(0.0, |length, v| v.hypot(length)) }
}

#[inline(always)]
pub(crate) fn with_normal<const L: usize>(normal: f64, v: &[f64; L]) -> [f64; L] {
    from_fn(|l| if l == 0 { normal } else { v[l] })
}

/// The tangential part of `z` over its length `t`.
#[inline(always)]
fn direction<const L: usize>(z: &[f64; L], t: f64) -> [f64; L] {
    from_fn(|l| if l > 0 && t > 0.0 { z[l] / t } else { 0.0 })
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

    #[inline(always)]
    pub(crate) fn radius(self, normal: f64) -> f64 {
        self.mu * normal + self.limit
    }

    /// `P(z)`, and the share of the tangential part that it keeps.
    #[inline(always)]
    pub(crate) fn map<const L: usize>(self, z: &[f64; L]) -> ([f64; L], f64) {
        let t = tangential(z);
        let n = match self.is_convex && t > self.radius(z[0]) {
            true => (z[0] + self.mu * (t - self.limit)) / (1.0 + self.mu * self.mu),
            false => z[0],
        };
        if n <= 0.0 && self.limit == 0.0 {
            return ([0.0; L], 0.0);
        }
        let n = if n <= 0.0 { 0.0 } else { n };
        let share = if t <= self.radius(n) { 1.0 } else { self.radius(n) / t };
        (with_normal(n, &scaled(share, z)), share)
    }

    /// The nearest point of the cone.
    #[inline(always)]
    pub(crate) fn project<const L: usize>(self, z: &[f64; L]) -> [f64; L] {
        // Rounding in the shear of an open contact must not close it.
        let is_open = z[0] <= 0.0 && tangential(z) <= (1.0 + ROUNDING) * self.limit;
        Cone { is_convex: !is_open, ..self }.map(z).0
    }

    /// The derivative of `P` at `z`, unless the contact bears nothing. One within `margin` of closing is
    /// taken as closed, and one within it of sticking as stuck.
    pub(crate) fn slope(self, z: &Part, margin: f64) -> Option<Slope> {
        let (t, ([n, ..], share)) = (tangential(z), self.map(&with_normal(z[0] + margin, z)));
        let (has_friction, closed) = (self.radius(n) > 0.0, f64::from(n > 0.0));
        if has_friction && t <= self.radius(n) + margin {
            let plane = [[closed, 0.0], [0.0, 1.0]];
            return Some(Slope { plane, across: 1.0, direction: [0.0; MOST_ROWS] });
        }
        let normal = match self.is_convex {
            true => [closed / (1.0 + self.mu * self.mu), closed * self.lift()],
            false => [closed, 0.0],
        };
        let across = if has_friction { share } else { 0.0 };
        let slope =
            Slope { plane: [normal, scaled(self.mu, &normal)], across, direction: direction(z, t) };
        (n > 0.0 || has_friction).then_some(slope)
    }

    /// The same as [`Cone::map`] with its corners rounded over `width`, and its derivative.
    #[inline(always)]
    pub(crate) fn smooth_map<const L: usize>(
        self,
        z: &[f64; L],
        width: f64,
    ) -> ([f64; L], Slope<L>) {
        let t = tangential(z);
        let (beyond, steepness) =
            if self.is_convex { rounded(t - self.radius(z[0]), width) } else { (0.0, 0.0) };
        let (n, rise) = rounded(z[0] + self.lift() * beyond, width);
        let (radius, lift, direction) = (self.radius(n), self.lift() * steepness, direction(z, t));
        let ((near, near_slope), (far, far_slope)) =
            (rounded(-(t - radius).abs(), width), rounded(-t - radius, width));
        let outside = if t > radius { 1.0 - near_slope } else { near_slope };
        let inside = if t > radius { near_slope } else { 1.0 - near_slope };
        let (length, along) = (t.min(radius) - near + far, inside - far_slope);
        let across = if t > 1e-6 * (radius + width) { length / t } else { along };
        let normal = [rise * (1.0 - self.mu * lift), rise * lift];
        let plane = [normal, plus(&[0.0, along], self.mu * (outside - far_slope), &normal)];
        (with_normal(n, &scaled(length, &direction)), Slope { plane, across, direction })
    }
}
