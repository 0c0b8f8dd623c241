//! Sequences of C calls with valid pointers and hostile values.
//!
//! A twin set of handles gets only the calls that were accepted. Its solves must give the same bits,
//! which shows that a refused call changes nothing. `LCP_FUZZ_TRACE=1` prints the calls.

mod host;
mod input;
mod matrices;
mod model;
mod settings;

use std::fmt::Debug;
use std::ptr;
use std::sync::LazyLock;
use std::time::Instant;

use crate::api::*;
use host::{Host, Mischief};
use input::Input;
use model::Model;

/// From this size on, a solve gets this many seconds, or hopeless ones would take all the time.
const LARGE: usize = 30;
const SECONDS: f64 = 0.03;

static TRACE: LazyLock<bool> = LazyLock::new(|| std::env::var_os("LCP_FUZZ_TRACE").is_some());

/// Calls a C function with the named handle and further arguments, and says if it was accepted.
macro_rules! call {
    ($session:expr, $shown:expr, |$host:ident| $function:ident $arguments:tt) => {
        // SAFETY: the handles are live, and each array is as long as the other arguments say,
        // unless those must be refused unread.
        $session.call(stringify!($function), &$shown, |$host| unsafe { $function $arguments })
    };
}
use call;

struct Session<'a> {
    input: Input<'a>,
    hosts: &'a [Host; 2],
    model: Model,
    /// The relative and the absolute one.
    tolerances: [f64; 2],
    estimates_error: bool,
    /// 0 unless it has been stated.
    precision: f64,
    /// Whether the time limit may have cut a call short, after which the twins may differ.
    late: bool,
    /// The status and the method of each solve that ran.
    outcomes: Vec<(i32, i32)>,
}

/// Makes the calls that `bytes` stand for, and returns the status and method of each solve.
pub fn run(bytes: &[u8]) -> Vec<(i32, i32)> {
    let hosts = &[Host::new(), Host::new()];
    if *TRACE {
        // The library's hook would hide where it panicked.
        std::panic::set_hook(Box::new(|panic| eprintln!("{panic}")));
    }
    let (input, model, tolerances) = (Input(bytes), Model::new(0), [1e-8, 0.0]);
    let mut session = Session {
        input,
        hosts,
        model,
        tolerances,
        estimates_error: true,
        precision: 0.0,
        late: false,
        outcomes: vec![],
    };
    session.reset_options();
    session.new_problem();
    while !session.input.0.is_empty() && session.outcomes.len() < 6 && !session.late {
        match session.input.below(24) {
            0..=3 => session.solve(),
            4..=6 => session.set_method(),
            7..=10 => session.set_option(),
            11 | 12 => session.set_bounds(),
            13 => session.set_q(),
            14 => session.set_start(),
            15 => session.set_matrix(),
            16 => session.update_values(),
            17 => session.set_other_matrix(),
            18 | 19 => session.set_callback(),
            20 => session.plan_mischief(),
            21 => session.analyze(),
            22 => session.set_option_array(),
            _ => session.new_problem(),
        }
    }
    if !session.late {
        session.solve();
    }
    session.outcomes
}

fn pointer(values: &Option<Vec<f64>>) -> Doubles {
    values.as_ref().map_or(ptr::null(), Vec::as_ptr)
}

/// Makes one call, and checks what must hold for any.
fn checked(host: &Host, function: impl Fn(&Host) -> i32) -> i32 {
    host.calls.set(0);
    host.lied.set(false);
    let status = function(host);
    assert!(status > ERROR_INTERNAL && status <= 5, "status {status}: {}", last_error());
    assert_eq!(host.complaint.get(), None);
    status
}

fn trace(name: &str, shown: &dyn Debug) {
    if *TRACE {
        eprintln!("{name} {shown:?}");
    }
}

