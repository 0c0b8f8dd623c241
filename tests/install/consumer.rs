//! Solves a problem whose answer is (1, 0), as a crate that depends on the packaged one.

use lcp::{Layout, Options, Problem, Solution, Status};

fn main() -> lcp::Result<()> {
    let mut problem = Problem::new(2)?;
    problem.set_dense(&[2.0, 1.0, 1.0, 2.0], 2, Layout::default())?;
    problem.set_q(&[-2.0, 1.0])?;
    let mut solution = Solution::default();
    assert_eq!(lcp::solve(&mut problem, &Options::new(), &mut solution)?, Status::Solved);
    println!("{:.4} {:.4}", solution.x()[0], solution.x()[1]);
    Ok(())
}
