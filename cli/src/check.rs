//! `cornering check`

use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use crate::failure::Outcome;
use crate::files::load;

/// Check a program, and print the full header of each process
#[derive(Debug, clap::Args)]
pub(crate) struct Check {
    /// The program
    #[arg(value_hint = clap::ValueHint::FilePath)]
    file: PathBuf,
    /// Print only this process
    #[arg(long = "proc", value_name = "NAME")]
    process: Option<String>,
}

impl Check {
    pub(crate) fn execute(self) -> Outcome {
        let program = load(&self.file)?;
        let processes = match &self.process {
            Some(name) => vec![program.process(name)?],
            None => program.processes().collect(),
        };
        let mut out = BufWriter::new(io::stdout().lock());
        for process in processes {
            writeln!(out, "{}", process.header()?)?;
        }
        Ok(out.flush()?)
    }
}
