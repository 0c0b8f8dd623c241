//! Solves with the derivative on the free unknowns, to a residual that the verifier measures itself.
//!
//! It takes generalised conjugate residuals, preconditioned by what the method lends, then by a solver
//! of its own, and last by that with a shift. Each row is weighed by the size of its right side.

use super::lender::{Equations, Lender};
use super::rows::Rows;
use crate::error::Result;
use crate::linear::{Gcr, System, implicit, small};
use crate::matrix::kernels::{axpy, dot, largest, max_abs, pseudo_random};
use crate::memory::{self, Lazy};
use crate::run::{Run, Step};

/// A block is singular if it leaves only this of the terms of a product.
const SINGULAR: f64 = 1e-13;
/// The shift under which a singular block is factored.
const SHIFT: f64 = 1e-11;
/// A tool is given up after so many steps in a row that each leave this much of the residual.
const STAGNANT: (usize, f64) = (3, 0.8);
/// One that leaves this much counts twice, if the solve has other things to try.
const STUCK: f64 = 0.98;
/// Rows whose sizes are within this factor are solved for together.
const BAND: f64 = 1e4;
/// The directions that are kept, and the steps in all.
const DEPTH: usize = 16;
const MOST_RESIDUAL_STEPS: usize = 100;
/// A thrifty estimate may cost as much as the solve, or so many products.
const LEAST_PRODUCTS: f64 = 300.0;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Effort {
    /// The solve has other things to try.
    Thrifty,
    /// It has not.
    Thorough,
}

#[derive(Default, Clone, Copy, PartialEq)]
enum Tool {
    #[default]
    Lent,
    Own,
    Shifted,
}

/// What is to be solved with.
pub(super) struct Block<'a> {
    pub(super) rows: &'a Rows<'a>,
    pub(super) free: &'a [bool],
    /// The size of each row's right side.
    pub(super) sizes: &'a [f64],
    pub(super) effort: Effort,
    pub(super) run: &'a Run<'a>,
}

impl Block<'_> {
    /// Whether row `i` is free, and has anything to be solved for.
    #[inline(always)]
    pub(super) fn counts(&self, i: usize) -> bool {
        self.free[i] && self.sizes[i] > 0.0
    }
}

/// Use one with one matrix only.
#[derive(Default)]
pub(super) struct Solver {
    /// Its residual is the right side over the sizes.
    pub(super) gcr: Gcr,
    tool: Tool,
    again: bool,
    /// Whether rows of very different sizes are solved for in turn.
    is_banded: bool,
    /// Whether a vector or a pivot has shown the block to be singular.
    pub(super) is_singular: bool,
    /// By what factor the sizes of some rows understate their terms, which makes a vector look softer.
    pub(super) unevenness: f64,
    own: Lazy<Own>,
}

#[derive(Default)]
struct Own {
    system: System,
    shift: Vec<f64>,
    implicit: (implicit::Solver, Vec<bool>, Vec<f64>),
}

impl Solver {
    /// Starts on another block.
    pub(super) fn begin(&mut self) {
        (self.tool, self.again, self.is_singular) = (Tool::Lent, false, false);
        self.is_banded = false;
    }

