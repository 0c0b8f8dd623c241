//! The ways to hand one problem to the library.

use std::sync::Arc;

use lcp::{Layout, Method, Problem, VectorFn};

use crate::common::load;
use crate::common::problems::Case;
use crate::families::Family;
use crate::planted::{Planted, entry};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Route {
    Sparse,
    Dense,
    /// The equations of a saddle point change sign, which makes it symmetric.
    Negated,
    /// With its diagonal, and flagged as symmetric if it is.
    Operator,
    BareOperator,
    /// Half the diagonal moves into the term, which comes with its derivative or with nothing.
    Derivative,
    BareTerm,
    /// All of M moves into the term, which comes with its Jacobian, its pattern, or nothing.
    Jacobian,
    Pattern,
    BlackBox,
    Moving,
    Projection,
}

use Route::*;

/// The fraction of an unknown that a moving bound follows.
const FOLLOWS: f64 = 0.25;

/// Every route and method that might take a family's problem of about `n` unknowns.
pub fn for_family(family: Family, n: usize) -> Vec<(Route, Method)> {
    let stored = if family.is_dense() { Dense } else { Sparse };
    let mut routes = vec![stored];
    routes.extend((n < 500).then_some(if family.is_dense() { Sparse } else { Dense }));
    routes.extend(family.is_saddle().then_some(Negated));
    let mut named = vec![(stored, Method::Psor), (stored, Method::Newton)];
    if !family.has_friction() {
        routes.extend([Operator, BareOperator, Derivative, Moving, Projection]);
        if n < 500 || !family.is_dense() {
            routes.extend([Jacobian, Pattern]);
        }
        routes.extend([BareTerm, BlackBox].into_iter().filter(|_| n < 500));
        let methods = [
            (Method::Direct, 1100),
            (Method::Pivoting, 2100),
            (Method::Lemke, 200),
            (Method::Enumeration, 10),
            (Method::InteriorPoint, 2100),
            (Method::Multilevel, usize::MAX),
            (Method::Splitting, 1100),
            (Method::Projection, 1100),
        ];
        named.extend(methods.into_iter().filter(|e| n <= e.1).map(|e| (stored, e.0)));
        named.extend([Operator, Jacobian, Moving].map(|route| (route, Method::Newton)));
        named.extend([(Derivative, Method::Psor), (Projection, Method::Projection)]);
        named.retain(|(route, _)| routes.contains(route));
    } else if n < 500 {
        routes.extend([Operator, BareOperator, Derivative, Jacobian, Pattern]);
    }
    routes.into_iter().map(|route| (route, Method::Auto)).chain(named).collect()
}

/// A callback whose entry `i` is `value(x, i)`.
pub fn callback(value: impl Fn(&[f64], usize) -> f64 + Send + Sync + 'static) -> Option<VectorFn> {
    Some(Box::new(move |x, out| {
        out.iter_mut().enumerate().for_each(|(i, out)| *out = value(x, i));
        Ok(())
    }))
}

fn product(case: &Case, x: &[f64], i: usize) -> f64 {
    case.row(i).map(|(j, a)| a * x[j]).sum()
}

impl Route {
    /// Whether the solver gets the entries of the derivative, and the bounds. Differences, products and
    /// a projection may leave it too little to find a soft mode or to get past a kink.
    pub fn has_entries(self) -> bool {
        matches!(self, Sparse | Dense | Negated | Derivative | Jacobian | Moving)
    }

    /// q, or the like, as this route poses it.
    pub fn signed(self, case: &Case, q: &[f64]) -> Vec<f64> {
        (0..case.n).map(|i| self.sign(case, i) * q[i]).collect()
    }

    fn sign(self, case: &Case, i: usize) -> f64 {
        if self == Negated && case.lower[i].is_infinite() && case.upper[i].is_infinite() {
            -1.0
        } else {
            1.0
        }
    }

