//! The rows of any problem on one process: stored, with an operator, with friction, or linearised.

use super::Finding;
use super::crossing::Crossing;
use super::formed::Formed;
use super::grader::{Accuracy, Grader};
use super::levels::Estimate;
use super::linearization::{Contacts, Islands, Linearization, Unbalanced};
use super::probe::Probe;
use super::rows::Rows;
use super::settle::{Subject, View, Visit};
use crate::error::Result;
use crate::linear::implicit::Implicit;
use crate::matrix::Matrix;
use crate::memory::{self, Lazy};
use crate::problem::{Goal, Lcp, Point, Vi};
use crate::run::{Method, Run, Step};

/// Use one with one problem only.
#[derive(Default)]
pub(crate) struct Verifier {
    pub(crate) point: Point,
    /// What was found of that point, if it has been granted success and not touched since.
    pub(crate) granted: Option<Finding>,
    /// For the caller's matrix.
    pub(crate) grader: Grader,
    probe: Lazy<Probe>,
    /// For a term, moving bounds or a convex set.
    pub(crate) linearization: Lazy<Linearization>,
    crossing: Lazy<Crossing>,
    /// For friction.
    pub(crate) islands: Lazy<Islands>,
    unbalanced: Lazy<Unbalanced>,
    /// The units of the unknowns of an operator.
    units: Vec<f64>,
    formed: Lazy<Formed>,
    kept: Vec<f64>,
}

/// The verifier's point, as one of this problem.
pub(crate) struct Examined<'a>(&'a mut Verifier, &'a Vi<'a>);

fn is_linearised(problem: &Vi) -> bool {
    !problem.is_linear() && !problem.is_matrix_free() && problem.set.cones().is_none()
}

impl Verifier {
    /// Begins a solve, from the caller's `start` if there is one.
    pub(crate) fn begin(&mut self, problem: &Vi, start: Option<&[f64]>, run: &Run) -> Result<()> {
        self.granted = None;
        self.formed.made().into_iter().for_each(Formed::forget);
        self.probe.get()?.begin(start.is_some());
        if let Some(cones) = problem.set.cones() {
            self.islands.get()?.begin(&problem.lcp, cones)?;
        } else if problem.is_matrix_free() {
            let weights =
                |a: &Implicit| memory::refill(&mut self.units, (0..a.m.n()).map(|i| a.weight(i)));
            problem.with_operator(problem.lcp.m, weights)?;
        } else if !problem.is_linear() || run.asked == Method::Newton {
            self.linearization.get()?.begin(problem, start)?;
        }
        // Only the papers' iterations stop by these levels.
        self.grader.levels.begin(start.filter(|_| run.asked.is_iteration()))
    }

    /// The matrix of a linear problem with an operator, unless that is large and dense.
    pub(crate) fn form(&mut self, problem: &Vi, run: &Run) -> Step<Option<&Matrix>> {
        let formed = self.formed.get()?;
        Ok(formed.form(problem, usize::MAX, run)?.then_some(&formed.m))
    }

    /// From now on an error is weighed against the point alone.
    pub(crate) fn forget_start(&mut self) {
        self.linearization.made().into_iter().for_each(Linearization::forget_start);
        self.grader.levels.forget_start();
    }

    pub(crate) fn of<'a>(&'a mut self, problem: &'a Vi<'a>) -> Examined<'a> {
        self.granted = None;
        Examined(self, problem)
    }

    /// Evaluates the point, and returns its residual and its accuracy.
    pub(crate) fn grade(&mut self, problem: &Vi, run: &Run) -> Step<(f64, Accuracy)> {
        let subject = &mut self.of(problem);
        let residual = subject.evaluate(false, run)?;
        if !residual.is_finite() {
            return Ok((residual, Accuracy::default()));
        }
        let grade = |visit: Visit| Ok(visit.grader.grade(&visit.rows, &visit.goal, false)?);
        Ok((residual, subject.visit(View::Held, run, grade)?))
    }

    /// The same in one pass, for a linear problem that has no time left. The point does not pass.
    pub(crate) fn measure(&mut self, Vi { lcp, .. }: &Vi, run: &Run) -> Result<(f64, Accuracy)> {
        let Verifier { point: Point { x, w, r, .. }, grader, .. } = self;
        lcp.project(x);
        *r = grader.evaluate(lcp, x, w)?;
        let backward = grader.on_own_scales(&Rows::of(lcp, (x, w, *r)));
        Ok((run.goal.residual(*r), Accuracy::wrong(backward)))
    }

    /// The error of a point of a stored linear problem, whose sizes the grader has, by a bound that is
    /// left from earlier solves. An iteration may stop as soon as that is small.
    pub(crate) fn bound(&mut self, rows: &Rows, run: &Run) -> Result<Option<Estimate>> {
        match self.probe.made().filter(|_| run.options.estimates_error) {
            Some(probe) => probe.bound(rows, &mut self.grader, &run.goal),
            None => Ok(None),
        }
    }
}

