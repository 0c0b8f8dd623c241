//! Takes a stage's answer to the verifier.

use crate::iteration::{Step, Task};
use crate::matrix::kernels::same_bits;
use crate::memory::{self, Store};
use crate::verify::{Assurance, Conditioning, Effort, Finding, Grade, Lender, settle};

pub(super) enum Answer {
    Granted,
    Refused,
    /// It is refused, and has been moved away from a kink that had misled the method.
    Moved,
}

/// Takes `x` to the verifier, and leaves there what its corrections make of it.
pub(super) fn confirm(task: &mut Task, works: &mut Store) -> Step<Answer> {
    let (problem, verifier) = (task.problem, &mut task.evaluator.verifier);
    if verifier.granted.is_some() && same_bits(&verifier.point.x, task.x) {
        return Ok(Answer::Granted);
    }
    memory::assign(&mut verifier.point.x, task.x)?;
    verifier.forget_start();
    let blind = task.evaluator.blind.filter(|_| problem.map.is_linear());
    let (verifier, mut lender, run) = task.verifier(works);
    // An estimate that has failed will fail again by the same means.
    let mut known = None;
    if let Some(blind) = blind.filter(|blind| blind.had_factors || !lender.has_factors()) {
        let (residual, accuracy) = verifier.grade(problem, run)?;
        known = (accuracy.grade >= Grade::WithinTolerance).then_some(Finding {
            residual,
            accuracy,
            ..blind
        });
    }
    let finding = match known {
        Some(finding) => finding,
        None => settle(&mut verifier.of(problem), &mut lender, Effort::Thrifty, run)?,
    };
    if finding.assurance(&run.goal, false) != Assurance::None {
        verifier.granted = Some(finding);
        return Ok(Answer::Granted);
    }
    task.evaluator.blind =
        (finding.is_near && finding.conditioning != Conditioning::Regular).then_some(finding);
    let x = &task.evaluator.verifier.point.x;
    let has_moved = finding.residual.is_finite() && x != task.x;
    if has_moved {
        task.x.copy_from_slice(x);
    }
    task.run.check_limits()?;
    Ok(if has_moved && !finding.is_near { Answer::Moved } else { Answer::Refused })
}
