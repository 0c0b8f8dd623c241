//! The size of each kind of quantity at `x`, and what an error amounts to beside that.

use super::flood::unite_reached;
use super::rows::Rows;
use crate::error::Result;
use crate::matrix::graph::unite;
use crate::matrix::kernels::{Largest, largest};
use crate::matrix::kinds::Kinds;
use crate::matrix::unit;
use crate::memory;
use crate::problem::Goal;

/// A kind borrows this fraction of what others contribute to its rows, as forces do to a position.
const COUPLED: f64 = 1e-4;
/// The error to aim at, in tolerances, of the hundred that are promised. It is taken of a mean.
const AIM: f64 = 40.0;
/// A start is improved until its error is the aim times this many times the distance covered.
pub(crate) const MOVES: f64 = 250.0;
/// No aim is below this fraction of the level of a kind, and no relative error is taken of less
/// than the second.
const FINEST: f64 = 1e-13;
const LEAST_SCALE: f64 = 1e-7;
/// A kind that is within so many times its error cannot be told from 0.
const VANISHING: f64 = 4.0;

/// What a likely error of each unknown amounts to.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Estimate {
    /// The largest, relative to the unknowns of its kind.
    pub(crate) relative: f64,
    /// By what factor it is above the aim.
    pub(crate) excess: f64,
}

impl Estimate {
    pub(crate) const NONE: Self = Estimate { relative: f64::INFINITY, excess: f64::INFINITY };

    /// For one `error` in unknowns up to this `level`, which vary by the `spread`.
    pub(crate) fn of(goal: &Goal, error: f64, level: f64, spread: f64) -> Self {
        Estimate { relative: ratio(error, level), excess: ratio(error, aim(goal, level, spread)) }
    }
}

fn aim(goal: &Goal, level: f64, spread: f64) -> f64 {
    goal.caution() * (AIM * goal.tolerance() * spread).max(FINEST * level)
}

/// `a / b`, but 0 for `0 / 0`.
#[inline(always)]
fn ratio(a: f64, b: f64) -> f64 {
    if a == 0.0 { 0.0 } else { a / b }
}

/// Use one with one matrix only.
#[derive(Default)]
pub(crate) struct Levels {
    pub(super) kinds: Kinds,
    /// For each kind: its largest unknown; the same with what other kinds contribute; and with the
    /// tails of its group followed only so far.
    own: Vec<f64>,
    fed: Vec<f64>,
    coupled: Vec<f64>,
    /// For each kind, scratch.
    pub(super) spare: [Vec<f64>; 4],
    /// For each unknown, scratch.
    pub(super) scratch: [Vec<f64>; 2],
    /// The caller's start, while it is being improved.
    start: Vec<f64>,
    /// Counts the solves, since an operator may change between them unseen.
    solves: u64,
}

impl Levels {
    /// Begins a solve. The error of a `start` has to be cut however small it is.
    pub(crate) fn begin(&mut self, start: Option<&[f64]>) -> Result<()> {
        self.solves += 1;
        memory::assign(&mut self.start, start.unwrap_or(&[]))
    }

    /// From now on an error is weighed against the point alone.
    pub(super) fn forget_start(&mut self) {
        self.start.clear();
    }

    /// Brings the kinds up to date, and makes room for all that is done with them.
    pub(super) fn follow(&mut self, rows: &Rows) -> Result<()> {
        let found = self.find_kinds(rows);
        rows.peers.agreed(found)
    }

