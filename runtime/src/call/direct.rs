//! The usual call: Rust code on its process's own turn, with one attempt and no time limit.

use std::future::poll_fn;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::task::{Context, Poll, Waker, ready};
use std::thread;

use cornering_calculus::ir::OperationId;
use futures::FutureExt;

use super::bound::{AsyncFn, BoundFn, BoundOperation, Implementation};
use super::caller::{BoxCaller, Called};
use super::key::Call;
use super::output::{CallFuture, CallOutput, Guarded, cause_of, check_result};
use super::scope::Scope;
use crate::run::{BoxError, Cause, ContextGuard, TraceContext};
use crate::vm::{Contained, Item, OperationSite};

/// Why a direct call has been made and has given no result.
pub(crate) enum NoResult {
    /// It has been polled once. Poll this at once, with the same waker.
    Going(CallFuture),
    Failed(Cause),
}

/// What a task keeps from one direct call to the next, for one poll. So a process that waits has none.
#[derive(Default)]
pub(crate) struct Kept {
    /// The callers that are free, by their operation's number.
    callers: [Option<(OperationId, BoxCaller)>; 8],
    /// Entering a span costs more than a quick call, so it is done once for a turn.
    pub(crate) entered: Option<ContextGuard>,
    /// What came of the last call, if it gave no result.
    pub(crate) no_result: Option<NoResult>,
}

impl Kept {
    #[inline(always)]
    fn place(
        kept: &mut Option<Box<Kept>>,
        id: OperationId,
    ) -> &mut Option<(OperationId, BoxCaller)> {
        let callers = &mut kept.get_or_insert_default().callers;
        &mut callers[id.index() % callers.len()]
    }
}

/// What a process needs to call operations that [are direct](BoundOperation::is_direct).
pub(crate) struct DirectCall<'a> {
    pub(crate) scope: &'a Scope,
    pub(crate) context: Option<&'a TraceContext>,
    /// An async operation is not called without it.
    pub(crate) waker: Option<&'a Waker>,
    pub(crate) kept: &'a mut Option<Box<Kept>>,
}

impl DirectCall<'_> {
    /// Says whether the result is in the first of `slots`. If it is not, and nothing is
    /// [kept](Kept::no_result), the call has not been made.
    #[inline(never)]
    pub(crate) fn make(&mut self, site: OperationSite, slots: &mut [Item]) -> bool {
        if let Some(context) = self.context {
            self.kept.get_or_insert_default().entered.get_or_insert_with(|| context.enter());
        }
        let bound = &self.scope.bound;
        let operation = &bound.operations[site.operation];
        match &operation.implementation {
            Some(Implementation::Async(function)) => {
                self.asynchronous(site, operation, &**function, slots)
            }
            _ => bound.plain[site.operation.index()]
                .as_deref()
                .is_some_and(|function| self.plain(site, function, slots)),
        }
    }

    /// The same for a plain operation, if there is no context to enter.
    #[inline(always)]
    pub(crate) fn plain(
        &mut self,
        site: OperationSite,
        function: &BoundFn,
        slots: &mut [Item],
    ) -> bool {
        match self.scope.must_time(site.operation) {
            true => self.timed(site, function, slots),
            false => self.untimed(site, function, slots),
        }
    }

    #[inline(never)]
    fn timed(&mut self, site: OperationSite, function: &BoundFn, slots: &mut [Item]) -> bool {
        let scope = self.scope;
        scope.time(site.operation, || self.untimed(site, function, slots))
    }

    #[inline(always)]
    fn untimed(&mut self, site: OperationSite, function: &BoundFn, slots: &mut [Item]) -> bool {
        let mut call = Call::ONLY;
        match call.within(|| catch_unwind(AssertUnwindSafe(|| function(slots)))) {
            Ok(Ok(())) => true,
            Ok(Err(error)) => self.fail(site, Ok(error)),
            Err(panic) => self.fail(site, Err(panic)),
        }
    }

    #[inline(always)]
    fn asynchronous(
        &mut self,
        site: OperationSite,
        operation: &BoundOperation,
        function: &AsyncFn,
        slots: &mut [Item],
    ) -> bool {
        let Some(waker) = self.waker.filter(|_| self.scope.polls_directly) else { return false };
        let place = Kept::place(self.kept, site.operation);
        let caller = match place {
            Some((id, caller)) if *id == site.operation => caller,
            _ => &mut place.insert((site.operation, function())).1,
        };
        let (codec, cx, mut call) =
            (&self.scope.bound.codec, &mut Context::from_waker(waker), Call::ONLY);
        let work = || caller.as_mut().start(slots, &operation.signature, codec, cx);
        match call.within(|| catch_unwind(AssertUnwindSafe(work))) {
            Ok(Poll::Ready(Ok(()))) => true,
            Ok(Poll::Pending) => {
                let busy = place.take().map(|(_, caller)| caller);
                self.go_on(site, busy, call)
            }
            Ok(Poll::Ready(Err(error))) => self.fail(site, Ok(error)),
            Err(panic) => self.fail(site, Err(panic)),
        }
    }

    #[inline(never)]
    fn go_on(&mut self, site: OperationSite, caller: Option<BoxCaller>, call: Call) -> bool {
        let bound = self.scope.bound.clone();
        let (signature, codec) = (bound.operations[site.operation].signature, bound.codec.clone());
        let work = caller.map(|caller| Called { caller, signature, codec });
        let mut work = Guarded::begun(self.scope, self.context.cloned(), Some(call), work);
        let mut has_just_been_polled = true;
        self.keep(NoResult::Going(Box::pin(poll_fn(move |cx| {
            // A second poll would be wasted, and would keep a `yield_now` from yielding.
            if std::mem::take(&mut has_just_been_polled) {
                return Poll::Pending;
            }
            let name = bound.code.program.checked().operations[site.operation].name;
            let result = check_result(&bound, name, ready!(work.poll_unpin(cx)))?;
            Poll::Ready(Ok(CallOutput::Operation { result, site }))
        }))))
    }

    #[cold]
    #[inline(never)]
    fn fail(&mut self, site: OperationSite, failure: thread::Result<BoxError>) -> bool {
        // A future that has panicked may do so again as it is dropped.
        drop(Contained(Kept::place(self.kept, site.operation).take()));
        let name = self.scope.code().program.checked().operations[site.operation].name;
        self.keep(NoResult::Failed(cause_of(&self.scope.bound, name, failure)))
    }

    fn keep(&mut self, no_result: NoResult) -> bool {
        self.kept.get_or_insert_default().no_result = Some(no_result);
        false
    }
}
