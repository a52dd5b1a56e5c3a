//! Where in the source each instruction is.

use std::sync::OnceLock;

use cornering_calculus::ir::Span;

use crate::vm::{Address, Code};

/// The lines and columns of one program's instructions, shared by all its runs.
#[derive(Debug, Default)]
pub(crate) struct Positions(OnceLock<Vec<(u32, u32)>>);

impl Positions {
    /// All are found together, when one is first needed.
    pub(super) fn get(&self, code: &Code, address: Address) -> (u32, u32) {
        let positions = self.0.get_or_init(|| {
            let spans: Vec<Span> = code.origins.iter().map(|origin| origin.span).collect();
            code.program.checked().sources.lines_and_columns(&spans)
        });
        positions[address as usize]
    }
}
