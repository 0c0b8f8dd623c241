//! What a handle remembers of the stages that failed, so that the next steps go to the one that won.

use super::linear::STAGES;
use crate::run::Reason;

/// A stage that keeps failing rests this many times longer each time.
const BACKOFF: u32 = 4;

#[derive(Default, Clone, Copy)]
struct Record {
    /// Its failures in a row, the cause of the last, and the solves that will still pass it over.
    failures: u32,
    cause: Option<Reason>,
    rest: u32,
}

pub(super) struct History {
    pattern: u64,
    records: [Record; STAGES.len()],
}

impl Default for History {
    fn default() -> Self {
        History { pattern: 0, records: [Record::default(); STAGES.len()] }
    }
}

impl History {
    /// Only a warm solve on the same pattern builds on the last.
    pub(super) fn begin(&mut self, pattern: u64, warm: bool) {
        if !warm || self.pattern != pattern {
            *self = History { pattern, ..History::default() };
        }
    }

    /// Why stage `k` gave up, if it is to be passed over this time.
    pub(super) fn excuse(&mut self, k: usize) -> Option<Reason> {
        let record = &mut self.records[k];
        record.rest = record.rest.checked_sub(1)?;
        record.cause
    }

    /// Takes note of how stage `k` ended. It rests once it has failed so many `strikes` in a row.
    pub(super) fn record(&mut self, k: usize, cause: Option<Reason>, strikes: u32) {
        let failures = self.records[k].failures.saturating_add(1);
        self.records[k] = cause.map_or(Record::default(), |cause| {
            let rest = (failures + 1).checked_sub(strikes).filter(|&times| times > 0);
            Record {
                failures,
                cause: Some(cause),
                rest: rest.map_or(0, |times| BACKOFF.pow(times.min(5))),
            }
        });
    }
}
