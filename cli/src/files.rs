//! The files named on the command line.

use std::fs::File;
use std::io::{Read, Write};
use std::path::{Path, PathBuf};

use cornering::{Program, Source, limits};
use same_file::Handle;

use crate::failure::Outcome;
use crate::text::Lines;

/// One process of a program.
#[derive(Debug, clap::Args)]
pub(crate) struct Target {
    /// The program
    #[arg(value_hint = clap::ValueHint::FilePath)]
    pub(crate) file: PathBuf,
    /// The process to use
    #[arg(long = "proc", value_name = "NAME", default_value = "main")]
    pub(crate) process: String,
}

pub(crate) fn open(path: &Path) -> Outcome<File> {
    let cannot =
        |reason: &dyn std::fmt::Display| format!("cannot read {}: {reason}", path.display());
    if path.is_dir() {
        return Err(cannot(&"it is a folder").into());
    }
    Ok(File::open(path).map_err(|error| cannot(&error))?)
}

/// Whether `path` is a regular file that is also standard input or one of `inputs`, by any name.
fn is_being_read(path: &Path, inputs: &[&Path]) -> bool {
    // Opening anything else might block, and writing to it destroys nothing.
    let identity = |path: &Path| path.is_file().then(|| Handle::from_path(path).ok()).flatten();
    let Some(output) = identity(path) else { return false };
    let inputs = inputs.iter().filter_map(|input| identity(input));
    inputs.chain(Handle::stdin().ok()).any(|input| input == output)
}

/// Refuses to write over standard input, or any of `inputs`.
pub(crate) fn create(path: &Path, inputs: &[&Path]) -> Outcome<File> {
    if is_being_read(path, inputs) {
        return Err(format!(
            "this would overwrite {}, which is also being read\nchoose another name",
            path.display()
        )
        .into());
    }
    Ok(File::create(path).map_err(|error| cannot_write(path, &error))?)
}

pub(crate) fn write(path: &Path, inputs: &[&Path], contents: &str) -> Outcome {
    Ok(create(path, inputs)?
        .write_all(contents.as_bytes())
        .map_err(|error| cannot_write(path, &error))?)
}

pub(crate) fn cannot_write(path: &Path, error: &std::io::Error) -> String {
    format!("cannot write {}: {error}", path.display())
}

pub(crate) fn load(path: &Path) -> Outcome<Program> {
    let name = path.display().to_string();
    // UTF-16 may take twice the bytes, and a device may never end.
    let mut lines = Lines::new(open(path)?.take(2 * limits::BYTES as u64 + 4));
    let mut text = String::new();
    loop {
        match lines.next(|| ()) {
            Ok(Some(line)) => text.extend([line, "\n"]),
            Ok(None) => break,
            Err(reason) => return Err(format!("{name}:{}: {reason}", lines.number()).into()),
        }
        if text.len() > limits::BYTES + 1 {
            return Err(format!("{name} is larger than the limit of 64 MiB").into());
        }
    }
    text.pop();
    Ok(Program::parse(Source::new(name, &text))?)
}