    fn find_kinds(&mut self, rows: &Rows) -> Result<()> {
        let (m, Levels { kinds, own, fed, coupled, spare, scratch, solves, .. }) =
            (rows.coupling, self);
        let version = match (rows.implicit, rows.contacts) {
            (Some(_), _) => 2 * *solves + 1,
            (_, Some(contacts)) => 2 * contacts.islands.map_or(0, |islands| islands.version),
            _ => 0,
        };
        if !kinds.are_of(m, version) {
            let (units, beside) = (rows.units()?, rows.implicit.map_or(&[][..], |a| a.diagonal));
            let ties = &mut |links: &mut [u32]| {
                for cones in rows.contacts.iter().map(|contacts| contacts.cones) {
                    for own in (0..cones.count()).map(|k| cones.rows(k)) {
                        own.clone().for_each(|i| _ = unite(links, own.start, i));
                    }
                }
                // Products that find kinds are a share of those that found the point.
                let products = 2 + crate::tally::so_far().calls as usize / 8;
                rows.implicit.map_or(Ok(()), |a| {
                    unite_reached(
                        a,
                        (rows.x, units),
                        (products, &|i| rows.is_contact(i)),
                        scratch.each_mut(),
                        links,
                    )
                })
            };
            kinds.find((m, beside), units, (version, ties))?;
        }
        let shared = if rows.peers.0.is_some() { m.n() } else { 0 };
        scratch.iter_mut().try_for_each(|v| memory::make_room(v, shared))?;
        let levels = [own, fed, coupled].into_iter();
        levels.chain(spare).try_for_each(|v| memory::make_room(v, 2 * kinds.count()))
    }

    /// Finds the level of each kind for these `values` of the unknowns.
    pub(super) fn find(&mut self, rows: &Rows, values: &[f64]) -> Result<()> {
        self.follow(rows)?;
        let (units, Levels { kinds, own, fed, coupled, scratch, .. }) = (rows.units()?, self);
        kinds.largest(units, values.iter().copied(), own)?;
        share(kinds, rows, own, scratch)?;
        if rows.contacts.is_none() {
            kinds.lift_tails(rows.coupling, units, values, own);
        }
        memory::assign(fed, own)?;
        kinds.couple(rows.coupling, units, COUPLED, fed);
        // A multiplier that is too faint to lead any row has the scale of what it constrains.
        for (kind, body) in kinds.mixed_rows().map(|j| kinds.numbers(j)) {
            fed[kind] = fed[kind].max(COUPLED * own[body]);
        }
        memory::assign(coupled, fed)?;
        kinds.deepen(coupled);
        Ok(())
    }

    /// The level that was last found for unknown `j`.
    #[inline(always)]
    pub(super) fn of(&self, units: &[f64], j: usize) -> f64 {
        self.kinds.of(units, &self.coupled, j)
    }

    /// The largest term of row `i` if every unknown were at that level.
    #[inline(always)]
    pub(super) fn term(&self, rows: &Rows, units: &[f64], i: usize) -> f64 {
        let stored = self.kinds.term(rows.coupling, units, &self.coupled, i);
        // The equation of a contact has its force in it too.
        if rows.is_contact(i) { stored.max(rows.stiffness(i) * self.of(units, i)) } else { stored }
    }

    /// Raises each of the `values` to the largest magnitude of its kind.
    pub(crate) fn raise(&mut self, rows: &Rows, values: &mut [f64]) -> Result<()> {
        self.find(rows, values)?;
        let units = rows.units()?;
        (0..values.len()).for_each(|j| values[j] = self.of(units, j));
        Ok(())
    }

    /// How much unknown `j` varies: from 0, from its bounds, from another and from the start.
    #[inline(always)]
    fn spread(start: &[f64], Rows { lcp, x, own, .. }: &Rows, j: usize) -> f64 {
        let moved = start.get(j).map_or(f64::INFINITY, |start| MOVES * (x[j] - start).abs());
        let slack = (x[j] - lcp.lower[j]).abs().min((lcp.upper[j] - x[j]).abs());
        let other = match own / 2 {
            middle if j != middle => x[middle],
            0 => 0.0,
            _ => x[0],
        };
        x[j].abs().min(slack).min(moved).min((x[j] - other).abs())
    }

