//! What the command line asks for.

use std::ffi::OsString;
use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use lcp::{Error, Options, Ordering, Result, Sweep};
use lexopt::Arg::{Long, Short, Value};
use lexopt::Parser;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Action {
    Help,
    Version,
    Solve,
    Analyze,
}

#[derive(Default)]
pub(crate) struct Arguments {
    /// M, and then q unless an analysis goes without.
    pub(crate) files: Vec<PathBuf>,
    pub(crate) start: Option<PathBuf>,
    pub(crate) x: Option<PathBuf>,
    pub(crate) w: Option<PathBuf>,
    pub(crate) options: Options,
    pub(crate) json: bool,
    pub(crate) quiet: bool,
    pub(crate) verbose: bool,
}

fn usage(cause: impl std::fmt::Display) -> Error {
    Error::Argument(format!("{cause}; see 'lcp --help'"))
}

/// The value of the option that was just read.
struct Given<'a>(&'a str, &'a mut Parser);

impl Given<'_> {
    fn raw(&mut self) -> Result<OsString> {
        self.1.value().map_err(usage)
    }

    fn pick<T>(mut self, expected: &str, meaning: impl Fn(&str) -> Option<T>) -> Result<T> {
        let text = self.raw()?.to_string_lossy().into_owned();
        meaning(&text)
            .ok_or_else(|| usage(format_args!("{} is '{text}' but must be {expected}", self.0)))
    }

    fn number(self) -> Result<f64> {
        self.pick("a number", |text| text.replace(['d', 'D'], "e").parse().ok())
    }

    fn count<T: FromStr>(self) -> Result<T> {
        self.pick("a whole number, 0 or more", |text| text.parse().ok())
    }
}

impl Arguments {
    pub(crate) fn read(&mut self, mut parser: Parser) -> Result<Action> {
        let mut action = None;
        while let Some(argument) = parser.next().map_err(usage)? {
            let option = match argument {
                Short('h') | Long("help") => return Ok(Action::Help),
                Short('V') | Long("version") => return Ok(Action::Version),
                Short(letter) => format!("-{letter}"),
                Long(name) => format!("--{name}"),
                Value(file) if action.is_some() => {
                    self.files.push(file.into());
                    continue;
                }
                Value(word) => {
                    action = Some(match &*word.to_string_lossy() {
                        "solve" => Action::Solve,
                        "analyze" | "analyse" => Action::Analyze,
                        "help" => return Ok(Action::Help),
                        other => {
                            return Err(usage(format_args!(
                                "expected 'solve' or 'analyze' but found '{other}'"
                            )));
                        }
                    });
                    continue;
                }
            };
            self.take(Given(&option, &mut parser))?;
        }
        let action = action.ok_or_else(|| usage("expected 'solve M q' or 'analyze M'"))?;
        self.check(action).map(|()| action)
    }

    fn take(&mut self, mut given: Given) -> Result<()> {
        let options = &mut self.options;
        match given.0 {
            "-x" | "--write-x" => self.x = Some(given.raw()?.into()),
            "-w" | "--write-w" => self.w = Some(given.raw()?.into()),
            "--start" => self.start = Some(given.raw()?.into()),
            "--json" => self.json = true,
            "-q" | "--quiet" => self.quiet = true,
            "-v" | "--verbose" => self.verbose = true,
            "-m" | "--method" => options.set_method(given.raw()?.to_string_lossy().parse()?),
            "-t" | "--tolerance" => options.set_tolerance(given.number()?)?,
            "--absolute-tolerance" => options.set_absolute_tolerance(given.number()?)?,
            "--no-estimate" => options.set_estimate_error(false),
            "--data-precision" => options.set_data_precision(given.number()?)?,
            "--max-iterations" => options.set_max_iterations(Some(given.count()?)),
            "--time-limit" => options.set_time_limit(Some(
                given.pick("a number of seconds, 0 or more", |text| {
                    Duration::try_from_secs_f64(text.parse().ok()?).ok()
                })?,
            )),
            "--threads" => options.set_threads(given.count()?)?,
            "--omega" => options.set_omega(given.number()?)?,
            "--lambda" => options.set_lambda(given.number()?)?,
            "--sweep" => {
                options.set_sweep(given.pick("forward, backward, symmetric or jacobi", |name| {
                    match name {
                        "forward" => Some(Sweep::Forward),
                        "backward" => Some(Sweep::Backward),
                        "symmetric" => Some(Sweep::Symmetric),
                        "jacobi" => Some(Sweep::Jacobi),
                        _ => None,
                    }
                })?)
            }
            "--ordering" => {
                options.set_ordering(given.pick("natural or coloured", |name| match name {
                    "natural" => Some(Ordering::Natural),
                    "coloured" | "colored" => Some(Ordering::Coloured),
                    _ => None,
                })?)
            }
            other => return Err(usage(format_args!("there is no option {other}"))),
        }
        Ok(())
    }

    fn check(&self, action: Action) -> Result<()> {
        match (action, self.files.len()) {
            (Action::Solve, 2) => {}
            (Action::Solve, count) => {
                return Err(usage(format_args!("solve takes 2 files, M and q, but got {count}")));
            }
            (_, 1 | 2) if self.x.is_none() && self.w.is_none() && self.start.is_none() => {}
            (_, 1 | 2) => return Err(usage("analyze has no x, w or start")),
            (_, count) => {
                return Err(usage(format_args!(
                    "analyze takes M, or M and q, but got {count} files"
                )));
            }
        }
        // A long solve must not end in losing its own input, or having nowhere to go.
        let mut taken: Vec<_> =
            self.files.iter().filter_map(|file| file.canonicalize().ok()).collect();
        for output in [&self.x, &self.w].into_iter().flatten() {
            let place = output.canonicalize().or_else(|_| {
                let absolute = std::path::absolute(output)?;
                let folder = absolute.parent().unwrap_or(&absolute).canonicalize()?;
                Ok(folder.join(absolute.file_name().unwrap_or_default()))
            });
            let place = place.map_err(|cause: std::io::Error| {
                Error::File(format!("cannot write '{}': {cause}", output.display()))
            })?;
            if taken.contains(&place) {
                return Err(usage(format_args!(
                    "'{}' is named twice, and writing it would lose what it holds",
                    output.display()
                )));
            }
            taken.push(place);
        }
        Ok(())
    }
}
