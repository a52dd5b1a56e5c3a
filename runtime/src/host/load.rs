//! Reading a program and the files that it uses: from disk, or from what `workflow!` embedded.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use cornering_calculus::{Loader, Program, ProgramError, Source, limits};

/// Why [`load`] gave no program.
#[derive(thiserror::Error)]
#[non_exhaustive]
pub enum LoadError {
    /// The file that was asked for could not be read.
    #[error("cannot read {}: {error}", path.display())]
    #[non_exhaustive]
    Unreadable {
        /// Its path.
        path: PathBuf,
        /// The reason.
        error: io::Error,
    },
    /// The program has errors, which may include a `use` of a file that cannot be read.
    #[error(transparent)]
    Program(#[from] ProgramError),
}

/// Reads and checks the program in a file, with the files that it uses.
///
/// Each must be a regular file in UTF-8. A `use` may lead to any `.corner` file that this process
/// can read. To decide that yourself, give a [`Loader`] to [`Program::parse_with`].
pub fn load(path: impl AsRef<Path>) -> Result<Program, LoadError> {
    let path = path.as_ref();
    let text =
        Disk.load(path).map_err(|error| LoadError::Unreadable { path: path.to_owned(), error })?;
    Ok(Program::parse_with(Source::new(path.to_string_lossy(), &text), Disk)?)
}

struct Disk;

impl Loader for Disk {
    fn load(&mut self, path: &Path) -> io::Result<String> {
        // Opening a pipe could wait for ever.
        if !path.metadata()?.is_file() {
            return Err(io::Error::new(io::ErrorKind::InvalidInput, "it is not a regular file"));
        }
        let mut bytes = vec![];
        if File::open(path)?.take(limits::BYTES as u64 + 1).read_to_end(&mut bytes)? > limits::BYTES
        {
            let reason = "it is larger than the limit of 64 MiB";
            return Err(io::Error::new(io::ErrorKind::FileTooLarge, reason));
        }
        String::from_utf8(bytes)
            .map_err(|_| io::Error::new(io::ErrorKind::InvalidData, "it is not UTF-8 text"))
    }

    fn identify(&mut self, path: &Path) -> io::Result<PathBuf> {
        path.canonicalize()
    }
}

/// The text of each file, with every path that led to it while the application was compiled.
#[derive(Debug)]
pub struct Embedded(pub &'static [(&'static [&'static str], &'static str)]);

impl Embedded {
    /// The first path of the file that `path` leads to, and its text.
    fn find(&self, path: &Path) -> io::Result<(&'static str, &'static str)> {
        let file = self.0.iter().find(|(paths, _)| paths.iter().any(|it| Path::new(it) == path));
        file.map(|&(paths, text)| (paths[0], text)).ok_or_else(|| io::ErrorKind::NotFound.into())
    }
}

impl Loader for Embedded {
    fn load(&mut self, path: &Path) -> io::Result<String> {
        Ok(self.find(path)?.1.to_owned())
    }

    fn identify(&mut self, path: &Path) -> io::Result<PathBuf> {
        Ok(self.find(path)?.0.into())
    }
}

/// The same as `Display`, since this is what `main` prints when it returns the error.
impl std::fmt::Debug for LoadError {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        std::fmt::Display::fmt(self, f)
    }
}
