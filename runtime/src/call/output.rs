//! What a call gives: a result of the right type, or why the run must fail.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::pin::Pin;
use std::task::{Context, Poll};
use std::thread;

use cornering_calculus::Side;
use cornering_calculus::ir::{Internal, Symbol};
use futures::FutureExt;
use futures::future::BoxFuture;
use tokio::runtime::Handle;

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
) -> Guarded {
    let entered = context.as_ref().map(TraceContext::enter);
    let work = match within(&mut call, || catch_unwind(AssertUnwindSafe(make))) {
        Ok(work) => work,
        Err(panic) => async { resume_unwind(panic) }.boxed(),
    };
    drop(entered);
    let control = &scope.control;
    let runtime = control.runtime.as_ref().filter(|_| control.options.engine == Engine::Threads);
    Guarded {
        work: Contained::new(work),
        call,
        runtime: runtime.cloned(),
        context: context.map(Box::new),
    }
}

pub(super) struct Guarded {
    work: Contained<BoxFuture<'static, Returned>>,
    call: Option<Call>,
    /// A bare thread has no budget, so without this a future that is always ready could never be stopped.
    runtime: Option<Handle>,
    context: Option<Box<TraceContext>>,
}

impl Future for Guarded {
    type Output = thread::Result<Returned>;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let Guarded { work, call, runtime, context } = self.get_mut();
        let _entered = context.as_deref().map(TraceContext::enter);
        let poll = || match (&mut work.0, runtime) {
            (None, _) => {
                Poll::Ready(Err(Internal("a call was polled after it was dropped").into()))
            }
            (Some(work), None) => work.poll_unpin(cx),
            (Some(work), Some(runtime)) => runtime.block_on(async { work.poll_unpin(cx) }),
        };
        match within(call, || catch_unwind(AssertUnwindSafe(poll))) {
            Ok(polled) => polled.map(Ok),
            Err(panic) => Poll::Ready(Err(panic)),
        }
    }
}

fn within<T>(call: &mut Option<Call>, work: impl FnOnce() -> T) -> T {
    match call {
        Some(call) => call.within(work),
        None => work(),
    }
}
