//! Newton's method on the convex cost of compliant contact (Todorov, 2014).
//!
//! ```text
//! M = [H -J'; J R],   R diagonal,   r(v) = P(-(Jv + q) / R),   gradient = Hv + q - J'r(v)
//! ```
//!
//! The forces follow from the velocities, so only those are unknown. Each row is scaled so that its `R` is 1, which
//! makes `P` the nearest point of a cone or an interval. The line search is all but exact.

use std::ops::Range;

use crate::error::Result;
use crate::iteration::{Method, Outcome, Step, Task};
use crate::linear::factor::Envelope;
use crate::matrix::kernels::{Cpu, clamp, from_fn, pseudo_random, vectorize};
use crate::matrix::lanes::{Square, diagonal, identity, plus, plus_square, scaled};
use crate::memory;
use crate::problem::Vi;
use crate::problem::law::Cone;
use crate::run::Reason;
use crate::verify::{Equations, Lender};

const ROWS: usize = 3;
type Lanes = [f64; 4];
type Block = Square<ROWS, 4>;

const NONE: u32 = u32::MAX;
/// The multiplications of a factorization, for each entry of `M`, beyond which sweeps are faster.
const AFFORDABLE: f64 = 150.0;
/// The relative asymmetry of an assembly.
const ASSEMBLY: f64 = 1e-10;
/// A step with this share of the energy leaves only rounding.
const LAST_STEP: f64 = 1e-19;
const MOST_STEPS: usize = 60;
/// The line search ends at this share of the first slope.
const FLAT: f64 = 0.02;
const MOST_TRIALS: usize = 30;

#[derive(Clone, Copy)]
enum Law {
    Contact(Cone),
    Interval(f64, f64),
}

/// A contact, or one row with bounds.
struct Constraint {
    rows: Range<usize>,
    law: Law,
    /// Its part of the Jacobian.
    columns: Range<usize>,
    /// `1 / sqrt(R)`, and the scaled `q`.
    units: Lanes,
    q: Lanes,
    /// `-(Jv + q)`, its change along the step, and the derivative of `P` in the factors.
    z: Lanes,
    dz: Lanes,
    slope: Option<Block>,
}

#[derive(Default)]
pub(crate) struct Compliant {
    /// The row of each velocity with the sign of its equation, and the velocity of each row.
    bodies: Vec<(usize, f64)>,
    places: Vec<u32>,
    /// For each row, 1 over the root of its diagonal entry.
    roots: Vec<f64>,
    constraints: Vec<Constraint>,
    /// For each constraint, the velocities that it reads in rising order, and their scaled columns.
    jacobian: Vec<(usize, Lanes)>,
    /// The lower triangle of `H`.
    mass: Vec<(usize, usize, f64)>,
    factors: Envelope,
    is_factored: bool,
    /// The velocities, `Hv + q`, the gradient, the step and its product with `H`.
    vectors: [Vec<f64>; 5],
    /// For the verifier: what each constraint's force does while the velocities rest.
    forces: Vec<Lanes>,
}

impl Law {
    #[inline(always)]
    fn map(self, z: &Lanes) -> Lanes {
        match self {
            Law::Contact(cone) => cone.map(z).0,
            Law::Interval(lower, upper) => [clamp(z[0], lower, upper), 0.0, 0.0, 0.0],
        }
    }

    #[inline(always)]
    fn slope(self, z: &Lanes) -> Option<Block> {
        match self {
            Law::Contact(cone) => {
                Some(cone.slope(&[z[0], z[1], z[2], 0.0, 0.0, 0.0], 0.0)?.square())
            }
            Law::Interval(lower, upper) => {
                (lower < z[0] && z[0] < upper).then(|| diagonal(&[1.0, 0.0, 0.0, 0.0]))
            }
        }
    }
}

#[inline(always)]
fn dot(a: &Lanes, b: &Lanes) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

#[inline(always)]
fn times(columns: &[(usize, Lanes)], v: &[f64], mut sum: Lanes) -> Lanes {
    for (j, column) in columns {
        sum = plus(&sum, v[*j], column);
    }
    sum
}

#[inline(always)]
fn add_transposed(columns: &[(usize, Lanes)], force: &Lanes, sum: &mut [f64]) {
    for (j, column) in columns {
        sum[*j] += dot(column, force);
    }
}

#[inline(always)]
fn add_mass(mass: &[(usize, usize, f64)], v: &[f64], sum: &mut [f64]) {
    for &(i, j, a) in mass {
        sum[i] += a * v[j];
        sum[j] += if i == j { 0.0 } else { a * v[i] };
    }
}

