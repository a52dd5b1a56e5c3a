//! Reading a trace file.

use std::collections::{HashMap, HashSet};
use std::io::{self, BufRead, Read};

use serde::Deserialize;

use super::lines::Lines;
use super::{Detail, Event, Incident, Kind, Process, Sources, Trace};

const VERSION: u64 = 1;

/// Why a trace could not be read.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum TraceError {
    /// The file could not be read.
    #[error(transparent)]
    Io(#[from] io::Error),
    /// It does not start as a trace does.
    #[error("this is not a trace: its first line does not hold \"format\": \"cornering-trace\"")]
    NotATrace,
    /// It was written by a later release.
    #[error(
        "this trace has format version {0}, and only version {VERSION} is known here; use a newer cornering"
    )]
    UnknownVersion(u64),
    /// The line of this number is damaged, for this reason.
    #[error("line {0} is not an event: {1}")]
    BadLine(usize, String),
    /// The run of this number was asked for, and is not in the file.
    #[error("this trace has no run {0}")]
    NoSuchRun(u64),
}

#[derive(Deserialize)]
struct Header {
    format: String,
    version: u64,
}

#[derive(Deserialize)]
struct Line {
    event: Kind,
    process: String,
    time_ns: u64,
    #[serde(default)]
    run: u64,
    parent: Option<String>,
    #[serde(default)]
    branch: usize,
    op: Option<String>,
    sort: Option<String>,
    label: Option<String>,
    cause: Option<String>,
    duration_ns: Option<u64>,
    waited_ns: Option<u64>,
    #[serde(flatten)]
    detail: Detail,
    #[serde(skip)]
    incident: Option<Box<Incident>>,
}

impl Line {
    fn parse(bytes: &[u8]) -> serde_json::Result<Line> {
        let mut line: Line = serde_json::from_slice(bytes)?;
        if line.event.is_incident() {
            line.incident = Some(serde_json::from_slice(bytes)?);
        }
        Ok(line)
    }
}

const LEGACY: &str = "it is not valid UTF-8; if the file is in a legacy code page such as \
    Windows-1252, save it as UTF-8";

/// A line that is only cut off inside a character is not counted.
fn is_legacy(line: &[u8]) -> bool {
    str::from_utf8(line).is_err_and(|error| error.error_len().is_some())
}

fn header(lines: &mut Lines<impl Read>) -> Result<Sources, TraceError> {
    let mut line = vec![];
    if lines.peek()? != Some(b'{') || !lines.next(&mut line)? {
        return Err(TraceError::NotATrace);
    }
    match serde_json::from_slice(&line) {
        Ok(Header { format, version: VERSION }) if format == "cornering-trace" => {
            serde_json::from_slice(&line).map_err(|_| match is_legacy(&line) {
                true => io::Error::other(format!("line {}: {LEGACY}", lines.number())).into(),
                false => TraceError::NotATrace,
            })
        }
        Ok(Header { format, version }) if format == "cornering-trace" => {
            Err(TraceError::UnknownVersion(version))
        }
        _ => Err(TraceError::NotATrace),
    }
}

impl Trace {
    /// Reads one run from a trace: the one numbered `run`, or else the first.
    ///
    /// It may be UTF-8 or UTF-16, with or without a byte-order mark, and with any line ending.
    pub fn read(reader: impl BufRead, run: Option<u64>) -> Result<Trace, TraceError> {
        let mut lines = Lines::new(reader)?;
        let program = header(&mut lines)?;
        let mut trace =
            Trace { program, warning: None, rows: 0, processes: vec![], events: vec![] };
        let (mut known, mut runs, mut shown) = (HashMap::new(), HashSet::new(), run);
        let (mut bytes, mut warnings) = (vec![], vec![]);
        while lines.next(&mut bytes)? {
            let number = lines.number();
            match Line::parse(&bytes) {
                Ok(line) => {
                    runs.insert(line.run);
                    if line.run == *shown.get_or_insert(line.run) {
                        trace.add(line, &mut known);
                    }
                }
                Err(_) if is_legacy(&bytes) => {
                    return Err(TraceError::BadLine(number, LEGACY.to_owned()));
                }
                Err(error) if error.is_eof() && lines.peek()?.is_none() => {
                    warnings
                        .push(format!("the trace is cut off in line {number}, which is left out"));
                }
                Err(error) => {
                    let reason = error.to_string();
                    let reason = reason.split(" at line ").next().unwrap_or_default();
                    return Err(TraceError::BadLine(number, reason.to_owned()));
                }
            }
        }
        if let Some(missing) = run.filter(|run| !runs.contains(run)) {
            return Err(TraceError::NoSuchRun(missing));
        }
        let is_last = |event: &Event| {
            event.kind == Kind::Fail
                || (event.kind == Kind::Exit && trace.processes[event.process].parent.is_none())
        };
        if warnings.is_empty() && !trace.events.iter().any(is_last) {
            warnings.push("the trace ends before its run does".to_owned());
        }
        if let Some(shown) = shown.filter(|_| runs.len() > 1 && run.is_none()) {
            warnings.push(format!("the trace holds {} runs, and this is run {shown}", runs.len()));
        }
        trace.warning = (!warnings.is_empty()).then(|| warnings.join("; "));
        trace.lay_out();
        trace.measure_pauses();
        trace.find_undone();
        Ok(trace)
    }

    fn add(&mut self, line: Line, known: &mut HashMap<String, usize>) {
        // A parent is always known before its branches, so processes form a forest.
        let parent = line.parent.and_then(|parent| known.get(&parent).copied());
        let process = *known.entry(line.process).or_insert_with_key(|path| {
            let name = path.rsplit('/').next().unwrap_or_default().to_owned();
            self.processes.push(Process { path: path.clone(), name, parent, stop: None });
            self.processes.len() - 1
        });
        let title = line.incident.as_deref().map(Incident::title);
        self.events.push(Event {
            kind: line.event,
            process,
            row: 0,
            time: line.time_ns,
            text: title.or(line.op).or(line.sort).or(line.label).or(line.cause),
            duration: line.duration_ns,
            waited: line.waited_ns,
            peer: None,
            paused: None,
            reach: None,
            is_undone: false,
            branch: line.branch,
            detail: line.detail,
            incident: line.incident,
        });
    }
}
