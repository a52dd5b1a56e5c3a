//! What a call gives: a result of the right type, or why the run must fail.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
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
pub(crate) fn check_result(
    bound: &BoundProgram,
    name: Symbol,
    returned: thread::Result<Returned>,
) -> Result<Item, Cause> {
    match returned {
        Ok(Ok(result)) => Ok(result),
        Ok(Err(error)) => Err(cause_of(bound, name, Ok(error))),
        Err(panic) => Err(cause_of(bound, name, Err(panic))),
    }
}

/// For a call of `name` that has given an error, or has panicked.
#[cold]
pub(super) fn cause_of(
    bound: &BoundProgram,
    name: Symbol,
    failure: thread::Result<BoxError>,
) -> Cause {
    let name = &bound.code.program.checked().names[name];
    match failure.map(|error| error.downcast::<Internal>()) {
        Ok(Ok(broken)) => Cause::internal(*broken),
        Ok(Err(error)) => Cause::Failed { name: name.to_owned(), error, attempts: 1 },
        Err(panic) => panicked(name, &*panic),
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
pub(super) struct Guarded<W> {
    work: Contained<W>,
    /// What came of it, if it could not be made.
    refusal: Option<Box<thread::Result<Returned>>>,
    call: Option<Call>,
    /// A bare thread has no budget, so without this a future that is always ready could never be stopped.
    runtime: Option<Handle>,
    context: Option<Box<TraceContext>>,
}

impl<W> Guarded<W> {
    pub(super) fn begin(
        scope: &Scope,
        context: Option<TraceContext>,
        mut call: Option<Call>,
        make: impl FnOnce() -> Result<W, BoxError>,
    ) -> Self {
        let entered = context.as_ref().map(TraceContext::enter);
        let (work, refusal) = match within(&mut call, || catch_unwind(AssertUnwindSafe(make))) {
            Ok(Ok(work)) => (Some(work), None),
            Ok(Err(error)) => (None, Some(Box::new(Ok(Err(error))))),
            Err(panic) => (None, Some(Box::new(Err(panic)))),
        };
        drop(entered);
        Guarded { refusal, ..Guarded::begun(scope, context, call, work) }
    }

    pub(super) fn begun(
        scope: &Scope,
        context: Option<TraceContext>,
        call: Option<Call>,
        work: Option<W>,
    ) -> Self {
        let control = &scope.control;
        let runtime =
            control.runtime.as_ref().filter(|_| control.options.engine == Engine::Threads);
        Guarded {
            work: Contained(work),
            refusal: None,
            call,
            runtime: runtime.cloned(),
            context: context.map(Box::new),
        }
    }
}

impl<W: Future<Output = Returned> + Unpin> Future for Guarded<W> {
    type Output = thread::Result<Returned>;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let Guarded { work, refusal, call, runtime, context } = self.get_mut();
        let Some(work) = &mut work.0 else {
            let spent = || Ok(Err(Internal("a call was polled after it was over").into()));
            return Poll::Ready(refusal.take().map_or_else(spent, |refusal| *refusal));
        };
        let _entered = context.as_deref().map(TraceContext::enter);
        let poll = || match runtime {
            None => work.poll_unpin(cx),
            Some(runtime) => runtime.block_on(async { work.poll_unpin(cx) }),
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
