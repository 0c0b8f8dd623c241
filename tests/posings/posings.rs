//! Ways to write one problem as another with the same answer.

use crate::common::problems::{Case, Rng};

const INF: f64 = f64::INFINITY;

#[derive(Clone, Copy, Debug)]
pub enum Posing {
    Renumbered,
    /// Whole nodes of three unknowns change places.
    NodesRenumbered,
    Mirrored,
    /// Each row has a factor of its own, within 3.
    RowsScaled,
    /// The rows without bounds change sign.
    Negated,
    /// Each unknown and its row have a unit within a factor of 3.
    Units,
    /// Each finite bound becomes a constraint with a multiplier.
    Multipliers,
    DirichletRows,
    IdleConstraint,
    /// Two equations and an inequality on all unknowns, each of which bears a load.
    DenseRows,
}

pub struct Posed {
    pub case: Case,
    /// The answer, but for the multipliers of bounds.
    pub x: Vec<f64>,
    /// Where each of the first problem's unknowns is, and its unit there.
    places: Vec<(usize, f64)>,
}

impl Posed {
    pub fn new(case: &Case, x: &[f64]) -> Self {
        Posed { case: case.clone(), x: x.to_vec(), places: (0..case.n).map(|i| (i, 1.0)).collect() }
    }

    pub fn original(&self, x: &[f64]) -> Vec<f64> {
        self.places.iter().map(|&(i, unit)| unit * x[i]).collect()
    }
}

impl Posing {
    pub fn apply(self, mut posed: Posed, rng: &mut Rng) -> Posed {
        let (n, top) = (posed.case.n, posed.x.iter().fold(0f64, |top, x| top.max(x.abs())));
        let Case { lower, upper, .. } = &mut posed.case;
        let (order, ones) = ((0..n).collect::<Vec<_>>(), vec![1.0; n]);
        match self {
            Posing::Renumbered => scaled(posed, &rng.permutation(n), &ones, &ones),
            Posing::NodesRenumbered => {
                let rows = rng.permutation(n / 3).into_iter().flat_map(|k| 3 * k..3 * k + 3);
                scaled(posed, &rows.chain(n - n % 3..n).collect::<Vec<_>>(), &ones, &ones)
            }
            Posing::RowsScaled => {
                let factors: Vec<f64> = (0..n).map(|_| 3f64.powf(rng.uniform(-1.0, 1.0))).collect();
                scaled(posed, &order, &factors, &ones)
            }
            Posing::Mirrored => {
                let signs: Vec<f64> = (0..n).map(|_| [1.0, -1.0][rng.below(2)]).collect();
                scaled(posed, &order, &signs, &signs)
            }
            Posing::Negated => {
                let sign = |i: usize| if lower[i] == -INF && upper[i] == INF { -1.0 } else { 1.0 };
                let signs: Vec<f64> = (0..n).map(sign).collect();
                scaled(posed, &order, &signs, &ones)
            }
            Posing::Units => {
                let units: Vec<f64> = (0..n).map(|_| 3f64.powf(rng.uniform(-1.0, 1.0))).collect();
                scaled(posed, &order, &units, &units)
            }
            Posing::Multipliers => {
                let sides = (0..n).flat_map(|j| [(j, 1.0, lower[j]), (j, -1.0, upper[j])]);
                let row = |(j, b, bound): (usize, f64, f64)| {
                    (vec![(j, b)], 0.0, 0.0, b * (posed.x[j] - bound))
                };
                let rows = sides.filter(|side| side.2.is_finite()).map(row).collect();
                (*lower, *upper) = (vec![-INF; n], vec![INF; n]);
                constrained(posed, rows)
            }
            Posing::DirichletRows => with_dirichlet_rows(posed, 0.1 * top),
            Posing::IdleConstraint => {
                constrained(posed, vec![(vec![(n / 3, -1.0), (n / 2, 1.0)], 0.0, 0.0, 1e3 * top)])
            }
            Posing::DenseRows => {
                let loads = posed
                    .case
                    .w(&posed.x)
                    .iter()
                    .zip(&posed.case.q)
                    .map(|(w, q)| (w - q).abs())
                    .sum::<f64>();
                let mut row = |waves: f64| {
                    (0..n)
                        .map(|j| {
                            (
                                j,
                                ((waves * j as f64 / n as f64).cos() + rng.uniform(0.0, 0.1))
                                    / n as f64,
                            )
                        })
                        .collect()
                };
                let rows = vec![
                    (row(0.0), -INF, 0.1 * loads, 0.0),
                    (row(7.0), -INF, -0.1 * loads, 0.0),
                    (row(3.0), 0.0, 0.05 * loads, 0.0),
                ];
                constrained(posed, rows)
            }
        }
    }
}

