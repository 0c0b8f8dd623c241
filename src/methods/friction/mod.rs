//! Coulomb friction, island by island: accelerated sweeps while they promise to be the cheaper, and
//! then rounds of Newton's method and of sweeps in turn, since each gets past what stalls the other.
//! A solid and an operator get Newton's method alone, with its equations solved by iteration.

pub(crate) mod compliant;
mod island;
mod krylov;
mod loan;
mod local;
mod newton;
mod relaxation;
mod scene;
mod solid;
mod sweep;

use std::ops::Range;

use crate::error::{Error, Result, require};
use crate::iteration::acceleration::Kind;
use crate::iteration::{Halt, Method, Options, Ordering, Outcome, Step, Sweep, Task};
use crate::linear::factor::BlockLu;
use crate::linear::implicit::Implicit;
use crate::matrix::kernels::{clamp, max_abs};
use crate::memory::{self, Lazy};
use crate::problem::set::Cones;
use crate::problem::{Goal, Lcp};
use crate::run::Reason;
use crate::verify::linearization::Islands;
use crate::verify::{Equations, Lender};
use island::{Island, Points};
use krylov::Krylov;
use newton::Newton;
use relaxation::{Progress, Relaxation};
use scene::{Law, Role, Scene};

/// The sweeps between two decisions, at least.
const BATCH: usize = 10;
/// The factorizations of a round that goes well.
const TYPICAL_STEPS: f64 = 6.0;
/// No island is factored that takes more products of blocks than this, a few seconds' worth.
const MOST_OPERATIONS: f64 = 1e9;
/// Rounds go on until there have been both so many factorizations and so much work, in blocks.
const ROUNDS_BUDGET: (usize, f64) = (250, 1e10);
const MOST_ROUNDS: usize = 60;
/// Rounds by iteration are dear, and other means follow them.
const ITERATED_ROUNDS: usize = 4;
/// At most one unknown in so many is a contact's, or the surface is no small matrix.
const FEW: usize = 4;
/// Sweeps alone give up once so many, and half of all, have not halved their steps.
const STALL: usize = 3000;
/// Forces of so many times the load drown it in their rounding.
const RUNAWAY: f64 = 1e11;
/// Where so many rounds end so, the contacts are jammed, as between closing walls.
const MOST_RUNAWAYS: usize = 4;

const STALLED: Outcome = Outcome::GaveUp(Reason::ContactsUnsettled);

/// Blocks have three rows, in four lanes, or else six.
#[derive(Default)]
pub(crate) struct Work {
    narrow: Lazy<Solver<3, 4>>,
    wide: Lazy<Solver<6, 6>>,
    is_wide: bool,
}

/// Evaluates the expression with the solver that suits the cones.
macro_rules! with_solver {
    ($work:ident, $cones:expr, |$solver:ident| $body:expr) => {{
        $work.is_wide = $cones.dimension > 3;
        if $work.is_wide {
            let $solver = $work.wide.get()?;
            $body
        } else {
            let $solver = $work.narrow.get()?;
            $body
        }
    }};
}

#[derive(Default)]
struct Solver<const R: usize, const L: usize> {
    scene: Scene<R, L>,
    points: Points<R, L>,
    relaxation: Relaxation<R, L>,
    newton: Newton<R, L>,
    /// For each island that has needed them.
    factors: Vec<Option<BlockLu<R, L>>>,
    /// Whether it was the method that needed them, and not only the verifier.
    are_hard: Vec<bool>,
    krylov: Lazy<krylov::Work<R, L>>,
    is_solid: bool,
    loan: loan::Loan<R, L>,
    is_lending: bool,
}

/// How the method gets at `M`.
#[derive(Clone, Copy)]
pub(crate) enum Access<'a> {
    Blocks,
    Solid,
    /// With the `d` of the residual, and with a point and its `w` if products are too rough to start from 0.
    Products(&'a Implicit<'a>, &'a [f64], Option<[&'a [f64]; 2]>),
}

impl Lender for Work {
    fn has_factors(&mut self) -> bool {
        match self.is_wide {
            true => self.wide.made().is_some_and(Lender::has_factors),
            false => self.narrow.made().is_some_and(Lender::has_factors),
        }
    }

    fn solve(&mut self, equations: &Equations, b: &mut [f64]) -> Result<bool> {
        let Some(contacts) = equations.contacts else { return Ok(false) };
        with_solver!(self, contacts.cones, |solver| solver.solve(equations, b))
    }
}