pub(crate) fn may_suit(Task { problem, run, .. }: &Task) -> bool {
    problem.set.cones().is_some_and(|cones| cones.is_convex && cones.dimension <= ROWS)
        && !problem.is_matrix_free()
        && run.asked != Method::Psor
}

impl Compliant {
    /// Takes the problem, if it has the form and its factors are affordable.
    pub(crate) fn load(&mut self, problem @ Vi { lcp, .. }: &Vi) -> Result<bool> {
        let (n, m, Some(cones)) = (lcp.n(), lcp.m, problem.set.cones()) else { return Ok(false) };
        let Compliant { bodies, places, roots, constraints, jacobian, mass, factors, .. } = self;
        let is_body = |i: usize| lcp.is_equation(i) && cones.owner(i).is_none();
        if !(0..n).all(|i| m.diagonal()[i] > 0.0 || m.diagonal()[i] < 0.0 && is_body(i)) {
            return Ok(false);
        }
        memory::refill(
            bodies,
            (0..n).filter(|&i| is_body(i)).map(|i| (i, m.diagonal()[i].signum())),
        )?;
        memory::reset(places, n, NONE)?;
        bodies.iter().enumerate().for_each(|(k, body)| places[body.0] = k as u32);
        memory::refill(roots, m.diagonal().iter().map(|own| own.abs().sqrt().recip()))?;
        factors.begin(bodies.len())?;
        constraints.clear();
        jacobian.clear();
        mass.clear();
        // With the sign of J' turned, M must be symmetric, and then its entries cancel under scattered skew weights.
        let (mut skew, mut size, mut first) = (0.0, 0.0, 0);
        let mut weigh = |i: usize, j: usize, a: f64| {
            let turn = pseudo_random(i ^ j) * if i < j { 1.0 } else { -f64::from(i > j) };
            let term = a * turn * roots[i] * roots[j];
            (skew, size) = (skew + term, size + term.abs());
        };
        for (k, &(i, sign)) in bodies.iter().enumerate() {
            for (j, a) in m.entries(i).filter(|entry| entry.1 != 0.0) {
                weigh(i, j, if places[j] == NONE { -sign * a } else { sign * a });
                if places[j] as usize <= k {
                    factors.include(k, places[j] as usize);
                    memory::push(mass, (k, places[j] as usize, sign * a))?;
                }
            }
        }
        while let Some(lead) = (first..n).find(|&i| places[i] == NONE) {
            let rows = cones.owner(lead).map_or(lead..lead + 1, |k| cones.rows(k));
            let own = |l: usize| m.diagonal()[lead + l];
            if rows.len() == ROWS && (own(1) - own(2)).abs() > ASSEMBLY * own(1) {
                return Ok(false);
            }
            let units: Lanes = from_fn(|l| if l < rows.len() { roots[lead + l] } else { 0.0 });
            let start = jacobian.len();
            for (l, i) in rows.clone().enumerate() {
                let mut at = start;
                for (j, a) in m.entries(i).filter(|&(j, a)| j != i && a != 0.0) {
                    let place = places[j] as usize;
                    if places[j] == NONE {
                        return Ok(false);
                    }
                    weigh(i, j, a);
                    at += jacobian[at..].iter().take_while(|column| column.0 < place).count();
                    if jacobian.get(at).is_none_or(|column| column.0 != place) {
                        memory::push(jacobian, (place, [0.0; 4]))?;
                        jacobian[at..].rotate_right(1);
                    }
                    jacobian[at].1[l] = a * units[l];
                }
            }
            jacobian[start..]
                .iter()
                .for_each(|column| factors.include(column.0, jacobian[start].0));
            let law = match cones.owner(lead) {
                Some(k) => Law::Contact(cones.cone(k, [units[0], units[1]])),
                None => Law::Interval(lcp.lower[lead] / units[0], lcp.upper[lead] / units[0]),
            };
            let q = from_fn(|l| if l < rows.len() { lcp.q[lead + l] * units[l] } else { 0.0 });
            let (columns, z, dz) = (start..jacobian.len(), [0.0; 4], [0.0; 4]);
            first = rows.end;
            memory::push(
                constraints,
                Constraint { rows, law, columns, units, q, z, dz, slope: None },
            )?;
        }
        let is_fit = skew.abs() <= ASSEMBLY * size
            && factors.operations() <= AFFORDABLE * m.values().len() as f64;
        if is_fit {
            factors.lay_out()?;
        }
        Ok(is_fit && !bodies.is_empty())
    }

