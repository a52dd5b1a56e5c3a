//! A first-in, first-out queue of items.
//!
//! A `VecDeque` would do, but each message would pay for its wrapping round. This one starts
//! again from the front whenever it is empty, so two neighbouring items are always one slice.

use std::mem::{forget, replace, take};

use super::item::Item;

#[derive(Debug, Default)]
pub(crate) struct Queue {
    /// All but those from `head` to `tail` are vacant.
    places: Box<[Item]>,
    head: usize,
    /// Zero if and only if the queue is empty.
    tail: usize,
}

/// A vacant place has nothing to drop.
#[inline(always)]
fn fill(vacant: &mut Item, item: Item) {
    forget(replace(vacant, item));
}

impl Queue {
    #[inline(always)]
    pub(crate) fn len(&self) -> usize {
        self.tail - self.head
    }

    /// How many items it has room for.
    pub(crate) fn places(&self) -> usize {
        self.places.len()
    }

    #[inline(always)]
    pub(crate) fn is_empty(&self) -> bool {
        self.tail == 0
    }

    #[inline(always)]
    pub(crate) fn as_slice(&self) -> &[Item] {
        &self.places[self.head..self.tail]
    }

    #[inline(always)]
    pub(crate) fn first(&self) -> Option<&Item> {
        self.places.get(self.head).filter(|_| !self.is_empty())
    }

    #[inline(always)]
    pub(crate) fn as_mut_slice(&mut self) -> &mut [Item] {
        &mut self.places[self.head..self.tail]
    }

    #[inline(always)]
    pub(crate) fn push(&mut self, item: Item) {
        let tail = self.tail;
        let Some(place) = self.places.get_mut(tail) else { return self.make_room_for(item) };
        fill(place, item);
        self.tail = tail + 1;
    }

    /// Moves the items to the front, of a larger buffer unless that frees half of this one.
    #[cold]
    #[inline(never)]
    fn make_room_for(&mut self, item: Item) {
        let (head, count) = (self.head, self.len());
        if head > count {
            let (front, back) = self.places.split_at_mut(head);
            front[..count].swap_with_slice(back);
        } else {
            let mut larger: Box<[Item]> =
                (0..(2 * self.tail).max(4)).map(|_| Item::default()).collect();
            larger[..count].swap_with_slice(&mut self.places[head..]);
            self.places = larger;
        }
        (self.head, self.tail) = (0, count + 1);
        fill(&mut self.places[count], item);
    }

    /// Adds the two items that `make` gives, if they fit without a larger buffer.
    #[inline(always)]
    pub(crate) fn try_push_two(&mut self, make: impl FnOnce() -> [Item; 2]) -> bool {
        let tail = self.tail;
        let Some([first, second]) = self.places.get_mut(tail..tail.wrapping_add(2)) else {
            return false;
        };
        let [label, value] = make();
        fill(first, label);
        fill(second, value);
        self.tail = tail + 2;
        true
    }

    #[inline(always)]
    pub(crate) fn pop(&mut self) -> Option<Item> {
        if self.is_empty() {
            return None;
        }
        let item = take(self.places.get_mut(self.head)?);
        self.advance(1);
        Some(item)
    }

    /// The second item, if there is one and the first `is_wanted`. The first must own nothing.
    #[inline(always)]
    pub(crate) fn pop_second(&mut self, is_wanted: impl FnOnce(&Item) -> bool) -> Option<Item> {
        let [first, second, ..] = self.places.get_mut(self.head..self.tail)? else { return None };
        if !is_wanted(first) {
            return None;
        }
        forget(take(first));
        let item = take(second);
        self.advance(2);
        Some(item)
    }

    #[inline(always)]
    fn advance(&mut self, count: usize) {
        self.head += count;
        if self.head == self.tail {
            (self.head, self.tail) = (0, 0);
        }
    }

    pub(crate) fn pop_last_if(&mut self, is_wanted: impl FnOnce(&Item) -> bool) -> Option<Item> {
        let last = self.as_mut_slice().last_mut().filter(|last| is_wanted(last))?;
        let item = take(last);
        self.tail -= 1;
        self.advance(0);
        Some(item)
    }

    /// Moves all of `other` to the back of this one.
    #[inline(always)]
    pub(crate) fn append(&mut self, other: &mut Queue) {
        if self.is_empty() {
            return std::mem::swap(self, other);
        }
        let items = &mut other.places[take(&mut other.head)..take(&mut other.tail)];
        items.iter_mut().for_each(|item| self.push(take(item)));
    }
}
