//! `cornering completions`

use std::io::{self, Write};

use crate::failure::Outcome;

/// Print a shell's completion script
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  source <(cornering completions bash)")]
pub(crate) struct Completions {
    /// The shell
    shell: clap_complete::Shell,
}

impl Completions {
    pub(crate) fn execute(self, mut command: clap::Command) -> Outcome {
        // The generator panics if it cannot write, so it is given memory to write to.
        let mut script = vec![];
        clap_complete::generate(self.shell, &mut command, "cornering", &mut script);
        Ok(io::stdout().write_all(&script)?)
    }
}
