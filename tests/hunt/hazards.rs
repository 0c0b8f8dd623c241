//! What makes a small residual, or a small last step, say little about the error.

use std::fmt;

use crate::common::problems::Rng;
use crate::edits::{
    add_flat_root, add_pinned, change_units, duplicate, inner_rows, join, mirror, offset, scale,
    stiffness,
};
use crate::families::Family;
use crate::planted::{Law, Planted, entry};

#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Hazard {
    Plain,
    /// Each row and unknown has a unit between this and its inverse.
    Units(f64),
    /// An unknown or a contact is listed twice, and both have this relative compliance.
    Duplicate(f64),
    /// Several are, with compliances from this upwards.
    SoftModes(f64),
    /// A duplicate, and a start that is wrong only in how the two share their load.
    SoftStart(f64),
    /// A duplicate that was idle in the solve before, on the same handle.
    SoftStep(f64),
    /// A second part that is this much larger, with no tie or a weak one.
    Beside(f64),
    Tied(f64),
    /// Flow out of the middle, at this Peclet number.
    Drift(f64),
    /// A stiff inclusion.
    Contrast(f64),
    /// Only springs this weak hold the body.
    Floating(f64),
    Offset(f64),
    /// A start with this relative error.
    NearStart(f64),
    /// q has changed by this much since the solve before.
    Step(f64),
    /// Rows on their bounds with w = 0.
    Degenerate,
    /// A smooth term, which should do no harm.
    Cubic,
    /// Penalty stops this stiff, pressed at the start and mostly released at the answer.
    Kink(f64),
    FlatRoot(f64),
    /// Square roots that are vertical on the lower bound, which lies at this offset.
    Steep(f64),
    WrongJacobian(f64),
    MassRatio(f64),
    LargeMu(f64),
    /// An unknown that stays at 0 has entries this large in other rows.
    Pinned(f64),
    /// All of x and w is this large.
    Scale(f64),
    /// Some unknowns and their rows change sign.
    Mirrored,
    /// Bounds press with this share of their force, and free unknowns are this near to theirs.
    Grazing(f64),
    /// Bounds this far away stand for infinite ones.
    FarBounds(f64),
    /// A duplicate in a part that is a million times smaller than the one beside it.
    SoftBeside(f64),
}

use Hazard::*;

impl fmt::Display for Hazard {
    /// One word, such as `Duplicate(1e-9)`.
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let text = format!("{self:?}");
        match text.trim_end_matches(')').split_once('(') {
            Some((name, strength)) => write!(f, "{name}({:e})", strength.parse::<f64>().unwrap()),
            None => f.write_str(&text),
        }
    }
}

/// Each hazard that the family can have, at a random strength.
pub fn for_family(family: Family, rng: &mut Rng) -> Vec<Hazard> {
    let mut power = |least: i32, most: i32| -> f64 {
        format!("1e{}", least + rng.below((most - least + 1) as usize) as i32).parse().unwrap()
    };
    let mut all = vec![Plain, Units(power(1, 9)), Degenerate];
    all.extend([Duplicate, SoftModes, SoftStart, SoftStep].map(|soft| soft(power(-15, -5))));
    all.extend([Beside(power(4, 13)), Tied(power(4, 13))]);
    all.extend([NearStart(power(-6, -3)), Step(power(-6, -1))]);
    all.push(Scale(power(-18, 15)));
    if !family.has_friction() {
        all.extend([Pinned(power(3, 12)), Mirrored]);
    }
    if family.has_friction() {
        all.push(LargeMu(power(1, 3)));
        all.extend((!family.is_dense()).then(|| MassRatio(power(2, 9))));
    } else if !family.is_saddle() {
        all.extend([Offset(power(2, 8)), Cubic, Kink(power(6, 14)), Steep(power(0, 4))]);
        let (contrast, spring, wrong) = (power(3, 11), power(-13, -5), power(1, 12));
        all.push(WrongJacobian([wrong, wrong, 1.0 / wrong, -wrong][rng.below(4)]));
        all.push(FlatRoot([3.0, 5.0, 7.0, 9.0][rng.below(4)]));
        if family.is_mesh() {
            all.extend([Contrast(contrast), Floating(spring)]);
            all.push(Drift(100.0 * (1 + rng.below(12)) as f64));
        }
    }
    let mut power = |least: i32, count: usize| 10f64.powi(least + rng.below(count) as i32);
    all.push(SoftBeside(power(-12, 8)));
    if !family.has_friction() {
        all.extend([Grazing(power(-14, 10)), FarBounds(power(8, 12))]);
    }
    all
}

fn put_beside(
    p: &mut Planted,
    (family, n): (Family, usize),
    (load, tie): (f64, f64),
    rng: &mut Rng,
) {
    // All contacts of a problem have one dimension.
    let fits = |other: &Planted| other.case.friction.dimension == p.case.friction.dimension;
    let large =
        std::iter::repeat_with(|| family.draw(n.div_ceil(2), Plain, rng)).find(fits).unwrap();
    join(p, &large, load, tie);
}

impl Hazard {
    /// Whether six digits and a close estimate are due.
    pub fn is_harmless(self) -> bool {
        matches!(self, Plain | Units(_) | Scale(_) | Mirrored | FarBounds(_))
    }

