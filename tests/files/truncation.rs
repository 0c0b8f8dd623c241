//! A file that stops early is refused; one that only lacks its final newline is not.

use lcp::{Error, Layout, Problem};

use crate::support::{Folder, holds, market, read};

fn every_cut_is_refused(text: &str, read: impl Fn(&str) -> lcp::Result<Problem>) {
    let text = text.trim_end();
    read(text).unwrap();
    for end in 0..text.len() {
        assert!(matches!(read(&text[..end]), Err(Error::Format(_))), "took {:?}", &text[..end]);
    }
}

#[test]
fn in_files_that_the_library_wrote() {
    let mut problem = Problem::new(2).unwrap();
    problem.set_coo(&[1], &[1], &[1.25e-105], Layout::default()).unwrap();
    problem.set_q(&[1.0, -1234.5]).unwrap();
    let [matrix, vectors] = Folder::written(&problem).texts();
    every_cut_is_refused(&matrix, |matrix| read(matrix, &vectors));
    every_cut_is_refused(&vectors, |vectors| read(&matrix, vectors));

    let edited = vectors.replace("\n-1234.5\n", "\n-7");
    holds(&read(&matrix, edited).unwrap(), &[0., 0., 0., 1.25e-105], &[1., -7.]);
}

#[test]
fn in_files_of_one_number_format() {
    let zero = market("coordinate real general\n3 3 0\n");
    for values in [
        "1.2345678901234567e+00\n-2.3456789012345678e-01\n3.4567890123456789e-12\n",
        " 0.10000D+01\n 0.25000-100\n-0.12345+101\n",
        "1.500000\n-20.000000\n12.345678\n",
    ] {
        every_cut_is_refused(values, |values| read(&zero, values));
    }
}

#[test]
fn but_a_short_last_value_is_no_evidence() {
    let zero = market("coordinate real general\n3 3 0\n");
    for values in [
        "1.0\n2.0\n3",
        "0.333333\n0.666667\n3",
        "1.2345e-05\n5.4321e-07\n3.0",
        "1.00000000\n2.00000000\n10.0000000",
        "1.50000\n2.5\n3",
        "1.500000\n2.500000\n3e0",
        "1.500000\n2.500000\n3\n",
        "1.500000\n2.500000\n3 ",
    ] {
        let q: Vec<f64> = values.split_whitespace().map(|word| word.parse().unwrap()).collect();
        holds(&read(&zero, values).unwrap(), &[0.; 9], &q);
    }
}
