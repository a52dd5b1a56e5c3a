//! The files named on the command line.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use cornering::{Loader, Program, Source, limits};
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

pub(crate) fn cannot_write(path: &Path, error: &io::Error) -> String {
    format!("cannot write {}: {error}", path.display())
}

pub(crate) fn load(path: &Path) -> Outcome<Program> {
    let name = path.display().to_string();
    let text = read_source(open(path)?).map_err(|fault| match fault {
        Some((line, reason)) => format!("{name}:{line}: {reason}"),
        None => format!("{name} is larger than the limit of 64 MiB"),
    })?;
    Ok(Program::parse_with(Source::new(name, &text), UsedFiles)?)
}

/// Every file that the program was read from.
pub(crate) fn paths_of(program: &Program) -> impl Iterator<Item = &Path> {
    program.sources().iter().map(|source| Path::new(source.name()))
}

/// Fails with the line that cannot be read and the reason, or else because the file is too large.
fn read_source(file: File) -> Result<String, Option<(usize, String)>> {
    // UTF-16 may take twice the bytes, and a device may never end.
    let mut lines = Lines::new(file.take(2 * limits::BYTES as u64 + 4));
    let mut text = String::new();
    loop {
        match lines.next(|| ()) {
            Ok(Some(line)) => text.extend([line, "\n"]),
            Ok(None) => break,
            Err(reason) => return Err(Some((lines.number(), reason))),
        }
        if text.len() > limits::BYTES + 1 {
            return Err(None);
        }
    }
    text.pop();
    Ok(text)
}

/// Reads the files that a program uses, in the same encodings as the program itself.
struct UsedFiles;

impl Loader for UsedFiles {
    fn load(&mut self, path: &Path) -> io::Result<String> {
        // Opening a pipe could wait for ever.
        if !path.is_file() {
            return Err(io::Error::other("it is not a regular file"));
        }
        read_source(File::open(path)?).map_err(|fault| match fault {
            Some((line, reason)) => io::Error::other(format!("line {line}: {reason}")),
            None => io::Error::other("it is larger than the limit of 64 MiB"),
        })
    }

    fn identify(&mut self, path: &Path) -> io::Result<PathBuf> {
        path.canonicalize()
    }
}
