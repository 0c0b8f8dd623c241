//! Ways to pose a planted problem that leave its answer the same.

use lcp::{Layout, Problem, Solution, VectorFn};

use crate::common::load;
use crate::common::problems::{Case, Rng};
use crate::families::{FOLLOWS, Family, Planted, draw};
use crate::oracles::dot;
use crate::{SIX_DIGITS, error, within};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Variation {
    Plain,
    /// Each row and each unknown has its own unit, from 1e-9 to 1e9.
    Units,
    ShiftedUp,
    ShiftedDown,
    /// Shifted, and started nearly right, as in a time loop.
    ShiftedWarm,
    /// The last unknown carries a huge load.
    UncoupledLoad,
    CoupledLoad,
    RandomStart,
    HugeStart,
    NearStart,
}

use Variation::*;

pub const VARIATIONS: [Variation; 10] = [
    Plain,
    Units,
    ShiftedUp,
    ShiftedDown,
    ShiftedWarm,
    UncoupledLoad,
    CoupledLoad,
    RandomStart,
    HugeStart,
    NearStart,
];

/// An error below this may come from rounding the scaled data, not from the solver.
const DATA_NOISE: f64 = 1e-12;

/// The solver's unknown `j` is `(x_j + offset) / cols[j]`, and its row `i` is `rows[i] w_i`.
#[derive(Clone)]
struct Frame {
    rows: Vec<f64>,
    cols: Vec<f64>,
    offset: f64,
}

impl Frame {
    fn draw(family: Family, variation: Variation, n: usize, rng: &mut Rng) -> Self {
        let mut units = || {
            let mut unit = || 10f64.powf(rng.uniform(-9.0, 9.0));
            match variation {
                // In units that differ, a ball is another set, with other normals.
                Units if family == Family::BallCallback => vec![unit(); n],
                Units => (0..n).map(|_| unit()).collect(),
                _ => vec![1.0; n],
            }
        };
        let (rows, cols) = (units(), units());
        let offset = [1e6, 1e6, 3e4, 300.0][rng.below(4)];
        let offset = match variation {
            ShiftedUp => offset,
            ShiftedDown => -offset,
            ShiftedWarm => [offset, -offset][rng.below(2)],
            _ => 0.0,
        };
        Self { rows, cols, offset }
    }

    fn posed(&self, x: &[f64]) -> Vec<f64> {
        x.iter().zip(&self.cols).map(|(x, col)| (x + self.offset) / col).collect()
    }

    /// Leaves out the unknown of a load.
    fn original(&self, x: &[f64]) -> Vec<f64> {
        x.iter().zip(&self.cols).map(|(x, col)| x * col - self.offset).collect()
    }

    fn linear_part(&self, case: &Case) -> Case {
        let shifted = case.w(&vec![-self.offset; case.n]);
        let q = shifted.iter().zip(&self.rows).map(|(q, row)| q * row).collect();
        let scaled = Case::from_rows(q, |i, row| {
            row.extend(case.row(i).map(|(j, a)| (j, self.rows[i] * a * self.cols[j])));
        });
        Case { lower: self.posed(&case.lower), upper: self.posed(&case.upper), ..scaled }
    }

    /// A callback whose entry `i` is `entry(frame, x in the original units, i)`.
    fn callback(
        &self,
        entry: impl Fn(&Self, &[f64], usize) -> f64 + Send + Sync + 'static,
    ) -> VectorFn {
        let frame = self.clone();
        Box::new(move |x, out| {
            let x = frame.original(x);
            out.fill(0.0);
            (0..x.len()).for_each(|i| out[i] = entry(&frame, &x, i));
            Ok(())
        })
    }

    fn move_bounds(&self, case: &mut Case, problem: &mut Problem) {
        let n = self.cols.len();
        for side in [0, 1] {
            let (mut rows, mut cols, mut values) = (Vec::new(), Vec::new(), Vec::new());
            for i in (side..n - 1).step_by(2) {
                [&mut case.lower, &mut case.upper][side][i] -= FOLLOWS * self.offset / self.cols[i];
                rows.push(i as i32);
                cols.push(i as i32 + 1);
                values.push(FOLLOWS * self.cols[i + 1] / self.cols[i]);
            }
            let set = if side == 0 { Problem::set_moving_lower } else { Problem::set_moving_upper };
            set(problem, &rows, &cols, &values, Layout::default()).unwrap();
        }
        problem.set_bounds(Some(&case.lower), Some(&case.upper)).unwrap();
    }
}

