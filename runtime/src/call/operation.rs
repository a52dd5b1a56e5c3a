//! One attempt at an operation, within its time limit.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use cornering_calculus::Value;
use cornering_calculus::ir::{Internal, Operation, OperationId};
use futures::FutureExt;
use futures::future::{Either, select};

use super::blocking::unblock;
use super::bound::{Implementation, SyncFn, returned};
use super::caller::Called;
use super::exec::start_exec;
use super::key::Call;
use super::output::{CallFuture, CallOutput, Guarded, check_result, panicked};
use super::scope::Scope;
use super::timer::Timer;
use crate::run::{Cause, TraceContext};
use crate::vm::{Item, OperationSite};

pub(crate) enum Started {
    Finished(Item),
    Going(CallFuture),
}

/// Carries out an operation here and now, or starts it.
pub(crate) fn start_operation(
    scope: &Arc<Scope>,
    site: OperationSite,
    arguments: &mut [Item],
    context: Option<&TraceContext>,
    call: Call,
) -> Result<Started, Cause> {
    Ok(match &scope.bound.operations[site.operation].implementation {
        None => Started::Finished(describe(scope, site.operation, arguments)?),
        Some(Implementation::Plain(function)) => Started::Finished(call_plain(
            scope,
            site.operation,
            &**function,
            arguments,
            context,
            call,
        )?),
        Some(slow) => {
            Started::Going(start_slow(scope, site, slow, arguments, context.cloned(), call))
        }
    })
}

fn describe(scope: &Scope, id: OperationId, arguments: &mut [Item]) -> Result<Item, Cause> {
    let program = scope.code().program.checked();
    let operation = &program.operations[id];
    if operation.command().is_some() {
        return Err(Cause::internal(Internal("a command that is not allowed was reached")));
    }
    let types = operation.parameters.iter().map(|&var| program.binder(var).ty);
    let inputs = arguments.iter().zip(types).map(|(item, ty)| item.sketch(program, ty));
    let name = program.names.shared(operation.name);
    let description = Value::describe(name, inputs.collect(), &program.types, operation.result);
    arguments.iter_mut().try_for_each(Item::clear).map_err(|panic| panicked(name, &*panic))?;
    Ok(description.into())
}

fn call_plain(
    scope: &Scope,
    id: OperationId,
    function: &dyn SyncFn,
    arguments: &mut [Item],
    context: Option<&TraceContext>,
    mut call: Call,
) -> Result<Item, Cause> {
    let bound = &scope.bound;
    let name = bound.code.program.checked().operations[id].name;
    let signature = &bound.operations[id].signature;
    let work = AssertUnwindSafe(|| {
        returned(arguments, |slots| function.call(slots, signature, &bound.codec))
    });
    let work = || {
        call.within(|| match context {
            Some(context) => context.within(|| catch_unwind(work)),
            None => catch_unwind(work),
        })
    };
    let returned = if scope.must_time(id) { scope.time(id, work) } else { work() };
    check_result(bound, name, returned)
}

/// Starts an operation that is async, blocks, or is another program.
fn start_slow(
    scope: &Arc<Scope>,
    site: OperationSite,
    implementation: &Implementation,
    arguments: &mut [Item],
    context: Option<TraceContext>,
    mut call: Call,
) -> CallFuture {
    let (bound, options) = (scope.bound.clone(), &scope.control.options);
    let limit = bound.operations[site.operation].timeout.or(options.op_timeout);
    let (codec, signature) = (bound.codec.clone(), bound.operations[site.operation].signature);
    let Operation { name, result: ty, .. } =
        scope.code().program.checked().operations[site.operation];
    let work = match implementation {
        Implementation::Exec { feeds } => {
            return start_exec(scope, site, *feeds, arguments, limit, call.numbered());
        }
        Implementation::Async(function) => {
            let begin = || {
                let mut caller = function();
                caller.as_mut().begin(arguments, &codec)?;
                Ok(Called { caller, signature, codec })
            };
            Guarded::begin(scope, context, Some(call), begin).map(Some).left_future()
        }
        Implementation::Plain(function) | Implementation::Blocking(function) => {
            let may_be_abandoned = limit.or(options.timeout).is_some();
            // The scope goes with the arguments and then the result, so the run outlasts them both.
            let mut held = (
                arguments.iter_mut().map(Item::take).collect::<Vec<_>>(),
                (!may_be_abandoned).then(|| scope.clone()),
            );
            // Should nobody be waiting any more, the result is dropped, and this ledger with it.
            let late = scope
                .ledger
                .as_ref()
                .map(|ledger| (ledger.for_a_part().as_owner(), bound.code.clone()));
            let function = function.clone();
            let result = unblock(scope, may_be_abandoned, move || {
                let _entered = context.as_ref().map(TraceContext::enter);
                let held = &mut held;
                let work = || {
                    let result =
                        returned(&mut held.0, |slots| function.call(slots, &signature, &codec))?;
                    let Some((owner, code)) = &late else { return Ok(result) };
                    Ok(result.entered(code.program.checked(), ty, owner)?)
                };
                (call.within(|| catch_unwind(AssertUnwindSafe(work))), held.1.clone())
            });
            result.map(|result| Some(result?.0)).right_future()
        }
    };
    let timer = limit.map(|limit| Timer::start(scope, limit));
    Box::pin(async move {
        let program = bound.code.program.checked();
        let returned = match timer {
            None => work.await,
            Some(timer) => match select(work, timer).await {
                Either::Left((returned, _)) => returned,
                Either::Right((limit, _)) => {
                    let (name, limit) = (program.names[name].to_owned(), limit?);
                    return Err(Cause::OperationTimedOut { name, limit, attempts: 1 });
                }
            },
        };
        let returned = returned.ok_or_else(|| {
            Cause::Interrupted(format!("`{}` was given no thread to run on", &program.names[name]))
        })?;
        let result = check_result(&bound, name, returned)?;
        Ok(CallOutput::Operation { result, site })
    })
}
