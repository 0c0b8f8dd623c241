//! Examines a point, and corrects one that is refused.

use super::crossing::Crossing;
use super::grader::{Accuracy, Grade, Grader};
use super::lender::Lender;
use super::levels::Estimate;
use super::probe::{Bench, Conditioning, Probe};
use super::rows::Rows;
use super::solver::Effort;
use super::{Assurance, Finding};
use crate::error::Result;
use crate::problem::{Goal, Point, Vi};
use crate::run::{Run, Step};

/// The examinations of one point and its corrections, and the corrections between two of them.
const MOST_ROUNDS: usize = 8;
const MOST_CORRECTIONS: usize = 300;
/// Corrections end at this share of the aim, or once so many in all have not shrunk by the factor: among
/// redundant contacts, and elsewhere.
const SMALL: f64 = 0.02;
const STALLED_CORRECTIONS: [usize; 2] = [2, 8];
const SHRINKING: f64 = 0.97;

/// The shifts of proximal steps, as multiples of the backward error, to be tried in turn. On a regular
/// block they damp Newton's steps. On a singular one the first keeps `x` near, and the later ones follow
/// a null vector to where the active set changes.
const SHIFTS: [[f64; 3]; 2] = [[100.0, 1.0, 1e-4], [0.0, 10.0, 1.0]];

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum View {
    /// Moving bounds stay where they are.
    Held,
    /// A row that rests on one is its equation.
    Decided,
}

/// What a visitor gets: the rows, their instruments, the goal in their scale, and for a term the
/// problem, the point and the means to check its model.
pub(crate) struct Visit<'a> {
    pub(crate) rows: Rows<'a>,
    pub(crate) grader: &'a mut Grader,
    pub(crate) probe: &'a mut Probe,
    pub(crate) goal: Goal,
    pub(super) term: Option<(&'a Vi<'a>, &'a Point, &'a mut Crossing)>,
}

impl<'a> Visit<'a> {
    pub(crate) fn new(
        rows: Rows<'a>,
        grader: &'a mut Grader,
        probe: &'a mut Probe,
        goal: Goal,
    ) -> Self {
        Visit { rows, grader, probe, goal, term: None }
    }
}

/// A problem and a point of it, on one process or across ranks.
pub(crate) trait Subject {
    /// Puts the point in its set, evaluates it, and returns the residual, which is infinite if there are
    /// no rows to visit. While it `is_correcting`, sums are taken without rounding, and the point may stay
    /// outside: a projection would spoil the small values of `w` that decide the next active set.
    fn evaluate(&mut self, is_correcting: bool, run: &Run) -> Step<f64>;

    fn visit<T>(&mut self, view: View, run: &Run, work: impl FnOnce(Visit) -> Step<T>) -> Step<T>;

    /// Moves to the point that the probe of the decided view has left, or else the check of the model.
    fn take(&mut self, from_probe: bool) -> Result<()>;

    /// Remembers the point, or goes `back` to it.
    fn keep(&mut self, back: bool) -> Result<()>;

    /// Whether the derivative is from differences, which are too rough to show that it is singular.
    fn is_differenced(&mut self) -> bool {
        false
    }

    /// Forms an operator from its products, if that takes no more than so many. Says whether it has
    /// done so now.
    fn form(&mut self, _products: usize, _: &Run) -> Step<bool> {
        Ok(false)
    }

    /// For a point where nothing shows the derivative to be nonsingular: whether a term's rounding
    /// drowns the loads.
    fn is_rounding_dominated(&mut self) -> Result<bool> {
        Ok(false)
    }
}

