//! `cornering check`

use std::io::{self, Write};
use std::path::PathBuf;

use cornering::limits;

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
        // Inferred types can double from one process to the next, so all the headers share one limit.
        let mut headers = String::new();
        for process in processes {
            headers += &process.header()?;
            headers.push('\n');
            if headers.len() > limits::BYTES + 1 {
                let refusal = "the program checks, but its headers are too large to print: \
                    the limit is 64 MiB\nprint one of them with `--proc NAME`";
                return Err(refusal.to_owned().into());
            }
        }
        Ok(io::stdout().lock().write_all(headers.as_bytes())?)
    }
}
