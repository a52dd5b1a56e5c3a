//! Calling a process that the host supplies, which borrows its caller's ends.

use std::future::poll_fn;
use std::sync::Arc;
use std::task::Poll;

use cornering_calculus::ir::{Internal, ProcessId, ProcessInfo};
use cornering_calculus::{Side, Sides};
use futures::FutureExt;

use super::output::{CallFuture, CallOutput, check_result, guarded};
use super::scope::Scope;
use crate::endpoint::{Endpoint, Holder, Lent, Loan};
use crate::run::Tracer;
use crate::vm::Item;

/// Starts a process that the host supplies, and gives the loan of `ends` to it.
pub(crate) fn start_process(
    scope: &Scope,
    process: ProcessId,
    arguments: &mut [Item],
    mut ends: Lent,
    tracer: Option<&Tracer>,
) -> (CallFuture, Arc<Loan>) {
    let (control, bound) = (&scope.control, scope.bound.clone());
    let ProcessInfo { name, protocols, result: ty, .. } =
        bound.code.program.checked().processes[process];
    let loan =
        Arc::new(Loan::new(Sides::from_fn(|side| ends[side].is_some().then_some(protocols[side]))));
    let endpoints = Side::BOTH.map(|side| {
        let (end, link) = ends[side].take().unzip();
        let tracer = tracer.zip(link.flatten()).map(|(tracer, link)| tracer.endpoint(link));
        Endpoint::new(
            control.clone(),
            Holder::Process(loan.clone()),
            side,
            protocols[side],
            end,
            tracer,
        )
    });
    let mut work =
        guarded(scope, tracer.map(Tracer::context), || match &bound.processes[process] {
            Some(function) => function(endpoints, arguments, ty, bound.codec.clone()),
            None => async { Err(Internal("a process with no code was called").into()) }.boxed(),
        });
    // An async block would drop the loan as it returned, and so close the links before the run
    // heard of the failure. A neighbour's reaction could then be taken for the cause.
    let lent = loan.clone();
    let call = poll_fn(move |cx| {
        let program = bound.code.program.checked();
        // The function's own error comes first: it is why its endpoints were dropped.
        let Poll::Ready(returned) = work.poll_unpin(cx) else {
            return loan.poll_abandoned(program, cx).map(Err);
        };
        let result = check_result(&bound, name, returned)?;
        Poll::Ready(Ok(CallOutput::Process { result, ends: loan.collect(program)? }))
    });
    (Box::pin(call), lent)
}
