//! What a run's processes share: its options, outcome, errors, census, tracing, threads and runtime.
//! It may use `vm` and `link`.

mod census;
mod control;
mod counter;
mod error;
mod front;
mod nested;
mod options;
mod path;
pub(crate) mod probe;
mod roster;
mod thread;
mod trace;
mod tree;

pub use census::{Census, Waiting};
pub(crate) use control::Control;
pub use error::{BoxError, Cause, RunError};
pub(crate) use error::{Place, WOULD_HANG};
pub(crate) use nested::{NestedRun, News};
pub use options::{Engine, RunOptions};
pub(crate) use thread::{on_own_thread, start_thread};
pub use trace::TraceLayer;
pub(crate) use trace::{EndpointTracer, LinkTrace, Positions, RunTracer, TraceContext, Tracer};
pub(crate) use tree::{Node, Siblings};
