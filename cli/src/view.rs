//! `cornering view`

use std::io::BufReader;
use std::path::PathBuf;

use cornering_draw::Trace;

use crate::failure::{Outcome, warn};
use crate::files;

/// Draw a recorded run
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  cornering run examples/bakery.corner --trace bakery.jsonl
  cornering view bakery.jsonl -o bakery.html")]
pub(crate) struct View {
    /// A file written by `run --trace`
    #[arg(value_hint = clap::ValueHint::FilePath)]
    trace: PathBuf,
    /// What to write: .html to step through, .svg for documents, or .json for Perfetto
    #[arg(short, long, value_name = "OUT", value_hint = clap::ValueHint::FilePath)]
    output: PathBuf,
    /// Which run to draw, if an application recorded several [default: the first]
    #[arg(long, value_name = "N")]
    run: Option<u64>,
}

impl View {
    pub(crate) fn execute(self) -> Outcome {
        let draw = match self
            .output
            .extension()
            .map(|kind| kind.to_string_lossy().to_lowercase())
            .as_deref()
        {
            Some("html" | "htm") => Trace::to_html,
            Some("svg") => Trace::to_svg,
            Some("json") => Trace::to_chrome_json,
            _ => {
                return Err(format!(
                    "cannot tell what to draw from the name {}\nend it in .html, .svg or .json",
                    self.output.display()
                )
                .into());
            }
        };
        let trace = Trace::read(BufReader::new(files::open(&self.trace)?), self.run);
        let trace = trace.map_err(|error| format!("{}: {error}", self.trace.display()))?;
        trace.warning().into_iter().for_each(warn);
        files::write(&self.output, &[&self.trace], &draw(&trace))
    }
}