    pub(crate) fn solve(
        &mut self,
        Task { lcp, x, run, evaluator, problem, .. }: &mut Task,
    ) -> Step {
        for vector in &mut self.vectors {
            memory::reset(vector, self.bodies.len(), 0.0)?;
        }
        self.vectors[0].iter_mut().zip(&self.bodies).for_each(|(v, body)| *v = x[body.0]);
        self.is_factored = false;
        let mut ending = Ok(Outcome::GaveUp(Reason::NewtonStalled));
        for _ in 0..MOST_STEPS {
            let Some(is_last) = vectorize!(|cpu| self.step(cpu, lcp.q)) else { break };
            if is_last {
                ending = Ok(Outcome::Solved);
                break;
            }
            let mut r = 0.0;
            if run.reports_progress() {
                self.store(x);
                evaluator.verifier.point.move_to(problem, x)?;
                r = evaluator.verifier.point.r;
            }
            if let Err(halt) = run.step(r) {
                ending = Err(halt);
                break;
            }
        }
        self.store(x);
        lcp.project(x);
        ending
    }

    fn store(&self, x: &mut [f64]) {
        let is_finite = self.vectors[0].iter().all(|v| v.is_finite());
        for (body, v) in self.bodies.iter().zip(&self.vectors[0]).filter(|_| is_finite) {
            x[body.0] = *v;
        }
        for own in self.constraints.iter().filter(|_| is_finite) {
            let force = own.law.map(&own.z);
            own.rows.clone().enumerate().for_each(|(l, i)| x[i] = force[l] * own.units[l]);
        }
    }

    /// Takes a step and says whether it is the last, unless the cost is not convex.
    #[inline(always)]
    fn step(&mut self, cpu: Cpu, q: &[f64]) -> Option<bool> {
        let Compliant { bodies, constraints, jacobian, mass, vectors, .. } = self;
        let [v, inertia, gradient, ..] = vectors;
        inertia.fill(0.0);
        add_mass(mass, v, inertia);
        let mut energy = cpu.dot(v, inertia);
        inertia.iter_mut().zip(&*bodies).for_each(|(own, &(i, sign))| *own += sign * q[i]);
        gradient.copy_from_slice(inertia);
        for own in constraints.iter_mut() {
            let columns = &jacobian[own.columns.clone()];
            own.z = scaled(-1.0, &times(columns, v, own.q));
            let force = own.law.map(&own.z);
            add_transposed(columns, &scaled(-1.0, &force), gradient);
            energy += dot(&force, &force);
        }
        // The factors of the step before tell whether new ones are worth making.
        let mut is_fresh = false;
        let fall = loop {
            if self.is_factored {
                let fall = self.find_step(cpu);
                if is_fresh || fall <= LAST_STEP * energy {
                    break Some(fall).filter(|fall| fall.is_finite())?;
                }
            } else if is_fresh {
                return None;
            }
            (self.is_factored, is_fresh) = (self.factor(cpu), true);
        };
        let (is_last, [.., step, _]) = (fall <= LAST_STEP * energy, &self.vectors);
        for own in &mut self.constraints {
            own.dz = times(&self.jacobian[own.columns.clone()], step, [0.0; 4]);
        }
        let length = if is_last { 1.0 } else { self.search(cpu, fall) };
        let [v, _, _, step, _] = &mut self.vectors;
        cpu.axpy(-length, step, v);
        for own in &mut self.constraints {
            own.z = plus(&own.z, length, &own.dz);
        }
        Some(is_last)
    }

    /// Sets the step, which is to be subtracted, and returns the slope of the cost along it.
    #[inline(always)]
    fn find_step(&mut self, cpu: Cpu) -> f64 {
        let [_, _, gradient, step, _] = &mut self.vectors;
        step.copy_from_slice(gradient);
        self.factors.solve(cpu, step);
        cpu.dot(step, gradient)
    }

