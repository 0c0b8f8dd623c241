//! The sizes and costs by which the automatic choice is made, tuned on the tests' families and the
//! benchmarks. A method's own safeguards stand beside it.

// The normal form

/// Below this many unknowns, a factorization is as fast as anything that knows of meshes.
pub(crate) const SMALLEST_MESH: usize = 1000;
/// Where the other rows have fewer entries than this in the mean, so is the whole of a larger one.
pub(crate) const SHORTEST_ROWS: usize = 2;
/// At most one unknown in so many is kept.
pub(crate) const CONDENSED_SHARE: usize = 5;
/// Where the matrix is neither a solid's nor a membrane's, other methods take about so many products.
pub(crate) const OTHER_PRODUCTS: f64 = 600.0;
pub(crate) const MEMBRANE_PRODUCTS: f64 = 250.0;
/// With friction, so many for a load step.
pub(crate) const FRICTION_PRODUCTS: f64 = 2000.0;

// The stages

/// A fallback may cost so many products, within these counts of entries: from a twentieth of a second
/// to a second. An inner solve gets a share of the most, being one of many.
pub(crate) const FALLBACK_PRODUCTS: f64 = 1e4;
pub(crate) const FALLBACK_WORK: (f64, f64) = (5e7, 1e9);
pub(crate) const INNER_SHARE: f64 = 0.02;
/// Bounds are many, and so are rows with no diagonal entry, from one unknown in so many.
pub(crate) const MANY: usize = 10;
/// A row is crowded if its magnitudes sum to so many times its diagonal entry.
pub(crate) const CROWDED: f64 = 4.0;
/// Below this many unknowns a factorization is cheaper than a probe.
pub(crate) const PROBE_FROM: usize = 2000;
/// From this many, rounding piles up in a tableau, and Lemke's paths do better on factors.
pub(crate) const PATHS_FROM: usize = 200;
/// From this many, a dense matrix is worth splitting, and pairs are looked for.
pub(crate) const SPLIT_FROM: usize = 400;
/// From this many, products with a dense matrix may beat its factorization.
pub(crate) const DENSE_FROM: usize = 3000;
/// On a slender body the edge of the contact zone creeps, and pivoting may take so many steps to
/// halve the wrong rows.
pub(crate) const CREEPING: usize = 60;
/// The iterations of relaxation and of the projection method where something else can follow.
pub(crate) const HASTY_SWEEPS: u64 = 2000;
pub(crate) const HASTY_PROJECTIONS: u64 = 500;
/// From this size an exact solve is dear enough to be worth avoiding.
pub(crate) const INEXACT_FROM: usize = 1000;

// Factoring or iterating

/// A solve is slow from this many products, about the cost of setting up multigrid.
pub(crate) const SLOW_PRODUCTS: f64 = 60.0;
/// A matrix is factored at once if that costs fewer products than this.
pub(crate) const CHEAP_FACTOR: f64 = 100.0;
/// The products in which multigrid solves a whole contact problem on a solid, and on a slender one
/// whose rotations it has to guess. Pivoting spreads them over about so many blocks.
pub(crate) const SOLID_PRODUCTS: (f64, f64) = (270.0, 1200.0);
pub(crate) const SOLID_BLOCKS: f64 = 25.0;
/// A thin plate takes about this many operations an unknown, times its breadth.
pub(crate) const DISSECTED: f64 = 60.0;
/// A graph is slender if the cube of its depth is this many times its rows.
pub(crate) const SLENDER: f64 = 10.0;
/// A band this narrow is factored for the price of a few products.
pub(crate) const NARROW_BAND: usize = 16;
/// No factorization is attempted beyond these entries and multiplications.
pub(crate) const MOST_FACTOR_ENTRIES: f64 = 2.5e8;
pub(crate) const MOST_FACTOR_OPERATIONS: f64 = 1e12;
/// The most products in one Krylov solve, and in all of them where there is no alternative.
pub(crate) const MOST_PRODUCTS: f64 = 2000.0;
pub(crate) const ALL_PRODUCTS: f64 = 2e4;
/// Below this a factorization is as fast, and so it is where rows are as short as in 2D.
pub(crate) const SMALLEST_SOLID: usize = 5000;
