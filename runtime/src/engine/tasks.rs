//! The `tasks` engine: a process is a tokio task.

use std::future::Future;
use std::sync::Arc;
use std::task::Context;

use cornering_calculus::ir::Internal;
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

    fn detach(
        scope: &Arc<Scope>,
        run: impl Future<Output = ()> + Send + 'static,
    ) -> Result<(), Cause> {
        // An undo may be started by a `Drop` on any thread.
        let runtime = scope.control.runtime.as_ref();
        runtime
            .ok_or_else(|| Cause::internal(Internal("a run of tasks has no runtime")))?
            .spawn(run);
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
