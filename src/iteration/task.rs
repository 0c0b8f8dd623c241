//! What a method is given, and what is kept for the next solve.

use super::evaluator::Evaluator;
use super::scaling::Scaling;
use super::{Loan, Run, Step, Tools};
use crate::error::Result;
use crate::linear::{System, small};
use crate::memory::Store;
use crate::problem::{Lcp, Vi};
use crate::verify::linearization::Contacts;
use crate::verify::{Equations, Lender, Verifier};

/// Solves a linear subproblem by whichever method suits it. The layer above supplies it.
pub(crate) type LcpSolver = fn(&Vi, &mut [f64], &mut Cache, &mut Run) -> Step;

/// All that solves have prepared for one matrix. It must stay with that matrix.
#[derive(Default)]
pub(crate) struct Cache {
    pub(crate) evaluator: Evaluator,
    pub(crate) scaling: Scaling,
    pub(crate) system: System,
    /// Each method's own `Work`.
    works: Store,
    loan: Loan,
}

/// A problem, a finite point within its bounds to be improved, and the tools that methods share.
pub(crate) struct Task<'a, 'r> {
    pub(crate) problem: &'a Vi<'a>,
    pub(crate) lcp: &'a Lcp<'a>,
    pub(crate) x: &'a mut [f64],
    pub(crate) run: &'a mut Run<'r>,
    pub(crate) evaluator: &'a mut Evaluator,
    pub(crate) scaling: &'a mut Scaling,
    pub(crate) system: &'a mut System,
    pub(crate) loan: &'a mut Loan,
}

impl Cache {
    pub(crate) fn task<'a, 'r>(
        &'a mut self,
        problem: &'a Vi<'a>,
        x: &'a mut [f64],
        run: &'a mut Run<'r>,
    ) -> (Task<'a, 'r>, &'a mut Store) {
        let Cache { evaluator, scaling, system, works, loan } = self;
        scaling.forget();
        system.forget_last();
        *loan = None;
        (Task { problem, lcp: &problem.lcp, x, run, evaluator, scaling, system, loan }, works)
    }

    fn tools(&mut self, n: usize) -> Tools<'_> {
        let Cache { scaling, system, works, loan, .. } = self;
        Tools { loan: *loan, scaling, system, works, is_small: n <= small::MOST, is_part: true }
    }
}

/// A method that has solved a linear subproblem lends what that has left.
impl Lender for Cache {
    fn has_factors(&mut self) -> bool {
        self.tools(usize::MAX).has_factors()
    }

    fn solve(&mut self, equations: &Equations, b: &mut [f64]) -> Result<bool> {
        // Its own contacts have islands of their own, and are never simply factored.
        let contacts = equations.contacts.map(|contacts| Contacts { islands: None, ..contacts });
        let n = contacts.map_or(b.len(), |_| usize::MAX);
        self.tools(n).solve(&Equations { contacts, ..*equations }, b)
    }
}

impl<'r> Task<'_, 'r> {
    /// The verifier, what the last stage lends it, and the run.
    pub(crate) fn verifier<'b>(
        &'b mut self,
        works: &'b mut Store,
    ) -> (&'b mut Verifier, Tools<'b>, &'b mut Run<'r>) {
        let Task { problem, x, run, evaluator, scaling, system, loan, .. } = self;
        let is_stored = problem.map.operator.is_none() && problem.set.cones().is_none();
        let is_small = is_stored && x.len() <= small::MOST;
        let tools = Tools { loan: **loan, scaling, system, works, is_small, is_part: false };
        (&mut evaluator.verifier, tools, run)
    }
}

/// For a linear problem.
impl Task<'_, '_> {
    /// Evaluates `x`, keeps it if it is the best so far, and says whether it is exact.
    pub(crate) fn evaluate(&mut self) -> Result<bool> {
        self.evaluator.evaluate(self.lcp, self.x, self.run)
    }

    /// The same at the end of an iteration.
    pub(crate) fn step(&mut self) -> Step<bool> {
        let exact = self.evaluate()?;
        self.run.step(self.evaluator.r).map(|()| exact)
    }

    /// Moves to the point of the box nearest 0, and evaluates it.
    pub(crate) fn restart_from_origin(&mut self) -> Result<()> {
        self.x.fill(0.0);
        self.lcp.project(self.x);
        self.evaluate().map(drop)
    }

    /// Goes back to the best point, which may be the present one.
    pub(crate) fn restore_best(&mut self) -> Result<()> {
        // A limit may have caught the method between two evaluations.
        self.evaluate()?;
        self.evaluator.monitor.restore(self.x, self.run);
        self.evaluate().map(drop)
    }
}
