//! The events of failure and time.

use std::time::Duration;

use cornering_calculus::Side;
use cornering_calculus::ir::{OperationId, Symbol};

use super::TARGET;
use super::events::{Emitter, nanoseconds, one_line};
use super::positions::Position;
use crate::run::error::Cause;
use crate::vm::{Address, Unspent};

/// A cause on one line.
fn words(cause: &str) -> String {
    one_line(&cause.replace('\n', "; "))
}

impl Emitter {
    pub(crate) fn retry(
        &self,
        at: Address,
        operation: OperationId,
        attempt: u32,
        cause: &Cause,
        [took, delay]: [Duration; 2],
    ) {
        let (run, process, cause) = (self.run, &*self.process, words(&cause.to_string()));
        let op = self.code.program.checked().operation_name(operation);
        let Position { file, line, column } = self.position(at);
        let (duration_ns, delay_ns) = (nanoseconds(took), nanoseconds(delay));
        self.context.within(|| {
            tracing::warn!(
                target: TARGET, event = "retry", run, process, op, attempt, cause, duration_ns, delay_ns, file, line, column,
                "fails attempt {attempt} of {op}"
            );
        });
    }

    pub(crate) fn catch(&self, at: Address, op: Option<&str>, cause: &Cause) {
        let (run, process, cause) = (self.run, &*self.process, words(&cause.to_string()));
        let Position { file, line, column } = self.position(at);
        self.context.within(|| {
            tracing::warn!(target: TARGET, event = "catch", run, process, op, cause, file, line, column, "catches a failure");
        });
    }

    pub(crate) fn stop(&self, at: Address, cause: &str) {
        let (run, process, cause) = (self.run, &*self.process, words(cause));
        let Position { file, line, column } = self.position(at);
        self.context.within(|| {
            tracing::info!(target: TARGET, event = "stop", run, process, cause, file, line, column, "is stopped");
        });
    }

    /// `timer` is the word that asks for it.
    pub(crate) fn timer(&self, at: Address, timer: &str, delay: Duration) {
        let (run, process, delay_ns) = (self.run, &*self.process, nanoseconds(delay));
        let Position { file, line, column } = self.position(at);
        let sentence = match timer {
            "sleep" => "sleeps",
            "within" => "lets a try run",
            _ => "awaits a label",
        };
        self.context.within(|| {
            tracing::debug!(target: TARGET, event = "timer", run, process, timer, delay_ns, file, line, column, "{sentence}");
        });
    }

    pub(crate) fn expire(&self, at: Address, side: Side, label: Symbol, waited: Duration) {
        let waited_ns = nanoseconds(waited);
        let (run, process, side) = (self.run, &*self.process, side.name());
        let label = &self.code.program.checked().names[label];
        let Position { file, line, column } = self.position(at);
        self.context.within(|| {
            tracing::info!(
                target: TARGET, event = "expire", run, process, link = side, side, label, file, line, column, waited_ns,
                "picks {label} for the {side}, whose deadline has passed"
            );
        });
    }

    /// What to call, with how long it took and any failure, when the undo of this resource is over.
    pub(crate) fn undo(
        self,
        at: Address,
        operation: OperationId,
        unspent: &Unspent,
    ) -> impl FnOnce(Duration, Option<&str>) + use<> {
        let (value, sort) = (self.shown(&unspent.item, unspent.sort), unspent.sort);
        move |took, failure| {
            let (run, process, duration_ns) = (self.run, &*self.process, nanoseconds(took));
            let program = self.code.program.checked();
            let (op, sort) = (program.operation_name(operation), program.show_type(sort));
            let Position { file, line, column } = self.position(at);
            self.context.within(|| match failure.map(words) {
                None => tracing::info!(
                    target: TARGET, event = "undo", run, process, op, sort, value, duration_ns, file, line, column,
                    "undoes {sort} with {op}"
                ),
                Some(cause) => tracing::error!(
                    target: TARGET, event = "undo", run, process, op, sort, value, cause, duration_ns, file, line, column,
                    "fails to undo {sort} with {op}"
                ),
            });
        }
    }

    pub(crate) fn context(&self) -> &super::TraceContext {
        &self.context
    }
}