    #[inline(always)]
    fn factor(&mut self, cpu: Cpu) -> bool {
        let Compliant { constraints, jacobian, mass, factors, .. } = self;
        crate::tally::factorization(factors.values.len() as f64);
        factors.values.fill(0.0);
        for &(i, j, a) in &*mass {
            let place = factors.place(i, j);
            factors.values[place] = a;
        }
        for own in constraints {
            own.slope = own.law.slope(&own.z);
            let (columns, Some(slope)) = (&jacobian[own.columns.clone()], &own.slope) else {
                continue;
            };
            for (k, (i, column)) in columns.iter().enumerate() {
                let (pushed, last) = (cpu.apply(slope, column), factors.place(*i, *i));
                for (j, other) in &columns[..=k] {
                    factors.values[last + j - i] += dot(&pushed, other);
                }
            }
        }
        factors.factor(cpu)
    }

    /// The length at which the cost is least, by false position on its slope, which starts at minus the `fall`.
    #[inline(always)]
    fn search(&mut self, cpu: Cpu, fall: f64) -> f64 {
        let [_, inertia, _, step, image] = &mut self.vectors;
        image.fill(0.0);
        add_mass(&self.mass, step, image);
        let (first, curvature) = (-cpu.dot(step, inertia), cpu.dot(step, image));
        let (mut below, mut above, mut length) = ((0.0, -fall), None, 1.0);
        for trial in 0..MOST_TRIALS {
            let mut slope = first + length * curvature;
            for own in &self.constraints {
                slope += dot(&own.dz, &own.law.map(&plus(&own.z, length, &own.dz)));
            }
            if slope.abs() <= FLAT * fall {
                break;
            }
            let before = below;
            if slope < 0.0 {
                below = (length, slope)
            } else {
                above = Some((length, slope))
            }
            let secant = |(a, f): (f64, f64), (b, g): (f64, f64)| a - f * (b - a) / (g - f);
            length = match above {
                // Halving gets past a kink, beside which the secants would creep.
                Some(above) if trial % 3 == 2 => 0.5 * (below.0 + above.0),
                Some(above) => secant(below, above),
                None => secant(before, below).min(10.0 * length).max(length),
            };
        }
        length
    }
}

impl Lender for Compliant {
    fn has_factors(&mut self) -> bool {
        self.is_factored
    }

    /// Eliminates the forces, by the verifier's own slopes, and solves for the velocities.
    fn solve(&mut self, equations: &Equations, b: &mut [f64]) -> Result<bool> {
        let is_fit = self.is_factored && self.places.len() == b.len();
        let Some(contacts) = equations.contacts.filter(|_| is_fit) else { return Ok(false) };
        let Compliant { bodies, constraints, jacobian, factors, vectors, forces, .. } = self;
        let [.., step, _] = vectors;
        memory::resize(forces, constraints.len(), [0.0; 4])?;
        step.iter_mut().zip(&*bodies).for_each(|(own, &(i, sign))| *own = sign * b[i]);
        vectorize!(|cpu| {
            for (own, force) in constraints.iter().zip(&mut *forces) {
                let (first, count) = (own.rows.start, own.rows.len());
                let is_free = |l: usize| l < count && equations.free[first + l];
                let side: Lanes = from_fn(|l| if is_free(l) { b[first + l] } else { 0.0 });
                *force = from_fn(|l| side[l] * own.units[l]);
                let slope = contacts.cones.owner(first).and_then(|k| contacts.slopes[k]);
                if let Some(slope) = slope.filter(|slope| !slope.is_stuck()) {
                    // In the verifier's units, (I - G + GR) dr is the right side.
                    let units: Lanes =
                        from_fn(|l| if l < count { contacts.units[first + l] } else { 1.0 });
                    let ratios: Lanes =
                        from_fn(|l| if l < count { units[l] / own.units[l] } else { 1.0 });
                    let excess: Block = diagonal(&from_fn(|l| ratios[l] * ratios[l] - 1.0));
                    let block = plus_square(&identity(), 1.0, &cpu.times(&slope.square(), &excess));
                    let change = cpu.apply(&cpu.inverse(&block), &from_fn(|l| side[l] * units[l]));
                    *force = from_fn(|l| change[l] * ratios[l]);
                }
                add_transposed(&jacobian[own.columns.clone()], force, step);
            }
            factors.solve(cpu, step);
            for (own, force) in constraints.iter().zip(&*forces) {
                let gaps = times(&jacobian[own.columns.clone()], step, [0.0; 4]);
                let force =
                    own.slope.map_or(*force, |slope| plus(force, -1.0, &cpu.apply(&slope, &gaps)));
                own.rows.clone().enumerate().for_each(|(l, i)| b[i] = force[l] * own.units[l]);
            }
        });
        bodies.iter().zip(&*step).for_each(|(body, &own)| b[body.0] = own);
        Ok(true)
    }
}
