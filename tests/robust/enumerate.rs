//! Decides small problems with integer data exactly, sharing nothing with the library.

use crate::common::problems::Case;

/// `row[..n] . x + row[n] >= 0`.
type Inequality = Vec<i128>;

fn gcd(a: i128, b: i128) -> i128 {
    if b == 0 { a.abs() } else { gcd(b, a % b) }
}

/// Fourier-Motzkin elimination. An equation, given as two opposite rows, is substituted instead.
fn feasible(mut rows: Vec<Inequality>, n: usize) -> bool {
    for j in 0..n {
        let opposite = |row: &Inequality| row.iter().map(|a| -a).collect::<Inequality>();
        let equation = rows.iter().find(|row| row[j] > 0 && rows.contains(&opposite(row))).cloned();
        let mut next: Vec<Inequality> = rows.iter().filter(|row| row[j] == 0).cloned().collect();
        for above in rows.iter().filter(|row| row[j] > 0) {
            for below in rows.iter().filter(|row| row[j] < 0) {
                if equation.as_ref().is_none_or(|e| e == above || opposite(e) == *below) {
                    let sum = above.iter().zip(below).map(|(a, b)| b * above[j] - a * below[j]);
                    let divisor = sum.clone().fold(0, gcd).max(1);
                    next.push(sum.map(|a| a / divisor).collect());
                }
            }
        }
        next.sort();
        next.dedup();
        rows = next;
    }
    rows.iter().all(|row| row[n] >= 0)
}

/// Whether some choice of lower bound, upper bound or `w_i = 0` for each row can be met.
pub fn solvable(case: &Case) -> bool {
    let (n, m) = (case.n, case.dense());
    let whole = |value: f64| {
        assert_eq!(value.fract(), 0.0);
        value as i128
    };
    let w = |i: usize, sign: f64| -> Inequality {
        m[i * n..][..n].iter().chain([&case.q[i]]).map(|a| whole(sign * a)).collect()
    };
    let x = |i: usize, sign: f64, bound: f64| -> Inequality {
        (0..n).map(|j| whole(sign) * i128::from(i == j)).chain([whole(-sign * bound)]).collect()
    };
    (0..3_usize.pow(n as u32)).any(|choices| {
        let mut rows = Vec::new();
        for i in 0..n {
            let bounds = [(1.0, case.lower[i]), (-1.0, case.upper[i])];
            rows.extend(bounds.iter().filter(|b| b.1.is_finite()).map(|&(sign, b)| x(i, sign, b)));
            match bounds.get(choices / 3_usize.pow(i as u32) % 3) {
                Some(&(_, bound)) if bound.is_infinite() => return false,
                Some(&(sign, bound)) => rows.extend([x(i, -sign, bound), w(i, sign)]),
                None => rows.extend([w(i, 1.0), w(i, -1.0)]),
            }
        }
        feasible(rows, n)
    })
}

#[test]
fn the_judge_knows_the_textbook_cases() {
    assert!(solvable(&Case::from_dense(&[2.0, 1.0, 1.0, 2.0], &[-5.0, -6.0])));
    assert!(solvable(&Case::from_dense(&[1.0, -1.0, -1.0, 1.0], &[1.0, -1.0])));
    assert!(!solvable(&Case::from_dense(&[1.0, -1.0, -1.0, 1.0], &[1.0, -2.0])));
    // Feasible, but never complementary.
    assert!(!solvable(&Case::from_dense(&[0.0, 1.0, 0.0, 1.0], &[-1.0, 0.0])));
}
