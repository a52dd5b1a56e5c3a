//! A `try` in place. Its body is a call, so all that it owns is in its frame and those above.

use super::{Machine, enter, push_frame, read};
use crate::vm::code::Code;
use crate::vm::item::Item;
use crate::vm::sites::{PartSite, Request};

/// What was left when a failure reached a `try`.
pub(crate) struct Unwound {
    pub(crate) site: u32,
    /// The items that have receipts in them.
    pub(crate) held: Vec<Item>,
    /// How many lets inside it were waiting for a call.
    pub(crate) waiting_lets: usize,
}

impl Machine {
    /// Calls the body, to return to the next instruction. `None` if a capture cannot be read.
    pub(crate) fn enter_try(&mut self, code: &Code, site: &PartSite) -> Option<()> {
        let (body, base) = (site.branches.first()?, self.base + site.slot);
        push_frame(self.frames.get_or_insert_default(), code, self.next, self.base, false);
        self.next = enter(&mut self.slots, base, code, body.routine);
        for (index, &operand) in body.captures.iter().enumerate() {
            let item = read(self.slots(0), code, operand)?;
            self.slots[base as usize + index].set(item);
        }
        self.base = base;
        Some(())
    }

    /// Gives up the calls inside the nearest `try`, if there is one, and stands at its `EndTry`.
    pub(crate) fn unwind(&mut self, code: &Code) -> Option<Unwound> {
        let frames = self.frames.as_mut()?;
        let (depth, site) = frames.iter().enumerate().rev().find_map(|(depth, frame)| {
            let Request::EndTry { site } = code.request_at(frame.resume)? else { return None };
            Some((depth, site))
        })?;
        let top = self.slots.len().min((self.base + code.largest_frame) as usize);
        (self.base, self.next) = (frames[depth].base, frames[depth].resume);
        self.at = self.next;
        let waiting_lets = frames.drain(depth..).filter(|frame| frame.waiting_let).count();
        let first = (self.base + code.parts[site as usize].slot) as usize;
        let held = self.slots[first..top].iter_mut().map(Item::take).filter(Item::has_receipt);
        Some(Unwound { site, held: held.collect(), waiting_lets })
    }
}