impl Session<'_> {
    fn call(&self, name: &str, shown: &dyn Debug, function: impl Fn(&Host) -> i32) -> bool {
        trace(name, shown);
        let accepted = checked(&self.hosts[0], &function) == OK;
        if accepted {
            assert_eq!(checked(&self.hosts[1], &function), OK);
        } else {
            trace("  refused:", &last_error());
            assert!(last_error().starts_with("lcp_"), "a refusal without a message");
        }
        accepted
    }

    fn new_problem(&mut self) {
        let n = match self.input.below(64) {
            ..58 => (self.input.below(9) + 2) % 9,
            58..63 => LARGE + self.input.below(20),
            _ => 400 + self.input.below(250),
        };
        let (count, old) = (self.input.count(n), self.hosts.each_ref().map(|h| h.problem.get()));
        if call!(self, count, |host| lcp_problem_new(count, host.problem.as_ptr())) {
            // SAFETY: the old handles are live, and have just been replaced.
            old.into_iter().for_each(|problem| unsafe { lcp_problem_free(problem) });
            self.model = Model::new(n);
            call!(self, (), |host| lcp_options_set_time_limit(host.options, f64::INFINITY));
        }
        self.set_matrix();
        self.set_q();
    }

    fn set_q(&mut self) {
        let q = self.input.vector(self.model.n(), -4.0, 3.0);
        if call!(self, q, |host| lcp_problem_set_q(host.problem.get(), q.as_ptr())) {
            self.model.q = q;
        }
    }

    fn set_start(&mut self) {
        let x = (!self.input.one_in(4)).then(|| self.input.vector(self.model.n(), -3.0, 3.0));
        call!(self, x, |host| lcp_problem_set_start(host.problem.get(), pointer(&x)));
    }

    fn set_bounds(&mut self) {
        let n = self.model.n();
        let given = [-1.0, 1.0].map(|sign: f64| {
            let (style, sizes) = (self.input.below(4), self.input.plain(n, 0.0, 3.0));
            let infinite = |size| style == 3 || style == 2 && size > 1.5;
            let bound = |size| sign * if infinite(size) { 1e30 } else { size };
            let mut bounds: Vec<f64> = sizes.into_iter().map(bound).collect();
            self.input.spoil(&mut bounds);
            (style != 0).then_some(bounds)
        });
        let [lower, upper] = given.each_ref().map(pointer);
        if call!(self, given, |host| lcp_problem_set_bounds(host.problem.get(), lower, upper)) {
            let ([lower, upper], [zero, infinity]) = (given, Model::new(n).bounds);
            self.model.bounds = [lower.unwrap_or(zero), upper.unwrap_or(infinity)];
        }
    }

    fn plan_mischief(&mut self) {
        let mischief = match self.input.below(4) {
            0 => Mischief::None,
            1 => Mischief::Return(self.input.pick(&[1, -1, i32::MIN])),
            2 => Mischief::Write(self.input.extreme()),
            _ => Mischief::Reenter,
        };
        let plan = (mischief, self.input.below(12));
        trace("callbacks", &plan);
        self.hosts.iter().for_each(|host| host.mischief.set(plan));
    }

    /// Runs a solve or an analysis on both twins, whatever its status.
    fn work(&mut self, function: impl Fn(&Host) -> i32) -> [i32; 2] {
        let large = self.model.n() >= LARGE;
        if large {
            call!(self, SECONDS, |host| lcp_options_set_time_limit(host.options, SECONDS));
        }
        self.hosts.each_ref().map(|host| {
            let start = Instant::now();
            let status = checked(host, &function);
            self.late |= large && start.elapsed().as_secs_f64() >= SECONDS;
            status
        })
    }

    fn analyze(&mut self) {
        trace("lcp_problem_analyze", &());
        // SAFETY: the handles are live.
        self.work(|h| unsafe { lcp_problem_analyze(h.problem.get(), h.options, h.analysis) });
        for &Host { analysis, .. } in self.hosts {
            // SAFETY: the handle is live.
            let (rate, limit) =
                unsafe { (lcp_analysis_rate(analysis), lcp_analysis_omega_limit(analysis)) };
            assert!((0.0..1.0).contains(&rate) || rate == 1e20, "the rate is {rate}");
            assert!(limit >= 0.0, "the limit of omega is {limit}");
        }
    }

    /// The linear part of the problem, through the driver that takes no handles.
    fn solve_in_one_call(&self) {
        let (model, n) = (self.model.linear_part(), self.model.n());
        let (a, [lower, upper]) = (model.m.dense(n), model.bounds.each_ref().map(Vec::as_ptr));
        let (size, q, mut x, mut info) = (n as i32, model.q.as_ptr(), vec![f64::NAN; n], 0);
        trace("lcp_dense_", &model);
        let (out, no_w) = (x.as_mut_ptr(), ptr::null_mut());
        // SAFETY: `a` has n * n values and the vectors n.
        unsafe { lcp_dense_(&size, a.as_ptr(), &size, q, lower, upper, out, no_w, &mut info) };
        match info {
            ERROR_ARGUMENT => assert!(x.iter().all(|x| x.is_nan()), "a refusal wrote to x"),
            _ => model.check(info, &x, [1e-8, 0.0], 0.0),
        }
    }

    fn solve(&mut self) {
        let choice = self.input.below(8);
        if choice == 4 && self.model.n() < LARGE {
            self.solve_in_one_call();
        }
        let which = choice.saturating_sub(5);
        trace(["lcp_solve", "lcp_solve_psor", "lcp_solve_direct"][which], &());
        let solve = [lcp_solve, lcp_solve_psor, lcp_solve_direct][which];
        let before = self.hosts[0].answer();
        // SAFETY: the handles are live.
        let solve = |host: &Host| unsafe { solve(host.problem.get(), host.options, host.result) };
        let [status, twin_status] = self.work(solve);
        let [answer, twin] = self.hosts.each_ref().map(Host::answer);
        trace("  gave", &(status, &answer, (status != OK).then(last_error)));
        assert!(self.late || status == twin_status && answer.same(&twin), "the twin got {twin:?}");
        if status < 0 {
            return assert!(answer.same(&before), "a failed solve changed the result");
        }
        assert!(answer.status == status && answer.x.len() == self.model.n());
        assert!(answer.x.iter().all(|x| x.is_finite()), "x is not finite");
        assert!(answer.residual >= 0.0, "the residual is {}", answer.residual);
        let assured = match status {
            OK if self.estimates_error => ASSURED_RESIDUAL..=ASSURED_DIGITS,
            OK => ASSURED_RESIDUAL..=ASSURED_RESIDUAL,
            _ => ASSURED_NONE..=ASSURED_NONE,
        };
        assert!(assured.contains(&answer.assurance), "the assurance is {}", answer.assurance);
        self.outcomes.push((status, answer.method));
        if !(self.hosts[0].lied.get() && (self.model.term || self.model.projection)) {
            self.model.check(status, &answer.x, self.tolerances, self.precision);
        }
    }
}
