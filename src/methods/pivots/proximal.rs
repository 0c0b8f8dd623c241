//! Proximal steps around block pivoting, for singular matrices.
//!
//! Each step solves the problem with `w + epsilon * S * (x - centre)` for `w`, and its answer is the
//! next centre. A fixed point solves the caller's own problem. For monotone `M` every block has
//! positive pivots, and the centres converge if there is a solution and run off along a Farkas
//! vector if there is none (Rockafellar, "Monotone operators and the proximal point algorithm",
//! 1976). A small `epsilon` needs few steps and a large one few pivots, so it falls while the
//! pivoting succeeds and rises when it does not.

use super::block::{self, End, Plan, Work};
use crate::memory;
use crate::methods::scaling::Scaling;
use crate::methods::track::Track;
use crate::methods::{Run, Step};
use crate::problem::Lcp;

/// Below this, the shift drowns in the rounding of a factorization.
const SMALLEST: f64 = 1e-14;
const LARGEST: f64 = 10.0;
/// Steps without halving the least residual, after which a hasty run ends.
const HALVING: usize = 6;

/// Where to start and how long to go on.
pub(crate) struct Schedule<'a> {
    pub(crate) scaling: &'a Scaling,
    pub(crate) epsilon: f64,
    pub(crate) plan: Plan,
}

/// The shift with which what is left of a near point's rows moves it little along a null vector.
pub(crate) fn polishing_shift(track: &Track) -> f64 {
    (100.0 * track.accuracy.backward).clamp(1e-11, 1e-6)
}

/// Steps from `x` and the guess in `work`, and says whether `x` is exact.
pub(crate) fn iterate(
    lcp: &Lcp,
    x: &mut [f64],
    work: &mut Work,
    schedule: Schedule,
    track: &mut Track,
    run: &mut Run,
) -> Step<bool> {
    let Schedule { scaling, mut epsilon, plan } = schedule;
    let mut inner = Plan { patient_until: 0.0, ..plan };
    let (mut fall, mut floor) = (100.0_f64, SMALLEST);
    let (mut mark, mut since_mark, mut stalled) = (f64::INFINITY, 0, false);
    while inner.steps > 0 && epsilon <= LARGEST {
        if work.system.spent < plan.patient_until {
            track.idle = 0;
        } else if track.is_exhausted() {
            break;
        }
        memory::assign(&mut work.centre, x)?;
        memory::refill(&mut work.shift, (0..x.len()).map(|i| epsilon * scaling.unit_diagonal(i)))?;
        match block::iterate(lcp, x, work, (&mut inner, Some(scaling.scales())), track, run)? {
            End::Solved => return Ok(true),
            End::Settled => {
                memory::refill(&mut track.ray, x.iter().zip(&work.centre).map(|(x, c)| x - c))?;
                epsilon = (epsilon / fall).max(floor);
                (fall, floor) = ((1.2 * fall).min(100.0), (0.7 * floor).max(SMALLEST));
            }
            // Far from the answer, the interior-point method finds the active set sooner.
            End::Stalled
                if plan.patient_until == 0.0 && run.goal.residual(track.best_r()) > 1e-4 =>
            {
                break;
            }
            // So it does once the active set has been lost twice.
            End::Stalled if plan.patient_until == 0.0 && std::mem::replace(&mut stalled, true) => {
                break;
            }
            failure => {
                x.copy_from_slice(&work.centre);
                track.look(lcp, x, run)?;
                work.guess(lcp, x, &[])?;
                if failure == End::Singular {
                    floor = 10.0 * epsilon;
                }
                (epsilon, fall) = (epsilon * if mark.is_finite() { 10.0 } else { 100.0 }, 3.0);
                continue;
            }
        }
        let merit = track.merit(run);
        (mark, since_mark) = if merit < 0.5 * mark { (merit, 0) } else { (mark, since_mark + 1) };
        let patient = work.system.spent < plan.patient_until;
        if since_mark >= if patient { 20 * HALVING } else { HALVING } {
            break;
        }
    }
    Ok(false)
}
