//! Counting a run's messages, when that is asked for.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use cornering_calculus::Side;

use crate::vm::{Address, Item, Observer};

/// Counts one turn's messages, and adds them to the total when it is dropped.
pub(crate) struct Counter<'a> {
    pub(crate) total: Option<&'a AtomicU64>,
    pub(crate) sent: u64,
}

impl Observer for Counter<'_> {
    const WATCHES: bool = false;

    #[inline(always)]
    fn message(&mut self, _: Side, sent: bool, _: &Item, _: Address) {
        self.sent += u64::from(sent);
    }
}

impl Drop for Counter<'_> {
    fn drop(&mut self) {
        if let Some(total) = self.total.filter(|_| self.sent > 0) {
            total.fetch_add(self.sent, Relaxed);
        }
    }
}
