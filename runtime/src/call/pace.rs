//! Letting other workers have a process's neighbours while it runs a slow plain operation.
//!
//! A neighbour that the process has just woken waits for the same worker. Handing it over costs
//! far more than a quick operation does, so it is done only for operations that may be slow.

use std::cell::Cell;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};
use std::time::{Duration, Instant};

use cornering_calculus::ir::OperationId;

use super::scope::Scope;
use crate::run::probe::clear_lifo_slot;

/// Well above what it costs to wake another worker.
const SLOW: Duration = Duration::from_micros(200);
/// An operation counts as quick after this many quick calls in a row.
const PROOF: u8 = 32;
/// One in this many calls of quick operations is timed. A prime keeps out of step with most loops.
const SAMPLE: u8 = 31;

thread_local!(static UNTIL_SAMPLE: Cell<u8> = const { Cell::new(SAMPLE) });

/// How many of an operation's latest timed calls were quick, in any run. Races only blur the count.
#[derive(Default)]
pub(crate) struct Pace(AtomicU8);

impl Pace {
    #[inline(always)]
    fn is_quick(&self) -> bool {
        self.0.load(Relaxed) == PROOF
    }
}

impl Scope {
    /// Whether the next call of a plain operation is to be made through [`Scope::time`].
    #[inline(always)]
    pub(super) fn must_time(&self, operation: OperationId) -> bool {
        self.shares_workers
            && UNTIL_SAMPLE.with(|until_sample| {
                let left = until_sample.get() - 1;
                let is_skipped = left > 0 && self.bound.operations[operation].pace.is_quick();
                if is_skipped {
                    until_sample.set(left);
                }
                !is_skipped
            })
    }

    pub(super) fn time<T>(&self, operation: OperationId, call: impl FnOnce() -> T) -> T {
        let pace = &self.bound.operations[operation].pace;
        if pace.is_quick() {
            UNTIL_SAMPLE.set(SAMPLE);
        } else {
            self.control.runtime.iter().for_each(clear_lifo_slot);
        }
        let (began, output) = (Instant::now(), call());
        let streak = pace.0.load(Relaxed);
        let now = if began.elapsed() < SLOW { PROOF.min(streak + 1) } else { 0 };
        // Every worker reads this, so it is written only when it changes.
        if now != streak {
            pace.0.store(now, Relaxed);
        }
        output
    }
}
