//! Where in the source each instruction is.

use std::sync::OnceLock;

use crate::vm::{Address, Code};

/// The lines and columns of one program's instructions, shared by all its runs.
#[derive(Debug, Default)]
pub(crate) struct Positions(OnceLock<Vec<(u32, u32)>>);

impl Positions {
    /// All are found in one pass, when one is first needed.
    pub(super) fn get(&self, code: &Code, address: Address) -> (u32, u32) {
        let positions = self.0.get_or_init(|| {
            let mut order: Vec<usize> = (0..code.origins.len()).collect();
            order.sort_unstable_by_key(|&index| code.origins[index].span.start);
            let mut characters = code.program.source().text().char_indices().peekable();
            let (mut positions, mut line, mut column) = (vec![(0, 0); order.len()], 1, 1);
            for index in order {
                let start = code.origins[index].span.start as usize;
                while let Some((_, character)) = characters.next_if(|&(offset, _)| offset < start) {
                    (line, column) =
                        if character == '\n' { (line + 1, 1) } else { (line, column + 1) };
                }
                positions[index] = (line, column);
            }
            positions
        });
        positions[address as usize]
    }
}
