//! What a call gives: a result of the right type, or why the run must fail.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::thread;

use cornering_calculus::ir::{Internal, Symbol, TypeId};
use futures::FutureExt;
use futures::future::BoxFuture;

use super::bound::{BoundProgram, Returned};
use crate::endpoint::Lent;
use crate::run::{Cause, TraceContext};
use crate::vm::{Item, OperationSite, conforms};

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
        Ok(Err(error)) => Err(match error.downcast::<Internal>() {
            Ok(broken) => Cause::internal(*broken),
            Err(error) => Cause::Failed { name: name(), error },
        }),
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
pub(super) fn guarded(
    context: Option<TraceContext>,
    make: impl FnOnce() -> BoxFuture<'static, Returned>,
) -> BoxFuture<'static, thread::Result<Returned>> {
    let entered = context.as_ref().map(TraceContext::enter);
    let made = catch_unwind(AssertUnwindSafe(make));
    drop(entered);
    async move { TraceContext::around(context, AssertUnwindSafe(made?).catch_unwind()).await }
        .boxed()
}
