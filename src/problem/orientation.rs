//! The signs of the equations, which are the caller's to choose.

use super::Lcp;
use crate::error::Result;
use crate::memory;

impl Lcp<'_> {
    /// Finds the sign of each row that makes its diagonal positive, or else makes it skew to the others.
    pub(crate) fn orient_equations(&self, rows: &mut Vec<i8>) -> Result<()> {
        let m = self.m;
        let by_diagonal = |i: usize| match m.diagonal()[i] {
            own if own > 0.0 || !self.is_equation(i) => 1,
            own => -i8::from(own < 0.0),
        };
        memory::refill(rows, (0..m.n()).map(by_diagonal))?;
        // A constraint is to be skew to the rows that it acts on. Some act only on other such rows.
        for is_last in [false, true] {
            for i in 0..m.n() {
                if rows[i] != 0 {
                    continue;
                }
                let mut products = m.entries(i).map(|(j, a)| {
                    a.signum() * f64::from(rows[j]) * m.entry(j, i) * f64::from(a != 0.0)
                });
                rows[i] = products
                    .find(|&product| product != 0.0)
                    .map_or(i8::from(is_last), |product| -product.signum() as i8);
            }
        }
        Ok(())
    }
}
