//! The `tasks` engine: a process is a tokio task.

use std::future::Future;
use std::sync::Arc;
use std::task::Context;

use tokio::task::JoinError;
use tokio_util::task::AbortOnDropHandle;

use super::spawned::Spawner;
use crate::call::Scope;
use crate::run::Cause;

pub(super) struct Tasks;

impl Spawner for Tasks {
    type JoinHandle<T: Send + 'static> = AbortOnDropHandle<T>;
    type Lost = JoinError;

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
