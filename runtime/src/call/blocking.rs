//! Somewhere to block: from tokio if the run's engine uses it, and from threads if not.

use std::thread;

use futures::FutureExt;
use futures::channel::oneshot;
use futures::future::BoxFuture;
use tokio_util::task::AbortOnDropHandle;

use super::scope::Scope;
use crate::run::{Cause, Engine};

/// Runs `work` where it may block, and gives its result. `None` means that it never ran.
pub(crate) fn unblock<T: Send + 'static>(
    scope: &Scope,
    may_be_abandoned: bool,
    work: impl FnOnce() -> T + Send + 'static,
) -> BoxFuture<'static, Option<T>> {
    match (scope.control.options.engine, &scope.runtime) {
        (Engine::Threads, _) | (_, None) => on_a_thread(may_be_abandoned, work),
        (_, Some(runtime)) => {
            AbortOnDropHandle::new(runtime.spawn_blocking(work)).map(Result::ok).boxed()
        }
    }
}

/// A process's own thread may block, unless a time limit may have to leave the work behind.
fn on_a_thread<T: Send + 'static>(
    may_be_abandoned: bool,
    work: impl FnOnce() -> T + Send + 'static,
) -> BoxFuture<'static, Option<T>> {
    async move {
        if !may_be_abandoned {
            return Some(work());
        }
        let (done, result) = oneshot::channel();
        start_thread(move || drop(done.send(work()))).ok()?;
        result.await.ok()
    }
    .boxed()
}

pub(crate) fn start_thread(work: impl FnOnce() + Send + 'static) -> Result<(), Cause> {
    let started = thread::Builder::new().name("cornering".to_owned()).spawn(work);
    started
        .map(drop)
        .map_err(|error| Cause::Interrupted(format!("no thread could be started: {error}")))
}