    /// Sets `y`, and says whether the residual has come down to these Euclidean and maximum norms.
    pub(super) fn solve(
        &mut self,
        block: &Block,
        lender: &mut dyn Lender,
        (euclidean, maximum): (f64, f64),
        y: &mut [f64],
    ) -> Step<bool> {
        let Block { rows, run, .. } = *block;
        let (peers, mut gcr) = (rows.peers, std::mem::take(&mut self.gcr));
        y.fill(0.0);
        let (mut depth, mut strikes, mut before) = (0, 0, f64::INFINITY);
        let mut steps = || {
            for _ in 0..MOST_RESIDUAL_STEPS {
                let norm = peers.sum(dot(&gcr.r, &gcr.r)).sqrt();
                let wanted = (euclidean / norm).min(maximum / peers.max(max_abs(&gcr.r)));
                if wanted >= 1.0 {
                    return Ok(true);
                }
                let is_stuck = norm > STUCK * before && block.effort == Effort::Thrifty;
                strikes = if norm < STAGNANT.1 * before {
                    0
                } else {
                    strikes + 1 + usize::from(is_stuck)
                };
                if strikes > 0 && self.is_singular || !norm.is_finite() {
                    break;
                }
                if strikes >= STAGNANT.0 {
                    if !self.change_tool(block, lender) {
                        break;
                    }
                    (depth, strikes) = (0, 0);
                }
                before = norm;
                let (r, z, image) = peers.agreed(gcr.direction(depth))?;
                let request = (0.7 * wanted, if self.tool == Tool::Shifted { SHIFT } else { 0.0 });
                // An iteration attends to the largest rows, and may leave the others as they were.
                self.is_banded |= strikes > 0 && !peers.any(lender.has_factors());
                if !self.apply_in_bands(block, lender, request, r, [z, image])? {
                    if peers.any(run.is_late()) {
                        break;
                    }
                    strikes = STAGNANT.0;
                    continue;
                }
                Self::multiply(block, z, image)?;
                let missed = largest((0..z.len()).map(|i| r[i] - image[i]));
                if peers.max(missed) > 0.1 * peers.max(max_abs(r)) {
                    self.is_singular |=
                        self.unevenness.max(1.0) * Self::softness(block, z, image) <= SINGULAR;
                }
                if let Some((multiple, z)) = gcr.advance(depth, peers) {
                    axpy(multiple, z, y);
                    depth = (depth + 1) % DEPTH;
                }
            }
            Ok(false)
        };
        let solved = steps();
        self.gcr = gcr;
        solved
    }

    /// Whether it finds a vector that the block takes to the `precision` of its entries, or below what
    /// its shift resolves. Each step `v -= inv(A + shift) Av` leaves a null vector as it is, and damps
    /// all else.
    pub(super) fn finds_null_vector(
        &mut self,
        block: &Block,
        lender: &mut dyn Lender,
        precision: f64,
        [v, image]: [&mut [f64]; 2],
    ) -> Result<bool> {
        for tool in [Tool::Lent, Tool::Shifted] {
            let (shift, mut least) = (if tool == Tool::Lent { 0.0 } else { SHIFT }, f64::INFINITY);
            (self.tool, self.again) = (tool, false);
            (0..v.len()).for_each(|i| {
                v[i] = f64::from(block.counts(i)) * block.sizes[i] * pseudo_random(i)
            });
            let mut is_solved =
                self.apply(block, lender, (1e-4, shift), v)? || tool == Tool::Shifted;
            while is_solved {
                Self::multiply(block, v, image)?;
                let softness = self.unevenness.max(1.0) * Self::softness(block, v, image);
                if softness <= SHIFT.max(precision) {
                    return Ok(true);
                }
                (0..v.len()).for_each(|i| image[i] *= block.sizes[i]);
                is_solved = softness < 0.7 * std::mem::replace(&mut least, softness)
                    && self.apply(block, lender, (1e-4, shift), image)?;
                axpy(-1.0, image, v);
            }
        }
        Ok(false)
    }

    /// Replaces `b` by the solution with this `shift`, unchecked.
    pub(super) fn solve_shifted(
        &mut self,
        block: &Block,
        lender: &mut dyn Lender,
        shift: f64,
        b: &mut [f64],
    ) -> Result<bool> {
        (self.tool, self.again) = (Tool::Shifted, false);
        let is_solved = self.apply(block, lender, (1e-4, shift), b);
        self.begin();
        is_solved
    }

    fn change_tool(&mut self, block: &Block, lender: &mut dyn Lender) -> bool {
        (self.tool, self.again) = match (self.tool, block.effort) {
            (Tool::Lent, Effort::Thrifty)
                if !block.rows.is_linearised && block.rows.peers.any(lender.has_factors()) =>
            {
                return false;
            }
            (Tool::Lent, _) => (Tool::Own, false),
            (Tool::Own, Effort::Thorough) => (Tool::Shifted, false),
            _ => return false,
        };
        true
    }

    /// Sets the `image` of `v`, over the sizes.
    fn multiply(block: &Block, v: &mut [f64], image: &mut [f64]) -> Result<()> {
        block.rows.multiply(v, image, block.run.team)?;
        for (i, image) in image.iter_mut().enumerate() {
            *image = if block.counts(i) { *image / block.sizes[i] } else { 0.0 };
        }
        Ok(())
    }

    /// What is left of the terms of a product, whose `image` that is.
    fn softness(block @ Block { rows, sizes, .. }: &Block, v: &[f64], image: &[f64]) -> f64 {
        let terms = (0..v.len()).filter(|&i| block.counts(i)).map(|i| rows.size(i, v) / sizes[i]);
        rows.peers.max(max_abs(image)) / rows.peers.max(largest(terms))
    }