/// Whether the rows beside the contacts are those of a solid in 3D.
pub(crate) fn is_solid(task: &Task, work: &mut Work) -> Result<bool> {
    let Some(cones) = task.problem.set.cones() else { return Ok(false) };
    with_solver!(work, cones, |solver| solver.takes_solid(task.lcp, cones))
}

/// Refuses a method, or an option of the sweeps, that has no meaning for contacts.
pub(crate) fn check(method: Method, options: &Options) -> Result<()> {
    let what = match method {
        Method::Auto | Method::Newton => return Ok(()),
        Method::Psor if options.lambda != 1.0 => "lambda",
        Method::Psor if options.diagonal.is_some() => "a diagonal E",
        Method::Psor if options.sweep == Sweep::Jacobi => "the Jacobi sweep",
        Method::Psor if options.ordering == Ordering::Coloured => "the coloured ordering",
        Method::Psor if options.sweep_callback.is_some() => "a sweep callback",
        Method::Psor => {
            let omega = options.omega.unwrap_or(1.0);
            require!(omega < 2.0, "omega is {omega} but must be below 2");
            return Ok(());
        }
        _ => {
            return Err(Error::Unsupported(format!(
                "the {method} method cannot take a problem with friction; use LCP_METHOD_NEWTON or \
                 LCP_METHOD_PSOR (lcp_solve_psor), or let lcp_solve choose"
            )));
        }
    };
    Err(Error::Unsupported(format!(
        "sweeps by contact do not take {what}; remove it from the options"
    )))
}

/// The verifier has found the islands.
pub(crate) fn solve(task: &mut Task, work: &mut Work, access: Access) -> Step {
    let Some(cones) = task.problem.set.cones() else { return Ok(STALLED) };
    with_solver!(work, cones, |solver| solver.run(task, cones, access))
}

impl<const R: usize, const L: usize> Solver<R, L> {
    fn takes_solid(&mut self, lcp: &Lcp, cones: &Cones) -> Result<bool> {
        let is_few = FEW * cones.count() * cones.dimension <= lcp.n();
        Ok(is_few
            && self
                .krylov
                .get()?
                .solid
                .get()?
                .body
                .take(lcp.m, (cones.version, |i| cones.owner(i).is_none()))?)
    }

    /// Takes what has changed. The `aims` are the scene's.
    fn load(
        &mut self,
        lcp: &Lcp,
        cones: &Cones,
        islands: &Islands,
        aims: (&Goal, &[f64], bool),
        omega: f64,
    ) -> Result<()> {
        let was_current = self.scene.is_of(lcp, islands);
        let has_changed = self.scene.load(lcp, cones, islands, aims)?;
        if has_changed {
            self.factors.clear();
            self.are_hard.clear();
        }
        let count = if self.scene.has_blocks { self.scene.islands.len() - 1 } else { 1 };
        memory::make_room(&mut self.factors, count)?;
        self.factors.resize_with(count, || None);
        memory::resize(&mut self.are_hard, count, false)?;
        if let Some(solid) = self.krylov.made().and_then(|krylov| krylov.solid.made()) {
            solid.is_current &= was_current && !has_changed;
            if self.is_solid {
                solid.follow(lcp.m, &self.scene)?;
            }
        }
        if self.scene.has_blocks {
            self.relaxation.sweeper.prepare(&self.scene, omega)
        } else {
            Ok(())
        }
    }

