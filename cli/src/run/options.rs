//! The options of `cornering run`.

use std::path::PathBuf;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use cornering::{Engine, RunOptions, limits};

use super::log::LogFormat;
use crate::files::Target;

/// Run a process, printing what leaves its boundaries and then its result
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  cornering run examples/bakery.corner --verify --log
  cornering run examples/sieve.corner --arg n=1000
  cornering run examples/coffee_machine.corner --proc machine --left -
  find docs -name '*.md' | cornering run examples/checksums.corner --left - --stream --allow-exec")]
pub(crate) struct Run {
    #[command(flatten)]
    pub(super) target: Target,
    /// A parameter; one of a declared sort defaults to its own name
    #[arg(long = "arg", value_name = "NAME=VALUE", value_parser = assignment)]
    pub(super) arguments: Vec<(String, String)>,
    /// Where the left boundary's input comes from, one message a line: a file, - for standard input, or nats://HOST:PORT/NAME for another run
    #[arg(long, value_name = "SOURCE", value_hint = clap::ValueHint::FilePath)]
    pub(super) left: Option<PathBuf>,
    /// The same for the right boundary
    #[arg(long, value_name = "SOURCE", value_hint = clap::ValueHint::FilePath)]
    pub(super) right: Option<PathBuf>,
    /// Read and write a side whose protocol is a stream as bare items
    #[arg(long)]
    pub(super) stream: bool,
    /// Read and write JSON, one item a line
    #[arg(long)]
    pub(super) json: bool,
    /// Also rewrite the process with the same inputs, and fail unless the two agree
    #[arg(long)]
    pub(super) verify: bool,
    /// Let the file's `exec` operations start other programs
    #[arg(long)]
    pub(super) allow_exec: bool,

    /// What each process runs on
    #[arg(long, help_heading = "Engine", default_value = "tasks", value_parser = engine())]
    engine: Engine,
    /// How many messages may queue on a link; at 0 each put waits for its get [default: 256]
    #[arg(long, help_heading = "Engine", value_name = "N")]
    capacity: Option<usize>,

    /// Log every interaction to standard error; RUST_LOG filters
    #[arg(long, help_heading = "Seeing", value_name = "FORMAT", value_enum, num_args = 0..=1, default_missing_value = "text")]
    pub(super) log: Option<LogFormat>,
    /// Record the run, for `cornering view`
    #[arg(long, help_heading = "Seeing", value_name = "FILE", value_hint = clap::ValueHint::FilePath)]
    pub(super) trace: Option<PathBuf>,
    /// Put the values themselves in logs and traces, and not only their types
    #[arg(long, help_heading = "Seeing")]
    trace_values: bool,

    /// Fail after this long, as in 500ms or 2min, and say who was waiting for what
    #[arg(long, help_heading = "Bounds", value_name = "DURATION", value_parser = humantime::parse_duration)]
    timeout: Option<Duration>,
    /// Fail if one `exec` operation takes longer than this
    #[arg(long, help_heading = "Bounds", value_name = "DURATION", value_parser = humantime::parse_duration)]
    op_timeout: Option<Duration>,
    /// After a failure, go on for at most this long to handle what was already sent
    #[arg(long, help_heading = "Bounds", value_name = "DURATION", value_parser = humantime::parse_duration, default_value = "10s")]
    pub(super) drain: Duration,
    /// Fail if the run beyond a nats:// boundary is silent for this long
    #[arg(long, help_heading = "Bounds", value_name = "DURATION", value_parser = humantime::parse_duration, default_value = "30s")]
    pub(super) peer_timeout: Duration,
    /// The most processes and waiting lets alive at once [default: 2000000, or 10000 threads]
    #[arg(long, help_heading = "Bounds", value_name = "N")]
    max_processes: Option<usize>,
    /// The most rewrite steps for --verify
    #[arg(long, help_heading = "Bounds", value_name = "N", default_value_t = limits::REWRITE_STEPS)]
    pub(super) max_steps: u64,
}

fn assignment(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').ok_or("write it as NAME=VALUE")?;
    Ok((name.trim().to_owned(), value.to_owned()))
}

fn engine() -> impl TypedValueParser<Value = Engine> {
    PossibleValuesParser::new(Engine::ALL.iter().map(|engine| engine.name())).try_map(|name| {
        Engine::ALL
            .iter()
            .copied()
            .find(|engine| engine.name() == name)
            .ok_or("there is no such engine")
    })
}

impl Run {
    pub(super) fn run_options(&self) -> RunOptions {
        let options = RunOptions::new().engine(self.engine).trace_values(self.trace_values);
        let options = options.drain(self.drain);
        let options = self.capacity.into_iter().fold(options, RunOptions::capacity);
        let options = self.timeout.into_iter().fold(options, RunOptions::timeout);
        let options = self.op_timeout.into_iter().fold(options, RunOptions::op_timeout);
        self.max_processes.into_iter().fold(options, RunOptions::max_processes)
    }
}
