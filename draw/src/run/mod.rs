//! A recorded run, and its three views.

mod chrome;
mod layout;
mod lines;
mod page;
mod read;
mod sequence;

use serde::{Deserialize, Serialize};

pub use read::TraceError;

/// One run from a trace file, laid out for drawing.
#[derive(Debug, Serialize)]
pub struct Trace {
    #[serde(flatten)]
    program: Sources,
    warning: Option<String>,
    rows: usize,
    /// From left to right, each just before its branches.
    processes: Vec<Process>,
    /// In order of time.
    events: Vec<Event>,
}

/// The program's first file, and those that it uses.
#[derive(Debug, Default, Deserialize, Serialize)]
#[serde(default)]
struct Sources {
    file: String,
    source: String,
    used: Vec<UsedFile>,
}

#[derive(Debug, Deserialize, Serialize)]
struct UsedFile {
    file: String,
    source: String,
}

#[derive(Debug, Serialize)]
struct Process {
    path: String,
    name: String,
    parent: Option<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
enum Kind {
    Spawn,
    Exit,
    Put,
    Get,
    Pick,
    Case,
    Op,
    Fail,
}

#[derive(Debug, Serialize)]
struct Event {
    kind: Kind,
    process: usize,
    row: usize,
    time: u64,
    /// A sort, a label, an operation or a cause.
    #[serde(skip_serializing_if = "Option::is_none")]
    text: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    duration: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    waited: Option<u64>,
    /// The other event of the same message.
    #[serde(skip_serializing_if = "Option::is_none")]
    peer: Option<usize>,
    /// For a spawn, which branch of its let this is.
    #[serde(skip)]
    branch: usize,
    #[serde(flatten)]
    detail: Detail,
}

/// The fields that pass from the file to the views as they are.
#[derive(Debug, Deserialize, Serialize)]
struct Detail {
    #[serde(skip_serializing_if = "Option::is_none")]
    value: Option<String>,
    /// Where `line` is, if the program has several files.
    #[serde(skip_serializing_if = "Option::is_none")]
    file: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    line: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    column: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    link: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    seq: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    side: Option<String>,
}

impl Kind {
    fn sends(self) -> bool {
        matches!(self, Kind::Put | Kind::Pick)
    }

    fn receives(self) -> bool {
        matches!(self, Kind::Get | Kind::Case)
    }
}

impl Trace {
    /// What a reader should know of the file: that it was cut short, or holds other runs.
    pub fn warning(&self) -> Option<&str> {
        self.warning.as_deref()
    }
}
