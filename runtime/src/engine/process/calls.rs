//! A process's calls of outside code.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use cornering_calculus::{Side, Sides, Value};

use super::LiveProcess;
use crate::call::{
    CallFuture, CallOutput, Implementation, Scope, check_result, start_operation, start_process,
};
use crate::link::End;
use crate::run::Cause;
use crate::vm::{Instruction, Item};

impl LiveProcess {
    /// Carries out an operation here and now, or gives the future that will.
    #[inline(always)]
    pub(super) fn operate(&mut self, scope: &Arc<Scope>) -> Result<Option<CallFuture>, Cause> {
        let bound = &scope.bound;
        let Instruction::Operation { index, first } =
            bound.code.instructions[self.machine.at as usize]
        else {
            return Ok(None);
        };
        let index = index as usize;
        let program = bound.code.program.checked();
        let operation = &program.operations[index];
        let count = operation
            .command
            .as_ref()
            .map_or(operation.parameters.len(), |command| command.values.len());
        let arguments = &mut self.machine.slots(first)[..count];
        let name = program.operations.keys()[index];
        let context = self.tracer.as_mut().map(|tracer| tracer.begin_operation());
        let result = match &bound.operations[index].implementation {
            None => {
                let types = operation.parameters.iter().map(|&var| program.binder(var).ty);
                let inputs = arguments
                    .iter_mut()
                    .zip(types)
                    .map(|(item, ty)| item.take().sketch(program, ty));
                Value::describe(
                    program.names.shared(name),
                    inputs.collect(),
                    &program.types,
                    operation.result,
                )
                .into()
            }
            Some(Implementation::Plain(function)) => {
                let mut call =
                    || catch_unwind(AssertUnwindSafe(|| function(arguments, &bound.codec)));
                let returned =
                    if let Some(context) = context { context.within(call) } else { call() };
                check_result(bound, name, operation.result, returned)?
            }
            Some(slow) => {
                return Ok(Some(start_operation(scope, index, slow, arguments, context.cloned())));
            }
        };
        self.complete(scope, result);
        Ok(None)
    }

    /// Stores the result of the operation or hosted process at which the machine paused.
    #[inline(always)]
    fn complete(&mut self, scope: &Scope, result: Item) {
        let at = self.machine.at;
        let mut slot = 0;
        if let Instruction::Operation { index, first } = scope.code().instructions[at as usize] {
            slot = first;
            if let Some(tracer) = &mut self.tracer {
                tracer.end_operation(at, index as usize, &result);
            }
        }
        self.machine.slots(slot)[0].set(result);
    }

    /// Starts the process that the host supplies, with those of the ends that its protocols need.
    pub(crate) fn run_hosted(
        &mut self,
        scope: &Scope,
        mut lend: impl FnMut(Side) -> Option<End>,
    ) -> CallFuture {
        let index = match scope.code().instructions[self.machine.at as usize] {
            Instruction::HostProcess { index } => index as usize,
            _ => 0,
        };
        let program = scope.code().program.checked();
        let process = &program.processes[index];
        let ends = Sides::from_fn(|side| {
            let end = (!program.protocols.is_end(process.protocols[side]))
                .then(|| lend(side))
                .flatten()?;
            Some((end, self.tracer.as_mut().and_then(|tracer| tracer.lend(side))))
        });
        let arguments = &mut self.machine.slots(0)[..process.parameters.len()];
        start_process(scope, index, arguments, ends, self.tracer.as_deref())
    }

    /// Takes the output of a call, and passes on the ends that came back. `None` means failure.
    pub(crate) fn resume(
        &mut self,
        scope: &Scope,
        output: Result<CallOutput, Cause>,
        mut restore: impl FnMut(Side, End),
    ) -> Option<()> {
        let CallOutput { result, ends } = output.map_err(|cause| self.fail(scope, cause)).ok()?;
        self.complete(scope, result);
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
