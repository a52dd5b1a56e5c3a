//! A pool's call that can start no other process. It needs no run of its own, only a task, so a
//! million of them fit where a million branches do.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

use cornering_calculus::Sides;
use cornering_calculus::ir::Internal;
use futures::FutureExt;
use futures::channel::mpsc::UnboundedSender;

use super::{LiveProcess, Need, Ports};
use crate::call::{CallFuture, Scope};
use crate::engine::budget::Budget;
use crate::engine::tasks::yield_now;
use crate::run::{Cause, Enrolment, News, RunError};
use crate::vm::{Item, Lane};

/// It shares its pool's scope, and is stopped by being dropped.
pub(super) struct LoneCall {
    process: LiveProcess,
    awaited: Option<CallFuture>,
    number: u64,
    pool: UnboundedSender<News>,
    /// Taken when the pool is told the outcome.
    enrolment: Option<Enrolment>,
    /// Last, since the run must outlast all the rest.
    scope: Arc<Scope>,
}

struct NoPorts;

impl Ports for NoPorts {
    fn lanes(&mut self) -> Sides<Option<&mut Lane>> {
        Sides([None, None])
    }

    fn flush(&mut self) {}
}

impl LiveProcess {
    /// If this is a lone call, keeps its failure for the pool. If not, gives the failure back.
    pub(super) fn keep_failure(&mut self, scope: &Scope, cause: Cause) -> Option<Cause> {
        if !self.node.is_a_guest_of(&scope.control.first) {
            return Some(cause);
        }
        let error = self.error(scope, cause);
        self.machine.slots(0)[0].set(Item::state(Some(error)));
        None
    }
}

impl LoneCall {
    pub(super) fn new(
        scope: &Arc<Scope>,
        process: LiveProcess,
        enrolment: Enrolment,
        (number, pool): (u64, UnboundedSender<News>),
    ) -> LoneCall {
        LoneCall {
            process,
            awaited: None,
            number,
            pool,
            enrolment: Some(enrolment),
            scope: scope.clone(),
        }
    }

    /// `None` means failure.
    fn poll_result(&mut self, cx: &mut Context<'_>) -> Poll<Option<Item>> {
        let LoneCall { process, awaited, scope, .. } = self;
        let mut budget = Budget::new(&scope.control);
        loop {
            if let Some(call) = awaited {
                let output = ready!(call.poll_unpin(cx));
                *awaited = None;
                if process.resume(scope, output, |_, _| {}).is_none() {
                    return Poll::Ready(None);
                }
            }
            match process.advance(scope, &mut NoPorts, &mut budget, Some(cx.waker())) {
                Need::Call(call) => *awaited = Some(call),
                Need::Yield if budget.refuel(&scope.control) => {}
                Need::Yield => {
                    yield_now(cx);
                    return Poll::Pending;
                }
                Need::Finished(result) => return Poll::Ready(Some(result)),
                Need::Stopped
                | Need::Link(..)
                | Need::Fork { .. }
                | Need::Ends(_)
                | Need::Pool { .. } => {
                    return Poll::Ready(None);
                }
            }
        }
    }

    fn failure(&mut self) -> RunError {
        let kept =
            self.process.machine.slots(0)[0].state_mut::<Option<RunError>>().and_then(Option::take);
        kept.unwrap_or_else(|| {
            Cause::internal(Internal("a lone call needs other processes")).into()
        })
    }

    fn report(&mut self, outcome: Result<Item, RunError>) {
        // It stops counting as a process before the pool can start the next.
        self.enrolment = None;
        let _ = self.pool.unbounded_send(News::Over(self.number, outcome));
    }
}

impl Future for LoneCall {
    type Output = ();

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<()> {
        let call = self.get_mut();
        let outcome = ready!(call.poll_result(cx)).ok_or_else(|| call.failure());
        call.report(outcome);
        Poll::Ready(())
    }
}

/// A pool that has stopped the call ignores this. Any other would wait for ever without it.
impl Drop for LoneCall {
    fn drop(&mut self) {
        if self.enrolment.is_some() {
            self.report(Err(Cause::shut_down().into()));
        }
    }
}
