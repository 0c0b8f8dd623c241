//! Results as one JSON object.

use std::fmt::{self, Display, Formatter, Write as _};
use std::io::{self, Write};

use lcp::{Analysis, Contact, Error, Property, Solution};

struct Text<T>(T);

impl<T: Display> Display for Text<T> {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        f.write_char('"')?;
        self.0.to_string().chars().try_for_each(|c| match c {
            '"' | '\\' | '\0'..' ' => write!(f, "\\u{:04x}", u32::from(c)),
            _ => f.write_char(c),
        })?;
        f.write_char('"')
    }
}

/// JSON has no infinity, so that is `null`.
struct Number(f64);

impl Display for Number {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        if self.0.is_finite() { write!(f, "{:?}", self.0) } else { f.write_str("null") }
    }
}

struct Maybe<T>(Option<T>);

impl<T: Display> Display for Maybe<T> {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match &self.0 {
            Some(value) => value.fmt(f),
            None => f.write_str("null"),
        }
    }
}

struct List<I>(I);

impl<I: Iterator<Item: Display> + Clone> Display for List<I> {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        f.write_char('[')?;
        self.0
            .clone()
            .enumerate()
            .try_for_each(|(k, item)| write!(f, "{}{item}", if k > 0 { ", " } else { "" }))?;
        f.write_char(']')
    }
}

fn numbers(values: &[f64]) -> impl Display {
    List(values.iter().copied().map(Number))
}

fn name(state: Contact) -> &'static str {
    match state {
        Contact::Open => "open",
        Contact::Sticking => "sticking",
        Contact::Sliding => "sliding",
    }
}

fn object(out: &mut dyn Write, members: &[(&str, &dyn Display)]) -> io::Result<()> {
    for (k, (name, value)) in members.iter().enumerate() {
        write!(out, "{}\n  \"{name}\": {value}", if k > 0 { ',' } else { '{' })?;
    }
    writeln!(out, "\n}}")
}

pub(crate) fn solution(out: &mut dyn Write, solution: &Solution) -> io::Result<()> {
    let warnings: Vec<_> = solution.warnings().map(Text).collect();
    object(
        out,
        &[
            ("status", &Text(solution.status())),
            ("cause", &Text(solution.cause())),
            ("warnings", &List(warnings.iter())),
            ("method", &Text(solution.method())),
            ("unknowns", &solution.x().len()),
            ("active", &solution.active()),
            ("residual", &Number(solution.residual())),
            ("backward_error", &Number(solution.backward_error())),
            ("error_estimate", &Number(solution.error_estimate())),
            ("assurance", &Text(solution.assurance())),
            ("iterations", &solution.iterations()),
            ("inner_iterations", &solution.inner_iterations()),
            ("factorizations", &solution.factorizations()),
            ("products", &solution.products()),
            ("time", &Number(solution.time().as_secs_f64())),
            ("x", &numbers(solution.x())),
            ("w", &numbers(solution.w())),
            ("contacts", &List(solution.contacts().iter().map(|&state| Text(name(state))))),
            ("certificate", &Maybe(solution.certificate().map(numbers))),
        ],
    )
}

pub(crate) fn analysis(out: &mut dyn Write, n: usize, analysis: &Analysis) -> io::Result<()> {
    let holds = |property| Maybe(analysis.property(property));
    object(
        out,
        &[
            ("unknowns", &n),
            ("symmetric", &holds(Property::Symmetric)),
            ("z_matrix", &holds(Property::ZMatrix)),
            ("m_matrix", &holds(Property::MMatrix)),
            ("h_matrix", &holds(Property::HMatrix)),
            ("positive_definite", &holds(Property::PositiveDefinite)),
            ("omega_limit", &Maybe(analysis.omega_limit().map(Number))),
            ("rate", &Maybe(analysis.rate().map(Number))),
        ],
    )
}

pub(crate) fn error(out: &mut dyn Write, error: &Error) -> io::Result<()> {
    object(out, &[("error", &Text(error))])
}
