//! What a run's processes share: its options, outcome, errors, census and tracing.
//! It may use `vm` and `link`.

mod census;
mod control;
mod counter;
mod error;
mod options;
mod path;
mod trace;
mod tree;

pub use census::{Census, Waiting};
pub(crate) use control::Control;
pub(crate) use error::Place;
pub use error::{BoxError, Cause, RunError};
pub use options::{Engine, RunOptions};
pub use trace::TraceLayer;
pub(crate) use trace::{EndpointTracer, LinkTrace, Positions, RunTracer, TraceContext, Tracer};
pub(crate) use tree::{Node, Siblings};
