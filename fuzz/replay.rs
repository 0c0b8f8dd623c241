//! The targets as ordinary tests.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;
use std::sync::mpsc;
use std::time::Duration;

use crate::rng::Rng;
use crate::{api, calls, reader};

/// Runs a target on each input. Those that fail or hang are saved for `fuzz/run.sh`.
fn each<T: Send + 'static>(target: fn(&[u8]) -> T, inputs: Vec<(String, Vec<u8>)>) -> Vec<T> {
    let ((sender, receiver), copies) = (mpsc::channel(), inputs.clone());
    let attempt =
        move |bytes: Vec<u8>| sender.send(std::panic::catch_unwind(|| target(&bytes))).ok();
    std::thread::spawn(move || copies.into_iter().map(|input| input.1).try_for_each(attempt));
    let (mut outcomes, mut failed) = (Vec::new(), Vec::new());
    for (name, bytes) in inputs {
        let ending = receiver.recv_timeout(Duration::from_secs(300));
        if let Ok(Ok(outcome)) = ending {
            outcomes.push(outcome);
            continue;
        }
        let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
        fs::write(&path, bytes).unwrap();
        assert!(ending.is_ok(), "{path:?} hangs, and these failed before it: {failed:#?}");
        failed.push(path);
    }
    assert!(failed.is_empty(), "these inputs failed: {failed:#?}");
    outcomes
}

fn saved(folder: &str) -> Vec<(String, Vec<u8>)> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("fuzz").join(folder);
    let file = |entry: fs::DirEntry| {
        (entry.file_name().into_string().unwrap(), fs::read(entry.path()).unwrap())
    };
    let mut files: Vec<_> = fs::read_dir(folder).unwrap().map(Result::unwrap).map(file).collect();
    files.sort();
    files
}

#[test]
fn seeded_calls_hold_for_every_method() {
    let mut rng = Rng::new(1);
    let input = |k| (format!("calls-{k}"), (0..120).map(|_| rng.below(256) as u8).collect());
    let outcomes = each(calls::run, (0..3000).map(input).collect()).concat();
    let solved = outcomes.iter().filter(|outcome| outcome.0 == api::OK);
    assert_eq!(solved.map(|outcome| outcome.1).collect::<BTreeSet<_>>(), (1..=10).collect());
    for status in [1, 3, 4, 5] {
        assert!(outcomes.iter().any(|outcome| outcome.0 == status), "no status {status}");
    }
}

#[test]
fn saved_calls_pass() {
    each(calls::run, saved("finds/calls"));
}

#[test]
fn saved_files_are_read_and_damaged_ones_do_no_harm() {
    let (seeds, mut rng) = (saved("seeds/reader"), Rng::new(2));
    let damaged = |k: usize| {
        let mut bytes = seeds[k % seeds.len()].1.clone();
        let (from, to) = (rng.below(bytes.len()), rng.below(bytes.len()));
        bytes[to] = bytes[from];
        (format!("reader-{k}"), bytes)
    };
    assert!(each(reader::run, (0..300).map(damaged).collect()).contains(&false));
    assert!(!each(reader::run, seeds).contains(&false));
}
