//! Where in the source each instruction is.

use std::sync::OnceLock;

use cornering_calculus::ir::Span;
use cornering_calculus::{Location, Program};

use crate::vm::{Address, Code};

/// The lines and columns of one program's instructions, shared by all its runs.
#[derive(Debug, Default)]
pub(crate) struct Positions(OnceLock<Vec<(u32, u32)>>);

/// The fields that say where an event is. One at no place in the source has none of them.
#[derive(Clone, Copy, Default)]
pub(super) struct Position<'a> {
    /// Left out if the program has only one.
    pub(super) file: Option<&'a str>,
    pub(super) line: Option<u32>,
    pub(super) column: Option<u32>,
}

impl Positions {
    /// All are found together, when one is first needed.
    pub(super) fn get<'a>(&self, code: &'a Code, address: Address) -> Position<'a> {
        let sources = &code.program.checked().sources;
        let positions = self.0.get_or_init(|| {
            let spans: Vec<Span> = code.origins.iter().map(|origin| origin.span).collect();
            sources.lines_and_columns(&spans)
        });
        let file = sources[code.origins[address as usize].span.file].name();
        Position::new(&code.program, file, positions[address as usize])
    }
}

impl<'a> Position<'a> {
    fn new(program: &Program, file: &'a str, (line, column): (u32, u32)) -> Position<'a> {
        let file = (program.sources().len() > 1).then_some(file);
        Position { file, line: Some(line), column: Some(column) }
    }

    pub(super) fn of(program: &Program, location: Option<&'a Location>) -> Position<'a> {
        location.map_or_else(Position::default, |at| {
            Position::new(program, &at.file, (at.line as u32, at.column as u32))
        })
    }
}
