//! `cornering cell`

use std::io::{self, BufWriter, Write};

use cornering::Side;

use crate::failure::Outcome;
use crate::files::{Target, load};

/// Print a process's cell in the free cornering, with its edges and its wiring
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  cornering cell examples/paper/clothes.corner")]
pub(crate) struct Cell {
    #[command(flatten)]
    target: Target,
}

impl Cell {
    pub(crate) fn execute(self) -> Outcome {
        let program = load(&self.target.file)?;
        let process = program.process(&self.target.process)?;
        let cell = process
            .cell()
            .map_err(|reason| format!("`{}` has no cell: {reason}", process.name()))?;
        let (edges, mut out) = (cell.edges(), BufWriter::new(io::stdout().lock()));
        let [left, right] = Side::BOTH.map(|side| {
            edges.sides[side].iter().map(ToString::to_string).collect::<Vec<_>>().join(" ")
        });
        let (top, bottom) = (edges.top.join(", "), edges.bottom.join(", "));
        for (edge, shown, empty) in [
            ("top", top, "()"),
            ("left", left, "end"),
            ("right", right, "end"),
            ("bottom", bottom, "()"),
        ] {
            writeln!(out, "{edge:7} {}", if shown.is_empty() { empty } else { &shown })?;
        }
        writeln!(out, "\n  {cell:#}\n\n{}", cell.wiring())?;
        Ok(out.flush()?)
    }
}
