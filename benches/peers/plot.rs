//! Time against n on logarithmic axes, as SVG.

use crate::race::Race;
use std::collections::BTreeMap;

const COLOURS: [&str; 4] = ["#0072b2", "#d55e00", "#666666", "#009e73"];
const LEFT: f64 = 70.0;
const RIGHT: f64 = 560.0;
const TOP: f64 = 40.0;
const BOTTOM: f64 = 390.0;

/// Whole decades, drawn from pixel `from` to pixel `to`.
struct Axis {
    first: i32,
    last: i32,
    from: f64,
    to: f64,
}

impl Axis {
    fn covering(values: impl Iterator<Item = f64>, from: f64, to: f64) -> Self {
        let logs: Vec<f64> = values.map(f64::log10).collect();
        let first = logs.iter().copied().reduce(f64::min).unwrap_or(0.0).floor() as i32;
        let last = logs.iter().copied().reduce(f64::max).unwrap_or(0.0).ceil() as i32;
        Self { first, last: last.max(first + 1), from, to }
    }

    fn pixel(&self, value: f64) -> f64 {
        let share = (value.log10() - f64::from(self.first)) / f64::from(self.last - self.first);
        (self.from + share * (self.to - self.from)).round()
    }

    /// Each decade's pixel and label.
    fn ticks(&self) -> impl Iterator<Item = (f64, String)> {
        (self.first..=self.last).map(move |k| (self.pixel(10f64.powi(k)), format!("1e{k}")))
    }
}

fn text(x: f64, y: f64, anchor: &str, words: &str) -> String {
    format!("<text x='{x}' y='{y}' text-anchor='{anchor}'>{words}</text>\n")
}

/// A curve for each solver, through its verified runs.
pub fn time_against_n(races: &[Race]) -> String {
    let mut curves: BTreeMap<&str, Vec<(f64, f64)>> = BTreeMap::new();
    for entry in races.iter().flat_map(|race| race.rivals.iter().chain([&race.subject])) {
        if let Ok(run) = &entry.outcome {
            curves.entry(&entry.side.label).or_default().push((run.n, run.seconds));
        }
    }
    let across = Axis::covering(curves.values().flatten().map(|point| point.0), LEFT, RIGHT);
    let up = Axis::covering(curves.values().flatten().map(|point| point.1), BOTTOM, TOP);

    let mut svg = String::from(
        "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 790 445' font-family='sans-serif' font-size='13' stroke='none'>\n\
         <rect width='790' height='445' fill='white'/>\n",
    );
    for (x, label) in across.ticks() {
        svg += &format!("<path d='M{x} {TOP}V{BOTTOM}' stroke='#ddd'/>\n");
        svg += &text(x, BOTTOM + 22.0, "middle", &label);
    }
    for (y, label) in up.ticks() {
        svg += &format!("<path d='M{LEFT} {y}H{RIGHT}' stroke='#ddd'/>\n");
        svg += &text(LEFT - 8.0, y + 4.0, "end", &label);
    }
    svg += &text(
        LEFT,
        TOP - 16.0,
        "start",
        "Seconds to a verified answer, set-up included, one thread",
    );
    svg += &text((LEFT + RIGHT) / 2.0, BOTTOM + 44.0, "middle", "Unknowns");
    for (k, (label, points)) in curves.iter().rev().enumerate() {
        let (colour, legend) = (COLOURS[k % COLOURS.len()], TOP + 12.0 + 22.0 * k as f64);
        let (mut path, mut dots) = (String::new(), String::new());
        for &(n, seconds) in points {
            let (x, y) = (across.pixel(n), up.pixel(seconds));
            path += &format!("{x},{y} ");
            dots += &format!("<circle cx='{x}' cy='{y}' r='3.5'/>\n");
        }
        svg += &format!(
            "<polyline points='{path}' fill='none' stroke='{colour}' stroke-width='2'/>\n"
        );
        svg += &format!(
            "<g fill='{colour}'>\n{dots}{}</g>\n",
            text(RIGHT + 16.0, legend, "start", label)
        );
    }
    svg + "</svg>\n"
}
