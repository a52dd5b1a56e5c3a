//! A call of an operation in a run that has `try`, races, retries, undos, clocks or a record.

use std::sync::Arc;

use cornering_calculus::Value;
use cornering_calculus::ir::{Checked, Clock, Entry, Operation, OperationBody};
use futures::FutureExt;
use futures::future::ready;

use super::LiveProcess;
use crate::call::{CallFuture, CallOutput, Scope, duration, now, sleep};
use crate::engine::recover::Attempts;
use crate::run::Cause;
use crate::vm::{Item, OperationSite};

impl LiveProcess {
    /// As `operate`.
    #[inline(never)]
    pub(super) fn operate_carefully(
        &mut self,
        scope: &Arc<Scope>,
        site: OperationSite,
    ) -> Result<Option<CallFuture>, Cause> {
        // A part that has been stopped may not yet have been dropped, and must start nothing new.
        if scope.control.is_settled() {
            return Err(Cause::Cancelled);
        }
        let program = scope.code().program.checked();
        let operation = &program.operations[site.operation];
        let arguments = &self.machine.slots(site.first)[..operation.arity()];
        let is_outside = matches!(operation.body, OperationBody::Clock(_))
            || scope.bound.operations[site.operation].implementation.is_some();
        let recorded =
            scope.journal().filter(|_| is_outside).map(|_| sketches(program, operation, arguments));
        let call = match operation.body {
            OperationBody::Clock(clock) => self.use_clock(scope, site, clock)?,
            _ if recorded.is_some()
                || operation.policy.retries > 0
                || program.types.contents(operation.result).undoable
                || arguments.iter().any(Item::has_receipt)
                || Attempts::would_outlive_part(scope, site.operation) =>
            {
                self.attempts(scope, site).make().boxed()
            }
            _ => return self.operate(scope, site),
        };
        let Some(arguments) = recorded else { return Ok(Some(call)) };
        let (scope, node, ty) = (scope.clone(), self.node.clone(), operation.result);
        Ok(Some(Box::pin(call.inspect(move |output| {
            if let (Ok(CallOutput::Operation { result, .. }), Some(journal)) =
                (output, scope.journal())
            {
                let result = result.sketch(scope.code().program.checked(), ty);
                journal.write(&node, Entry::Call { operation: site.operation, arguments, result });
            }
        }))))
    }

    fn attempts(&mut self, scope: &Arc<Scope>, site: OperationSite) -> Attempts {
        let count = scope.code().program.checked().operations[site.operation].arity();
        let emitter = self.tracer.as_mut().map(|tracer| {
            tracer.begin_operation();
            tracer.emitter().clone()
        });
        let arguments =
            self.machine.slots(site.first)[..count].iter_mut().map(Item::take).collect();
        Attempts {
            arguments,
            site,
            at: self.machine.at,
            node: self.node.clone(),
            emitter,
            scope: scope.clone(),
        }
    }

    fn use_clock(
        &mut self,
        scope: &Scope,
        site: OperationSite,
        clock: Clock,
    ) -> Result<CallFuture, Cause> {
        self.tracer.iter_mut().for_each(|tracer| _ = tracer.begin_operation());
        let output = move |result| CallOutput::Operation { result, site };
        Ok(match clock {
            Clock::Now => ready(Ok(output(Item::Int(now())))).boxed(),
            Clock::Sleep => {
                let delay = self.milliseconds(site.first)?;
                self.note_timer(Some(("sleep", delay)));
                sleep(scope, duration(delay))
                    .map(move |slept| slept.map(|()| output(Item::Unit)))
                    .boxed()
            }
        })
    }
}

/// A command's values hold no Rust value that it could run with, so their types need not be known.
fn sketches(program: &Checked, operation: &Operation, arguments: &[Item]) -> Vec<Value> {
    let types = operation.parameters.iter().map(|&var| program.binder(var).ty);
    match operation.command() {
        Some(_) => arguments.iter().filter_map(Item::as_bare_value).collect(),
        None => arguments.iter().zip(types).map(|(item, ty)| item.sketch(program, ty)).collect(),
    }
}
