//! Calling the application's code, which may fail, panic or take too long.

use std::future::poll_fn;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::task::Poll;
use std::thread;

use cornering_calculus::ir::{Symbol, TypeId};
use cornering_calculus::{Side, Sides};
use futures::FutureExt;
use futures::future::{BoxFuture, Either, select};

use super::blocking::{timer, unblock};
use super::bound::{BoundProgram, Implementation, Returned};
use super::scope::Scope;
use crate::endpoint::{Endpoint, Holder, Lent, Loan};
use crate::run::{Cause, TraceContext, Tracer};
use crate::vm::{Item, conforms};

/// Work that the host does for a process. It may hold links open, so drop it only after `resume`.
pub(crate) type CallFuture = BoxFuture<'static, Result<CallOutput, Cause>>;

/// A result, with the endpoints that were lent to whoever made it.
#[derive(Debug, Default)]
pub(crate) struct CallOutput {
    pub(crate) result: Item,
    pub(crate) ends: Lent,
}

/// The result of a call of `name`, or why the run must fail.
#[inline]
pub(crate) fn check_result(
    bound: &BoundProgram,
    name: Symbol,
    ty: TypeId,
    returned: thread::Result<Returned>,
) -> Result<Item, Cause> {
    let program = bound.code.program.checked();
    let name = || program.names[name].to_owned();
    match returned {
        Ok(Ok(result)) if conforms(program, &result, ty) => Ok(result),
        Ok(Ok(wrong)) => {
            let error = format!(
                "it gave {}, which is not {}",
                wrong.sketch(program, ty).brief(100),
                program.show_type(ty)
            );
            Err(Cause::Failed { name: name(), error: error.into() })
        }
        Ok(Err(error)) => Err(Cause::Failed { name: name(), error }),
        Err(panic) => {
            let message = panic
                .downcast_ref::<String>()
                .map(String::as_str)
                .or(panic.downcast_ref::<&str>().copied());
            Err(Cause::Panicked {
                name: name(),
                message: message.unwrap_or("(no message)").to_owned(),
            })
        }
    }
}

/// Catches a panic in making a future, as well as in running it.
fn guarded(
    context: Option<TraceContext>,
    make: impl FnOnce() -> BoxFuture<'static, Returned>,
) -> BoxFuture<'static, thread::Result<Returned>> {
    let entered = context.as_ref().map(TraceContext::enter);
    let made = catch_unwind(AssertUnwindSafe(make));
    drop(entered);
    async move { TraceContext::around(context, AssertUnwindSafe(made?).catch_unwind()).await }
        .boxed()
}

/// Starts an async or blocking operation.
pub(crate) fn start_operation(
    scope: &Arc<Scope>,
    index: usize,
    implementation: &Implementation,
    arguments: &mut [Item],
    context: Option<TraceContext>,
) -> CallFuture {
    let (bound, options) = (scope.bound.clone(), &scope.control.options);
    let limit = bound.operations[index].timeout.or(options.op_timeout);
    let timer = limit.map(|limit| timer(scope, limit));
    let codec = bound.codec.clone();
    let work = match implementation {
        Implementation::Async(function) => guarded(context, || function(arguments, codec)),
        Implementation::Plain(function) | Implementation::Blocking(function) => {
            let may_be_abandoned = limit.or(options.timeout).is_some();
            // The scope goes with the arguments and then the result, so the run outlasts them both.
            let mut held = (
                arguments.iter_mut().map(Item::take).collect::<Vec<_>>(),
                (!may_be_abandoned).then(|| scope.clone()),
            );
            let function = function.clone();
            let result = unblock(scope, may_be_abandoned, move || {
                let _entered = context.as_ref().map(TraceContext::enter);
                let held = &mut held;
                (catch_unwind(AssertUnwindSafe(|| function(&mut held.0, &codec))), held.1.clone())
            });
            result
                .map(|result| {
                    result.map_or_else(
                        || Ok(Err("it was given no thread to run on".into())),
                        |result| result.0,
                    )
                })
                .boxed()
        }
    };
    Box::pin(async move {
        let program = bound.code.program.checked();
        let name = program.operations.keys()[index];
        let returned = match timer.transpose()? {
            None => work.await,
            Some(timer) => match select(work, timer).await {
                Either::Left((returned, _)) => returned,
                Either::Right(_) => {
                    let (name, limit) = (program.names[name].to_owned(), limit.unwrap_or_default());
                    return Err(Cause::OperationTimedOut { name, limit });
                }
            },
        };
        let result = check_result(&bound, name, program.operations[index].result, returned)?;
        Ok(CallOutput { result, ends: Sides([None, None]) })
    })
}

/// Starts a process that the host supplies.
pub(crate) fn start_process(
    scope: &Scope,
    index: usize,
    arguments: &mut [Item],
    mut ends: Lent,
    tracer: Option<&Tracer>,
) -> CallFuture {
    let (control, bound) = (&scope.control, scope.bound.clone());
    let protocols = bound.code.program.checked().processes[index].protocols;
    let loan =
        Arc::new(Loan::new(Sides::from_fn(|side| ends[side].is_some().then_some(protocols[side]))));
    let endpoints = Side::BOTH.map(|side| {
        let (end, trace) = ends[side].take().unzip();
        let tracer = tracer.zip(trace.flatten()).map(|(tracer, trace)| tracer.endpoint(trace));
        Endpoint::new(
            control.clone(),
            Holder::Process(loan.clone()),
            side,
            protocols[side],
            end,
            tracer,
        )
    });
    let mut work = guarded(tracer.map(Tracer::context), || match &bound.processes[index] {
        Some(function) => function(endpoints, arguments, bound.codec.clone()),
        None => async { Err("it has no code".into()) }.boxed(),
    });
    // An async block would drop the loan as it returned, and so close the links before the run
    // heard of the failure. A neighbour's reaction could then be taken for the cause.
    Box::pin(poll_fn(move |cx| {
        let program = bound.code.program.checked();
        // The function's own error comes first: it is why its endpoints were dropped.
        let Poll::Ready(returned) = work.poll_unpin(cx) else {
            return loan.poll_abandoned(program, cx).map(Err);
        };
        let (name, ty) = (program.processes.keys()[index], program.processes[index].result);
        let result = check_result(&bound, name, ty, returned)?;
        Poll::Ready(Ok(CallOutput { result, ends: loan.collect(program)? }))
    }))
}
