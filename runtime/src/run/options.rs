//! How to run a workflow.

use std::fmt;
use std::time::Duration;

use cornering_calculus::{Side, Sides, limits};
use tokio_util::sync::CancellationToken;

/// What a process runs on. Every engine gives the same messages and the same result.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Engine {
    /// Each process is a tokio task. For async operations, and several cores.
    #[default]
    Tasks,
    /// One tokio task runs all the processes in turn. For much talk and light operations.
    Fused,
    /// Each process is an OS thread. For heavy or blocking operations, and where there is no
    /// async runtime.
    Threads,
}

impl Engine {
    /// Every engine.
    pub const ALL: &[Engine] = &[Engine::Tasks, Engine::Fused, Engine::Threads];

    /// Its name on the command line and in logs.
    pub fn name(self) -> &'static str {
        match self {
            Engine::Tasks => "tasks",
            Engine::Fused => "fused",
            Engine::Threads => "threads",
        }
    }
}

impl fmt::Display for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// The settings for a run. Start from [`RunOptions::new`].
#[derive(Clone, Debug)]
#[must_use]
pub struct RunOptions {
    pub(crate) engine: Engine,
    pub(crate) capacity: u32,
    max_processes: Option<usize>,
    pub(crate) timeout: Option<Duration>,
    pub(crate) op_timeout: Option<Duration>,
    pub(crate) drain: Duration,
    pub(crate) cancel_on: Option<CancellationToken>,
    pub(crate) trace_values: bool,
    pub(crate) count_messages: bool,
    pub(crate) shuffle: Option<u64>,
    pub(crate) record: bool,
    pub(crate) held_deadlines: Option<Box<Sides<Option<CancellationToken>>>>,
}

impl Default for RunOptions {
    fn default() -> Self {
        RunOptions::new()
    }
}

impl RunOptions {
    /// The `tasks` engine, links of capacity 256, and no time limits.
    pub fn new() -> Self {
        RunOptions {
            engine: Engine::default(),
            capacity: 256,
            max_processes: None,
            timeout: None,
            op_timeout: None,
            drain: Duration::ZERO,
            cancel_on: None,
            trace_values: false,
            count_messages: false,
            shuffle: None,
            record: false,
            held_deadlines: None,
        }
    }

    /// Chooses the engine.
    pub fn engine(self, engine: Engine) -> Self {
        RunOptions { engine, ..self }
    }

    /// How many messages may queue on a link before the sender waits. At 0, each put waits for
    /// its get. A receiver takes a whole queue at once, so up to twice as many can be on their way.
    pub fn capacity(self, capacity: usize) -> Self {
        RunOptions { capacity: capacity.try_into().unwrap_or(u32::MAX), ..self }
    }

    /// The most processes and waiting lets alive at once: by default 2,000,000, or 10,000 threads.
    pub fn max_processes(self, most: usize) -> Self {
        RunOptions { max_processes: Some(most), ..self }
    }

    /// Fails the run if it lasts longer than this. Limits need no tokio timers, but follow tokio's
    /// clock if that is paused.
    pub fn timeout(self, limit: Duration) -> Self {
        RunOptions { timeout: Some(limit), ..self }
    }

    /// The time limit for each async or blocking operation that has none of its own.
    pub fn op_timeout(self, limit: Duration) -> Self {
        RunOptions { op_timeout: Some(limit), ..self }
    }

    /// How long a run that has failed may go on, so that what was sent before the failure is still
    /// handled. By default it is zero, and a failure stops every process at once.
    ///
    /// Cancelling the run, or its own time limit, cuts this short. The error is the first cause in
    /// any case, and [`RunError::unhandled`](crate::RunError::unhandled) says what was left.
    pub fn drain(self, limit: Duration) -> Self {
        RunOptions { drain: limit, ..self }
    }

    /// Cancels the run when the token is cancelled.
    pub fn cancel_on(self, token: CancellationToken) -> Self {
        RunOptions { cancel_on: Some(token), ..self }
    }

    /// Whether `tracing` events carry the values exchanged. By default they carry only their types.
    pub fn trace_values(self, trace_values: bool) -> Self {
        RunOptions { trace_values, ..self }
    }

    /// Whether to keep the count for [`Run::messages`](crate::Run::messages), at a small cost in speed.
    pub fn count_messages(self, count_messages: bool) -> Self {
        RunOptions { count_messages, ..self }
    }

    /// Makes processes yield at points drawn from this seed, so that tests meet many schedules.
    pub fn shuffle(self, seed: u64) -> Self {
        RunOptions { shuffle: Some(seed), ..self }
    }

    /// Whether to keep all that the run is given and all that it gives, for
    /// [`Run::recording`](crate::Run::recording). The memory for that grows as long as the run lasts.
    pub fn record(self, record: bool) -> Self {
        RunOptions { record, ..self }
    }

    /// Lets no deadline pass on one side until the token is cancelled, for input that is never late.
    #[doc(hidden)]
    pub fn hold_deadlines(mut self, side: Side, until: CancellationToken) -> Self {
        self.held_deadlines.get_or_insert_default()[side] = Some(until);
        self
    }

    #[inline(always)]
    pub(crate) fn drains(&self) -> bool {
        !self.drain.is_zero()
    }

    pub(crate) fn process_limit(&self) -> usize {
        const THREADS: usize = 10_000;
        let usual = if self.engine == Engine::Threads { THREADS } else { limits::PROCESSES };
        self.max_processes.unwrap_or(usual)
    }
}