    fn run(&mut self, task: &mut Task, cones: &Cones, access: Access) -> Step {
        let (asked, lcp, stored) = (task.run.asked, task.lcp, task.lcp.m.into());
        let (a, scales, base) = match access {
            Access::Products(a, scales, base) => (a, scales, base),
            _ => (&stored, lcp.m.row_scale(), None),
        };
        let (islands, has_blocks) =
            (&*task.evaluator.verifier.islands()?, matches!(access, Access::Blocks));
        let omega = task.run.options.omega.filter(|_| asked == Method::Psor).unwrap_or(1.0);
        self.is_solid = matches!(access, Access::Solid);
        self.load(lcp, cones, islands, (&task.run.goal, scales, has_blocks), omega)?;
        let Solver { scene, points, relaxation, newton, factors, are_hard, krylov, .. } = self;
        let (all, count, is_whole) =
            (scene.nodes.len(), factors.len(), asked == Method::Psor || !has_blocks);
        let largest = if is_whole {
            all
        } else {
            (0..count).map(|k| scene.island(k).len()).max().unwrap_or(0)
        };
        points.make_room(all)?;
        if has_blocks {
            relaxation.make_room(largest, asked == Method::Auto)?;
        }
        if asked != Method::Psor {
            newton.make_room(all, largest)?;
        }
        for (x, node) in points.x.iter_mut().zip(&scene.nodes) {
            *x = node.gather(|i| task.x[i] / islands.unit[i]);
        }
        let (team, load) =
            (task.run.team, islands.loads.iter().fold(0.0, |top, load| load[0].max(top)));
        let krylov =
            if has_blocks { None } else { Some(Krylov { work: krylov.get()?, a, base, team }) };
        let (nodes, best, steps, counted) = (0..all, f64::INFINITY, 0, 0);
        let mut island = Island { task, scene, krylov, nodes, points, load, best, steps, counted };
        let mut ending = Ok(Outcome::Solved);
        for k in 0..if is_whole { 1 } else { count } {
            if !is_whole {
                (island.nodes, island.best, island.steps) = (scene.island(k), f64::INFINITY, 0);
                island.load = island.task.evaluator.verifier.islands()?.loads[k][0];
            }
            let found = if asked == Method::Psor {
                island.task.run.begin(Method::Psor, c"the caller asked for it");
                island.load = island.load.max(f64::MIN_POSITIVE);
                sweep_alone(&mut island, relaxation)
            } else {
                solve_island(&mut island, relaxation, newton, (&mut factors[k], &mut are_hard[k]))
            };
            if asked != Method::Psor && !matches!(found, Ok(true) | Err(Halt::Error(_))) {
                island.evaluate()?;
                island.restore_best();
            }
            island.store();
            match found {
                Ok(true) => {}
                Ok(false) => ending = ending.and(Ok(STALLED)),
                Err(Halt::IterationLimit) => ending = Err(Halt::IterationLimit),
                Err(halt) => return Err(halt),
            }
        }
        ending
    }
}

/// The caller's own sweeps, on all islands at once.
fn sweep_alone<const R: usize, const L: usize>(
    island: &mut Island<R, L>,
    relaxation: &mut Relaxation<R, L>,
) -> Step<bool> {
    island.evaluate()?;
    relaxation.begin(island, None)?;
    loop {
        let sweeps = STALL.max(island.steps as usize / 2);
        match relaxation.run(island, sweeps, island.task.run.options.sweep)? {
            Progress::Solved => return Ok(true),
            Progress::Fell(fall, _) if fall < 0.5 || island.task.run.is_limited() => {}
            Progress::Fell(..) => return Ok(false),
        }
    }
}

/// False if it gave up.
fn solve_island<const R: usize, const L: usize>(
    island: &mut Island<R, L>,
    relaxation: &mut Relaxation<R, L>,
    newton: &mut Newton<R, L>,
    (factors, is_hard): (&mut Option<BlockLu<R, L>>, &mut bool),
) -> Step<bool> {
    let (scene, nodes) = (island.scene, island.nodes.clone());
    if island.load == 0.0 {
        for k in nodes {
            let bounds =
                if let Law::Rows(at) = scene.laws[k] { scene.bounds[at] } else { [[0.0; L]; 2] };
            island.points.x[k] = std::array::from_fn(|l| clamp(0.0, bounds[0][l], bounds[1][l]));
        }
        return Ok(true);
    }
    let sweeps = scene.has_blocks
        && island.task.run.asked == Method::Auto
        && relaxation.sweeper.suits(nodes.clone());
    let first = island.evaluate()?.norm;
    let (mut owed, mut factorizations, mut runaways) = (0.0, 0, 0);
    for round in 0..MOST_ROUNDS {
        // What sweeps could not finish in the step before, they will not in this.
        let is_known = round == 0 && island.task.run.warm && *is_hard;
        // Where each contact moves many others, sweeps undo what Newton's method has gained.
        let is_idle = scene.crowding > newton::CROWDED && (1..MOST_ROUNDS / 2).contains(&round);
        if sweeps
            && !is_known
            && !is_idle
            && sweep_while_cheaper(island, relaxation, factors, (round, owed))?
        {
            return Ok(true);
        }
        let price = if scene.has_blocks { price(scene, nodes.clone(), factors)? } else { 0.0 };
        let is_spent = match scene.has_blocks {
            true => {
                let work = factorizations as f64 * price * sweep_cost(scene, nodes.clone());
                factorizations >= ROUNDS_BUDGET.0 && work >= ROUNDS_BUDGET.1
            }
            false => round == ITERATED_ROUNDS,
        };
        if sweeps && price.is_infinite() || is_spent {
            break;
        }
        if scene.has_blocks && island.evaluate()?.norm > first {
            island.restore_best();
        }
        let why = match (island.task.run.asked, &island.krylov) {
            (Method::Auto, None) => c"sweeps would take longer",
            (Method::Auto, Some(krylov)) if krylov.a.rest.is_some() => c"M is given by its product",
            (Method::Auto, _) => c"the contacts are on a solid",
            _ => c"the caller asked for it",
        };
        island.task.run.begin(Method::Newton, why);
        *is_hard = true;
        if newton.run(island, factors, round)? {
            return Ok(true);
        }
        let has_run_away = max_abs(island.x().as_flattened()) > RUNAWAY * island.load;
        runaways += usize::from(has_run_away);
        if runaways == MOST_RUNAWAYS {
            break;
        }
        if has_run_away || island.evaluate()?.norm > first {
            island.restore_best();
        }
        (factorizations, owed) = (
            factorizations + newton.steps,
            (newton.steps as f64 * price).max(100.0 * (round + 1) as f64),
        );
    }
    Ok(false)
}

