//! Starting a run on its engine, and stopping it when it is settled, cancelled, drained or
//! out of time.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

use cornering_calculus::Sides;
use futures::FutureExt;
use tokio_util::sync::WaitForCancellationFutureOwned;

use super::fused::Fused;
use super::process::LiveProcess;
use super::spawned::{First, Spawner};
use super::tasks::Tasks;
use super::threads::Threads;
use crate::call::{Scope, Timer};
use crate::link::End;
use crate::run::{Cause, Engine};
use crate::vm::Item;

/// Sets a run, or one nested in another, going from its first process.
pub(crate) fn start(
    scope: &Arc<Scope>,
    process: LiveProcess,
    ends: Sides<Option<Box<End>>>,
) -> Result<(), Cause> {
    let watch = Watch::of(scope);
    match scope.control.options.engine {
        Engine::Tasks => {
            let work = First::<Tasks>::new(scope.clone(), process, ends);
            Tasks::detach(scope, Supervisor::new(work, watch))
        }
        Engine::Fused => {
            Tasks::detach(scope, Supervisor::new(Fused::new(scope.clone(), process, ends), watch))
        }
        Engine::Threads => {
            let work = First::<Threads>::new(scope.clone(), process, ends);
            Threads::detach(scope, Supervisor::new(work, watch))
        }
    }
}

/// Sets work going by itself, on whatever the run's engine uses.
pub(super) fn detach(
    scope: &Arc<Scope>,
    work: impl Future<Output = ()> + Send + 'static,
) -> Result<(), Cause> {
    match scope.control.options.engine {
        Engine::Tasks | Engine::Fused => Tasks::detach(scope, work),
        Engine::Threads => Threads::detach(scope, work),
    }
}

/// A run's first process on its engine. Dropping it takes all the others with it.
pub(super) trait Supervised: Unpin {
    fn scope(&self) -> &Scope;

    /// Gives `None` if it has failed, or been stopped by a failure.
    fn poll(&mut self, cx: &mut Context<'_>) -> Poll<Option<Item>>;
}

/// Drives the first process until the run is settled, by it or by anything else.
struct Supervisor<W> {
    watch: Option<Box<Watch>>,
    /// A task's waker never changes, so the run needs it only once.
    is_registered: bool,
    work: W,
}

impl<W> Supervisor<W> {
    fn new(work: W, watch: Option<Box<Watch>>) -> Self {
        Supervisor { watch, is_registered: false, work }
    }
}

impl<W: Supervised> Future for Supervisor<W> {
    type Output = ();

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<()> {
        let Supervisor { watch, is_registered, work } = self.get_mut();
        if watch.as_mut().is_some_and(|watch| watch.poll(work.scope(), cx).is_ready())
            || work.scope().control.is_settled()
        {
            return Poll::Ready(());
        }
        let (polled, control) = (work.poll(cx), &work.scope().control);
        match polled {
            Poll::Ready(Some(result)) => control.settle(Ok(result)),
            Poll::Ready(None) if control.is_draining() => control.end_drain(),
            Poll::Ready(None) => {}
            Poll::Pending => {
                if !std::mem::replace(is_registered, true) {
                    control.supervise_from(cx.waker());
                }
                return Poll::Pending;
            }
        }
        Poll::Ready(())
    }
}

/// What may end a run from outside, where its options give it anything of the kind.
struct Watch {
    cancelled: Option<Pin<Box<WaitForCancellationFutureOwned>>>,
    limit: Option<Timer>,
    drain: Option<Timer>,
}

impl Watch {
    #[inline]
    fn of(scope: &Scope) -> Option<Box<Watch>> {
        let options = &scope.control.options;
        // The whole run keeps the time, and stops those nested in it.
        let limit = options.timeout.filter(|_| scope.control.outer().is_none());
        (limit.is_some() || options.cancel_on.is_some() || options.drains()).then(|| {
            Box::new(Watch {
                cancelled: options.cancel_on.clone().map(|token| Box::pin(token.cancelled_owned())),
                limit: limit.map(|limit| Timer::start(scope, limit)),
                drain: None,
            })
        })
    }

    /// Ends the run if its time has come.
    fn poll(&mut self, scope: &Scope, cx: &mut Context<'_>) -> Poll<()> {
        let control = &scope.control;
        if self.cancelled.as_mut().is_some_and(|it| it.poll_unpin(cx).is_ready()) {
            control.fail(Cause::Cancelled);
        } else if let Some(Poll::Ready(passed)) = self.limit.as_mut().map(|it| it.poll_unpin(cx)) {
            passed.map_or_else(|cause| control.fail(cause), |limit| control.time_out(limit));
        } else if control.is_draining() {
            let drain =
                self.drain.get_or_insert_with(|| Timer::start(scope, control.options.drain));
            let _ = ready!(drain.poll_unpin(cx));
            control.end_drain();
        } else {
            return Poll::Pending;
        }
        Poll::Ready(())
    }
}
