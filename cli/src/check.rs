//! `cornering check`

use std::io::{self, Write};
use std::path::PathBuf;

use cornering::{Program, TooLarge, limits};

use crate::failure::{Outcome, warn_of};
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
        warn_of(&program);
        let listed: Box<dyn Iterator<Item = _>> = match &self.process {
            Some(name) => Box::new([header(&program, name)?].into_iter()),
            None => Box::new(program.headers()),
        };
        // Inferred types can double from one process to the next, so all the headers share one limit.
        let mut headers = String::new();
        for header in listed {
            headers += &header?;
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

/// A generic process has a header, though nothing can start with it.
fn header(program: &Program, name: &str) -> Outcome<Result<String, TooLarge>> {
    let (checked, symbol) = (program.checked(), program.checked().names.find(name));
    Ok(match checked.templates.iter().find(|template| Some(template.name) == symbol) {
        Some(template) => template.header.clone(),
        None => program.process(name)?.header(),
    })
}
