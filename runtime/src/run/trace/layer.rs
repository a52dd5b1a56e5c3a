//! Trace files.

use std::fmt;
use std::io::{self, BufWriter, Write};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use cornering_calculus::{Program, Source};
use tracing::field::{Field, Visit};
use tracing::{Event, Subscriber};
use tracing_subscriber::layer::{self, Layer};

use super::TARGET;
use crate::link::lock;

/// A `tracing` layer that records runs in the trace format, for `cornering view`.
///
/// It writes each event as it happens and holds none back, so memory stays flat, and a slow writer
/// slows the run instead of losing events. Clones share the writer: give one to the subscriber,
/// and keep one for [`flush`](TraceLayer::flush).
#[derive(Clone)]
pub struct TraceLayer(Arc<Mutex<TraceFile>>);

struct TraceFile {
    out: BufWriter<Box<dyn Write + Send>>,
    start: Instant,
    /// The first error. Nothing is written after it, so that no trace has a hole in it.
    error: Option<io::Error>,
}

impl TraceLayer {
    /// The version of the format that this writes.
    pub const VERSION: u64 = 1;

    /// Starts a trace of runs of `program`, whose sources go in the first line.
    pub fn new(writer: impl Write + Send + 'static, program: &Program) -> io::Result<TraceLayer> {
        let mut out = BufWriter::with_capacity(1 << 16, Box::new(writer) as Box<dyn Write + Send>);
        write_header(&mut out, program)?;
        out.flush()?;
        Ok(TraceLayer(Arc::new(Mutex::new(TraceFile { out, start: Instant::now(), error: None }))))
    }

    /// Writes out what is buffered. An error means that the trace is not complete.
    pub fn flush(&self) -> io::Result<()> {
        let mut file = lock(&self.0);
        match &file.error {
            Some(error) => Err(io::Error::new(error.kind(), error.to_string())),
            None => file.out.flush(),
        }
    }
}

fn write_header(out: &mut impl Write, program: &Program) -> io::Result<()> {
    let fields = |source: &Source| {
        let [file, source] = [source.name(), source.text()].map(serde_json::Value::from);
        format!(r#""file":{file},"source":{source}"#)
    };
    let (version, first) = (TraceLayer::VERSION, fields(program.source()));
    write!(out, r#"{{"format":"cornering-trace","version":{version},{first}"#)?;
    let used = program.sources().iter().skip(1).map(|source| format!("{{{}}}", fields(source)));
    if used.len() > 0 {
        write!(out, r#","used":[{}]"#, used.collect::<Vec<_>>().join(","))?;
    }
    writeln!(out, "}}")
}

impl<S: Subscriber> Layer<S> for TraceLayer {
    fn on_event(&self, event: &Event<'_>, _: layer::Context<'_, S>) {
        if event.metadata().target() != TARGET || event.metadata().fields().field("event").is_none()
        {
            return;
        }
        let mut fields = Fields(Vec::with_capacity(256));
        event.record(&mut fields);
        let TraceFile { out, start, error } = &mut *lock(&self.0);
        if error.is_none() {
            // The clock is read under the lock, so that times never go back from line to line.
            let time = start.elapsed().as_nanos();
            let written = out.write_all(b"{").and_then(|()| out.write_all(&fields.0));
            *error = written.and_then(|()| writeln!(out, r#""time_ns":{time}}}"#)).err();
        }
    }
}

/// `"name":value,` for each field. Writing to memory cannot fail.
struct Fields(Vec<u8>);

impl Visit for Fields {
    fn record_u64(&mut self, field: &Field, value: u64) {
        let _ = write!(self.0, r#""{field}":{value},"#);
    }

    fn record_str(&mut self, field: &Field, value: &str) {
        let _ = write!(self.0, r#""{field}":"#);
        let _ = serde_json::to_writer(&mut self.0, value);
        self.0.push(b',');
    }

    /// Only the event's sentence comes here, and it says nothing that the fields do not.
    fn record_debug(&mut self, _: &Field, _: &dyn fmt::Debug) {}
}

impl fmt::Debug for TraceLayer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TraceLayer").finish_non_exhaustive()
    }
}
