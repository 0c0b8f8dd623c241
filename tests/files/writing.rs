//! Written files give back the same bits, and a failed write changes nothing.

use lcp::{Error, Layout, Options, Problem, Solution};

use crate::rng::Rng;
use crate::support::{Folder, INF, fixture, holds};

#[test]
fn any_double_comes_back() {
    let mut rng = Rng::new(1);
    let edges = [0.0, -0.0, 5e-324, -f64::MIN_POSITIVE, f64::MAX, 0.1 + 0.2, 1e16, 1e23];
    for n in [0, 1, 2, 3, 10, 40] {
        for one_in in [1, 5] {
            let draw = |rng: &mut Rng| match rng.below(3) {
                0 => edges[rng.below(edges.len())],
                _ => rng.uniform(-1.0, 1.0) * 10f64.powf(rng.uniform(-320.0, 308.0)),
            };
            let places: Vec<usize> = (0..n * n).filter(|_| rng.below(one_in) == 0).collect();
            let values: Vec<f64> = places.iter().map(|_| draw(&mut rng)).collect();
            let q: Vec<f64> = (0..n).map(|_| draw(&mut rng)).collect();
            let (rows, cols): (Vec<_>, Vec<_>) = places.iter().map(|k| (k / n, k % n)).unzip();
            let mut problem = Problem::new(n).unwrap();
            problem.set_coo(&rows, &cols, &values, Layout::default()).unwrap();
            problem.set_q(&q).unwrap();

            let mut matrix = vec![0.0; n * n];
            places.iter().zip(&values).for_each(|(&k, &value)| matrix[k] = value);
            let folder = Folder::written(&problem);
            let back = folder.read().unwrap();
            holds(&back, &matrix, &q);
            // Equal text also means that the stored zeros are kept.
            assert_eq!(Folder::written(&back).texts(), folder.texts());
        }
    }
}

#[test]
fn what_was_never_set_is_written_as_its_default() {
    let mut problem = Problem::new(2).unwrap();
    holds(&problem, &[0.; 4], &[0., 0.]);
    problem.set_bounds(None, Some(&[1.0, 1e30])).unwrap();
    holds(&problem, &[0.; 4], &[0., 0., 1., 0., 0., INF]);
    problem.set_bounds(Some(&[-0.0, 0.0]), None).unwrap();
    holds(&Folder::written(&problem).read().unwrap(), &[0.; 4], &[0., -0., INF, 0., 0., INF]);
}

/// Never regenerate these: they stand for the files that users have kept.
#[test]
fn files_written_by_the_first_release_open() {
    let matrix = [0.1, 0., -0., 0., 0., 0., 5e-324, 0., 1e300];
    let vectors = [-1.5, -INF, INF, -0., 0., 1e-7, 1. / 3., 2., 2.];
    holds(&fixture("written-0.1-sparse"), &matrix, &vectors);
    holds(&fixture("written-0.1-dense"), &[2., -1., 0.5, 4.], &[-1., 3.]);
}

#[test]
fn a_problem_that_was_read_counts_from_zero_and_can_be_changed() {
    let mut problem = fixture("written-0.1-sparse");
    assert!(problem.set_q(&[0.0, INF, 0.0]).unwrap_err().to_string().contains("q[1]"));
    let mut problem = fixture("written-0.1-dense");
    problem.set_q(&[-1.0, -4.5]).unwrap();
    let mut solution = Solution::default();
    lcp::solve_psor(&mut problem, &Options::new(), &mut solution).unwrap();
    assert!(solution.x().iter().all(|x| (x - 1.0).abs() < 1e-6), "{:?}", solution.x());
}

#[test]
fn what_files_cannot_hold_is_refused() {
    type Extend = fn(&mut Problem);
    let extensions: [(Extend, &str); 4] = [
        (|p| p.set_moving_lower(&[0], &[1], &[0.5], Layout::default()).unwrap(), "moving bounds"),
        (|p| p.set_moving_upper(&[0], &[1], &[0.5], Layout::default()).unwrap(), "moving bounds"),
        (|p| p.set_term(Some(Box::new(|_, _| Ok(())))), "nonlinear term"),
        (|p| p.set_projection(Some(Box::new(|_, _| Ok(())))), "projection"),
    ];
    for (extend, name) in extensions {
        let (mut problem, folder) = (Problem::new(2).unwrap(), Folder::new());
        extend(&mut problem);
        let outcome = problem.write(&folder.matrix, &folder.vectors);
        assert!(matches!(&outcome, Err(Error::Unsupported(text)) if text.contains(name)));
        assert_eq!(folder.file_count(), 0);
    }
}

#[test]
fn a_bad_path_leaves_the_other_file_whole() {
    let (problem, folder) = (Problem::new(2).unwrap(), Folder::holding("old M", "old q"));
    let inside = |name| folder.path.join(name);
    for bad in [inside("absent/q"), inside("new/"), inside("./M.mtx"), inside("."), "".into()] {
        for outcome in [problem.write(&folder.matrix, &bad), problem.write(&bad, &folder.matrix)] {
            assert!(matches!(outcome, Err(Error::File(_))), "{bad:?}: {outcome:?}");
        }
    }
    assert!(
        problem.write(inside("new"), inside("./new")).unwrap_err().to_string().contains("same")
    );
    assert_eq!(folder.texts(), ["old M", "old q"]);
    assert_eq!(folder.file_count(), 2);

    problem.write(&folder.matrix, &folder.vectors).unwrap();
    assert_eq!((folder.read().unwrap().size(), folder.file_count()), (2, 2));
}

#[cfg(unix)]
#[test]
fn links_and_permissions_stay() {
    use std::fs;
    use std::os::unix::fs::{PermissionsExt, symlink};

    let (problem, folder, links) = (Problem::new(2).unwrap(), Folder::new(), Folder::new());
    fs::write(&folder.matrix, "old").unwrap();
    fs::set_permissions(&folder.matrix, fs::Permissions::from_mode(0o640)).unwrap();
    symlink(&folder.matrix, &links.matrix).unwrap();
    symlink(&folder.vectors, &links.vectors).unwrap();
    assert!(problem.write(&links.matrix, &folder.matrix).is_err());
    assert!(problem.write(&links.vectors, &folder.vectors).is_err());

    problem.write(&links.matrix, &links.vectors).unwrap();
    assert!(links.matrix.is_symlink() && links.vectors.is_symlink());
    assert_eq!(fs::metadata(&folder.matrix).unwrap().permissions().mode() & 0o777, 0o640);
    assert_eq!((folder.read().unwrap().size(), folder.file_count(), links.file_count()), (2, 2, 2));
}
