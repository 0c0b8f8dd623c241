//! Planted solutions are found in any units, under any offset or load, and from any start.

use lcp::Method;

use crate::common::problems::Rng;
use crate::common::stress;
use crate::families::Family::{self, *};
use crate::frames::{Posed, VARIATIONS, Variation};
use crate::{Failures, answer, guarded};

/// Both sides of each size at which the automatic choice changes.
const SMALL: [usize; 6] = [8, 9, 16, 17, 32, 33];
const LARGE: [usize; 8] = [399, 401, 999, 1001, 1499, 1501, 1999, 2001];

/// A test ends at this many failures, since each may have run to a limit.
const ENOUGH: usize = 40;

const NAMED: [Method; 10] = [
    Method::Psor,
    Method::Direct,
    Method::Pivoting,
    Method::Lemke,
    Method::Enumeration,
    Method::InteriorPoint,
    Method::Multilevel,
    Method::Splitting,
    Method::Projection,
    Method::Newton,
];

/// Whether `method` has to solve the family's plain problems.
fn suits(method: Method, family: Family) -> bool {
    let linear = family.is_dense() || family.is_mesh() || family.is_saddle();
    match method {
        // Splitting lags the term, which converges only where that is weak.
        Method::Splitting if family.has_term() => false,
        Method::Psor | Method::Splitting => {
            family.is_mesh()
                || matches!(family, DenseSymmetric | PointwiseWithDerivative | MovingBounds)
        }
        Method::Multilevel => family.is_mesh(),
        Method::Projection => !family.is_saddle() && family != MovingBounds,
        Method::Newton => !family.is_saddle() && !matches!(family, BoxCallback | BallCallback),
        Method::Direct | Method::Enumeration => linear,
        _ => linear && !matches!(family, SymmetricEqualities | SymmetricInequalities),
    }
}

/// Notes a wrong answer, and no answer where one is due.
fn try_one(failures: &mut Failures, method: Method, what: (Family, usize, Variation, u64)) {
    let (family, n, variation, seed) = what;
    if failures.0.len() >= ENOUGH {
        return;
    }
    let rng = &mut Rng::new(seed << 32 | (n as u64) << 8 | variation as u64);
    let mut posed = Posed::draw(family, n, variation, rng);
    let due = method == Method::Auto || variation == Variation::Plain && suits(method, family);
    let mut options = guarded(method);
    options.set_max_iterations(Some(if due { 50_000 } else { 2000 }));
    let outcome = match answer(&mut posed.problem, &options) {
        Ok(solution) => posed.judge(&solution),
        Err(fault) if due => Err(fault),
        Err(_) => Ok(()),
    };
    failures.note(format!("{family:?}, n {n}, {variation:?}, seed {seed}, {method}"), outcome);
}

fn by_default(family: Family, variations: &[Variation]) {
    let mut failures = Failures::default();
    for n in SMALL.into_iter().chain(LARGE) {
        for seed in 0..if SMALL.contains(&n) { 4 } else { 1 } * stress() {
            for (k, &variation) in variations.iter().enumerate() {
                // Large dense problems are dear, so their sizes and seeds share out the variations.
                let turn = (k + n / 2 + n / 500 + seed as usize) % if n > 1001 { 9 } else { 3 };
                if !family.is_dense() || n <= 401 || turn == 0 {
                    try_one(&mut failures, Method::Auto, (family, n, variation, seed));
                }
            }
        }
    }
    failures.none();
}

fn by_name(family: Family) {
    let mut failures = Failures::default();
    for variation in VARIATIONS {
        for (method, n) in NAMED.into_iter().flat_map(|method| SMALL.map(|n| (method, n))) {
            for seed in (0..stress()).filter(|_| method != Method::Enumeration || n <= 9) {
                try_one(&mut failures, method, (family, n, variation, seed));
            }
        }
    }
    failures.none();
}

macro_rules! families {
    ($($name:ident: $family:ident,)*) => {$(
        mod $name {
            use super::*;

            #[test]
            fn is_solved_as_planted() {
                by_default($family, &VARIATIONS[..1]);
            }

            #[test]
            fn is_solved_however_it_is_posed() {
                by_default($family, &VARIATIONS[1..]);
            }

            #[test]
            fn gets_no_wrong_answer_from_a_named_method() {
                by_name($family);
            }
        }
    )*};
}

families! {
    dense_symmetric: DenseSymmetric,
    dense_nonsymmetric: DenseNonsymmetric,
    tridiagonal: Tridiagonal,
    grid: Grid,
    convection: Convection,
    inequalities: Inequalities,
    equalities: Equalities,
    symmetric_equalities: SymmetricEqualities,
    symmetric_inequalities: SymmetricInequalities,
    pointwise: Pointwise,
    pointwise_with_derivative: PointwiseWithDerivative,
    coupled: Coupled,
    moving_bounds: MovingBounds,
    box_callback: BoxCallback,
    ball_callback: BallCallback,
}
