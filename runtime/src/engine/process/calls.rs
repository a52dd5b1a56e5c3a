//! A process's calls of outside code.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use cornering_calculus::ir::{Internal, ProcessId};
use cornering_calculus::{Side, Sides, Value};

use super::LiveProcess;
use crate::call::{
    CallFuture, CallOutput, Implementation, Scope, check_result, panicked, start_operation,
    start_process,
};
use crate::endpoint::Loan;
use crate::link::End;
use crate::run::Cause;
use crate::vm::{Item, OperationSite};

impl LiveProcess {
    /// Carries out an operation here and now, or gives the future that will.
    #[inline(always)]
    pub(super) fn operate(
        &mut self,
        scope: &Arc<Scope>,
        site: OperationSite,
    ) -> Result<Option<CallFuture>, Cause> {
        let bound = &scope.bound;
        let program = bound.code.program.checked();
        let operation = &program.operations[site.operation];
        let count =
            operation.command().map_or(operation.parameters.len(), |command| command.values.len());
        let arguments = &mut self.machine.slots(site.first)[..count];
        let name = operation.name;
        let context = self.tracer.as_mut().map(|tracer| tracer.begin_operation());
        let result = match &bound.operations[site.operation].implementation {
            None if operation.command().is_some() => {
                return Err(Cause::internal(Internal("a command that is not allowed was reached")));
            }
            None => {
                let types = operation.parameters.iter().map(|&var| program.binder(var).ty);
                let inputs = arguments.iter().zip(types).map(|(item, ty)| item.sketch(program, ty));
                let description = Value::describe(
                    program.names.shared(name),
                    inputs.collect(),
                    &program.types,
                    operation.result,
                );
                if let Err(panic) = arguments.iter_mut().try_for_each(Item::clear) {
                    return Err(panicked(&program.names[name], &*panic));
                }
                description.into()
            }
            Some(Implementation::Plain(function)) => {
                let pace = &bound.operations[site.operation].pace;
                let began = pace.begin(scope);
                let mut call = || {
                    catch_unwind(AssertUnwindSafe(|| {
                        function(arguments, operation.result, &bound.codec)
                    }))
                };
                let returned =
                    if let Some(context) = context { context.within(call) } else { call() };
                if let Some(began) = began {
                    pace.end(began);
                }
                check_result(bound, name, returned)?
            }
            Some(slow) => {
                return Ok(Some(start_operation(scope, site, slow, arguments, context.cloned())));
            }
        };
        self.complete_operation(site, result);
        Ok(None)
    }

    #[inline(always)]
    fn complete_operation(&mut self, site: OperationSite, result: Item) {
        if let Some(tracer) = &mut self.tracer {
            tracer.end_operation(self.machine.at, site.operation, &result);
        }
        self.machine.slots(site.first)[0].set(result);
    }

    /// Starts a process that the host supplies, with those of the ends that its protocols need.
    /// `None` means failure.
    pub(crate) fn run_hosted(
        &mut self,
        scope: &Scope,
        id: ProcessId,
        mut lend: impl FnMut(Side) -> Option<End>,
    ) -> Option<(CallFuture, Arc<Loan>)> {
        let program = scope.code().program.checked();
        let process = &program.processes[id];
        let mut ends = Sides([None, None]);
        for side in Side::BOTH {
            if program.protocols.is_end(process.protocols[side]) {
                continue;
            }
            let Some(end) = lend(side) else {
                self.fail(scope, Cause::internal(Internal("there is no end to lend to a process")));
                return None;
            };
            ends[side] = Some((end, self.tracer.as_mut().and_then(|tracer| tracer.lend(side))));
        }
        let arguments = &mut self.machine.slots(0)[..process.parameters.len()];
        Some(start_process(scope, id, arguments, ends, self.tracer.as_deref()))
    }

    /// Takes the output of a call, and passes on the ends that came back. `None` means failure.
    pub(crate) fn resume(
        &mut self,
        scope: &Scope,
        output: Result<CallOutput, Cause>,
        mut restore: impl FnMut(Side, End),
    ) -> Option<()> {
        let (result, ends) = match output.map_err(|cause| self.fail(scope, cause)).ok()? {
            CallOutput::Operation { result, site } => {
                self.complete_operation(site, result);
                return Some(());
            }
            CallOutput::Process { result, ends } => (result, ends),
        };
        self.machine.slots(0)[0].set(result);
        for (side, lent) in Side::BOTH.into_iter().zip(ends.0) {
            let Some((end, link)) = lent else { continue };
            self.tracer
                .iter_mut()
                .zip(link)
                .for_each(|(tracer, link)| tracer.take_back(side, link));
            restore(side, end);
        }
        Some(())
    }
}
