//! The rows of any problem on one process: stored, with an operator, with friction, or linearised.

use super::Finding;
use super::crossing::Crossing;
use super::formed::Formed;
use super::grader::{Accuracy, Grader};
use super::levels::Estimate;
use super::linearization::{Contacts, Friction, Islands, Linearization};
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
    /// For a linear problem with friction.
    friction: Lazy<Friction>,
    /// The units of the unknowns of an operator.
    units: Vec<f64>,
    formed: Lazy<Formed>,
    kept: Vec<f64>,
}

/// The verifier's point, as one of this problem.
pub(crate) struct Examined<'a>(&'a mut Verifier, &'a Vi<'a>);

impl Verifier {
    /// Begins a solve, from the caller's `start` if there is one.
    pub(crate) fn begin(&mut self, problem: &Vi, start: Option<&[f64]>, run: &Run) -> Result<()> {
        self.granted = None;
        self.formed.made().into_iter().for_each(Formed::forget);
        self.probe.get()?.begin(start.is_some());
        if problem.set.cones().is_some() && !problem.is_linearised() {
            self.find_islands(problem)?;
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

    /// For a linear problem with friction.
    pub(crate) fn find_islands(&mut self, problem @ Vi { lcp, .. }: &Vi) -> Result<()> {
        let (Some(cones), point) = (problem.set.cones(), &mut self.point) else { return Ok(()) };
        if problem.is_matrix_free() {
            point.move_to_origin(problem)?;
            point.evaluate(problem)?;
        }
        let (islands, origin) =
            (&mut self.friction.get()?.islands, problem.is_matrix_free().then_some(&point.w[..]));
        problem.with_operator(lcp.m, |a| islands.begin((lcp, cones), a, origin))
    }

    pub(crate) fn islands(&mut self) -> Result<&mut Islands> {
        Ok(&mut self.friction.get()?.islands)
    }

    /// Those of the point that was last examined.
    pub(crate) fn contacts<'a>(
        &'a mut self,
        problem: &Vi<'a>,
    ) -> (Option<Contacts<'a>>, &'a Point) {
        let friction = match problem.is_linearised() {
            true => self.linearization.made().map(|own| &own.friction),
            false => self.friction.made().map(|own| &*own),
        };
        let found = problem.set.cones().zip(friction);
        (found.map(|(cones, own)| Contacts::of(cones, &own.islands, &self.point.w)), &self.point)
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
        let Examined(Verifier { point, grader, linearization, friction, formed, .. }, problem) =
            self;
        let (lcp, n) = (&problem.lcp, point.x.len());
        // A point of any other set came from its projection, and another would only add rounding.
        if !is_correcting && !problem.is_projected() {
            point.project(problem)?;
        }
        memory::resize(&mut point.w, n, 0.0)?;
        if problem.is_linear() {
            point.r = grader.evaluate(lcp, &point.x, &mut point.w)?;
        } else if !problem.is_linearised() && !problem.is_matrix_free() {
            grader.evaluate(lcp, &point.x, &mut point.w)?;
            let vectors = [&point.x, &point.w, lcp.m.row_scale()];
            point.r = problem.set.residual(problem, vectors, &mut point.local)?;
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
        if problem.is_linearised() {
            let linearization = linearization.get()?;
            linearization.linearize(problem, point, run)?;
            linearization.find_rows(problem, point)?;
            return Ok(linearization.residual());
        }
        let (mut lcp, mut grader) = (*lcp, grader);
        if let Some(own) = formed.made().filter(|formed| formed.is_current) {
            (lcp.m, grader) = (&own.m, &mut own.grader);
            let size = |i: usize| lcp.m.row_with_size(i, &point.x, lcp.q[i]).1;
            memory::refill(&mut grader.sizes, (0..n).map(size))?;
            if let Some(cones) = problem.set.cones() {
                friction.get()?.islands.begin((&lcp, cones), &lcp.m.into(), None)?;
            }
        } else if let Some(operator) = &problem.map.operator {
            // `|Ax|` stands for the operator's `|A||x|`, which can only make the backward error larger.
            let size = |i: usize| {
                let (stored, size) = lcp.m.row_with_size(i, &point.x, lcp.q[i]);
                size + (point.w[i] - stored).abs().max((operator.diagonal[i] * point.x[i]).abs())
            };
            memory::refill(&mut grader.sizes, (0..n).map(size))?;
        }
        if let Some(cones) = problem.set.cones() {
            friction.get()?.find((&lcp, cones), [&point.x, &point.w], &mut grader.sizes)?;
        }
        Ok(run.goal.residual(point.r))
    }

    fn visit<T>(&mut self, view: View, run: &Run, work: impl FnOnce(Visit) -> Step<T>) -> Step<T> {
        let Examined(verifier, problem) = self;
        let Verifier {
            point, grader, probe, linearization, crossing, friction, units, formed, ..
        } = verifier;
        let (problem, point) = (&**problem, &*point);
        if problem.is_linearised() {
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
        let (cones, friction) = (problem.set.cones(), friction.made().map(|own| &*own));
        let work = |visit: Visit| {
            let rows = friction.map_or(visit.rows, |own| own.rows(visit.rows, cones));
            work(Visit::new(rows, visit.grader, visit.probe, goal))
        };
        if !problem.is_matrix_free() {
            return work(Visit::new(rows, grader, probe, goal));
        }
        if let Some(Formed { m, grader, probe, .. }) =
            formed.made().filter(|formed| formed.is_current)
        {
            // A diagonal entry may be a poor scale for its row.
            let lcp = Lcp { m, ..*lcp };
            let r = if cones.is_some() { point.r } else { point.r.min(lcp.r(&point.x, &point.w)) };
            let rows = Rows::of(&lcp, (&point.x, &point.w, r));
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
            _ if problem.is_linearised() => linearization.get()?.probe(problem)?.corrected(),
            _ => match formed.made().filter(|formed| formed.is_current) {
                Some(formed) => formed.probe.corrected(),
                None => probe.get()?.corrected(),
            },
        };
        point.x.copy_from_slice(next);
        // A term may be undefined outside its bounds.
        if problem.is_linearised() { point.project(problem) } else { Ok(()) }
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
        if problem.is_linearised() {
            return Ok(linearization.get()?.form(products));
        }
        if !problem.is_matrix_free() || formed.made().is_some_and(|formed| formed.is_current) {
            return Ok(false);
        }
        formed.get()?.form(problem, products, run)
    }

    fn is_rounding_dominated(&mut self) -> Result<bool> {
        let Examined(verifier, problem) = self;
        Ok(problem.is_linearised()
            && verifier.linearization.get()?.is_rounding_dominated(problem)?)
    }
}
