//! Sums of products without rounding (Shewchuk, "Adaptive precision floating-point arithmetic and
//! fast robust geometric predicates", 1997).

/// `a + b` rounded, and what the rounding lost.
#[inline(always)]
pub(crate) fn two_sum(a: f64, b: f64) -> (f64, f64) {
    let sum = a + b;
    let from_b = sum - a;
    (sum, (a - (sum - from_b)) + (b - from_b))
}

/// `a * b` rounded, and what the rounding lost, if nothing underflows.
#[inline(always)]
pub(crate) fn two_product(a: f64, b: f64) -> (f64, f64) {
    let product = a * b;
    (product, a.mul_add(b, -product))
}

/// A number with the exact sign of the sum of the products, and at least half its magnitude.
/// `None` if the sum needs more parts than there is room for.
pub(crate) fn sum_of_products(pairs: impl Iterator<Item = (f64, f64)>) -> Option<f64> {
    // The parts add up to the sum, rise in magnitude and share no binary digit.
    let (mut parts, mut len) = ([0.0; 64], 0);
    for (high, low) in pairs.map(|(a, b)| two_product(a, b)) {
        for mut carry in [low, high] {
            let mut kept = 0;
            for k in 0..len {
                (carry, parts[kept]) = two_sum(carry, parts[k]);
                kept += usize::from(parts[kept] != 0.0);
            }
            *parts.get_mut(kept)? = carry;
            len = kept + usize::from(carry != 0.0);
        }
    }
    Some(len.checked_sub(1).map_or(0.0, |last| parts[last]))
}
