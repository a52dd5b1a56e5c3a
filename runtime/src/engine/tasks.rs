//! The `tasks` engine: a process is a tokio task.

use std::future::Future;
use std::panic::catch_unwind;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

use cornering_calculus::Sides;
use futures::FutureExt;
use tokio::task::JoinError;
use tokio_util::task::AbortOnDropHandle;

use super::Timer;
use super::spawned::{Port, Spawner};
use crate::control::Scope;
use crate::error::Cause;
use crate::lane::Lane;
use crate::link::{Closed, End, Wait, link};

pub(super) struct Tasks;

impl Spawner for Tasks {
    type Port = End;
    type Handle<T: Send + 'static> = AbortOnDropHandle<T>;
    type Lost = JoinError;

    fn link(capacity: u32, _: bool) -> Sides<End> {
        link(capacity)
    }

    fn spawn<F>(_: &Arc<Scope>, branch: F) -> Result<Self::Handle<F::Output>, Cause>
    where
        F: Future<Output: Send + 'static> + Send + 'static,
    {
        Ok(AbortOnDropHandle::new(tokio::spawn(branch)))
    }

    fn detach(_: &Arc<Scope>, run: impl Future<Output = ()> + Send + 'static) -> Result<(), Cause> {
        tokio::spawn(run);
        Ok(())
    }

    fn breathe(cx: &mut Context<'_>) {
        breathe(cx);
    }
}

/// Unlike waking oneself, `yield_now` lets tokio see to timers and I/O first.
pub(super) fn breathe(cx: &mut Context<'_>) {
    if std::pin::pin!(tokio::task::yield_now()).poll(cx).is_ready() {
        cx.waker().wake_by_ref();
    }
}

impl Port for End {
    #[inline(always)]
    fn lane(&mut self) -> &mut Lane {
        &mut self.lane
    }

    #[inline(always)]
    fn flush(&mut self) {
        End::flush(self);
    }

    #[inline(always)]
    fn poll(&mut self, wait: Wait, cx: &Context<'_>) -> Poll<Result<(), Closed>> {
        End::poll(self, wait, cx)
    }

    fn into_end(self) -> Option<End> {
        Some(self)
    }
}

/// Tokio has no way to ask whether a runtime has timers, but panics if it has none.
pub(super) fn timer(limit: Duration) -> Result<Timer, Cause> {
    catch_unwind(|| tokio::time::sleep(limit).boxed()).map_err(|_| {
        Cause::Interrupted("a time limit needs a tokio runtime with timers enabled".to_owned())
    })
}
