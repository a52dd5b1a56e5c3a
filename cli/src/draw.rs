//! `cornering draw`

use std::path::PathBuf;

use cornering::{NoCell, RewriteOptions};

use crate::failure::{Outcome, tell};
use crate::files::{self, Target, load};

/// Draw a process's string diagram or, if it has choice or loops, its protocols
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  cornering draw examples/bakery.corner -o bakery.svg
  cornering draw examples/bakery.corner -o straight.svg --normal")]
pub(crate) struct Draw {
    #[command(flatten)]
    target: Target,
    /// The SVG file to write
    #[arg(short, long, value_name = "OUT.svg", value_hint = clap::ValueHint::FilePath)]
    output: PathBuf,
    /// Draw the normal form, in which the wires are pulled straight
    #[arg(long)]
    normal: bool,
}

impl Draw {
    pub(crate) fn execute(self) -> Outcome {
        if self.output.extension().is_some_and(|kind| !kind.eq_ignore_ascii_case("svg")) {
            return Err(format!(
                "only SVG can be drawn, and not {}\nend the name in .svg",
                self.output.display()
            )
            .into());
        }
        let program = load(&self.target.file)?;
        let process = program.process(&self.target.process)?;
        let cell = match process.cell() {
            Ok(_) if self.normal => process.normal_form(RewriteOptions::default())?.cell(),
            cell => cell,
        };
        let picture = match cell {
            Ok(cell) => cornering_draw::string_diagram(process, &cell),
            Err(reason @ (NoCell::Decides | NoCell::Matches | NoCell::Stops | NoCell::Hosted)) => {
                tell(format_args!(
                    "note: drawing the protocols of `{}`, because {reason}",
                    process.name()
                ));
                cornering_draw::protocol_diagram(process)
            }
            Err(reason) => {
                return Err(format!("`{}` cannot be drawn: {reason}", process.name()).into());
            }
        };
        let inputs: Vec<_> = files::paths_of(&program).chain([&*self.target.file]).collect();
        files::write(&self.output, &inputs, &picture.map_err(|error| error.to_string())?)
    }
}
