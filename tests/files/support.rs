//! Scratch folders, and a view of a problem's numbers that owes nothing to the library's reader.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};

use lcp::{Error, Problem, Result};

pub const INF: f64 = f64::INFINITY;

/// A file whose banner goes on with `rest`.
pub fn market(rest: &str) -> String {
    format!("%%MatrixMarket matrix {rest}")
}

pub fn fixture(name: &str) -> Problem {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/files/fixtures");
    Problem::read(folder.join(format!("{name}.M.mtx")), folder.join(format!("{name}.q.mtx")))
        .unwrap()
}

/// A folder of its own with the paths of a pair of files, removed when dropped.
pub struct Folder {
    pub path: PathBuf,
    pub matrix: PathBuf,
    pub vectors: PathBuf,
}

impl Folder {
    pub fn new() -> Self {
        static NEXT: AtomicUsize = AtomicUsize::new(0);
        let name = format!("files-{}-{}", std::process::id(), NEXT.fetch_add(1, Ordering::Relaxed));
        let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
        fs::create_dir_all(&path).unwrap();
        Folder { matrix: path.join("M.mtx"), vectors: path.join("q.mtx"), path }
    }

    pub fn holding(matrix: impl AsRef<[u8]>, vectors: impl AsRef<[u8]>) -> Self {
        let folder = Folder::new();
        fs::write(&folder.matrix, matrix).unwrap();
        fs::write(&folder.vectors, vectors).unwrap();
        folder
    }

    pub fn written(problem: &Problem) -> Self {
        let folder = Folder::new();
        problem.write(&folder.matrix, &folder.vectors).unwrap();
        folder
    }

    pub fn read(&self) -> Result<Problem> {
        Problem::read(&self.matrix, &self.vectors)
    }

    pub fn texts(&self) -> [String; 2] {
        [&self.matrix, &self.vectors].map(|path| fs::read_to_string(path).unwrap())
    }

    pub fn file_count(&self) -> usize {
        fs::read_dir(&self.path).unwrap().count()
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.path);
    }
}

pub fn read(matrix: impl AsRef<[u8]>, vectors: impl AsRef<[u8]>) -> Result<Problem> {
    Folder::holding(matrix, vectors).read()
}

/// Asserts a format error whose message has both `place` and `cause`.
#[track_caller]
pub fn refused(outcome: Result<Problem>, place: &str, cause: &str) {
    assert!(
        matches!(&outcome, Err(Error::Format(text)) if text.contains(place) && text.contains(cause)),
        "expected '{place}' and '{cause}' in {outcome:?}"
    );
}

/// The values of a general file, row by row.
fn table(text: &str) -> Vec<f64> {
    let mut lines = text.lines().skip_while(|line| line.starts_with('%'));
    let sizes: Vec<usize> = lines.next().unwrap().split(' ').map(|s| s.parse().unwrap()).collect();
    let (rows, cols) = (sizes[0], sizes[1]);
    let mut values = vec![0.0; rows * cols];
    for (k, line) in lines.enumerate() {
        match line.split(' ').map(|s| s.parse().unwrap()).collect::<Vec<f64>>()[..] {
            [value] => values[k % rows * cols + k / rows] = value,
            [i, j, value] => values[(i as usize - 1) * cols + j as usize - 1] = value,
            _ => panic!("bad line {line}"),
        }
    }
    values
}

/// Asserts the bits of `M` and of the vectors, both row by row.
#[track_caller]
pub fn holds(problem: &Problem, matrix: &[f64], vectors: &[f64]) {
    for (text, expected) in Folder::written(problem).texts().iter().zip([matrix, vectors]) {
        let bits = |values: &[f64]| values.iter().map(|v| v.to_bits()).collect::<Vec<_>>();
        assert!(bits(&table(text)) == bits(expected), "expected {expected:?} in\n{text}");
    }
}
