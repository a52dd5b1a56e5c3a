//! The threads that runs start.

use std::cell::Cell;
use std::thread;

use super::error::Cause;

thread_local!(static STARTED_HERE: Cell<bool> = const { Cell::new(false) });

pub(crate) fn start_thread(work: impl FnOnce() + Send + 'static) -> Result<(), Cause> {
    let started = thread::Builder::new().name("cornering".to_owned()).spawn(|| {
        STARTED_HERE.set(true);
        work();
    });
    started
        .map(drop)
        .map_err(|error| Cause::Interrupted(format!("no thread could be started: {error}")))
}

/// Whether [`start_thread`] started this thread.
pub(crate) fn on_own_thread() -> bool {
    STARTED_HERE.get()
}