/// Makes at least the sweeps that are `owed`, and goes on while that promises to cost less than Newton's method.
fn sweep_while_cheaper<const R: usize, const L: usize>(
    island: &mut Island<R, L>,
    relaxation: &mut Relaxation<R, L>,
    factors: &mut Option<BlockLu<R, L>>,
    (round, owed): (usize, f64),
) -> Step<bool> {
    if island.task.run.method != Method::Newton {
        island
            .task
            .run
            .begin(Method::Psor, c"the problem has friction, and sweeps by contact may do");
    }
    relaxation.begin(island, Some(if round == 0 { Kind::Anderson } else { Kind::Nesterov }))?;
    let (mut spent, mut last_halved, mut since) = (0, 0, 1.0);
    loop {
        let batch = BATCH.max(spent / 3).max(owed as usize / 2);
        let (fall, left) = match relaxation.run(island, batch, Sweep::Forward)? {
            Progress::Solved => return Ok(true),
            Progress::Fell(fall, left) => (fall, left),
        };
        (spent, since) = (spent + batch, since * fall);
        if since < 0.5 {
            (last_halved, since) = (spent, 1.0);
        }
        if batch >= 2 * BATCH && fall > 0.2 {
            relaxation.switch(island)?;
        }
        // Even the ordering that tells the price costs some sweeps, and more in a large island.
        let guess = 3.0 * BATCH as f64 + 0.1 * island.nodes.len() as f64;
        if (spent as f64) < owed || left + spent as f64 <= guess {
            continue;
        }
        let price = TYPICAL_STEPS * price(island.scene, island.nodes.clone(), factors)?;
        let is_cheaper =
            (spent as f64) < 0.25 * price || left < price && (spent as f64) < owed + 3.0 * price;
        if !is_cheaper || spent - last_halved > STALL.max(spent / 2) {
            return Ok(false);
        }
    }
}

/// The time of a sweep, in that of a block's product.
fn sweep_cost<const R: usize, const L: usize>(scene: &Scene<R, L>, nodes: Range<usize>) -> f64 {
    let contacts =
        scene.nodes[nodes.clone()].iter().filter(|node| node.role == Role::Contact).count();
    (scene.slots(nodes.clone()).len() + 10 * nodes.len() + 20 * contacts) as f64
}

/// The time of one step of Newton's method, in sweeps.
fn price<const R: usize, const L: usize>(
    scene: &Scene<R, L>,
    nodes: Range<usize>,
    factors: &mut Option<BlockLu<R, L>>,
) -> Result<f64> {
    let found = factors.take().map_or_else(|| BlockLu::new(scene.pattern(nodes.clone())?), Ok)?;
    let cost = factors.insert(found).cost();
    let time = 5.0 * cost.operations + 20.0 * cost.entries;
    Ok(if cost.operations > MOST_OPERATIONS {
        f64::INFINITY
    } else {
        3.0 + time / sweep_cost(scene, nodes)
    })
}
