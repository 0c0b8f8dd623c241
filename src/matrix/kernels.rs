//! Vector kernels, compiled once for each vector width and chosen at run time.

use pulp::{Arch, Simd, WithSimd};

/// Independent accumulators in a reduction: one AVX-512 register, or several narrower ones.
pub(crate) const LANES: usize = 8;

/// Arithmetic of the instruction set that [`vectorize`] chose.
#[derive(Clone, Copy)]
pub(crate) struct Cpu {
    fused: bool,
}

/// Runs a closure on a [`Cpu`], compiled for the widest vectors the processor has. All that it calls
/// must be `#[inline(always)]`, or that is compiled for the baseline instead.
macro_rules! vectorize {
    (|$cpu:pat_param| $body:expr $(,)?) => {
        $crate::matrix::kernels::dispatch(
            #[inline(always)]
            |$cpu| $body,
        )
    };
}
pub(crate) use vectorize;

#[inline(always)]
pub(crate) fn dispatch<R>(kernel: impl FnOnce(Cpu) -> R) -> R {
    struct Kernel<F>(F);
    impl<R, F: FnOnce(Cpu) -> R> WithSimd for Kernel<F> {
        type Output = R;
        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) -> R {
            (self.0)(Cpu::of(simd))
        }
    }
    Arch::new().dispatch(Kernel(kernel))
}

impl Cpu {
    /// `a * b + c`, fused only where that is one instruction.
    #[inline(always)]
    pub(crate) fn mul_add(self, a: f64, b: f64, c: f64) -> f64 {
        if self.fused { a.mul_add(b, c) } else { a * b + c }
    }

    /// `a'b` for slices of one length.
    #[inline(always)]
    pub(crate) fn dot(self, a: &[f64], b: &[f64]) -> f64 {
        let (mut a, mut b) = (a, &b[..a.len()]);
        let mut total = 0.0;
        if a.len() >= 4 * LANES {
            (total, a, b) = self.dot_blocks::<{ 4 * LANES }>(a, b);
        }
        if a.len() >= LANES {
            let part;
            (part, a, b) = self.dot_blocks::<LANES>(a, b);
            total += part;
        }
        for (&a, &b) in a.iter().zip(b) {
            total = self.mul_add(a, b, total);
        }
        total
    }

    /// The product over whole blocks of `N`, and what is left of the slices.
    #[inline(always)]
    fn dot_blocks<'a, const N: usize>(
        self,
        a: &'a [f64],
        b: &'a [f64],
    ) -> (f64, &'a [f64], &'a [f64]) {
        let ((a_blocks, a), (b_blocks, b)) = (a.as_chunks::<N>(), b.as_chunks::<N>());
        let mut sums = [0.0; N];
        for (a, b) in a_blocks.iter().zip(b_blocks) {
            for k in 0..N {
                sums[k] = self.mul_add(a[k], b[k], sums[k]);
            }
        }
        (fold_lanes(sums, |a, b| a + b), a, b)
    }

    /// `y += alpha * x`.
    #[inline(always)]
    pub(crate) fn axpy(self, alpha: f64, x: &[f64], y: &mut [f64]) {
        for (y, &x) in y.iter_mut().zip(x) {
            *y = self.mul_add(alpha, x, *y);
        }
    }

    /// The scalar arithmetic that goes with explicit vectors.
    #[inline(always)]
    pub(crate) fn of<S: Simd>(_: S) -> Cpu {
        Cpu { fused: !S::IS_SCALAR }
    }
}

/// The vector of values from `first` on.
#[inline(always)]
pub(crate) fn load<S: Simd>(values: &[f64], first: usize) -> S::f64s {
    S::as_simd_f64s(&values[first..first + S::F64_LANES]).0[0]
}

#[inline(always)]
pub(crate) fn store<S: Simd>(values: &mut [f64], first: usize, vector: S::f64s) {
    S::as_mut_simd_f64s(&mut values[first..first + S::F64_LANES]).0[0] = vector;
}

/// `std::array::from_fn`, but sure to be inlined, and so compiled for the chosen vector width.
#[inline(always)]
pub(crate) fn from_fn<T: Copy, const N: usize>(entry: impl Fn(usize) -> T) -> [T; N] {
    let mut entries = [entry(0); N];
    for i in 0..N {
        entries[i] = entry(i);
    }
    entries
}

/// Combines a power of two of accumulators pairwise.
#[inline(always)]
pub(crate) fn fold_lanes<const N: usize>(
    mut lanes: [f64; N],
    combine: impl Fn(f64, f64) -> f64,
) -> f64 {
    let mut width = N / 2;
    while width > 0 {
        for k in 0..width {
            lanes[k] = combine(lanes[k], lanes[k + width]);
        }
        width /= 2;
    }
    lanes[0]
}

/// `value` moved into `[lower, upper]`, in two instructions. NaN stays NaN, and where the bounds
/// cross the lower one wins; `f64::clamp` would panic.
#[inline(always)]
pub(crate) fn clamp(value: f64, lower: f64, upper: f64) -> f64 {
    let value = if value > upper { upper } else { value };
    if value < lower { lower } else { value }
}

/// The largest of some magnitudes, 0 for none, and infinity if one is NaN.
///
/// The bits of a magnitude order as it does, with NaN above infinity, and an integer maximum
/// vectorises where a floating-point one may not be reordered.
#[derive(Default, Clone, Copy)]
pub(crate) struct Largest(i64);

impl Largest {
    #[inline(always)]
    pub(crate) fn add(&mut self, value: f64) {
        self.0 = self.0.max(value.abs().to_bits() as i64);
    }

    #[inline(always)]
    pub(crate) fn get(self) -> f64 {
        f64::from_bits((self.0 as u64).min(f64::INFINITY.to_bits()))
    }
}

/// [`Largest`] of an iterator.
#[inline(always)]
pub(crate) fn largest(values: impl Iterator<Item = f64>) -> f64 {
    let mut top = Largest::default();
    for value in values {
        top.add(value);
    }
    top.get()
}

/// `a'b`.
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    vectorize!(|cpu| cpu.dot(a, b),)
}

/// `y += alpha * x`.
pub(crate) fn axpy(alpha: f64, x: &[f64], y: &mut [f64]) {
    vectorize!(|cpu| cpu.axpy(alpha, x, y),);
}

/// The maximum norm; infinity if an entry is NaN.
pub(crate) fn max_abs(values: &[f64]) -> f64 {
    vectorize!(|_| largest(values.iter().copied()),)
}

/// Between 1/2 and 1 in magnitude, so scattered that no null vector is orthogonal to all of them,
/// and the same in every run. The multipliers are those of SplitMix64.
pub(crate) const fn pseudo_random(i: usize) -> f64 {
    let bits = (i as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let bits = (bits ^ bits >> 31).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    f64::from_bits(bits & 1 << 63 | 0.5_f64.to_bits() | bits << 1 >> 12)
}

/// `value` without its significand.
pub(crate) fn power_of_two(value: f64) -> f64 {
    f64::from_bits(value.to_bits() & f64::INFINITY.to_bits())
}

/// Whether two slices hold the same bits.
pub(crate) fn same_bits(a: &[f64], b: &[f64]) -> bool {
    pulp::bytemuck::cast_slice::<f64, u64>(a) == pulp::bytemuck::cast_slice::<f64, u64>(b)
}