impl Subject for Examined<'_> {
    fn evaluate(&mut self, is_correcting: bool, run: &Run) -> Step<f64> {
        let Examined(
            Verifier { point, grader, linearization, islands, unbalanced, formed, .. },
            problem,
        ) = self;
        let (lcp, n) = (&problem.lcp, point.x.len());
        // A point of any other set came from its projection, and another would only add rounding.
        if !is_correcting && (problem.set.is_box() || problem.set.cones().is_some()) {
            point.project(problem)?;
        }
        memory::resize(&mut point.w, n, 0.0)?;
        if problem.is_linear() {
            point.r = grader.evaluate(lcp, &point.x, &mut point.w)?;
        } else if problem.set.cones().is_some() {
            grader.evaluate(lcp, &point.x, &mut point.w)?;
            point.r = problem.set.residual(problem, [&point.x, &point.w, &[]], &mut point.local)?;
        } else {
            point.evaluate(problem)?;
        }
        if !point.r.is_finite() {
            return Ok(f64::INFINITY);
        }
        if is_correcting && problem.map.operator.is_none() {
            let q = point.local.lcp(problem).q;
            (0..n).for_each(|i| point.w[i] = lcp.m.accurate_row(i, &point.x, q[i]));
        }
        if is_linearised(problem) {
            let linearization = linearization.get()?;
            linearization.linearize(problem, point, run)?;
            linearization.find_rows(problem, point)?;
            return Ok(linearization.residual());
        }
        if let Some(cones) = problem.set.cones() {
            let contacts = Contacts::at(cones, islands.get()?, point);
            unbalanced.get()?.find(lcp, contacts, &point.x, &mut grader.sizes)?;
        } else if let Some(Formed { m, grader, .. }) =
            formed.made().filter(|formed| formed.is_current)
        {
            let size = |i: usize| m.row_with_size(i, &point.x, lcp.q[i]).1;
            memory::refill(&mut grader.sizes, (0..n).map(size))?;
        } else if let Some(operator) = &problem.map.operator {
            // `|Ax|` stands for the operator's `|A||x|`, which can only make the backward error larger.
            let size = |i: usize| {
                let (stored, size) = lcp.m.row_with_size(i, &point.x, lcp.q[i]);
                size + (point.w[i] - stored).abs().max((operator.diagonal[i] * point.x[i]).abs())
            };
            memory::refill(&mut grader.sizes, (0..n).map(size))?;
        }
        Ok(run.goal.residual(point.r))
    }

    fn visit<T>(&mut self, view: View, run: &Run, work: impl FnOnce(Visit) -> Step<T>) -> Step<T> {
        let Examined(verifier, problem) = self;
        let Verifier {
            point,
            grader,
            probe,
            linearization,
            crossing,
            islands,
            unbalanced,
            units,
            formed,
            ..
        } = verifier;
        let (problem, point) = (&**problem, &*point);
        if is_linearised(problem) {
            let crossing = if problem.map.is_linear() { None } else { Some(crossing.get()?) };
            return linearization.get()?.visit(
                (problem, point),
                view,
                |rows, grader, probe, goal| {
                    let term = crossing.map(|crossing| (problem, point, crossing));
                    work(Visit { rows, grader, probe, goal, term })
                },
            );
        }
        let (lcp, goal): (_, Goal) = (&problem.lcp, run.goal);
        let (rows, probe) = (Rows::of(lcp, (&point.x, &point.w, point.r)), probe.get()?);
        if let Some(cones) = problem.set.cones() {
            let (islands, Unbalanced { lower, upper, w }) = (&*islands.get()?, &*unbalanced.get()?);
            let (contacts, units) =
                (Some(Contacts::at(cones, islands, point)), Some(&islands.unit[..]));
            let lcp = Lcp { lower, upper, ..*lcp };
            let rows = Rows { lcp, w, is_stored: false, contacts, units, ..rows };
            return work(Visit::new(rows, grader, probe, goal));
        }
        if problem.is_linear() {
            return work(Visit::new(rows, grader, probe, goal));
        }
        if let Some(Formed { m, grader, probe, .. }) =
            formed.made().filter(|formed| formed.is_current)
        {
            // A diagonal entry may be a poor scale for its row.
            let lcp = Lcp { m, ..*lcp };
            let rows = Rows::of(&lcp, (&point.x, &point.w, point.r.min(lcp.r(&point.x, &point.w))));
            return work(Visit::new(Rows { is_stored: false, ..rows }, grader, probe, goal));
        }
        problem.with_operator(lcp.m, |a| {
            let (scales, units) = (problem.map.row_scale(problem), Some(&units[..]));
            let rows = Rows { scales, is_stored: false, implicit: Some(a), units, ..rows };
            work(Visit::new(rows, grader, probe, goal))
        })
    }

    fn take(&mut self, from_probe: bool) -> Result<()> {
        let Examined(Verifier { point, probe, linearization, crossing, formed, .. }, problem) =
            self;
        let next = match () {
            _ if !from_probe => &crossing.get()?.trial.x,
            _ if is_linearised(problem) => linearization.get()?.probe(problem)?.corrected(),
            _ => match formed.made().filter(|formed| formed.is_current) {
                Some(formed) => formed.probe.corrected(),
                None => probe.get()?.corrected(),
            },
        };
        point.x.copy_from_slice(next);
        // A term may be undefined outside its bounds.
        if is_linearised(problem) { point.project(problem) } else { Ok(()) }
    }

    fn keep(&mut self, back: bool) -> Result<()> {
        let Examined(Verifier { point, kept, .. }, _) = self;
        if back { memory::assign(&mut point.x, kept) } else { memory::assign(kept, &point.x) }
    }

    fn is_differenced(&mut self) -> bool {
        let Examined(verifier, problem) = self;
        !problem.map.is_linear()
            && verifier.linearization.made().is_some_and(|own| own.jacobian.is_differenced)
    }

    fn form(&mut self, products: usize, run: &Run) -> Step<bool> {
        let Examined(Verifier { formed, linearization, .. }, problem) = self;
        if is_linearised(problem) {
            return Ok(linearization.get()?.form(products));
        }
        if !problem.is_matrix_free() || formed.made().is_some_and(|formed| formed.is_current) {
            return Ok(false);
        }
        formed.get()?.form(problem, products, run)
    }

    fn is_rounding_dominated(&mut self) -> Result<bool> {
        let Examined(verifier, problem) = self;
        Ok(is_linearised(problem)
            && verifier.linearization.get()?.is_rounding_dominated(problem)?)
    }
}