/// All that can be found out about the point for this `effort`.
pub(crate) fn examine(
    subject: &mut impl Subject,
    lender: &mut dyn Lender,
    effort: Effort,
    run: &Run,
) -> Step<Finding> {
    let residual = subject.evaluate(false, run)?;
    let mut finding = Finding::graded((residual, Accuracy::default()), run);
    if !residual.is_finite() {
        return Ok(finding);
    }
    let grade = |visit: Visit, nonsingular: bool| {
        Ok(visit.grader.grade(&visit.rows, &visit.goal, nonsingular)?)
    };
    finding.is_near =
        subject.visit(View::Held, run, |visit| Ok(visit.rows.is_near(&visit.goal)))?;
    if finding.is_waived || !finding.is_near {
        finding.accuracy = subject.visit(View::Held, run, |visit| grade(visit, false))?;
        // Only the estimate tells a stiff problem from a point far out along a null vector.
        if finding.accuracy.grade != Grade::RoundingDominated {
            return Ok(finding);
        }
    }
    finding.had_factors = lender.has_factors();
    subject
        .visit(View::Decided, run, |visit| estimate(visit, (lender, effort, run), &mut finding))?;
    let nonsingular = finding.conditioning == Conditioning::Regular;
    finding.accuracy = subject.visit(View::Held, run, |visit| grade(visit, nonsingular))?;
    let (backward, error) = (finding.accuracy.backward, finding.error.relative);
    run.log(format_args!("verifier: backward error {backward:.1e}, estimated error {error:.1e}"));
    if finding.conditioning == Conditioning::Singular && subject.is_differenced() {
        finding.conditioning = Conditioning::Unknown;
    }
    if !nonsingular
        && finding.accuracy.grade > Grade::RoundingDominated
        && subject.is_rounding_dominated()?
    {
        finding.accuracy.grade = Grade::RoundingDominated;
    }
    Ok(finding)
}

fn estimate(
    Visit { rows, grader, probe, goal, term }: Visit,
    (lender, effort, run): (&mut dyn Lender, Effort, &Run),
    finding: &mut Finding,
) -> Step<()> {
    let bench = &mut Bench { grader, lender, goal: goal.plain(), effort, run };
    let is_linear = rows.is_stored && rows.is_plain() && !rows.is_linearised;
    (finding.error, finding.conditioning) = match is_linear.then(|| probe.by_bounds(&rows, bench)) {
        Some(Ok(Some(bound))) => (bound, Conditioning::Regular),
        Some(Err(halt)) => return Err(halt),
        _ => probe.estimate(&rows, bench)?,
    };
    if let Some((problem, point, crossing)) = term {
        if finding.error.relative.is_finite()
            && probe.is_amplified
            && !crossing.is_as_soft((problem, point), &rows, (probe, bench))?
        {
            (finding.error, finding.conditioning) = (Estimate::NONE, Conditioning::Unknown);
        }
        let checked = crossing.check((problem, point), &rows, (probe, bench), finding.error)?;
        (finding.error, finding.is_refuted) =
            (checked.unwrap_or(Estimate::NONE), checked.is_none());
    }
    Ok(())
}

