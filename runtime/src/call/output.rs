//! What a call gives: a result of the right type, or why the run must fail.

use std::any::Any;
use std::future::{poll_fn, ready};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::task::Poll;
use std::thread;

use cornering_calculus::ir::{Internal, Symbol};
use futures::FutureExt;
use futures::future::BoxFuture;

use super::bound::{BoundProgram, Returned};
use super::scope::Scope;
use crate::endpoint::Lent;
use crate::run::{Cause, Engine, TraceContext};
use crate::vm::{Contained, Item, OperationSite};

/// Work that the host does for a process. It may hold links open, so drop it only after `resume`.
pub(crate) type CallFuture = BoxFuture<'static, Result<CallOutput, Cause>>;

#[derive(Debug)]
pub(crate) enum CallOutput {
    Operation {
        result: Item,
        site: OperationSite,
    },
    /// With the ends that were lent to the process.
    Process {
        result: Item,
        ends: Lent,
    },
}

/// The result of a call of `name`, or why the run must fail.
#[inline]
pub(crate) fn check_result(
    bound: &BoundProgram,
    name: Symbol,
    returned: thread::Result<Returned>,
) -> Result<Item, Cause> {
    let program = bound.code.program.checked();
    let name = || program.names[name].to_owned();
    match returned {
        Ok(Ok(result)) => Ok(result),
        Ok(Err(error)) => Err(match error.downcast::<Internal>() {
            Ok(broken) => Cause::internal(*broken),
            Err(error) => Cause::Failed { name: name(), error },
        }),
        Err(panic) => Err(panicked(&name(), &*panic)),
    }
}

#[cold]
pub(crate) fn panicked(name: &str, panic: &dyn Any) -> Cause {
    let message = panic
        .downcast_ref::<String>()
        .map(String::as_str)
        .or(panic.downcast_ref::<&str>().copied());
    Cause::Panicked { name: name.to_owned(), message: message.unwrap_or("(no message)").to_owned() }
}

/// Catches a panic in making a future, as well as in running or dropping it.
pub(super) fn guarded(
    scope: &Scope,
    context: Option<TraceContext>,
    make: impl FnOnce() -> BoxFuture<'static, Returned>,
) -> BoxFuture<'static, thread::Result<Returned>> {
    let entered = context.as_ref().map(TraceContext::enter);
    let mut work = match catch_unwind(AssertUnwindSafe(make)) {
        Ok(work) => Contained::new(work),
        Err(panic) => return ready(Err(panic)).boxed(),
    };
    drop(entered);
    let control = &scope.control;
    let runtime = control.runtime.as_ref().filter(|_| control.options.engine == Engine::Threads);
    let runtime = runtime.cloned();
    let budgeted = poll_fn(move |cx| match (&mut work.0, &runtime) {
        (None, _) => Poll::Ready(Err(Internal("a call was polled after it was dropped").into())),
        (Some(work), None) => work.poll_unpin(cx),
        // A bare thread has no budget, so a future that is always ready could never be stopped.
        (Some(work), Some(runtime)) => runtime.block_on(async { work.poll_unpin(cx) }),
    });
    TraceContext::around(context, AssertUnwindSafe(budgeted).catch_unwind()).boxed()
}
