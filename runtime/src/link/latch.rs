//! The lock of a link, and of a process's place in the tree.
//! `tests/link_model.rs` puts loom's mutex in its place.
//!
//! Taking and leaving an ordinary mutex are an atomic exchange each, and those are most of the cost
//! of a message. This is left with a plain store, so nothing wakes a thread that finds it taken. That
//! thread spins, then yields, then naps, which lets a holder of any priority go on.

use std::thread;
use std::time::Duration;

use crossbeam_utils::Backoff;
use spin::mutex::{SpinMutex, SpinMutexGuard};

const NAP: Duration = Duration::from_micros(50);

/// For what few threads want, and each only for a moment.
#[derive(Debug, Default)]
pub(crate) struct Latch<T>(SpinMutex<T>);

impl<T> Latch<T> {
    pub(crate) fn new(content: T) -> Latch<T> {
        Latch(SpinMutex::new(content))
    }

    #[inline(always)]
    pub(crate) fn lock(&self) -> SpinMutexGuard<'_, T> {
        self.0.try_lock().unwrap_or_else(|| self.wait())
    }

    #[cold]
    fn wait(&self) -> SpinMutexGuard<'_, T> {
        let backoff = Backoff::new();
        loop {
            if backoff.is_completed() {
                thread::sleep(NAP)
            } else {
                backoff.snooze()
            }
            if let Some(guard) = self.0.try_lock() {
                return guard;
            }
        }
    }
}
