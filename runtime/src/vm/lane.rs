//! The messages within a process's reach on one side.

use std::collections::VecDeque;

use cornering_calculus::Side;

use super::item::Item;

/// What a process waits for on a link.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Wait {
    Message,
    Room,
}

/// What the machine puts to and gets from, with no lock and no call. An engine fills and empties
/// it between turns. A protocol has traffic in one direction at a time, so one queue serves both.
#[derive(Debug)]
pub(crate) struct Lane {
    pub(crate) items: VecDeque<Item>,
    /// The way that the items travel.
    pub(crate) toward: Side,
    /// How many items may be put before the sender must wait.
    pub(crate) credit: u32,
}

impl Lane {
    pub(crate) const fn new(credit: u32) -> Lane {
        Lane { items: VecDeque::new(), toward: Side::Right, credit }
    }

    /// Always takes the item, and says whether the sender may go on.
    #[inline(always)]
    pub(crate) fn put(&mut self, toward: Side, item: Item) -> bool {
        self.toward = toward;
        // With the growing done apart, the item need not be put on the stack in case that panics.
        match self.items.len() == self.items.capacity() {
            true => self.grow_with(item),
            false => self.items.push_back(item),
        }
        self.items.len() <= self.credit as usize
    }

    #[cold]
    #[inline(never)]
    fn grow_with(&mut self, item: Item) {
        self.items.push_back(item);
    }

    /// The next item for a process that has this lane on its `side`.
    #[inline(always)]
    pub(crate) fn get(&mut self, side: Side) -> Option<Item> {
        if self.toward == side { None } else { self.items.pop_front() }
    }

    /// What `get` would give.
    pub(crate) fn peek(&self, side: Side) -> Option<&Item> {
        self.items.front().filter(|_| self.toward != side)
    }

    /// How many of the items travel this way.
    #[inline(always)]
    pub(crate) fn travelling(&self, toward: Side) -> usize {
        if self.toward == toward { self.items.len() } else { 0 }
    }
}
