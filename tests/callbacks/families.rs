//! Nonlinear problems of users' kinds, each with a planted answer that is unique, in random units.

use std::sync::Arc;

use lcp::{Layout, Problem};

use crate::callback;
use crate::common::problems::Rng;

const INF: f64 = f64::INFINITY;

/// One summand of `w`: its row, the unknowns that it reads, and its value from theirs.
type Summand = (usize, Vec<usize>, Box<dyn Fn(&[f64]) -> f64 + Send + Sync>);

#[derive(Default)]
pub struct Model {
    pub x: Vec<f64>,
    /// The answer's `w`.
    w: Vec<f64>,
    lower: Vec<f64>,
    upper: Vec<f64>,
    /// The kind of each unknown. One of kind 0 is not unique.
    pub kinds: Vec<usize>,
    entries: Vec<(usize, usize, f64)>,
    summands: Vec<Summand>,
}

type Family = fn(&mut Rng) -> Model;

pub const FAMILIES: [(&str, Family); 7] = [
    ("Cournot", cournot),
    ("exchange", exchange),
    ("traffic", traffic),
    ("pipes", pipes),
    ("water table", water_table),
    ("p-Laplacian", p_laplacian),
    ("Hertzian springs", springs),
];

impl Model {
    /// An unknown from 0 up, with its answer and that of its row.
    fn add(&mut self, kind: usize, x: f64, w: f64) -> usize {
        self.x.push(x);
        self.w.push(w);
        self.lower.push(0.0);
        self.upper.push(INF);
        self.kinds.push(kind);
        self.x.len() - 1
    }

    fn term(
        &mut self,
        row: usize,
        reads: &[usize],
        value: impl Fn(&[f64]) -> f64 + Send + Sync + 'static,
    ) {
        self.summands.push((row, reads.to_vec(), Box::new(value)));
    }

    /// An unknown that an equation makes the sum of these.
    fn total(&mut self, kind: usize, parts: &[usize]) -> usize {
        let own = self.add(kind, parts.iter().map(|&j| self.x[j]).sum(), 0.0);
        self.entries.extend(parts.iter().map(|&j| (own, j, -1.0)).chain([(own, own, 1.0)]));
        own
    }

    /// With the pattern of the term, and with the linear part stored or else in the term too.
    pub fn pose(mut self, is_stored: bool) -> Problem {
        for (i, j, a) in if is_stored { Vec::new() } else { std::mem::take(&mut self.entries) } {
            self.term(i, &[j], move |x| a * x[0]);
        }
        let Model { x, mut w, lower, upper, entries, summands, .. } = self;
        let (rows, cols): (Vec<_>, Vec<_>) =
            summands.iter().flat_map(|(i, reads, _)| reads.iter().map(|&j| (*i, j))).unzip();
        let term = Arc::new(move |x: &[f64], out: &mut [f64]| {
            let mut own = Vec::new();
            for (i, reads, value) in &summands {
                own.splice(.., reads.iter().map(|&j| x[j]));
                out[*i] += value(&own);
            }
        });
        let (mut problem, mut product) = (Problem::new(x.len()).unwrap(), vec![0.0; x.len()]);
        term(&x, &mut product);
        entries.iter().for_each(|&(i, j, a)| product[i] += a * x[j]);
        w.iter_mut().zip(product).for_each(|(w, product)| *w -= product);
        let ((i, j), values): ((Vec<_>, Vec<_>), Vec<_>) =
            entries.iter().map(|&(i, j, a)| ((i, j), a)).unzip();
        problem.set_coo(&i, &j, &values, Layout::default()).unwrap();
        problem.set_q(&w).unwrap();
        problem.set_bounds(Some(&lower), Some(&upper)).unwrap();
        problem.set_term(callback(move |x, out| term(x, out)));
        problem.set_term_jacobian(None, &rows, &cols, Layout::default()).unwrap();
        problem
    }
}

fn unit(rng: &mut Rng) -> f64 {
    10f64.powf(rng.uniform(-2.0, 3.0))
}

