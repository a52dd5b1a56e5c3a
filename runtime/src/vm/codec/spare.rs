//! Boxes that Rust values have left, kept for the next ones on this thread.
//!
//! A Rust value needs two boxes, since an item has no room for a wide pointer. Links carry values
//! in batches larger than an allocator's own cache, so allocating those would cost more than a call.

use std::cell::RefCell;

use super::room_for;
use crate::vm::held::{Held, SMALL};
use crate::vm::item::{Item, Owned};

/// This bounds what a thread keeps to about 300 kB.
const MOST: usize = 2048;

thread_local!(static SPARE: RefCell<Vec<Item>> = const { RefCell::new(vec![]) });

/// The item for a value that stands for a sort.
#[inline]
pub(super) fn boxed<T: Send + 'static>(value: Option<T>) -> Item {
    let spare = (size_of::<Option<T>>() <= SMALL)
        .then(|| SPARE.try_with(|spare| spare.borrow_mut().pop()).ok()?);
    if let Some(mut item) = spare.flatten()
        && let Some(room) = room_for(&mut item)
    {
        *room = value;
        return item;
    }
    Item::host(Box::new(value))
}

/// Takes an item whose value has been unpacked.
#[inline(always)]
pub(super) fn recycle(emptied: Item) {
    match emptied {
        Item::Owned(_) => keep(emptied),
        small => std::mem::forget(small),
    }
}

fn keep(emptied: Item) {
    let is_small = |held: &dyn Held| size_of_val(held) <= SMALL;
    if matches!(emptied.owned(), Some(Owned::Host(held)) if held.0.as_deref().is_some_and(is_small))
    {
        let _ = SPARE.try_with(|spare| {
            let mut spare = spare.borrow_mut();
            if spare.len() < MOST {
                spare.push(emptied);
            }
        });
    }
}