    /// The problem, with no q yet.
    pub fn pose(self, p: &Arc<Planted>) -> Problem {
        let (case, n) = (&p.case, p.case.n);
        let diagonal: Vec<f64> = (0..n).map(|i| entry(case, i, i)).collect();
        let mut problem = match self {
            Operator | BareOperator | Jacobian | Pattern | BlackBox if p.has_friction() => {
                load(&Case {
                    starts: vec![0; n + 1],
                    cols: Vec::new(),
                    values: Vec::new(),
                    ..case.clone()
                })
            }
            Operator | BareOperator | Jacobian | Pattern | BlackBox => Problem::new(n).unwrap(),
            Negated | Derivative | BareTerm => {
                load(&Case { values: self.values(case), ..case.clone() })
            }
            _ => load(case),
        };
        problem.set_bounds(Some(&case.lower), Some(&case.upper)).unwrap();
        problem.set_start(p.start.as_deref()).unwrap();
        let own = p.clone();
        match self {
            Sparse | Negated => {}
            Dense => problem.set_dense(&case.dense(), n, Layout::ROW_MAJOR).unwrap(),
            Operator | BareOperator => {
                let is_symmetric =
                    || (0..n).all(|i| case.row(i).all(|(j, a)| a == entry(case, j, i)));
                let (times, tells) =
                    (callback(move |x, i| product(&own.case, x, i)), self == Operator);
                problem
                    .set_operator(times, tells.then_some(&diagonal), tells && is_symmetric())
                    .unwrap();
            }
            Derivative | BareTerm => {
                set_pointwise(
                    &mut problem,
                    p,
                    diagonal.iter().map(|d| d / 2.0).collect(),
                    self == Derivative,
                );
                return problem;
            }
            Jacobian | Pattern | BlackBox => {
                problem.set_term(callback(move |x, i| {
                    product(&own.case, x, i) + own.laws[i].value(x[i])
                }));
                if self != BlackBox {
                    set_pattern(&mut problem, p, self == Jacobian);
                }
                return problem;
            }
            Moving => move_bounds(&mut problem, p),
            Projection => {
                problem.set_bounds(None, None).unwrap();
                problem.set_projection(callback(move |x, i| {
                    x[i].clamp(own.case.lower[i], own.case.upper[i])
                }));
            }
        }
        if !p.is_linear() {
            set_pointwise(&mut problem, p, vec![0.0; n], true);
        }
        problem
    }

    /// The entries that stay in M. No factor here rounds.
    fn values(self, case: &Case) -> Vec<f64> {
        let factor = |i, j| if self != Negated && i == j { 0.5 } else { self.sign(case, i) };
        (0..case.n).flat_map(|i| case.row(i).map(move |(j, a)| factor(i, j) * a)).collect()
    }
}

fn set_pointwise(problem: &mut Problem, p: &Arc<Planted>, linear: Vec<f64>, with_derivative: bool) {
    let (own, slopes) = (p.clone(), linear.clone());
    problem.set_term(callback(move |x, i| linear[i] * x[i] + own.laws[i].value(x[i])));
    if with_derivative {
        let p = p.clone();
        problem.set_term_derivative(callback(move |x, i| {
            slopes[i] + p.slope_error * p.laws[i].slope(x[i])
        }));
    }
}

fn set_pattern(problem: &mut Problem, p: &Arc<Planted>, with_values: bool) {
    let mut entries = Vec::new();
    for i in 0..p.case.n {
        entries.extend(p.case.row(i).filter(|e| e.0 != i).map(|(j, a)| (i, j, a)));
        entries.push((i, i, entry(&p.case, i, i)));
    }
    let (rows, cols): (Vec<i32>, Vec<i32>) =
        entries.iter().map(|e| (e.0 as i32, e.1 as i32)).unzip();
    let p = p.clone();
    let values = callback(move |x, k| match entries[k] {
        (i, j, a) if i == j => a + p.slope_error * p.laws[i].slope(x[i]),
        (_, _, a) => a,
    });
    problem
        .set_term_jacobian(values.filter(|_| with_values), &rows, &cols, Layout::default())
        .unwrap();
}

/// Where rows are dominant, x moves no more than its bounds do, so bounds that follow a neighbour
/// leave one solution. Elsewhere each follows its own unknown, which only restates a fixed bound.
fn move_bounds(problem: &mut Problem, p: &Planted) {
    let (case, n) = (&p.case, p.case.n);
    let is_dominant =
        (0..n).all(|i| case.row(i).map(|e| e.1.abs()).sum::<f64>() <= 2.0 * entry(case, i, i));
    let is_like =
        |i: usize, j: usize| j < n && p.kinds[i] == p.kinds[j] && p.units[i] == p.units[j];
    let (mut lower, mut upper) = (case.lower.clone(), case.upper.clone());
    for (bounds, is_lower) in [(&mut lower, true), (&mut upper, false)] {
        let (mut rows, mut cols) = (Vec::new(), Vec::new());
        for i in (0..n).step_by(2) {
            if bounds[i].is_finite() {
                let j = if is_dominant && is_like(i, i + 1) { i + 1 } else { i };
                bounds[i] -= FOLLOWS * p.x[j];
                rows.push(i as i32);
                cols.push(j as i32);
            }
        }
        let set = if is_lower { Problem::set_moving_lower } else { Problem::set_moving_upper };
        set(problem, &rows, &cols, &vec![FOLLOWS; rows.len()], Layout::default()).unwrap();
    }
    problem.set_bounds(Some(&lower), Some(&upper)).unwrap();
}
