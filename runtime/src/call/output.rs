//! What a call gives: a result of the right type, or why the run must fail.

use std::any::Any;
use std::future::{poll_fn, ready};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::task::Poll;
use std::thread;

use cornering_calculus::Side;
use cornering_calculus::ir::{Internal, Symbol};
use futures::FutureExt;
use futures::future::BoxFuture;

use super::bound::{BoundProgram, Returned};
use super::key::Call;
use super::scope::Scope;
use crate::endpoint::Lent;
use crate::link::End;
use crate::run::{BoxError, Cause, Engine, RunError, TraceContext};
use crate::vm::{Address, Contained, Item, OperationSite, Receipt};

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
    /// The operation has failed for good, and so still holds these.
    Refused {
        cause: Cause,
        site: OperationSite,
        held: Vec<Receipt>,
    },
    /// A `try` or a race is over.
    Part {
        result: Item,
        site: u32,
    },
    /// Something in one has failed, and it was not caught.
    Escaped(RunError),
    /// A wait for a label is over. The process goes on from `arm` if the deadline passed.
    Waited {
        side: Side,
        end: Option<End>,
        arm: Option<Address>,
    },
}

/// The result of a call of `name`, or why the run must fail.
#[inline(always)]
pub(crate) fn check_result(
    bound: &BoundProgram,
    name: Symbol,
    returned: thread::Result<Returned>,
) -> Result<Item, Cause> {
    match returned {
        Ok(Ok(result)) => Ok(result),
        Ok(Err(error)) => Err(failed(bound, name, error)),
        Err(panic) => Err(panicked(&bound.code.program.checked().names[name], &*panic)),
    }
}

#[cold]
fn failed(bound: &BoundProgram, name: Symbol, error: BoxError) -> Cause {
    let name = bound.code.program.checked().names[name].to_owned();
    match error.downcast::<Internal>() {
        Ok(broken) => Cause::internal(*broken),
        Err(error) => Cause::Failed { name, error, attempts: 1 },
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
    mut call: Option<Call>,
    make: impl FnOnce() -> BoxFuture<'static, Returned>,
) -> BoxFuture<'static, thread::Result<Returned>> {
    let entered = context.as_ref().map(TraceContext::enter);
    let mut work = match within(&mut call, || catch_unwind(AssertUnwindSafe(make))) {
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
    let mut caught = AssertUnwindSafe(budgeted).catch_unwind();
    let known = poll_fn(move |cx| within(&mut call, || caught.poll_unpin(cx)));
    TraceContext::around(context, known).boxed()
}

fn within<T>(call: &mut Option<Call>, work: impl FnOnce() -> T) -> T {
    match call {
        Some(call) => call.within(work),
        None => work(),
    }
}
