//! A recorded run, and its three views.

mod causes;
mod chrome;
mod incident;
mod layout;
mod lines;
mod marks;
mod page;
mod read;
mod sequence;

use serde::{Deserialize, Serialize};

use incident::Incident;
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
    /// The stop that ends its lifeline: its own, or that of the nearest process round it.
    #[serde(skip_serializing_if = "Option::is_none")]
    stop: Option<usize>,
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
    Retry,
    Catch,
    Stop,
    Timer,
    Expire,
    Undo,
}

#[derive(Debug, Serialize)]
struct Event {
    kind: Kind,
    process: usize,
    row: usize,
    time: u64,
    /// A sort, a label, an operation or a cause. An incident has its title.
    #[serde(skip_serializing_if = "Option::is_none")]
    text: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    duration: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    waited: Option<u64>,
    /// The other event of the same message.
    #[serde(skip_serializing_if = "Option::is_none")]
    peer: Option<usize>,
    /// How long the sleep, or the wait for another attempt, that begins here lasted.
    #[serde(skip_serializing_if = "Option::is_none")]
    paused: Option<u64>,
    /// For a stop, the last of the processes that it ends.
    #[serde(skip_serializing_if = "Option::is_none")]
    reach: Option<usize>,
    /// For an operation, whether the trace shows its result being undone.
    #[serde(skip)]
    is_undone: bool,
    /// For a spawn, which branch of its let this is.
    #[serde(skip)]
    branch: usize,
    #[serde(flatten)]
    detail: Detail,
    #[serde(flatten)]
    incident: Option<Box<Incident>>,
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

    /// Whether it concerns its own process alone.
    fn is_work(self) -> bool {
        matches!(self, Kind::Op | Kind::Retry | Kind::Catch | Kind::Timer | Kind::Undo)
    }

    fn is_incident(self) -> bool {
        use Kind::*;
        matches!(self, Retry | Catch | Stop | Timer | Expire | Undo)
    }
}

impl Trace {
    /// What a reader should know of the file: that it was cut short, or holds other runs.
    pub fn warning(&self) -> Option<&str> {
        self.warning.as_deref()
    }
}
