//! Left and right, so that mirrored code is written once.

use std::fmt;
use std::ops::{Index, IndexMut};

/// One of a process's two boundaries, or the direction in which a message travels.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Side {
    /// The boundary that `getL` and `putL` use.
    Left,
    /// The boundary that `getR` and `putR` use.
    Right,
}

impl Side {
    /// Both sides, left first.
    pub const BOTH: [Side; 2] = [Side::Left, Side::Right];

    /// The other side.
    #[inline]
    #[must_use]
    pub fn opposite(self) -> Side {
        match self {
            Side::Left => Side::Right,
            Side::Right => Side::Left,
        }
    }

    /// `"left"` or `"right"`.
    pub fn name(self) -> &'static str {
        self.choose("left", "right")
    }

    /// `left` for the left side, and `right` for the right.
    #[inline]
    pub fn choose<T>(self, left: T, right: T) -> T {
        match self {
            Side::Left => left,
            Side::Right => right,
        }
    }

    /// The last letter of this side's actions.
    pub(crate) fn letter(self) -> char {
        self.choose('L', 'R')
    }

    /// The protocol sign for a message that travels this way.
    pub(crate) fn arrow(self) -> char {
        self.choose('<', '>')
    }
}

impl fmt::Display for Side {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// One `T` for each [`Side`], indexed by it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Sides<T>(pub [T; 2]);

impl<T> Sides<T> {
    /// Makes the left value, then the right.
    #[inline]
    pub fn from_fn(make: impl FnMut(Side) -> T) -> Self {
        Sides(Side::BOTH.map(make))
    }
}

impl<T> Index<Side> for Sides<T> {
    type Output = T;

    #[inline]
    fn index(&self, side: Side) -> &T {
        &self.0[side as usize]
    }
}

impl<T> IndexMut<Side> for Sides<T> {
    #[inline]
    fn index_mut(&mut self, side: Side) -> &mut T {
        &mut self.0[side as usize]
    }
}
