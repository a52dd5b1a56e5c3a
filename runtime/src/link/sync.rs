//! The locking that the runtime uses. `tests/link_model.rs` puts loom's in its place.

pub(crate) use std::sync::{Arc, Mutex};
use std::sync::{MutexGuard, PoisonError};

/// No code of the host's runs under our locks, so a poisoned one is still whole.
#[inline(always)]
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
