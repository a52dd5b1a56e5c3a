//! Keeping a paused clock still while threads work.
//!
//! Such a clock leaps to the next timer whenever its runtime is idle, and the runtime knows nothing
//! of our threads. But it does not leap while a blocking task is alive.

use std::future::Future;
use std::pin::pin;
use std::sync::{Arc, Mutex, mpsc};
use std::task::{Context, Wake, Waker};

use crossbeam_utils::sync::{Parker, Unparker};
use tokio::runtime::Handle;

use crate::link::lock;
use crate::run::probe::PATIENCE;

/// Holds the clock until it is dropped, but not for long, so that work that is stuck can time out.
pub(crate) struct ClockHold {
    runtime: Handle,
    _release: mpsc::Sender<()>,
}

/// It takes the hold itself, or the clock could leap before the thread had woken.
struct HoldingWaker {
    runtime: Handle,
    unparker: Unparker,
    state: Mutex<Wakefulness>,
}

struct Wakefulness {
    /// Whether the thread will poll again without another wake-up, or has finished.
    woken: bool,
    hold: Option<ClockHold>,
}

impl ClockHold {
    pub(super) fn new(runtime: &Handle) -> ClockHold {
        let (release, released) = mpsc::channel();
        runtime.spawn_blocking(move || released.recv_timeout(PATIENCE));
        ClockHold { runtime: runtime.clone(), _release: release }
    }

    /// Runs a future on this thread, and holds the clock except while the future waits.
    pub(crate) fn block_on(self, future: impl Future<Output = ()>) {
        let parker = Parker::new();
        let shared = Arc::new(HoldingWaker {
            runtime: self.runtime.clone(),
            unparker: parker.unparker().clone(),
            state: Mutex::new(Wakefulness { woken: false, hold: Some(self) }),
        });
        let waker = Waker::from(shared.clone());
        {
            let mut future = pin!(future);
            while future.as_mut().poll(&mut Context::from_waker(&waker)).is_pending() {
                let mut state = lock(&shared.state);
                if !state.woken {
                    state.hold = None;
                }
                drop(state);
                parker.park();
                lock(&shared.state).woken = false;
            }
        }
        *lock(&shared.state) = Wakefulness { woken: true, hold: None };
    }
}

impl Wake for HoldingWaker {
    fn wake(self: Arc<Self>) {
        let mut state = lock(&self.state);
        if !std::mem::replace(&mut state.woken, true) {
            state.hold.get_or_insert_with(|| ClockHold::new(&self.runtime));
            self.unparker.unpark();
        }
    }
}
