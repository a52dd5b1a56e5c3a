//! A process's calls of outside code.

use std::sync::Arc;

use cornering_calculus::ir::{Internal, ProcessId};
use cornering_calculus::{Side, Sides};

use super::{Borrower, LiveProcess};
use crate::call::{Call, CallFuture, CallOutput, Scope, Started, start_operation, start_process};
use crate::endpoint::{Lent, Loan};
use crate::link::End;
use crate::run::Cause;
use crate::vm::{Item, OperationSite, Wrapping};

impl LiveProcess {
    /// Carries out an operation here and now, or gives the future that will.
    pub(super) fn operate(
        &mut self,
        scope: &Arc<Scope>,
        site: OperationSite,
    ) -> Result<Option<CallFuture>, Cause> {
        let count = scope.code().program.checked().operations[site.operation].arity();
        let arguments = &mut self.machine.slots(site.first)[..count];
        let context = self.tracer.as_mut().map(|tracer| tracer.begin_operation());
        match start_operation(scope, site, arguments, context, Call::ONLY)? {
            Started::Finished(result) => self.complete_operation(site, result),
            Started::Going(future) => return Ok(Some(future)),
        }
        Ok(None)
    }

    #[inline(always)]
    fn complete_operation(&mut self, site: OperationSite, result: Item) {
        if let Some(tracer) = &mut self.tracer {
            tracer.end_operation(self.machine.at, site.operation, &result);
        }
        self.machine.slots(site.first)[0].set(result);
    }

    /// Starts what has to borrow the process's ends. `None` means failure.
    pub(crate) fn lend_ends(
        &mut self,
        scope: &Arc<Scope>,
        borrower: Borrower,
        lend: impl FnMut(Side) -> Option<End>,
    ) -> Option<(CallFuture, Option<Arc<Loan>>)> {
        let started = match borrower {
            Borrower::Process(id) => {
                self.run_hosted(scope, id, lend).map(|(call, loan)| (call, Some(loan)))
            }
            Borrower::Deadline { site } => {
                self.wait_for_label(scope, site, lend).map(|wait| (wait, None))
            }
        };
        started.map_err(|cause| self.fail(scope, cause)).ok()
    }

    /// Starts a process that the host supplies, with those of the ends that its protocols need.
    fn run_hosted(
        &mut self,
        scope: &Arc<Scope>,
        id: ProcessId,
        mut lend: impl FnMut(Side) -> Option<End>,
    ) -> Result<(CallFuture, Arc<Loan>), Cause> {
        // A part that has been stopped must not give its resources away.
        if scope.is_careful && scope.control.is_settled() {
            return Err(Cause::Cancelled);
        }
        let program = scope.code().program.checked();
        let process = &program.processes[id];
        let mut ends = Sides([None, None]);
        for side in Side::BOTH {
            if program.protocols.is_end(process.protocols[side]) {
                continue;
            }
            let Some(end) = lend(side) else {
                return Err(Cause::internal(Internal("there is no end to lend to a process")));
            };
            ends[side] = Some((end, self.tracer.as_mut().and_then(|tracer| tracer.lend(side))));
        }
        let arguments = &mut self.machine.slots(0)[..process.parameters.len()];
        Ok(start_process(scope, id, arguments, ends, self.tracer.as_deref(), &self.node))
    }

    /// Takes the output of a call, and passes on the ends that came back. `None` means failure.
    pub(crate) fn resume(
        &mut self,
        scope: &Scope,
        output: Result<CallOutput, Cause>,
        mut restore: impl FnMut(Side, End),
    ) -> Option<()> {
        self.node.note_until(None);
        match output {
            Ok(CallOutput::Operation { result, site }) => self.complete_operation(site, result),
            Ok(CallOutput::Process { result, ends }) => self.take_back(result, ends, restore),
            Ok(CallOutput::Part { result, site }) => {
                let site = &scope.code().parts[site as usize];
                self.machine.slots(site.slot)[0].set(result);
                self.machine.go_to(site.after);
            }
            Ok(CallOutput::Waited { side, end, arm }) => {
                end.into_iter().for_each(|end| restore(side, end));
                if let Some(arm) = arm {
                    self.tracer.iter_mut().for_each(|tracer| tracer.forget_wait());
                    self.machine.go_to(arm);
                }
            }
            Ok(CallOutput::Refused { cause, site, held }) => {
                let held = held.into_iter().map(Item::from).collect();
                self.machine.slots(site.first)[0].set(Item::of_parts(Wrapping::List, held));
                return self.raise(scope, cause);
            }
            Ok(CallOutput::Escaped(error)) => {
                scope.control.fail_and_drain(error);
                return None;
            }
            Err(cause) => return self.raise(scope, cause),
        }
        Some(())
    }

    fn take_back(&mut self, result: Item, ends: Lent, mut restore: impl FnMut(Side, End)) {
        self.machine.slots(0)[0].set(result);
        for (side, lent) in Side::BOTH.into_iter().zip(ends.0) {
            let Some((end, link)) = lent else { continue };
            self.tracer
                .iter_mut()
                .zip(link)
                .for_each(|(tracer, link)| tracer.take_back(side, link));
            restore(side, end);
        }
    }
}