    /// Weighs the likely `error` of each unknown. The aim is relative to how much a kind varies, so
    /// that an offset or a start hides nothing.
    pub(crate) fn weigh(
        &mut self,
        rows: &Rows,
        goal: &Goal,
        error: impl Fn(usize) -> f64,
    ) -> Result<Estimate> {
        let (n, x, peers) = (rows.own, rows.x, rows.peers);
        // An error that is small for every single unknown needs no kinds.
        let relative = peers.max(largest((0..n).map(|j| ratio(error(j), x[j]))));
        let is_small =
            |j: usize| error(j) <= aim(goal, x[j].abs(), Self::spread(&self.start, rows, j));
        if relative <= 0.03 * goal.tolerance() && !peers.any(!(0..n).all(is_small)) {
            return Ok(Estimate { relative, excess: 0.0 });
        }
        self.find(rows, x)?;
        self.join_multipliers(rows)?;
        let (units, top) = (rows.units()?, rows.top());
        let Levels {
            kinds,
            own,
            fed,
            coupled,
            spare: [raw, spreads, errors, _],
            scratch,
            start,
            ..
        } = self;
        kinds.mean(units, (0..n).map(|j| Self::spread(start, rows, j)), spreads)?;
        share(kinds, rows, spreads, scratch)?;
        if rows.contacts.is_none() {
            kinds.lift_tails(rows.coupling, units, x, spreads);
        }
        kinds.largest(units, (0..n).map(&error), errors)?;
        let (mut relative, mut excess) = (Largest::default(), Largest::default());
        for j in 0..n {
            let (kind, unit, error) = (kinds.numbers(j).0, unit(units, j), error(j));
            let coupled = coupled[kind] * unit;
            // Units that were found from the matrix may drift along a mesh, as with convection.
            let level = (own[kind] * unit).min(raw[kind]);
            // A kind that is all zeros has no relative error, but the others give it a scale.
            let is_zero = own[kind] <= VANISHING * errors[kind] && own[kind] < fed[kind];
            let level = if is_zero { fed[kind] * unit } else { level };
            let level = if fed[kind] == 0.0 { coupled } else { level };
            let scale = if coupled > 0.0 { level.max(LEAST_SCALE * coupled).min(top) } else { top };
            relative.add(ratio(error, scale));
            if coupled > 0.0 || !error.is_finite() {
                let is_multiplier = kinds.numbers(j).1 != kind;
                let spread = if is_zero || is_multiplier { level } else { spreads[kind] * unit };
                excess.add(ratio(error, aim(goal, coupled, spread)));
            }
        }
        Ok(Estimate { relative: peers.max(relative.get()), excess: peers.max(excess.get()) })
    }

    /// The multipliers of the constraints on one kind count as one kind themselves. Also finds the
    /// largest unknown of each kind in the caller's units.
    fn join_multipliers(&mut self, rows: &Rows) -> Result<()> {
        let Levels { kinds, own, spare: [raw, _, _, tops], scratch, .. } = self;
        kinds.largest(&[], rows.x.iter().copied(), raw)?;
        share(kinds, rows, raw, scratch)?;
        if rows.contacts.is_none() {
            kinds.lift_tails(rows.coupling, &[], rows.x, raw);
        }
        let multipliers = || kinds.mixed_rows().map(|j| kinds.numbers(j)).filter(|(a, b)| a != b);
        for levels in [own, raw] {
            memory::reset(tops, kinds.count(), 0.0)?;
            multipliers().for_each(|(kind, body)| tops[body] = tops[body].max(levels[kind]));
            multipliers().for_each(|(kind, body)| levels[kind] = tops[body].max(levels[kind]));
        }
        Ok(())
    }
}

/// Raises the `levels` of kinds that go on beyond this rank to the largest on any.
pub(super) fn share(
    kinds: &Kinds,
    rows: &Rows,
    levels: &mut [f64],
    [values, diagonal]: &mut [Vec<f64>; 2],
) -> Result<()> {
    let (m, peers) = (rows.coupling, rows.peers);
    if peers.0.is_none() {
        return Ok(());
    }
    memory::assign(diagonal, m.diagonal())?;
    peers.exchange(diagonal);
    let (units, mut has_risen) = (rows.units()?, true);
    while peers.any(std::mem::take(&mut has_risen)) {
        memory::refill(values, (0..m.n()).map(|j| levels[kinds.numbers(j).0]))?;
        peers.exchange(values);
        for i in kinds.mixed_rows() {
            for (j, a) in m.entries(i).filter(|&(j, _)| j >= rows.own) {
                // A ghost's row is not here, but its diagonal entry tells a multiplier.
                let is_alike = kinds.weighs(i, a.abs() * unit(units, j))
                    && (diagonal[i] == 0.0 || diagonal[j] != 0.0);
                let level = &mut levels[kinds.numbers(i).1];
                if is_alike && values[j] > *level {
                    (*level, has_risen) = (values[j], true);
                }
            }
        }
    }
    Ok(())
}
