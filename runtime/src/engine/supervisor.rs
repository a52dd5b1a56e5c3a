//! Starting a run on its engine, and stopping it when it is settled, cancelled, drained or
//! out of time.

use std::future::{Future, poll_fn};
use std::pin::pin;
use std::sync::Arc;
use std::task::Poll;

use cornering_calculus::Sides;
use futures::FutureExt;

use super::process::LiveProcess;
use super::spawned::{self, Spawner};
use super::{fused, tasks, threads};
use crate::call::{Scope, Timer};
use crate::link::End;
use crate::run::{Cause, Engine};
use crate::vm::Item;

/// Sets a run, or one nested in another, going from its first process.
pub(crate) fn start(
    scope: &Arc<Scope>,
    process: LiveProcess,
    ends: Sides<Option<End>>,
) -> Result<(), Cause> {
    // The whole run keeps the time, and stops those nested in it.
    let limit = scope.control.options.timeout.filter(|_| scope.control.outer().is_none());
    let timer = limit.map(|limit| Timer::start(scope, limit));
    match scope.control.options.engine {
        Engine::Tasks => {
            let work = spawned::run::<tasks::Tasks>(scope.clone(), process, ends);
            tasks::Tasks::detach(scope, supervise(scope, timer, work))
        }
        Engine::Fused => {
            let work = fused::Fused::new(scope.clone(), process, ends);
            tasks::Tasks::detach(scope, supervise(scope, timer, work))
        }
        Engine::Threads => {
            let work = spawned::run::<threads::Threads>(scope.clone(), process, ends);
            threads::Threads::detach(scope, supervise(scope, timer, work))
        }
    }
}

/// Sets work going by itself, on whatever the run's engine uses.
pub(super) fn detach(
    scope: &Arc<Scope>,
    work: impl Future<Output = ()> + Send + 'static,
) -> Result<(), Cause> {
    match scope.control.options.engine {
        Engine::Tasks | Engine::Fused => tasks::Tasks::detach(scope, work),
        Engine::Threads => threads::Threads::detach(scope, work),
    }
}

/// Drives the first process until the run is settled, by it or by anything else. Dropping
/// that process then takes all the others with it.
fn supervise<W>(
    scope: &Arc<Scope>,
    mut timer: Option<Timer>,
    work: W,
) -> impl Future<Output = ()> + use<W>
where
    W: Future<Output = Option<Item>>,
{
    let scope = scope.clone();
    async move {
        let control = &scope.control;
        let mut settled = pin!(control.settled.cancelled());
        let mut cancelled = pin!(control.options.cancel_on.as_ref().map(|token| token.cancelled()));
        let mut work = pin!(work);
        let (mut polled, mut drain_timer) = (false, None);
        poll_fn(|cx| {
            // A task's waker never changes, so the token needs it only once.
            let watching = std::mem::replace(&mut polled, true);
            if !watching && control.options.drains() {
                control.supervisor.register(cx.waker());
            }
            if cancelled
                .as_mut()
                .as_pin_mut()
                .is_some_and(|cancelled| cancelled.poll(cx).is_ready())
            {
                control.fail(Cause::Cancelled);
            } else if let Some(Poll::Ready(passed)) =
                timer.as_mut().map(|timer| timer.poll_unpin(cx))
            {
                passed.map_or_else(|cause| control.fail(cause), |limit| control.time_out(limit));
            } else if control.is_draining()
                && (drain_timer.get_or_insert_with(|| Timer::start(&scope, control.options.drain)))
                    .poll_unpin(cx)
                    .is_ready()
            {
                control.end_drain();
            } else if (watching || settled.as_mut().poll(cx).is_pending()) && !control.is_settled()
            {
                match std::task::ready!(work.as_mut().poll(cx)) {
                    Some(result) => control.settle(Ok(result)),
                    None if control.is_draining() => control.end_drain(),
                    None => {}
                }
            }
            Poll::Ready(())
        })
        .await;
    }
}
