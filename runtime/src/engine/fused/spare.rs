//! The tables of a fused run that has ended well, kept for the next that starts on this thread.
//! Allocating them would be much of the cost of a small run.

use std::cell::Cell;
use std::collections::VecDeque;
use std::mem::take;

use slab::Slab;

use super::queues::{EntryId, LocalQueues};
use super::{Fused, ProcessEntry};

/// Tables that have had room for more processes than this are not kept.
const MOST_PROCESSES: usize = 32;

thread_local!(static SPARE: Cell<Tables> = Cell::default());

#[derive(Default)]
pub(super) struct Tables {
    pub(super) entries: Slab<ProcessEntry>,
    pub(super) queues: LocalQueues,
    pub(super) ready: VecDeque<EntryId>,
    pub(super) fresh: VecDeque<EntryId>,
}

impl Tables {
    #[inline]
    pub(super) fn spare() -> Tables {
        SPARE.try_with(Cell::take).unwrap_or_default()
    }
}

impl Fused {
    pub(super) fn leave_tables(&mut self) {
        let Fused { entries, queues, ready, fresh, .. } = self;
        let is_empty = entries.is_empty() && ready.is_empty() && fresh.is_empty();
        if is_empty && entries.capacity() <= MOST_PROCESSES && queues.are_small_and_empty() {
            let tables = Tables {
                entries: take(entries),
                queues: take(queues),
                ready: take(ready),
                fresh: take(fresh),
            };
            let _ = SPARE.try_with(|spare| spare.set(tables));
        }
    }
}
