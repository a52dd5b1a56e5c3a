//! Taking the runtime's other locks.

use std::sync::{Mutex, MutexGuard, PoisonError};

/// No code of the host's runs under our locks, so a poisoned one is still whole.
#[inline(always)]
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
