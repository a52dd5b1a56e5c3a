//! Timers: from tokio if the run's engine uses it, and from threads if not.

use std::panic::catch_unwind;
use std::time::Duration;

use crossbeam_channel::bounded;
use futures::FutureExt;
use futures::channel::oneshot;
use futures::future::BoxFuture;

use super::blocking::start_thread;
use super::scope::Scope;
use crate::run::{Cause, Engine};

pub(crate) type Timer = BoxFuture<'static, ()>;

pub(crate) fn timer(scope: &Scope, limit: Duration) -> Result<Timer, Cause> {
    match scope.control.options.engine {
        Engine::Threads => thread_timer(limit),
        _ => tokio_timer(limit),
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
