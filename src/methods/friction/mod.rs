//! Coulomb friction, island by island: accelerated sweeps while they promise to be the cheaper, and
//! then rounds of Newton's method and of sweeps in turn, since each gets past what stalls the other.

mod island;
mod loan;
mod local;
mod newton;
mod relaxation;
mod scene;
mod sweep;

use std::ops::Range;

use crate::error::{Error, Result, require};
use crate::iteration::acceleration::Kind;
use crate::iteration::{Halt, Method, Options, Ordering, Outcome, Step, Sweep, Task};
use crate::linear::factor::BlockLu;
use crate::matrix::kernels::{clamp, max_abs};
use crate::memory;
use crate::run::Reason;
use island::{Island, Points};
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
/// Sweeps alone give up once so many, and half of all, have not halved their steps.
const STALL: usize = 3000;
/// Forces of so many times the load drown it in their rounding.
const RUNAWAY: f64 = 1e11;
/// Where so many rounds end so, the contacts are jammed, as between closing walls.
const MOST_RUNAWAYS: usize = 4;

const STALLED: Outcome = Outcome::GaveUp(Reason::ContactsUnsettled);

#[derive(Default)]
pub(crate) struct Work {
    scene: Scene,
    points: Points,
    relaxation: Relaxation,
    newton: Newton,
    /// For each island that has needed them.
    factors: Vec<Option<BlockLu>>,
    loan: loan::Loan,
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

pub(crate) fn solve(task: &mut Task, work: &mut Work) -> Step {
    let (asked, Work { scene, points, relaxation, newton, factors, .. }) = (task.run.asked, work);
    let Some(cones) = task.problem.set.cones() else { return Ok(STALLED) };
    let islands = task.evaluator.verifier.islands.get()?;
    if scene.load(task.lcp, cones, islands, &task.run.goal)? {
        factors.clear();
    }
    let (all, count) = (scene.nodes.len(), scene.islands.len() - 1);
    let largest = if asked == Method::Psor {
        all
    } else {
        (0..count).map(|k| scene.island(k).len()).max().unwrap_or(0)
    };
    memory::make_room(factors, count)?;
    factors.resize_with(count, || None);
    points.make_room(all)?;
    relaxation.make_room(largest, asked == Method::Auto)?;
    relaxation
        .sweeper
        .prepare(scene, task.run.options.omega.filter(|_| asked == Method::Psor).unwrap_or(1.0))?;
    if asked != Method::Psor {
        newton.make_room(all, largest)?;
    }
    for (x, node) in points.x.iter_mut().zip(&scene.nodes) {
        *x = node.gather(|i| task.x[i] / islands.unit[i]);
    }
    let heaviest = islands.loads.iter().fold(f64::MIN_POSITIVE, |top, load| top.max(load[0]));
    let mut island = Island {
        task,
        scene,
        nodes: 0..all,
        points,
        load: heaviest,
        best: f64::INFINITY,
        steps: 0,
    };
    let mut ending = Ok(Outcome::Solved);
    for k in 0..if asked == Method::Psor { 1 } else { count } {
        let found = if asked == Method::Psor {
            island.task.run.begin(Method::Psor, c"the caller asked for it");
            sweep_alone(&mut island, relaxation)
        } else {
            (island.nodes, island.best, island.steps) = (scene.island(k), f64::INFINITY, 0);
            island.load = island.task.evaluator.verifier.islands.get()?.loads[k][0];
            solve_island(&mut island, relaxation, newton, &mut factors[k])
        };
        if asked != Method::Psor && !matches!(found, Ok(true)) {
            island.evaluate();
            island.restore_best();
        }
        island.store()?;
        match found {
            Ok(true) => {}
            Ok(false) => ending = ending.and(Ok(STALLED)),
            Err(Halt::IterationLimit) => ending = Err(Halt::IterationLimit),
            Err(halt) => return Err(halt),
        }
    }
    ending
}

/// The caller's own sweeps, on all islands at once.
fn sweep_alone(island: &mut Island, relaxation: &mut Relaxation) -> Step<bool> {
    island.evaluate();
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
fn solve_island(
    island: &mut Island,
    relaxation: &mut Relaxation,
    newton: &mut Newton,
    factors: &mut Option<BlockLu>,
) -> Step<bool> {
    let (scene, nodes) = (island.scene, island.nodes.clone());
    if island.load == 0.0 {
        for k in nodes {
            let bounds = if let Law::Rows(at) = scene.laws[k] {
                scene.bounds[at]
            } else {
                Default::default()
            };
            island.points.x[k] = std::array::from_fn(|l| clamp(0.0, bounds[0][l], bounds[1][l]));
        }
        return Ok(true);
    }
    let sweeps = island.task.run.asked == Method::Auto && relaxation.sweeper.suits(nodes.clone());
    let first = island.evaluate().norm;
    let (mut owed, mut factorizations, mut runaways) = (0.0, 0, 0);
    for round in 0..MOST_ROUNDS {
        // What sweeps could not finish in the step before, they will not in this.
        let is_known = round == 0
            && island.task.run.warm
            && factors.as_ref().is_some_and(BlockLu::has_factored);
        if sweeps && !is_known && sweep_while_cheaper(island, relaxation, factors, (round, owed))? {
            return Ok(true);
        }
        let price = price(scene, nodes.clone(), factors)?;
        let work = factorizations as f64 * price * sweep_cost(scene, nodes.clone());
        if sweeps && price.is_infinite()
            || factorizations >= ROUNDS_BUDGET.0 && work >= ROUNDS_BUDGET.1
        {
            break;
        }
        if island.evaluate().norm > first {
            island.restore_best();
        }
        let why = if island.task.run.asked == Method::Auto {
            c"sweeps would take longer"
        } else {
            c"the caller asked for it"
        };
        island.task.run.begin(Method::Newton, why);
        let Some(factors) = factors else { break };
        if newton.run(island, factors, round)? {
            return Ok(true);
        }
        let has_run_away = max_abs(island.x().as_flattened()) > RUNAWAY * island.load;
        runaways += usize::from(has_run_away);
        if runaways == MOST_RUNAWAYS {
            break;
        }
        if has_run_away || island.evaluate().norm > first {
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
fn sweep_while_cheaper(
    island: &mut Island,
    relaxation: &mut Relaxation,
    factors: &mut Option<BlockLu>,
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
fn sweep_cost(scene: &Scene, nodes: Range<usize>) -> f64 {
    let contacts =
        scene.nodes[nodes.clone()].iter().filter(|node| node.role == Role::Contact).count();
    (scene.slots(nodes.clone()).len() + 10 * nodes.len() + 20 * contacts) as f64
}

/// The time of one step of Newton's method, in sweeps.
fn price(scene: &Scene, nodes: Range<usize>, factors: &mut Option<BlockLu>) -> Result<f64> {
    let found = factors.take().map_or_else(|| BlockLu::new(scene.pattern(nodes.clone())?), Ok)?;
    let cost = factors.insert(found).cost();
    let time = 5.0 * cost.operations + 20.0 * cost.entries;
    Ok(if cost.operations > MOST_OPERATIONS {
        f64::INFINITY
    } else {
        3.0 + time / sweep_cost(scene, nodes)
    })
}