/// Unknown `k` is the one that was `order[k]`, in these `units`, and its row has one of the `factors`.
fn scaled(
    Posed { case: old, x, places }: Posed,
    order: &[usize],
    factors: &[f64],
    units: &[f64],
) -> Posed {
    let mut place = vec![0; old.n];
    order.iter().enumerate().for_each(|(k, &i)| place[i] = k);
    let mut case =
        Case::from_rows(order.iter().map(|&i| factors[i] * old.q[i]).collect(), |k, row| {
            row.extend(
                old.row(order[k]).map(|(j, a)| (place[j], a * (factors[order[k]] * units[j]))),
            );
        });
    for (k, &i) in order.iter().enumerate() {
        let [a, b] = [old.lower[i], old.upper[i]].map(|bound| bound / units[i]);
        (case.lower[k], case.upper[k]) = (a.min(b), a.max(b));
    }
    let places = places.into_iter().map(|(i, unit)| (place[i], unit * units[i])).collect();
    Posed { case, x: order.iter().map(|&i| x[i] / units[i]).collect(), places }
}

/// A constraint's entries, the lower bound and the value of its multiplier, and its slack.
type Constraint = (Vec<(usize, f64)>, f64, f64, f64);

/// Appends constraints, with the loads that leave the answer as it is.
pub fn constrained(Posed { case: old, mut x, places }: Posed, rows: Vec<Constraint>) -> Posed {
    let mut entries: Vec<_> =
        (0..old.n).flat_map(|i| old.row(i).map(move |(j, a)| (i, j, a))).collect();
    let (mut q, mut lower) = (old.q.clone(), old.lower.clone());
    for (row, least, force, slack) in rows {
        let k = q.len();
        entries.extend(row.iter().flat_map(|&(j, b)| [(k, j, b), (j, k, -b)]));
        row.iter().for_each(|&(j, b)| q[j] += b * force);
        q.push(slack - row.iter().map(|&(j, b)| b * x[j]).sum::<f64>());
        lower.push(least);
        x.push(force);
    }
    let mut case = Case { lower, ..Case::from_triplets(&entries, &q) };
    case.upper[..old.n].copy_from_slice(&old.upper);
    Posed { case, x, places }
}

/// Appends identity rows whose unknowns have this `value`, and pull on every fiftieth row.
fn with_dirichlet_rows(Posed { case: old, mut x, places }: Posed, value: f64) -> Posed {
    let mut entries: Vec<_> =
        (0..old.n).flat_map(|i| old.row(i).map(move |(j, a)| (i, j, a))).collect();
    let (mut q, mut lower) = (old.q.clone(), old.lower.clone());
    for i in (0..old.n).step_by(50) {
        let pull = 0.2 * old.row_scale(i);
        entries.extend([(i, q.len(), -pull), (q.len(), q.len(), 1.0)]);
        q[i] += pull * value;
        q.push(-value);
        lower.push(-INF);
        x.push(value);
    }
    let mut case = Case { lower, ..Case::from_triplets(&entries, &q) };
    case.upper[..old.n].copy_from_slice(&old.upper);
    Posed { case, x, places }
}