/// Firms with rising costs sell in markets of constant elasticity, and some are at their capacity.
fn cournot(rng: &mut Rng) -> Model {
    let (markets, firms, goods, money) = (2 + rng.below(9), 3 + rng.below(6), unit(rng), unit(rng));
    let mut model = Model::default();
    for k in 0..markets * firms {
        let sells = k % firms < 2 || k < firms || rng.below(3) > 0;
        let [x, w] =
            if sells { [rng.uniform(0.2, 2.0), 0.0] } else { [0.0, rng.uniform(0.05, 0.3)] };
        model.add(1, goods * x, money * w);
    }
    for first in (0..markets * firms).step_by(firms) {
        let all = model.total(2, &(first..first + firms).collect::<Vec<_>>());
        let (size, e) = (model.x[all], rng.uniform(0.5, 0.9));
        for k in first..first + firms {
            model.term(k, &[k, all], move |x| {
                -money * (x[1] / size).powf(-e) * (1.0 - e * x[0] / x[1])
            });
        }
    }
    for firm in 0..firms {
        let sales: Vec<usize> = (firm..markets * firms).step_by(firms).collect();
        let (output, power) = (model.total(3, &sales), rng.uniform(0.8, 2.0));
        let size = model.x[output];
        let rent = if firm % 2 == 0 {
            model.add(4, 0.1 * money, 0.0)
        } else {
            model.add(4, 0.0, 0.3 * size)
        };
        for &k in &sales {
            model.term(k, &[output], move |x| 0.2 * money * (x[0] / size).powf(power));
            model.entries.extend([(k, rent, 1.0), (rent, k, -1.0)]);
        }
    }
    model
}

/// The prices of goods among traders with Cobb-Douglas tastes. The first price is fixed.
fn exchange(rng: &mut Rng) -> Model {
    let (count, goods, money, mut model) =
        (3 + rng.below(40), unit(rng), unit(rng), Model::default());
    (0..count).for_each(|_| _ = model.add(1, money * rng.uniform(0.2, 5.0), 0.0));
    (model.lower[0], model.upper[0]) = (model.x[0], model.x[0]);
    for (trader, step) in (0..count).flat_map(|trader| [0, 1, 2].map(|step| (trader, step))) {
        let good = (trader + if step < 2 { step } else { rng.below(count) }) % count;
        let spent = goods * rng.uniform(0.1, 0.4) * money / model.x[trader];
        model.term(good, &[trader, good], move |p| -spent * p[0] / p[1]);
    }
    model
}

/// The streets of a grid, in both directions.
fn streets(m: usize) -> Vec<(usize, usize)> {
    let beside = |i: usize| [(i % m + 1 < m).then_some(i + 1), (i + m < m * m).then_some(i + m)];
    (0..m * m)
        .flat_map(|i| beside(i).into_iter().flatten().flat_map(move |j| [(i, j), (j, i)]))
        .collect()
}

/// Wardrop's equilibrium with quartic times, towards each corner of a grid. Only the sums of the flows are unique.
fn traffic(rng: &mut Rng) -> Model {
    let (m, cars, time, mut model) = (3 + rng.below(4), unit(rng), unit(rng), Model::default());
    let (links, corners) = (streets(m), &[0, m * m - 1, m - 1][..1 + rng.below(3)]);
    let blocks = |i: usize, j: usize| ((i / m).abs_diff(j / m) + (i % m).abs_diff(j % m)) as f64;
    let mut flows = vec![Vec::new(); links.len()];
    for &corner in corners {
        let first = model.x.len();
        (0..m * m).for_each(|i| _ = model.add(1, time * blocks(i, corner), 0.0));
        model.upper[first + corner] = 0.0;
        for (&(from, to), flows) in links.iter().zip(&mut flows) {
            let detour = 1.0 + blocks(to, corner) - blocks(from, corner);
            let used = cars * rng.uniform(0.5, 1.0) * (2.0 * m as f64 - blocks(from, corner));
            let k = model.add(0, if detour == 0.0 { used } else { 0.0 }, time * detour);
            model.entries.extend([(k, first + from, -1.0), (first + from, k, 1.0)]);
            model.entries.extend([(k, first + to, 1.0), (first + to, k, -1.0)]);
            flows.push(k);
        }
    }
    for flows in flows {
        let all = model.total(2, &flows);
        let (capacity, jam) = (model.x[all].max(cars), rng.uniform(0.1, 0.8));
        model.lower[all] = -INF;
        flows
            .iter()
            .for_each(|&k| model.term(k, &[all], move |f| jam * time * (f[0] / capacity).powi(4)));
    }
    model
}

