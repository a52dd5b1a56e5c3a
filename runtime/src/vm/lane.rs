//! The messages within a process's reach on one side.

use cornering_calculus::Side;

use super::item::Item;
use super::queue::Queue;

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
    pub(crate) items: Queue,
    /// The way that the items travel.
    pub(crate) toward: Side,
    /// How many items may be put before the sender must wait.
    pub(crate) credit: u32,
}

impl Lane {
    pub(crate) fn new(credit: u32) -> Lane {
        Lane { items: Queue::default(), toward: Side::Right, credit }
    }

    /// Always takes the item, and says whether the sender may go on.
    #[inline(always)]
    pub(crate) fn put(&mut self, toward: Side, item: Item) -> bool {
        self.toward = toward;
        self.items.push(item);
        self.items.len() <= self.credit as usize
    }

    /// Puts the two items that `make` gives, unless that needs a wait or an allocation.
    #[inline(always)]
    pub(crate) fn try_put_two(&mut self, toward: Side, make: impl FnOnce() -> [Item; 2]) -> bool {
        self.toward = toward;
        self.items.len() + 2 <= self.credit as usize && self.items.try_push_two(make)
    }

    /// Gets a label that `is_wanted` and gives the value behind it, if both are there.
    #[inline(always)]
    pub(crate) fn get_two(
        &mut self,
        side: Side,
        is_wanted: impl FnOnce(&Item) -> bool,
    ) -> Option<Item> {
        if self.toward == side { None } else { self.items.pop_second(is_wanted) }
    }

    /// The next item for a process that has this lane on its `side`.
    #[inline(always)]
    pub(crate) fn get(&mut self, side: Side) -> Option<Item> {
        if self.toward == side { None } else { self.items.pop() }
    }

    /// What `get` would give.
    #[inline(always)]
    pub(crate) fn peek(&self, side: Side) -> Option<&Item> {
        if self.toward == side { None } else { self.items.first() }
    }

    /// Whether any item travels this way.
    #[inline(always)]
    pub(crate) fn carries(&self, toward: Side) -> bool {
        !self.items.is_empty() && self.toward == toward
    }

    /// How many of the items travel this way.
    #[inline(always)]
    pub(crate) fn travelling(&self, toward: Side) -> usize {
        if self.toward == toward { self.items.len() } else { 0 }
    }
}
