//! Dropping the application's values, which may panic.

use std::panic::{AssertUnwindSafe, catch_unwind};

/// Keeps a panic in its content's `Drop` from going further. Unwinding would leak the rest of a
/// channel and hide why the run ended, and a second such panic would abort the application.
#[derive(Debug)]
pub struct Contained<T>(pub(crate) Option<T>);

impl<T> Contained<T> {
    pub(crate) fn new(content: T) -> Self {
        Contained(Some(content))
    }

    /// Drops the content now, and gives its panic.
    pub(crate) fn clear(&mut self) -> std::thread::Result<()> {
        catch_unwind(AssertUnwindSafe(|| drop(self.0.take())))
    }
}

impl<T> Drop for Contained<T> {
    fn drop(&mut self) {
        // The panic hook has already reported it.
        let _ = self.clear();
    }
}
