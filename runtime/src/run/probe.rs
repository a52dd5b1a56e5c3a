//! What can be learnt of a tokio runtime without a panic, since a panic may abort the application.

use std::cell::Cell;
use std::pin::pin;
use std::sync::{Arc, LazyLock, mpsc};
use std::task::{Context, Wake, Waker};
use std::time::{Duration, Instant};

use futures::FutureExt;
use tokio::runtime::{Handle, RuntimeFlavor};
use tokio::task::{unconstrained, yield_now};

/// A runtime that starts no new task for this long is taken to have no thread driving it.
pub(crate) const PATIENCE: Duration = Duration::from_secs(1);

pub(crate) fn is_single_threaded(runtime: &Handle) -> bool {
    runtime.runtime_flavor() == RuntimeFlavor::CurrentThread
}

/// Whether this thread runs some runtime's tasks. Only there does tokio put off a yield's wake-up.
pub(crate) fn thread_runs_tasks() -> bool {
    thread_local!(static WOKEN: Cell<bool> = const { Cell::new(false) });
    struct Witness;
    impl Wake for Witness {
        fn wake(self: Arc<Self>) {
            WOKEN.set(true);
        }
    }
    // Tokio keeps one copy of a waker that it is given many times over.
    static WITNESS: LazyLock<Waker> = LazyLock::new(|| Arc::new(Witness).into());
    WOKEN.set(false);
    let _ = pin!(yield_now()).poll(&mut Context::from_waker(&WITNESS));
    !WOKEN.get()
}

/// On a thread that runs tasks, whether they are sure to be those of `current`, which they need not
/// be after a `Handle::enter`. Tokio enters twice to run tasks, and shows the count only in this
/// text. Should the text change, the answer is a safe "no".
pub(crate) fn tasks_belong_to(current: &Handle) -> bool {
    format!("{:?}", current.enter()).contains("depth: 3,")
}

/// A task that a worker wakes goes in its LIFO slot, where no other worker can take it. A newer
/// task pushes it out to a queue where they can.
pub(crate) fn clear_lifo_slot(runtime: &Handle) {
    runtime.spawn(async {});
}

/// Whether the runtime goes on, or shuts down, while this thread is blocked.
pub(crate) fn goes_on_alone(runtime: &Handle) -> bool {
    let (running, ran) = mpsc::channel::<()>();
    runtime.spawn(async move { drop(running) });
    clear_lifo_slot(runtime);
    ran.recv_timeout(PATIENCE) != Err(mpsc::RecvTimeoutError::Timeout)
}

/// Such a runtime cancels a task as it is spawned.
pub(crate) fn has_shut_down(runtime: &Handle) -> bool {
    unconstrained(runtime.spawn(async {})).now_or_never().is_some_and(|ran| ran.is_err())
}

/// Whether the current runtime's clock stands still while the real one moves.
pub(crate) fn clock_is_paused() -> bool {
    let (before, real) = (tokio::time::Instant::now(), Instant::now());
    while Instant::now() == real {
        std::hint::spin_loop();
    }
    tokio::time::Instant::now() == before
}
