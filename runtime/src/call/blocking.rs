//! Timers, and somewhere to block: from tokio if the run's engine uses it, and from threads if not.

use std::panic::catch_unwind;
use std::thread;
use std::time::Duration;

use crossbeam_channel::bounded;
use futures::FutureExt;
use futures::channel::oneshot;
use futures::future::BoxFuture;
use tokio_util::task::AbortOnDropHandle;

use super::scope::Scope;
use crate::run::{Cause, Engine};

pub(crate) type Timer = BoxFuture<'static, ()>;

pub(crate) fn timer(scope: &Scope, limit: Duration) -> Result<Timer, Cause> {
    match scope.control.options.engine {
        Engine::Threads => thread_timer(limit),
        _ => tokio_timer(limit),
    }
}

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

/// Tokio has no way to ask whether a runtime has timers, but panics if it has none.
fn tokio_timer(limit: Duration) -> Result<Timer, Cause> {
    catch_unwind(|| tokio::time::sleep(limit).boxed()).map_err(|_| {
        Cause::Interrupted("a time limit needs a tokio runtime with timers enabled".to_owned())
    })
}

/// A timer that needs no async runtime. Its thread ends as soon as the timer is dropped.
fn thread_timer(limit: Duration) -> Result<Timer, Cause> {
    let (keep_waiting, dropped) = bounded::<()>(0);
    let (ring, rung) = oneshot::channel::<()>();
    start_thread(move || {
        let _ = dropped.recv_timeout(limit);
        drop(ring);
    })?;
    Ok(rung.map(move |_| drop(keep_waiting)).boxed())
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
