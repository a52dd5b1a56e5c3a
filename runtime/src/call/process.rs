//! Calling a process that the host supplies, which borrows its caller's ends.

use std::future::poll_fn;
use std::sync::Arc;
use std::task::Poll;

use cornering_calculus::ir::{Entry, Internal, ProcessId, ProcessInfo, TypeId};
use cornering_calculus::{Side, Sides, Value};
use futures::FutureExt;

use super::output::{CallFuture, CallOutput, Guarded, check_result};
use super::scope::Scope;
use crate::endpoint::{Endpoint, Holder, Lent, Loan};
use crate::run::{Cause, Node, Tracer};
use crate::vm::{Item, Signature};

/// Starts a process that the host supplies, and gives the loan of `ends` to it.
pub(crate) fn start_process(
    scope: &Arc<Scope>,
    process: ProcessId,
    arguments: &mut [Item],
    mut ends: Lent,
    tracer: Option<&Tracer>,
    node: &Node,
) -> (CallFuture, Arc<Loan>) {
    let bound = scope.bound.clone();
    let ProcessInfo { name, protocols, result: ty, .. } =
        bound.code.program.checked().processes[process];
    let owed = Sides::from_fn(|side| ends[side].is_some().then_some(protocols[side]));
    let loan = Arc::new(Loan::new(owed, scope.journal().map(|_| node.clone())));
    let endpoints = Side::BOTH.map(|side| {
        let (end, link) = ends[side].take().unzip();
        let tracer = tracer.zip(link.flatten()).map(|(tracer, link)| tracer.endpoint(link));
        Endpoint::new(
            scope.surroundings(),
            Holder::Process(loan.clone()),
            side,
            protocols[side],
            end,
            tracer,
        )
    });
    let mut books = scope.is_careful.then(|| Books::open(scope, node, process, arguments));
    let signature = Signature::new(scope.code().program.checked(), arguments.len(), ty);
    let mut work = Guarded::begin(scope, tracer.map(Tracer::context).cloned(), None, || {
        let function = bound.processes[process]
            .as_ref()
            .ok_or(Internal("a process with no code was called"))?;
        Ok(function(endpoints, arguments, signature, bound.codec.clone()))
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
        let mut result = check_result(&bound, name, returned)?;
        if let Some(books) = books.take() {
            result = books.close(result, ty)?;
        }
        Poll::Ready(Ok(CallOutput::Process { result, ends: loan.collect(program)? }))
    });
    (Box::pin(call), lent)
}

/// Accounts for what a supplied process is given and what it returns.
struct Books {
    scope: Arc<Scope>,
    node: Node,
    /// Only if the run is recorded.
    arguments: Vec<Value>,
}

impl Books {
    fn open(scope: &Arc<Scope>, node: &Node, process: ProcessId, items: &mut [Item]) -> Box<Books> {
        let program = scope.code().program.checked();
        let mut arguments = vec![];
        for (item, &var) in items.iter_mut().zip(&program.processes[process].parameters) {
            *item = item.take().spent();
            arguments.extend(scope.journal().map(|_| item.sketch(program, program.binder(var).ty)));
        }
        Box::new(Books { scope: scope.clone(), node: node.clone(), arguments })
    }

    fn close(self, result: Item, ty: TypeId) -> Result<Item, Cause> {
        let Books { scope, node, arguments } = self;
        if let Some(journal) = scope.journal() {
            let result = result.sketch(scope.code().program.checked(), ty);
            journal.write(&node, Entry::Returned { arguments, result });
        }
        scope.take_in(result, ty)
    }
}
