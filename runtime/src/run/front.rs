//! How a failure travels along the line while a run drains.
//!
//! A process that stops *cuts* the link to each neighbour, and *strikes* that neighbour. One that is
//! next to receive on that link is spared: either messages wait for it, or the failed side was next
//! to send. It goes on until it asks for more than was sent, or finishes. Any other stops at once.
//! Either way the failure then moves on to its other side.
//!
//! All this is marks on the tree of lets, since neighbours that never talk have no link. A let's
//! outermost branch takes the marks of the let on that side.

use std::sync::atomic::AtomicU8;
use std::sync::atomic::Ordering::{AcqRel, Acquire};

use cornering_calculus::{Side, Sides};

use super::tree::{Node, Status};
use crate::vm::Outlook;

/// Each of these three is a pair of bits, the left side's first.
const CUT: u8 = 1;
/// Set with `CUT`, and cleared when the process is spared.
const STRUCK: u8 = 1 << 2;
/// The failed side left this one's messages unread, so it was not next to send.
const UNHEARD: u8 = 1 << 4;
const FINISHED: u8 = 1 << 6;

const fn on(side: Side, bits: u8) -> u8 {
    bits << side as u8
}

#[derive(Debug, Default)]
pub(super) struct Marks(AtomicU8);

impl Marks {
    #[inline(always)]
    fn get(&self) -> u8 {
        self.0.load(Acquire)
    }

    /// Gives the marks as they were, or `None` if that side is cut already.
    fn cut(&self, side: Side, bits: u8) -> Option<u8> {
        let once = |marks| (marks & on(side, CUT) == 0).then_some(marks | bits);
        self.0.fetch_update(AcqRel, Acquire, once).ok()
    }
}

impl Status {
    #[inline(always)]
    pub(crate) fn is_reached(&self) -> bool {
        self.marks.get() != 0
    }
}

impl Node {
    /// Whether a failure has reached this process.
    #[inline(always)]
    pub(crate) fn is_reached(&self) -> bool {
        self.status().is_reached()
    }

    /// Whether nothing more will be sent to it on this side, or read from it.
    pub(crate) fn is_cut(&self, side: Side) -> bool {
        self.marks().get() & on(side, CUT) != 0
    }

    /// Whether a process that would go on in this way may do so.
    pub(crate) fn is_spared(&self, outlook: Outlook) -> bool {
        Side::BOTH.into_iter().all(|side| self.is_spared_on(side, outlook))
    }

    fn is_spared_on(&self, side: Side, outlook: Outlook) -> bool {
        let marks = self.marks().get();
        if marks & on(side, STRUCK) == 0 {
            return true;
        }
        let later = self.outwards(side).map(|node| node.after_its_let(side));
        let next = std::iter::once(outlook.0[side]).chain(later).flatten().next();
        let is_spared = marks & on(side, UNHEARD) == 0 && next == Some(side.opposite());
        if is_spared {
            self.outwards(side)
                .for_each(|node| _ = node.marks().0.fetch_and(!on(side, STRUCK), AcqRel));
        }
        is_spared
    }

    /// The process has stopped, with messages `unread` on some sides. All its puts are delivered.
    pub(crate) fn stop(&self, unread: Sides<bool>) {
        let marks = self.marks().get();
        for side in Side::BOTH.into_iter().filter(|&side| marks & on(side, CUT) == 0) {
            if let Some(neighbour) = self.neighbour(side) {
                neighbour.strike(side.opposite(), unread[side]);
            }
        }
    }

    /// The process has finished, so a failure passes through it, now or later.
    #[inline]
    pub(crate) fn finish(&self) {
        let marks = self.marks().0.fetch_or(FINISHED, AcqRel);
        for side in Side::BOTH.into_iter().filter(|&side| marks & on(side, CUT) != 0) {
            self.past_finished(side).into_iter().for_each(|next| next.strike(side, false));
        }
    }

    /// Where a failure goes that has reached a finished process on `side`. If its let owns that
    /// link, the let may be spared.
    #[cold]
    fn past_finished(&self, side: Side) -> Option<Node> {
        let is_spared = self.is_outermost(side) && self.is_spared_on(side, Outlook::default());
        if is_spared { None } else { self.neighbour(side.opposite()) }
    }

    /// A failure reaches this process on `side`.
    #[cold]
    pub(crate) fn strike(&self, side: Side, unheard: bool) {
        let (mut next, mut unheard) = (Some(self.clone()), unheard);
        while let Some(node) = next {
            let bits = on(side, CUT | STRUCK | if unheard { UNHEARD } else { 0 });
            let Some(marks) = node.marks().cut(side, bits) else { return };
            next = node.outermost_branch(side);
            if next.is_none() && marks & FINISHED != 0 {
                (next, unheard) = (node.past_finished(side), false);
            } else if next.is_none() {
                node.wake();
            }
        }
    }

    /// Call this once a let's branches can be found, and before they start. A strike that comes
    /// sooner is seen here, and one that comes later finds them.
    #[cold]
    pub(super) fn pass_marks_to(&self, branch: &Node, side: Side) {
        branch.marks().cut(side, self.marks().get() & on(side, CUT | STRUCK | UNHEARD));
    }
}
