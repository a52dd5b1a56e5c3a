//! `cornering new`

use std::fs::File;
use std::io::{self, Write};
use std::path::PathBuf;

use crate::failure::{Outcome, tell};
use crate::files::cannot_write;

/// Write a small workflow to start from
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  cornering new shop\n  cornering run shop.corner --log")]
pub(crate) struct New {
    /// The file to write; `.corner` is added if it is missing
    name: PathBuf,
}

impl New {
    pub(crate) fn execute(self) -> Outcome {
        let mut path = self.name;
        if path.extension().is_none_or(|kind| kind != "corner") && !path.add_extension("corner") {
            return Err(format!(
                "{:?} cannot name a file\ngive a name such as `shop`",
                path.display().to_string()
            )
            .into());
        }
        let written = File::create_new(&path)
            .and_then(|mut file| file.write_all(include_bytes!("new.corner")));
        written.map_err(|error| match error.kind() {
            io::ErrorKind::AlreadyExists => {
                format!("{} already exists\nchoose another name", path.display())
            }
            _ => cannot_write(&path, &error),
        })?;
        tell(format_args!("wrote {0}; try `cornering run {0} --log`", path.display()));
        Ok(())
    }
}
