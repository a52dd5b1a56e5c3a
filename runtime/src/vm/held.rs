//! A Rust value in its box.

use std::any::Any;
use std::fmt;
use std::hint::black_box;

use super::contained::Contained;
use super::item::{Item, Owned};

/// A cache line. A larger value is neither [warmed](warm) nor has its box kept for another.
pub(super) const SMALL: usize = 64;

/// An `Option` of any Rust value.
pub trait Held: Any + Send {
    /// Writes it back unchanged.
    fn touch(&mut self);
}

impl<T: Any + Send> Held for Option<T> {
    fn touch(&mut self) {
        if size_of::<Self>() <= SMALL {
            *self = black_box(self.take());
        }
    }
}

impl dyn Held {
    #[inline(always)]
    pub(super) fn room<T: 'static>(&mut self) -> Option<&mut Option<T>> {
        (self as &mut dyn Any).downcast_mut()
    }
}

impl fmt::Debug for dyn Held {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Held").finish_non_exhaustive()
    }
}

/// Brings a batch of Rust values, which another core may have made, into this one's cache.
///
/// Here the cache misses overlap. Later each would be waited for, behind the lock of a delivery.
#[inline(always)]
pub(crate) fn warm(batch: &mut [Item]) {
    #[inline(never)]
    fn touch_all(batch: &mut [Item]) {
        for item in batch {
            if let Item::Owned(owned) = item
                && let Owned::Host(Contained(Some(held))) = &mut **owned
            {
                held.touch();
            }
        }
    }
    if let [_, _, _, _, .., before_last, last] = batch
        && (last.owned().is_some() || before_last.owned().is_some())
    {
        touch_all(batch);
    }
}
