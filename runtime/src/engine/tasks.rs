//! The `tasks` engine: a process is a tokio task.

use std::future::Future;
use std::sync::Arc;
use std::task::{Context, Poll};

use cornering_calculus::Sides;
use tokio::task::JoinError;
use tokio_util::task::AbortOnDropHandle;

use super::spawned::{Port, Spawner};
use crate::call::Scope;
use crate::link::{Closed, End, link};
use crate::run::Cause;
use crate::vm::{Lane, Wait};

pub(super) struct Tasks;

impl Spawner for Tasks {
    type LinkPort = End;
    type JoinHandle<T: Send + 'static> = AbortOnDropHandle<T>;
    type Lost = JoinError;

    fn link(capacity: u32, _: bool) -> Sides<End> {
        link(capacity)
    }

    fn spawn<F>(_: &Arc<Scope>, branch: F) -> Result<Self::JoinHandle<F::Output>, Cause>
    where
        F: Future<Output: Send + 'static> + Send + 'static,
    {
        Ok(AbortOnDropHandle::new(tokio::spawn(branch)))
    }

    fn detach(_: &Arc<Scope>, run: impl Future<Output = ()> + Send + 'static) -> Result<(), Cause> {
        tokio::spawn(run);
        Ok(())
    }

    fn yield_now(cx: &mut Context<'_>) {
        yield_now(cx);
    }
}

/// Unlike waking oneself, this lets tokio see to timers and I/O first.
pub(super) fn yield_now(cx: &mut Context<'_>) {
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

    fn as_end(&mut self) -> Option<&mut End> {
        Some(self)
    }
}
