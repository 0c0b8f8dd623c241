//! Combines a cycle's correction `z` with the step `d` before it.
//!
//! For a symmetric matrix the combination has the least energy, which with a fixed cycle is the
//! method of conjugate gradients. Otherwise it has the least residual, which is Orthomin(1).

/// The inner products of the two by two system for `alpha z + beta d`.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Products {
    zz: f64,
    zd: f64,
    dd: f64,
    zb: f64,
    db: f64,
}

impl Products {
    /// Adds a row, given its components of `Az`, `Ad`, `b` and of the two vectors that test them.
    #[inline(always)]
    pub(crate) fn add(&mut self, [z, d]: [f64; 2], [az, ad]: [f64; 2], b: f64) {
        self.zz += z * az;
        self.zd += z * ad;
        self.dd += d * ad;
        self.zb += z * b;
        self.db += d * b;
    }

    pub(crate) fn plus(self, other: Self) -> Self {
        Products {
            zz: self.zz + other.zz,
            zd: self.zd + other.zd,
            dd: self.dd + other.dd,
            zb: self.zb + other.zb,
            db: self.db + other.db,
        }
    }

    /// The best multiple of `z` alone; 1 where the products say nothing.
    pub(crate) fn alone(self) -> f64 {
        let alpha = self.zb / self.zz;
        if self.zz > 0.0 && alpha.is_finite() { alpha } else { 1.0 }
    }

    /// The best `(alpha, beta)`.
    pub(crate) fn together(self) -> (f64, f64) {
        let along = self.zd / self.dd;
        let across = self.zz - along * self.zd;
        let alpha = (self.zb - along * self.db) / across;
        let beta = self.db / self.dd - along * alpha;
        let sound = self.dd > 0.0 && across > 1e-8 * self.zz && (alpha + beta).is_finite();
        if sound { (alpha, beta) } else { (self.alone(), 0.0) }
    }
}