    /// Sets `z` to about the solution for the residual `r`.
    fn apply_in_bands(
        &mut self,
        block: &Block,
        lender: &mut dyn Lender,
        request: (f64, f64),
        r: &[f64],
        [z, part]: [&mut [f64]; 2],
    ) -> Result<bool> {
        let (n, Block { rows, sizes, .. }) = (r.len(), block);
        if !self.is_banded {
            (0..n).for_each(|i| z[i] = r[i] * sizes[i]);
            return self.apply(block, lender, request, z);
        }
        let size =
            |i: usize| if block.counts(i) { sizes[i] / rows.stiffness(i).sqrt() } else { 0.0 };
        z.fill(0.0);
        let mut top = rows.peers.max(largest((0..n).map(size)));
        while top > 0.0 && top.is_finite() {
            let band = top / BAND..=top;
            (0..n).for_each(|i| {
                part[i] = if band.contains(&size(i)) { r[i] * sizes[i] } else { 0.0 }
            });
            if rows.peers.max(max_abs(part)) > 0.0 && !self.apply(block, lender, request, part)? {
                return Ok(false);
            }
            axpy(1.0, part, z);
            top = rows.peers.max(largest((0..n).map(size).filter(|size| size < band.start())));
        }
        Ok(true)
    }

    fn apply(
        &mut self,
        &Block { rows, free, effort, run, .. }: &Block,
        lender: &mut dyn Lender,
        (accuracy, shift): (f64, f64),
        b: &mut [f64],
    ) -> Result<bool> {
        let Rows { lcp, implicit, contacts, peers, .. } = *rows;
        let done = crate::tally::so_far();
        let spent = (done.entries / lcp.m.values().len().max(b.len() + 1) as u64).max(done.calls);
        let products = match effort {
            Effort::Thrifty => peers.max(LEAST_PRODUCTS.max(spent as f64)),
            Effort::Thorough => f64::INFINITY,
        };
        let (again, insists) = (std::mem::replace(&mut self.again, true), self.tool != Tool::Lent);
        let (stop, team) = (&|| run.is_late(), run.team);
        let equations = Equations {
            lcp,
            implicit,
            contacts,
            free,
            again,
            accuracy,
            products,
            insists,
            shift,
            stop,
            team,
        };
        // Only a method can factor blocks of contacts, or reach other ranks.
        let solved = match insists && contacts.is_none() && peers.0.is_none() {
            true => {
                let own = self.own.get()?;
                let solved = own.solve(rows, (&equations, !lender.is_empty()), b)?;
                let is_small = b.len() <= small::MOST;
                self.is_singular |=
                    !solved && implicit.is_none() && (is_small || own.system.has_met_zero_pivot());
                solved
            }
            false => lender.solve(&equations, b)?,
        };
        b.iter_mut().zip(free).for_each(|(b, &free)| *b = if free { *b } else { 0.0 });
        Ok(!peers.any(!(solved && max_abs(b).is_finite())))
    }
}

impl Own {
    /// If the lender `has_iterated` in vain, another iteration is unlikely to do better.
    fn solve(
        &mut self,
        rows: &Rows,
        (equations, has_iterated): (&Equations, bool),
        b: &mut [f64],
    ) -> Result<bool> {
        let (m, Own { system, shift, implicit: (solver, free, side) }) = (rows.lcp.m, self);
        if let Some(a) = rows.implicit {
            return equations.solve_by_products(a, (solver, free, [side, shift]), b);
        }
        if b.len() <= small::MOST {
            return Ok(small::solve(
                m,
                (0..b.len()).filter(|&i| equations.free[i]),
                equations.shift,
                b,
            ));
        }
        if !equations.again {
            system.begin_thrifty(m, equations.products)?;
            if has_iterated && m.sparse().is_some() {
                system.prefer_factors(m)?;
            }
            let count = if equations.shift > 0.0 { b.len() } else { 0 };
            let units = if count > 0 { rows.units()? } else { &[] };
            let unit = |j: usize| crate::matrix::unit(units, j);
            let scale = |i: usize| match largest(m.entries(i).map(|(j, a)| a * unit(j))) {
                0.0 => 1.0,
                top => top / unit(i),
            };
            memory::refill(shift, (0..count).map(|i| equations.shift * scale(i)))?;
        }
        system.solve(equations.request(shift), b)
    }
}