/// Pipes with Hazen and Williams's loss of head, some with a check valve, from one reservoir.
fn pipes(rng: &mut Rng) -> Model {
    let (m, water, head, mut model) = (2 + rng.below(7), unit(rng), unit(rng), Model::default());
    for i in 0..m * m {
        model.add(1, head * rng.uniform(1.0, 3.0), 0.0);
        model.lower[i] = -INF;
    }
    (model.lower[0], model.upper[0]) = (model.x[0], model.x[0]);
    for (from, to) in streets(m).into_iter().step_by(2) {
        let (has_valve, loss) = (to == from + m && from % m > 0, head * rng.uniform(0.2, 2.0));
        let is_shut = has_valve && rng.below(2) == 0;
        let k = if is_shut {
            model.add(2, 0.0, 0.5 * head)
        } else {
            model.add(2, water * rng.uniform(0.2, 2.0), 0.0)
        };
        model.lower[k] = if has_valve { 0.0 } else { -INF };
        model.entries.extend([(k, from, -1.0), (from, k, 1.0), (k, to, 1.0), (to, k, -1.0)]);
        model.term(k, &[k], move |f| loss * f[0] / water * (f[0] / water).abs().powf(0.852));
    }
    model
}

/// A mound on a grid whose rim is at 0. The `flux` between two cells is odd, and rises with the first.
fn mound(
    rng: &mut Rng,
    height: f64,
    flux: impl Fn(f64, f64) -> f64 + Copy + Send + Sync + 'static,
) -> Model {
    let (m, reach, mut model) = (8 + rng.below(14), rng.uniform(0.3, 0.45), Model::default());
    let drain = flux(height, 0.9 * height) / 10.0;
    for i in 0..m * m {
        let [a, b] = [i / m, i % m].map(|k| ((k + 1) as f64 / (m + 1) as f64 - 0.48) / reach);
        let x = height * (1.0 - a * a - b * b).max(0.0);
        model.add(1, x, if x > 0.0 { 0.0 } else { drain * rng.uniform(0.5, 2.0) });
        let rims = [i / m, i % m].iter().filter(|&&k| k % (m - 1) == 0).count() as f64;
        model.term(i, &[i], move |u| rims * flux(u[0], 0.0));
    }
    streets(m).into_iter().for_each(|(i, j)| model.term(i, &[i, j], move |u| flux(u[0], u[1])));
    model
}

/// Boussinesq's flow, and stiffer laws. The Jacobian vanishes where the ground is dry.
fn water_table(rng: &mut Rng) -> Model {
    let (height, rate, power) = (unit(rng), unit(rng), 2 + rng.below(2) as i32);
    mound(rng, height, move |a, b| rate * ((a / height).powi(power) - (b / height).powi(power)))
}

fn p_laplacian(rng: &mut Rng) -> Model {
    let (height, rate, power) = (unit(rng), unit(rng), rng.uniform(0.5, 2.0));
    mound(rng, height, move |a, b| {
        rate * (a - b) / height * (1e-3 + ((a - b) / height).abs()).powf(power)
    })
}

/// Asperities on a half-space, each flattened as the two-thirds power of its force.
fn springs(rng: &mut Rng) -> Model {
    let (m, force, gap, mut model) = (3 + rng.below(8), unit(rng), unit(rng), Model::default());
    for i in 0..m * m {
        let [x, w] = if i > 0 && rng.below(2) == 0 {
            [0.0, rng.uniform(0.1, 1.0)]
        } else {
            [rng.uniform(0.1, 1.0), 0.0]
        };
        model.add(1, force * x, gap * w);
        model.term(i, &[i], move |p| gap * (p[0] / force).powf(2.0 / 3.0));
        let apart =
            |j: usize| ((i / m).abs_diff(j / m) as f64).hypot((i % m).abs_diff(j % m) as f64);
        model.entries.extend((0..m * m).map(|j| (i, j, 0.2 * gap / force / apart(j).max(0.28))));
    }
    model
}
