//! Timers: from tokio if the run's engine uses it, and from threads if not.

use std::future::Future;
use std::panic::catch_unwind;
use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::Duration;

use crossbeam_channel::bounded;
use futures::FutureExt;
use futures::channel::oneshot;
use futures::future::BoxFuture;

use super::blocking::start_thread;
use super::scope::Scope;
use crate::run::{Cause, Engine};

/// Gives its time limit, once that has passed.
pub(crate) struct Timer {
    limit: Duration,
    sleep: BoxFuture<'static, ()>,
}

impl Timer {
    pub(crate) fn start(scope: &Scope, limit: Duration) -> Result<Timer, Cause> {
        let sleep = match scope.control.options.engine {
            Engine::Threads => thread_sleep(limit),
            _ => tokio_sleep(limit),
        }?;
        Ok(Timer { limit, sleep })
    }
}

impl Future for Timer {
    type Output = Duration;

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Duration> {
        self.sleep.poll_unpin(cx).map(|()| self.limit)
    }
}

/// Tokio has no way to ask whether a runtime has timers, but panics if it has none.
fn tokio_sleep(limit: Duration) -> Result<BoxFuture<'static, ()>, Cause> {
    catch_unwind(|| tokio::time::sleep(limit).boxed()).map_err(|_| {
        Cause::Interrupted("a time limit needs a tokio runtime with timers enabled".to_owned())
    })
}

/// A timer that needs no async runtime. Its thread ends as soon as the timer is dropped.
fn thread_sleep(limit: Duration) -> Result<BoxFuture<'static, ()>, Cause> {
    let (keep_waiting, dropped) = bounded::<()>(0);
    let (ring, rung) = oneshot::channel::<()>();
    start_thread(move || {
        let _ = dropped.recv_timeout(limit);
        drop(ring);
    })?;
    Ok(rung.map(move |_| drop(keep_waiting)).boxed())
}
