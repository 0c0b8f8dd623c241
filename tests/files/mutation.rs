//! Damaged files never panic the reader, and what it accepts survives a write and a read.
//! `LCP_MUTATIONS` sets the number of rounds for a longer search.

use lcp::Error;

use crate::rng::Rng;
use crate::support::{Folder, market, read};

const MATRICES: [&str; 5] = [
    "coordinate real general\n% c\n3 3 3\n1 1 2.5\n3 2 -1e-3\n1 1 1.0D+00\n",
    "coordinate integer symmetric\n3 3 2\n2 1 4\n3 3 1\n",
    "coordinate real skew-symmetric\n3 3 1\n3 1 1.0-100\n",
    "array real symmetric\n% last value: 6.5\n3 3\n1\n2\n3\n4\n5\n6.5\n",
    "array real skew-symmetric\n3 3\n1.0000e+00\n2.0000e+00\n3.0000e+00\n",
];
const VECTORS: [&str; 3] = [
    "array real general\n3 3\n1\n2\n3\n0\n-inf\n1\ninf\n1e20\n1\n",
    "coordinate real symmetric\n3 3 2\n1 1 -0\n3 1 7\n",
    "coordinate real general\n3 1 1\n2 1 5\n",
];
const PIECES: &str = "0|1|3|-|+|.|e|D|%| |\n|\r|\0|\u{a0}|é|inf|nan|1e308|999999999|4294967296|\
                      18446744073709551616|array|coordinate|general|symmetric|skew-|1 1 1\n";

fn mutate(text: &mut Vec<u8>, rng: &mut Rng) {
    let pieces: Vec<&str> = PIECES.split('|').collect();
    // Most damage to the banner is refused at once, so aim past it more often than not.
    let first = if rng.below(4) == 0 { 0 } else { text.len().min(40) };
    let start = first + rng.below(text.len() - first + 1);
    let end = text.len().min(start + rng.below(3));
    match rng.below(12) {
        0 => text.truncate(start),
        1 => drop(text.drain(..start)),
        2 => *text = text.iter().flat_map(|&byte| [byte, 0]).collect(),
        3 => text.insert(start, rng.below(256) as u8),
        4 => drop(text.drain(start..end)),
        _ => drop(text.splice(start..end, pieces[rng.below(pieces.len())].bytes())),
    }
}

#[test]
fn damaged_files_are_refused_or_survive_a_round_trip() {
    let rounds = std::env::var("LCP_MUTATIONS").map_or(3000, |rounds| rounds.parse().unwrap());
    let (mut rng, mut accepted) = (Rng::new(7), 0);
    for _ in 0..rounds {
        let mut files = [&MATRICES[..], &VECTORS[..]]
            .map(|seeds| market(seeds[rng.below(seeds.len())]).into_bytes());
        for _ in 0..=rng.below(3) {
            mutate(&mut files[rng.below(2)], &mut rng);
        }
        let shown = || format!("{}\n{}", files[0].escape_ascii(), files[1].escape_ascii());
        match read(&files[0], &files[1]) {
            Ok(problem) => {
                let once = Folder::written(&problem);
                let twice = Folder::written(&once.read().unwrap());
                assert_eq!(once.texts(), twice.texts(), "{}", shown());
                accepted += 1;
            }
            Err(Error::Format(text)) if text.contains(".mtx, line ") => {}
            Err(other) => panic!("{other:?} for\n{}", shown()),
        }
    }
    assert!(accepted > rounds / 50 && accepted < rounds / 2, "{accepted} were accepted");
}
