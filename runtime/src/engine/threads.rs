//! The `threads` engine: a process is an OS thread.

use std::future::Future;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::task::{Context, Wake, Waker};
use std::thread::{self, Thread};

use crossbeam_utils::Backoff;
use futures::channel::oneshot;

use super::spawned::Spawner;
use crate::call::Scope;
use crate::run::{Cause, start_thread};

pub(super) struct Threads;

impl Spawner for Threads {
    type JoinHandle<T: Send + 'static> = oneshot::Receiver<T>;
    type Lost = oneshot::Canceled;

    fn spawn<F>(scope: &Arc<Scope>, branch: F) -> Result<Self::JoinHandle<F::Output>, Cause>
    where
        F: Future<Output: Send + 'static> + Send + 'static,
    {
        let (done, handle) = oneshot::channel();
        let settled = scope.control.settled();
        Threads::detach(scope, async move {
            if let Some(finished) = settled.run_until_cancelled(branch).await {
                let _ = done.send(finished);
            }
        })?;
        Ok(handle)
    }

    fn detach(
        scope: &Arc<Scope>,
        run: impl Future<Output = ()> + Send + 'static,
    ) -> Result<(), Cause> {
        let (runtime, hold) = (scope.control.runtime.clone(), scope.hold_clock());
        start_thread(move || {
            // Async operations may use the starter's runtime for timers and I/O.
            let _entered = runtime.as_ref().map(|runtime| runtime.enter());
            match hold {
                Some(hold) => hold.block_on(run),
                None => block_on(run),
            }
        })
    }

    fn yield_now(cx: &mut Context<'_>) {
        thread::yield_now();
        cx.waker().wake_by_ref();
    }
}

/// A neighbour often answers sooner than a thread can sleep and wake, so this spins a little first.
fn block_on(future: impl Future<Output = ()>) {
    struct Signal(AtomicBool, Thread);
    impl Wake for Signal {
        fn wake(self: Arc<Self>) {
            self.0.store(true, Release);
            self.1.unpark();
        }
    }
    let signal = Arc::new(Signal(AtomicBool::new(false), thread::current()));
    let (mut future, waker) = (pin!(future), Waker::from(signal.clone()));
    while future.as_mut().poll(&mut Context::from_waker(&waker)).is_pending() {
        let backoff = Backoff::new();
        while !signal.0.swap(false, Acquire) {
            if backoff.is_completed() { thread::park() } else { backoff.snooze() }
        }
    }
}
