//! The Matrix Market reader. An input is the two files, with a form feed between them.

use std::fs;
use std::path::PathBuf;

use lcp::{Error, Options, Problem, Solution};

/// A pair of temporary files of this thread's own.
pub struct Files(pub [PathBuf; 2]);

impl Files {
    pub fn new(contents: [&[u8]; 2]) -> Self {
        let stem = format!("lcp-{}-{:?}", std::process::id(), std::thread::current().id());
        let paths = ["M", "q"].map(|name| std::env::temp_dir().join(format!("{stem}.{name}.mtx")));
        paths.iter().zip(contents).for_each(|(path, bytes)| fs::write(path, bytes).unwrap());
        Files(paths)
    }

    pub fn read(&self) -> lcp::Result<Problem> {
        Problem::read(&self.0[0], &self.0[1])
    }

    fn write(&self, problem: &Problem) -> [Vec<u8>; 2] {
        problem.write(&self.0[0], &self.0[1]).unwrap();
        self.0.each_ref().map(|path| fs::read(path).unwrap())
    }
}

impl Drop for Files {
    fn drop(&mut self) {
        self.0.iter().for_each(|path| _ = fs::remove_file(path));
    }
}

/// A refusal must name its place. What is accepted must survive a write and a read, and be fit to
/// solve. Returns whether it was accepted.
pub fn run(bytes: &[u8]) -> bool {
    let mut parts = bytes.splitn(2, |&byte| byte == b'\x0c');
    let files = Files::new([(); 2].map(|_| parts.next().unwrap_or_default()));
    let mut problem = match files.read() {
        Ok(problem) if problem.size() <= 1000 => problem,
        Ok(_) => return true,
        Err(Error::Format(text)) if text.contains(".mtx, line ") => return false,
        Err(other) => panic!("{other:?}"),
    };
    let written = files.write(&problem);
    assert_eq!(written, files.write(&files.read().unwrap()));

    let (mut options, mut solution) = (Options::new(), Solution::default());
    options.set_max_iterations(Some(20));
    match lcp::solve(&mut problem, &options, &mut solution) {
        Ok(_) => assert!(solution.x().iter().all(|x| x.is_finite())),
        Err(error) => assert!(error.to_string().contains("overflows"), "{error}"),
    }
    true
}
