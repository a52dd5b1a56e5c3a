//! What a run prints.

use std::io::{self, BufWriter, IsTerminal, Stdout, Write};
use std::sync::{Mutex, MutexGuard, Once, PoisonError};

use cornering::{Side, Value};
use cornering_calculus::ir::printable;

use super::progress::Progress;
use crate::failure::{Outcome, tell, warn};

/// Standard output, shared by the two sides. It is flushed whenever either is about to wait.
pub(super) struct Output {
    json: bool,
    terminal: bool,
    pub(super) progress: Progress,
    out: Mutex<BufWriter<Stdout>>,
    line_break_warning: Once,
}

impl Output {
    pub(super) fn new(json: bool, progress: Progress) -> Output {
        Output {
            json,
            terminal: io::stdout().is_terminal(),
            progress,
            out: Mutex::new(BufWriter::new(io::stdout())),
            line_break_warning: Once::new(),
        }
    }

    pub(super) fn put(&self, side: Side, value: &Value) -> Outcome {
        self.line(&match self.json {
            true => format!(r#"{{"side":"{side}","put":{}}}"#, value.to_json()?),
            false => format!("{side}: {}", printable(&value.to_source()?).replace('\n', "\\n")),
        })
    }

    /// A label is an identifier, so it needs no escapes.
    pub(super) fn pick(&self, side: Side, label: &str) -> Outcome {
        self.line(&match self.json {
            true => format!(r#"{{"side":"{side}","pick":"{label}"}}"#),
            false => format!("{side}: {label}"),
        })
    }

    /// An item of a stream, in the form in which another run would read it.
    pub(super) fn item(&self, value: &Value) -> Outcome {
        let line = if self.json { value.to_json()? } else { value.to_plain()? };
        if !self.json && memchr::memchr2(b'\n', b'\r', line.as_bytes()).is_some() {
            self.line_break_warning.call_once(|| {
                self.progress.clear();
                warn("an item holds a line break, so a reader cannot tell where it ends; --json keeps it whole");
            });
        }
        self.line(&line)
    }

    pub(super) fn result(&self, value: &Value, aside: bool) -> Outcome {
        let line = match value {
            _ if self.json => format!(r#"{{"result":{}}}"#, value.to_json()?),
            Value::Text(text) => text.to_string(),
            _ => value.to_source()?,
        };
        if aside {
            tell(if self.json { line } else { format!("result: {}", printable(&line)) });
        } else {
            self.line(&line)?;
        }
        self.flush()
    }

    pub(super) fn flush(&self) -> Outcome {
        Ok(self.lock().flush()?)
    }

    /// A pipe gets text exactly as it is, and a terminal nothing that could drive it.
    fn line(&self, line: &str) -> Outcome {
        let line = if self.terminal { printable(line) } else { line.into() };
        if self.terminal {
            self.progress.clear();
        }
        Ok(writeln!(self.lock(), "{line}")?)
    }

    fn lock(&self) -> MutexGuard<'_, BufWriter<Stdout>> {
        self.out.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