    pub fn allows_declining(self) -> bool {
        matches!(self, WrongJacobian(_))
    }

    /// Whether mu and the conditioning of W stay small enough for the exact law to have one solution.
    pub fn keeps_coulomb_unique(self) -> bool {
        matches!(
            self,
            Plain | Units(_) | Scale(_) | Degenerate | Beside(_) | Tied(_) | NearStart(_) | Step(_)
        )
    }

    pub fn build(self, family: Family, n: usize, rng: &mut Rng) -> Planted {
        let is_halved = matches!(self, Beside(_) | Tied(_) | SoftBeside(_));
        let mut p = family.draw(if is_halved { n.div_ceil(2) } else { n }, self, rng);
        let before = p.case.n;
        match self {
            Units(range) => change_units(&mut p, range, rng),
            Duplicate(compliance) | SoftStep(compliance) => {
                duplicate(&mut p, compliance, rng);
            }
            SoftModes(compliance) => {
                for factor in [1.0, 3.0, 100.0, 1e4] {
                    duplicate(&mut p, factor * compliance, rng);
                }
            }
            SoftStart(compliance) => {
                let (original, share) =
                    (duplicate(&mut p, compliance, rng), [0.5, 1e-2, 1e-4][rng.below(3)]);
                let mut start = p.x.clone();
                for (i, copy) in original.zip(before..) {
                    start[i] += share * p.x[copy];
                    start[copy] -= share * p.x[copy];
                }
                p.start = Some(start);
            }
            Beside(load) => put_beside(&mut p, (family, n), (load, 0.0), rng),
            Tied(load) => put_beside(&mut p, (family, n), (load, 1e-3 / load), rng),
            SoftBeside(compliance) => {
                duplicate(&mut p, compliance, rng);
                put_beside(&mut p, (family, n), (1e6, 0.0), rng);
            }
            Grazing(share) => {
                for i in inner_rows(&p).into_iter().step_by(2) {
                    p.case.lower[i] = p.x[i] - share * p.x[i].abs();
                }
                p.w.iter_mut().step_by(2).for_each(|w| *w *= share);
            }
            FarBounds(far) => {
                p.case.upper.iter_mut().for_each(|upper| *upper = upper.min(far.max(1e12)));
                if !family.is_saddle() {
                    inner_rows(&p).into_iter().step_by(2).for_each(|i| p.case.lower[i] = -far);
                }
            }
            Pinned(entry) => add_pinned(&mut p, entry, rng),
            Scale(factor) => scale(&mut p, factor),
            Mirrored => mirror(&mut p, rng),
            Offset(by) => offset(&mut p, by),
            NearStart(error) => {
                // An error in proportion is smooth, and so has the smaller residual.
                let least = [1.0, -1.0][rng.below(2)];
                p.start =
                    Some(p.x.iter().map(|x| x * (1.0 + error * rng.uniform(least, 1.0))).collect());
            }
            Degenerate => {
                let owners = p.owners();
                for i in (0..before).filter(|&i| !owners[i].unwrap_or(i).is_multiple_of(3)) {
                    p.w[i] = 0.0;
                }
            }
            Cubic | WrongJacobian(_) | Kink(_) | Steep(_) => self.add_term(&mut p, rng),
            FlatRoot(power) => add_flat_root(&mut p, power as i32, rng.uniform(0.5, 2.0)),
            Plain | Step(_) | Drift(_) | Contrast(_) | Floating(_) | MassRatio(_) | LargeMu(_) => {}
        }
        p.load();
        // From the third solve with one matrix, the verifier may go by a bound that it has kept.
        for _ in 0..if matches!(self, Step(_) | SoftStep(_)) { 1 + 3 * rng.below(2) } else { 0 } {
            let mut q = p.case.q.clone();
            if let Step(change) = self {
                q.iter_mut().for_each(|q| *q *= 1.0 + change * rng.uniform(0.0, 1.0));
            } else {
                q[before] += rng.uniform(0.1, 0.2) * stiffness(&p.case, before) * p.x[before];
            }
            p.earlier.push(q);
        }
        p
    }

    fn add_term(self, p: &mut Planted, rng: &mut Rng) {
        match self {
            Kink(stiffness) => {
                let (mut start, stride) = (p.x.clone(), [1, 7, p.case.n][rng.below(3)]);
                for (k, i) in inner_rows(p).into_iter().step_by(stride).enumerate() {
                    let clearance =
                        if k % 4 == 3 { -0.5 / stiffness } else { rng.uniform(0.01, 0.3) };
                    p.laws[i] = Law::Stop { stiffness, at: p.x[i] + clearance };
                    start[i] += clearance + 0.5 / stiffness;
                }
                p.start = Some(start);
            }
            Steep(at) => {
                offset(p, at);
                for i in (0..p.case.n).filter(|&i| p.x[i] > at) {
                    p.laws[i] = Law::Root { factor: entry(&p.case, i, i), at };
                }
            }
            _ => {
                (0..p.case.n).for_each(|i| p.laws[i] = Law::Cubic { factor: entry(&p.case, i, i) })
            }
        }
        if let WrongJacobian(factor) = self {
            let off = [1.3, 1.001][rng.below(2)];
            (p.slope_error, p.start) = (factor, Some(p.x.iter().map(|x| off * x).collect()));
        }
    }
}
