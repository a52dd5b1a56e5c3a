//! `--log`: a run's events on standard error.

use std::fmt;
use std::time::{Duration, Instant};

use cornering::TraceLayer;
use cornering_calculus::ir::printable;
use tracing::field::{Field, Visit};
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::filter::{EnvFilter, FilterExt, Targets};
use tracing_subscriber::fmt::format::Writer;
use tracing_subscriber::fmt::{FmtContext, FormatEvent, FormatFields};
use tracing_subscriber::prelude::*;
use tracing_subscriber::registry::LookupSpan;

use crate::failure::colour;

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
pub(super) enum LogFormat {
    /// A sentence for each event
    Text,
    /// One object a line
    Json,
}

/// With neither a log nor a trace there is no subscriber, and the run pays nothing.
pub(super) fn install(format: Option<LogFormat>, trace: Option<TraceLayer>) {
    let log = format.map(|format| {
        let filter =
            EnvFilter::builder().with_default_directive(Level::DEBUG.into()).from_env_lossy();
        let layer = tracing_subscriber::fmt::layer()
            .with_writer(std::io::stderr)
            .log_internal_errors(false);
        let layer = match format {
            LogFormat::Text => {
                layer.event_format(Story { start: Instant::now(), colour: colour() }).boxed()
            }
            LogFormat::Json => layer
                .json()
                .flatten_event(true)
                .with_current_span(false)
                .with_span_list(false)
                .boxed(),
        };
        // Other crates' events are left out whatever RUST_LOG says: the NATS client's can hold secrets.
        layer.with_filter(filter.and(Targets::new().with_target("cornering", Level::TRACE))).boxed()
    });
    let layers: Vec<_> = log
        .into_iter()
        .chain(trace.map(|trace| {
            trace.with_filter(Targets::new().with_target("cornering", Level::DEBUG)).boxed()
        }))
        .collect();
    if !layers.is_empty() {
        let _ =
            tracing::subscriber::set_global_default(tracing_subscriber::registry().with(layers));
    }
}

/// `  0.412ms main/miller        sends Flour to kneader`
struct Story {
    start: Instant,
    colour: bool,
}

#[derive(Default)]
struct Sentence {
    process: String,
    message: String,
    /// A value, the cause of a failure, or both.
    details: Vec<String>,
    took: Option<Duration>,
    /// The length of a timer or, after an attempt, of the wait for the next.
    delay: Option<Duration>,
    file: Option<String>,
    line: Option<u64>,
}

impl Visit for Sentence {
    fn record_debug(&mut self, field: &Field, value: &dyn fmt::Debug) {
        if field.name() == "message" {
            self.message = format!("{value:?}");
        }
    }

    fn record_str(&mut self, field: &Field, value: &str) {
        match field.name() {
            "process" => self.process = value.to_owned(),
            "file" => self.file = Some(printable(value).replace('\n', "\\n")),
            "value" | "cause" => self.details.push(value.to_owned()),
            _ => {}
        }
    }

    fn record_u64(&mut self, field: &Field, value: u64) {
        match field.name() {
            "duration_ns" => self.took = Some(Duration::from_nanos(value)),
            "delay_ns" => self.delay = Some(Duration::from_nanos(value)),
            "line" => self.line = Some(value),
            _ => {}
        }
    }
}

impl<S, N> FormatEvent<S, N> for Story
where
    S: Subscriber + for<'a> LookupSpan<'a>,
    N: for<'a> FormatFields<'a> + 'static,
{
    fn format_event(
        &self,
        _: &FmtContext<'_, S, N>,
        mut out: Writer<'_>,
        event: &Event<'_>,
    ) -> fmt::Result {
        let mut sentence = Sentence::default();
        event.record(&mut sentence);
        let Sentence { process, message, details, took, delay, file, line } = sentence;
        let [dim, bold, plain] =
            if self.colour { ["\x1b[2m", "\x1b[1m", "\x1b[0m"] } else { [""; 3] };
        let elapsed = self.start.elapsed().as_secs_f64() * 1e3;
        write!(out, "{dim}{elapsed:9.3}ms{plain} {bold}{process:16}{plain} {message}")?;
        took.iter().try_for_each(|took| write!(out, " in {took:.1?}"))?;
        delay.iter().try_for_each(|delay| match took {
            Some(_) => write!(out, ", and will retry after {delay:.1?}"),
            None => write!(out, " for {delay:?}"),
        })?;
        details.iter().try_for_each(|detail| write!(out, ": {detail}"))?;
        line.iter().try_for_each(|line| match &file {
            Some(file) => write!(out, " {dim}({file}:{line}){plain}"),
            None => write!(out, " {dim}(line {line}){plain}"),
        })?;
        writeln!(out)
    }
}
