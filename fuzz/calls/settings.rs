//! The calls that set options and callbacks.

use super::{Session, call, host, pointer};
use crate::api::*;

/// Sets one option to a value, which it returns if accepted.
macro_rules! set {
    ($session:expr, $function:ident, $value:expr) => {{
        let value = $value;
        call!($session, value, |host| $function(host.options, value)).then_some(value)
    }};
}

/// Sets or removes a callback, and says whether it is now set.
macro_rules! hook {
    ($session:expr, $function:ident, |$host:ident| $handle:expr, $callback:expr) => {{
        let callback = if $session.input.one_in(4) { None } else { Some($callback as _) };
        assert!(call!($session, callback.is_some(), |$host| $function(
            $handle,
            callback,
            $host.user()
        )));
        callback.is_some()
    }};
}

impl Session<'_> {
    /// Most runs get a limit on iterations, since a solve that stalls takes long to give up.
    pub(super) fn reset_options(&mut self) {
        assert!(call!(self, (), |host| lcp_options_reset(host.options)));
        self.tolerances = [1e-8, 0.0];
        (self.estimates_error, self.precision) = (true, 0.0);
        if !self.input.one_in(32) {
            set!(self, lcp_options_set_max_iterations, 200);
        }
    }

    pub(super) fn set_method(&mut self) {
        set!(self, lcp_options_set_method, self.input.code(11));
    }

    pub(super) fn set_option(&mut self) {
        let input = &mut self.input;
        match input.below(14) {
            0 | 1 => {
                _ = set!(self, lcp_options_set_omega, input.number(&[1.0, 0.5, 1.5, 1.999, 2.0]))
            }
            2 => _ = set!(self, lcp_options_set_lambda, input.number(&[1.0, 0.5, 1.5])),
            3 => _ = set!(self, lcp_options_set_shift, input.number(&[0.0, 1.0, 100.0])),
            4 => _ = set!(self, lcp_options_set_sweep, input.code(4)),
            5 => _ = set!(self, lcp_options_set_ordering, input.code(2)),
            6 => _ = set!(self, lcp_options_set_exact_inner, input.code(2)),
            7 => _ = set!(self, lcp_options_set_threads, input.code(4)),
            8 => {
                let limit = input.pick(&[0, 1, 2, 7, 300, -1, i64::MIN]);
                set!(self, lcp_options_set_max_iterations, limit);
            }
            9 => {
                // No limit that a solve could meet on one run and not on the next.
                let seconds =
                    input.pick(&[1e6, 9e18, 9.9e19, 1e308, f64::INFINITY, f64::NAN, -1.0]);
                set!(self, lcp_options_set_time_limit, seconds);
            }
            10 => {
                let set = set!(self, lcp_options_set_tolerance, input.number(&[1e-3, 1e-14, 0.0]));
                self.tolerances[0] = set.unwrap_or(self.tolerances[0]);
            }
            11 => {
                let set =
                    set!(self, lcp_options_set_absolute_tolerance, input.number(&[1e-6, 0.0]));
                self.tolerances[1] = set.unwrap_or(self.tolerances[1]);
            }
            12 => {
                let [a, b, c] = [1.0, 4.0, 0.0].map(|usual| input.number(&[usual]));
                call!(self, [a, b, c], |h| lcp_options_set_operator_constants(h.options, a, b, c));
            }
            _ => match input.below(3) {
                0 => self.reset_options(),
                1 => {
                    let on = set!(self, lcp_options_set_estimate_error, input.code(2));
                    self.estimates_error = on.map_or(self.estimates_error, |on| on == 1);
                }
                _ => {
                    let relative = input.number(&[6e-8, 0.0, 1e-3, 0.999, 1.0]);
                    let set = set!(self, lcp_options_set_data_precision, relative);
                    assert_eq!(set.is_some(), (0.0..1.0).contains(&relative));
                    self.precision = set.unwrap_or(self.precision);
                }
            },
        }
    }

    pub(super) fn set_option_array(&mut self) {
        let len = self.model.n() + usize::from(self.input.one_in(16));
        let n = self.input.count(len);
        let values = (!self.input.one_in(4)).then(|| self.input.vector(len, 0.0, 0.9));
        let (shown, array) = ((n, &values), pointer(&values));
        match self.input.below(3) {
            0 => call!(self, shown, |host| lcp_options_set_diagonal(host.options, n, array)),
            1 => call!(self, shown, |host| lcp_options_set_floor(host.options, n, array)),
            _ => {
                let label = |value: &f64| (4.0 * value) as i32;
                let labels: Option<Vec<i32>> = values.map(|all| all.iter().map(label).collect());
                let array = labels.as_ref().map_or(std::ptr::null(), Vec::as_ptr);
                call!(self, (n, &labels), |host| lcp_options_set_blocks(host.options, n, array))
            }
        };
    }

    pub(super) fn set_callback(&mut self) {
        match self.input.below(8) {
            0 => _ = hook!(self, lcp_options_set_progress, |h| h.options, host::progress),
            1 => _ = hook!(self, lcp_options_set_log, |h| h.options, host::log),
            2 => _ = hook!(self, lcp_options_set_sweep_callback, |h| h.options, host::sweep),
            3 => _ = hook!(self, lcp_options_set_floor_callback, |h| h.options, host::floor),
            4 => {
                _ = hook!(
                    self,
                    lcp_problem_set_term_derivative,
                    |h| h.problem.get(),
                    host::derivative
                );
            }
            5 => {
                self.model.projection =
                    hook!(self, lcp_problem_set_projection, |h| h.problem.get(), host::projection);
            }
            _ => {
                self.model.term = hook!(self, lcp_problem_set_term, |h| h.problem.get(), host::term)
            }
        }
    }
}
