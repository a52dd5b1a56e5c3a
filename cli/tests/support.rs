//! Running `cornering` in a scratch folder, under a deadline.

use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use tempfile::TempDir;

pub(crate) const BINARY: &str = env!("CARGO_BIN_EXE_cornering");
/// Far longer than anything here takes, even on a busy machine.
pub(crate) const DEADLINE: Duration = Duration::from_secs(120);

pub(crate) fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

/// A folder in which `examples/`, `benches/` and `docs/` are the repository's.
pub(crate) struct Scratch(TempDir);

#[derive(Debug)]
pub(crate) struct Ran {
    pub(crate) status: Option<i32>,
    pub(crate) out: String,
    pub(crate) err: String,
}

impl Scratch {
    pub(crate) fn new() -> Scratch {
        let folder = TempDir::new().unwrap();
        for name in ["examples", "benches", "docs"] {
            std::os::unix::fs::symlink(repository().join(name), folder.path().join(name)).unwrap();
        }
        Scratch(folder)
    }

    /// With `source` saved as `test.corner`.
    pub(crate) fn with_program(source: impl AsRef<[u8]>) -> Scratch {
        let scratch = Scratch::new();
        scratch.write("test.corner", source);
        scratch
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        let path = self.path(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, contents).unwrap();
    }

    pub(crate) fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// A shell command line, with `cornering` on the `PATH` and all three streams piped.
    pub(crate) fn command(&self, line: &str) -> Command {
        let path = format!(
            "{}:{}",
            Path::new(BINARY).parent().unwrap().display(),
            std::env::var("PATH").unwrap()
        );
        let mut command = Command::new("sh");
        command.args(["-c", line]).current_dir(self.0.path()).env("PATH", path);
        for name in ["RUST_LOG", "NO_COLOR", "CLICOLOR", "CLICOLOR_FORCE"] {
            command.env_remove(name);
        }
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub(crate) fn run(&self, line: &str) -> Ran {
        self.feed(line, "")
    }

    pub(crate) fn feed(&self, line: &str, input: impl AsRef<[u8]>) -> Ran {
        let mut child = self.command(line).spawn().unwrap();
        let (mut stdin, input) = (child.stdin.take().unwrap(), input.as_ref().to_vec());
        thread::spawn(move || stdin.write_all(&input));
        finish(child)
    }
}

/// Waits until `done`, which must come before the deadline.
pub(crate) fn eventually(what: &str, mut done: impl FnMut() -> bool) {
    let start = Instant::now();
    while !done() {
        assert!(start.elapsed() < DEADLINE, "still waiting until {what}");
        thread::sleep(Duration::from_millis(2));
    }
}

/// Sends Ctrl-C's signal to a child of ours.
pub(crate) fn interrupt(child: &Child) {
    signal(child, "INT");
}

pub(crate) fn signal(child: &Child, name: &str) {
    let kill = format!("kill -{name} {}", child.id());
    assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
}

/// Collects what is left of a child's output, and its status.
pub(crate) fn finish(mut child: Child) -> Ran {
    fn collect(stream: Option<impl Read + Send + 'static>) -> thread::JoinHandle<String> {
        thread::spawn(|| {
            stream.map(|stream| std::io::read_to_string(stream).unwrap()).unwrap_or_default()
        })
    }
    let (out, err) = (collect(child.stdout.take()), collect(child.stderr.take()));
    eventually("the command ends", || {
        child.try_wait().unwrap().is_some() && out.is_finished() && err.is_finished()
    });
    Ran { status: child.wait().unwrap().code(), out: out.join().unwrap(), err: err.join().unwrap() }
}

impl Ran {
    #[track_caller]
    pub(crate) fn prints(&self, out: &str) -> &Ran {
        assert_eq!((self.status, &*self.out), (Some(0), out), "{}", self.err);
        self
    }

    /// Status 1, with each of these words on standard error.
    #[track_caller]
    pub(crate) fn fails(&self, words: &[&str]) -> &Ran {
        assert_eq!(self.status, Some(1), "{self:?}");
        self.says(words)
    }

    #[track_caller]
    pub(crate) fn says(&self, words: &[&str]) -> &Ran {
        for word in words {
            assert!(self.err.contains(word), "no {word:?} in:\n{}", self.err);
        }
        self
    }
}