/// Appends an unknown whose value is `load`, and which pulls on the first with a force of `pull`.
fn with_load(case: &Case, first: f64, load: f64, pull: f64) -> Case {
    let (n, coupling) = (case.n, -pull / load);
    // Where the first row is negated, so is its share, which keeps the solution unique.
    let sign = case.row(0).next().unwrap().1.signum();
    let mut q = [&case.q[..], &[-load - coupling * first]].concat();
    q[0] += sign * pull;
    let mut loaded = Case::from_rows(q, |i, row| {
        if i < n {
            row.extend(case.row(i))
        } else {
            row.push((n, 1.0))
        }
        if pull != 0.0 && (i == 0 || i == n) {
            row.push(if i == 0 { (n, sign * coupling) } else { (0, coupling) });
        }
    });
    loaded.lower[..n].copy_from_slice(&case.lower);
    loaded.upper[..n].copy_from_slice(&case.upper);
    loaded
}

fn onto_box(Case { lower, upper, .. }: Case) -> VectorFn {
    Box::new(move |x, out| {
        (0..x.len()).for_each(|i| out[i] = x[i].clamp(lower[i], upper[i]));
        Ok(())
    })
}

/// Unknowns beyond those of `centre` are free.
fn onto_ball(centre: Vec<f64>, radius: f64) -> VectorFn {
    Box::new(move |x, out| {
        out.copy_from_slice(x);
        let length = x.iter().zip(&centre).fold(0f64, |length, (x, c)| length.hypot(x - c));
        if length > radius {
            out.iter_mut().zip(&centre).for_each(|(x, c)| *x = c + (*x - c) * (radius / length));
        }
        Ok(())
    })
}

pub struct Posed {
    pub problem: Problem,
    variation: Variation,
    frame: Frame,
    /// The solution in the original units, and as the solver should find it.
    original: Vec<f64>,
    exact: Vec<f64>,
}

impl Posed {
    /// A problem of `n` unknowns, counting that of a load.
    pub fn draw(family: Family, n: usize, variation: Variation, rng: &mut Rng) -> Self {
        let loaded = matches!(variation, UncoupledLoad | CoupledLoad);
        let Planted { case, x } = draw(family, n - usize::from(loaded), rng);
        let frame = Frame::draw(family, variation, case.n, rng);
        let (mut case, mut exact) = (frame.linear_part(&case), frame.posed(&x));
        if loaded {
            let load = [17f64, 30.0, 40.0][rng.below(3)].exp2();
            case = with_load(&case, x[0], load, if variation == CoupledLoad { 0.125 } else { 0.0 });
            exact.push(load);
        }
        let mut problem = load(&case);
        if family.is_dense() {
            let rows = case.dense();
            let by_columns: Vec<f64> = (0..n * n).map(|k| rows[k % n * n + k / n]).collect();
            problem.set_dense(&by_columns, n, Layout::default()).unwrap();
        }
        if family.has_term() {
            problem.set_term(Some(frame.callback(move |f, x, i| f.rows[i] * family.term(x, i))));
        }
        match family {
            Family::PointwiseWithDerivative => problem.set_term_derivative(Some(
                frame.callback(|f, x, i| f.rows[i] * 3.0 * x[i] * x[i] * f.cols[i]),
            )),
            Family::MovingBounds => frame.move_bounds(&mut case, &mut problem),
            Family::BoxCallback | Family::BallCallback => {
                problem.set_bounds(None, None).unwrap();
                problem.set_projection(Some(if family == Family::BoxCallback {
                    onto_box(case)
                } else {
                    onto_ball(frame.posed(&vec![0.0; x.len()]), dot(&x, &x).sqrt() / frame.cols[0])
                }));
            }
            _ => {}
        }
        let spread = match variation {
            RandomStart => Some(10.0),
            HugeStart => Some(1e9),
            NearStart | ShiftedWarm => Some(2e-5),
            _ => None,
        };
        let start: Option<Vec<f64>> =
            spread.map(|spread| exact.iter().map(|x| x + rng.uniform(-spread, spread)).collect());
        problem.set_start(start.as_deref()).unwrap();
        Self { problem, variation, frame, original: x, exact }
    }

    /// Whether x is right in the original units, and the estimate admits its error.
    pub fn judge(&self, solution: &Solution) -> Result<(), String> {
        let (x, small) = (solution.x(), self.original.len());
        let original = self.frame.original(x);
        within(&original, &self.original, SIX_DIGITS)?;
        if small < x.len() {
            within(&x[small..], &self.exact[small..], SIX_DIGITS)?;
        }
        // The estimate is of the x that was posed, offset and load included, but no choice of
        // units may hide an error from it.
        let mut actual = error(x, &self.exact);
        if self.variation == Units {
            actual = actual.max(error(&original, &self.original));
        }
        match solution.error_estimate() {
            estimate if estimate >= (actual - DATA_NOISE).max(0.0) / 10.0 => Ok(()),
            estimate => Err(format!("an estimate of {estimate:.1e} for an error of {actual:.1e}")),
        }
    }
}