/// Examines the point, and goes on from it by Newton's corrections for as long as they make it better.
pub(crate) fn settle(
    subject: &mut impl Subject,
    lender: &mut dyn Lender,
    effort: Effort,
    run: &mut Run,
) -> Step<Finding> {
    let mut finding = examine(subject, lender, effort, run)?;
    let spent = crate::tally::so_far().calls as usize;
    let products = match finding.conditioning {
        _ if !finding.is_near || finding.is_waived || finding.accuracy.is_absolute => 0,
        Conditioning::Regular if finding.error.relative <= 0.1 * run.goal.tolerance() => spent / 4,
        Conditioning::Regular => spent,
        _ => usize::MAX,
    };
    if subject.form(products, run)? {
        finding = examine(subject, lender, effort, run)?;
    }
    // The method for contacts has followed the null vectors already, by proximal steps of its own.
    let has_contacts = finding.is_near
        && subject.visit(View::Held, run, |visit| Ok(visit.rows.contacts.is_some()))?;
    let mut turn = 0;
    for _ in 0..MOST_ROUNDS {
        let (assurance, accuracy) = (finding.assurance(&run.goal, false), finding.accuracy);
        let is_regular = finding.conditioning == Conditioning::Regular;
        let may_gain = finding.may_gain(&run.goal);
        let may_drift = has_contacts && !is_regular && accuracy.grade >= Grade::WithinTolerance;
        let is_drifting = may_drift && finding.conditioning == Conditioning::Singular && turn > 0;
        let is_hopeless =
            !is_regular && !finding.is_refuted && effort == Effort::Thrifty || is_drifting;
        if assurance != Assurance::None && (!may_gain || accuracy.is_absolute)
            || !finding.is_near
            || is_hopeless
        {
            break;
        }
        if assurance == Assurance::None {
            let words =
                finding.objection().unwrap_or("the backward error is not within the tolerance");
            run.log(format_args!("{words}, so x is corrected"));
        }
        if finding.is_refuted {
            // The model has misled the method, which may do better from beyond the point.
            subject.take(false)?;
            finding = examine(subject, lender, effort, run)?;
            continue;
        }
        subject.keep(false)?;
        let shift = match SHIFTS[usize::from(is_regular)][turn] {
            0.0 => 0.0,
            times => (times * accuracy.normwise).clamp(1e-14, 1e-6),
        };
        let patience = STALLED_CORRECTIONS[usize::from(!may_drift)];
        let has_moved = correct(
            subject,
            (lender, effort),
            (shift, patience, assurance != Assurance::None),
            run,
        )?;
        let next = has_moved.then(|| examine(subject, lender, effort, run)).transpose()?;
        match next.filter(|next| is_better(next, &finding, &run.goal)) {
            Some(next) if assurance != Assurance::None => return Ok(next),
            Some(next) => (finding, turn) = (next, if is_regular { 0 } else { (turn + 1).min(2) }),
            None => {
                subject.keep(true)?;
                subject.evaluate(false, run)?;
                if assurance != Assurance::None || turn == 2 {
                    break;
                }
                turn += 1;
            }
        }
    }
    Ok(finding)
}

fn is_better(next: &Finding, last: &Finding, goal: &Goal) -> bool {
    let (now, before) = (next.assurance(goal, false), last.assurance(goal, false));
    let has_gained = next.error.relative < 0.5 * last.error.relative
        || next.accuracy.normwise < 0.5 * last.accuracy.normwise;
    now >= before && (now != Assurance::None || next.is_near && has_gained)
}

/// Takes steps until they are small or stop shrinking. Says whether it has taken any, which for a point
/// that `passes` needs one that matters.
fn correct(
    subject: &mut impl Subject,
    (lender, effort): (&mut dyn Lender, Effort),
    (shift, patience, passes): (f64, usize, bool),
    run: &mut Run,
) -> Step<bool> {
    let (mut least, mut strikes, mut steps) = (f64::INFINITY, 0, 0);
    let mut counts = (f64::INFINITY, 0.0_f64);
    while steps < MOST_CORRECTIONS && strikes < patience && subject.evaluate(true, run)?.is_finite()
    {
        let size =
            subject.visit(View::Decided, run, |Visit { rows, grader, probe, goal, .. }| {
                let size = probe.correct(
                    &rows,
                    &mut Bench { grader, lender, goal: goal.plain(), effort, run },
                    (shift, least),
                )?;
                Ok(size
                    .filter(|_| !rows.peers.any(run.is_late()))
                    .map(|size| (size, rows.peers.sum(probe.count() as f64))))
            })?;
        let Some((size, count)) = size.filter(|(size, _)| !passes || size.excess > SMALL) else {
            break;
        };
        subject.take(true)?;
        // The edge of the active set may creep, a few rows at each step.
        let creeps = count < counts.0 || count > counts.1;
        counts = (counts.0.min(count), counts.1.max(count));
        strikes += usize::from(size.relative > SHRINKING * least && !creeps);
        (least, steps, run.inner_iterations) =
            (least.min(size.relative), steps + 1, run.inner_iterations + 1);
        if size.excess <= SMALL {
            break;
        }
    }
    Ok(steps > 0)
}
