//! Calling an operation that is async or blocks, within its time limit.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use cornering_calculus::ir::Operation;
use futures::FutureExt;
use futures::future::{Either, select};

use super::blocking::unblock;
use super::bound::Implementation;
use super::exec::start_exec;
use super::output::{CallFuture, CallOutput, check_result, guarded};
use super::scope::Scope;
use super::timer::Timer;
use crate::run::{Cause, TraceContext};
use crate::vm::{Item, OperationSite};

/// Starts an async or blocking operation.
pub(crate) fn start_operation(
    scope: &Arc<Scope>,
    site: OperationSite,
    implementation: &Implementation,
    arguments: &mut [Item],
    context: Option<TraceContext>,
) -> CallFuture {
    let (bound, options) = (scope.bound.clone(), &scope.control.options);
    let limit = bound.operations[site.operation].timeout.or(options.op_timeout);
    let codec = bound.codec.clone();
    let Operation { name, result: ty, .. } =
        scope.code().program.checked().operations[site.operation];
    let work = match implementation {
        Implementation::Exec { feeds } => return start_exec(scope, site, *feeds, arguments, limit),
        Implementation::Async(function) => {
            guarded(scope, context, || function(arguments, ty, codec)).map(Some).left_future()
        }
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
                (
                    catch_unwind(AssertUnwindSafe(|| function(&mut held.0, ty, &codec))),
                    held.1.clone(),
                )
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
                    return Err(Cause::OperationTimedOut { name, limit });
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
