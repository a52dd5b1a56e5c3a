//! A table that remembers one thing for each of a fixed number of slots.

pub(crate) struct Recent<T> {
    slots: Vec<Option<T>>,
    shift: u32,
}

impl<T: Clone> Recent<T> {
    /// With enough slots for the words of a text of this many bytes, and few for a short one.
    pub(crate) fn for_text(bytes: usize) -> Self {
        let count = (bytes / 8).clamp(8, 4096).next_power_of_two();
        Recent { slots: vec![None; count], shift: u64::BITS - count.ilog2() }
    }

    /// Other keys share the slot, so what is in it must be checked.
    #[inline(always)]
    pub(crate) fn slot(&mut self, key: usize) -> &mut Option<T> {
        const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;
        &mut self.slots[((key as u64).wrapping_mul(GOLDEN) >> self.shift) as usize]
    }
}
