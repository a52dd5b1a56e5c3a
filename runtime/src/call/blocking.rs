//! Somewhere to block: from tokio if the run's engine uses it, and from threads if not.

use futures::FutureExt;
use futures::channel::oneshot;
use futures::future::BoxFuture;
use tokio_util::task::AbortOnDropHandle;

use super::scope::Scope;
use crate::run::{Engine, start_thread};

/// Runs `work` where it may block, and gives its result. `None` means that it never ran.
pub(crate) fn unblock<T: Send + 'static>(
    scope: &Scope,
    may_be_abandoned: bool,
    work: impl FnOnce() -> T + Send + 'static,
) -> BoxFuture<'static, Option<T>> {
    match (scope.control.options.engine, &scope.control.runtime) {
        (Engine::Threads, _) | (_, None) => on_a_thread(scope, may_be_abandoned, work),
        (_, Some(runtime)) => {
            AbortOnDropHandle::new(runtime.spawn_blocking(work)).map(Result::ok).boxed()
        }
    }
}

/// A process's own thread may block, unless a time limit may have to leave the work behind.
fn on_a_thread<T: Send + 'static>(
    scope: &Scope,
    may_be_abandoned: bool,
    work: impl FnOnce() -> T + Send + 'static,
) -> BoxFuture<'static, Option<T>> {
    let hold = may_be_abandoned.then(|| scope.hold_clock());
    async move {
        let Some(hold) = hold else { return Some(work()) };
        let (done, result) = oneshot::channel();
        start_thread(move || drop((done.send(work()), hold))).ok()?;
        result.await.ok()
    }
    .boxed()
}
