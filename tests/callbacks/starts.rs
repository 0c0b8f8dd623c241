//! Nonlinear problems converge from nowhere.

use lcp::{Options, Status};

use crate::common::problems::Rng;
use crate::common::{attempt, none_of, stress};
use crate::families::FAMILIES;

/// At most one in a hundred may be left unsolved, and none may be wrong.
#[test]
fn families_are_solved_from_any_start() {
    let (mut count, mut unsolved, mut wrong) = (0, Vec::new(), Vec::new());
    let mut options = Options::new();
    options.set_max_iterations(Some(3000));
    for ((name, family), seed) in
        FAMILIES.iter().flat_map(|own| (0..6 * stress()).map(move |seed| (own, seed)))
    {
        let model = family(&mut Rng::new(seed));
        let (x, kinds) = (model.x.clone(), model.kinds.clone());
        let mut problem = model.pose(seed % 2 == 0);
        let scaled = |factor: f64| Some(x.iter().map(|x| factor * x).collect::<Vec<_>>());
        let starts = [
            ("none", None),
            ("ones", Some(vec![1.0; x.len()])),
            ("large", scaled(1e3)),
            ("small", scaled(1e-3)),
        ];
        for (label, start) in starts {
            problem.set_start(start.as_deref()).unwrap();
            let solution = attempt(&mut problem, &options);
            let error = |kind: usize| {
                let own = || (0..x.len()).filter(|&i| kinds[i] == kind);
                let off = own().fold(0.0, |top, i| (solution.x()[i] - x[i]).abs().max(top));
                off / own().fold(f64::MIN_POSITIVE, |top, i| x[i].abs().max(top))
            };
            let error = (1..5).map(error).fold(0.0, f64::max);
            let report = format!(
                "{name}, seed {seed}, start {label}: {:?}, error {error:.1e}",
                solution.status()
            );
            match solution.status() {
                Status::Solved => wrong.extend((error > 1e-6).then_some(report)),
                _ => unsolved.push(report),
            }
            count += 1;
        }
    }
    println!("{} of {count} are solved\n{}", count - unsolved.len(), unsolved.join("\n"));
    none_of(&wrong);
    assert!(100 * unsolved.len() <= count);
}
