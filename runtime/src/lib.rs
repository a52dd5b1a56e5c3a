//! Runs checked Cornering programs as live processes.
//!
//! Applications use this crate through the `cornering` crate, which re-exports it and has the
//! tutorial.

mod code;
mod compile;
mod control;
mod counter;
mod engine;
mod error;
mod host;
// The sealed traits in `host` name these types, so they are `pub` though no path leads to them.
#[allow(unreachable_pub, missing_docs)]
mod item;
mod lane;
mod line;
mod link;
mod machine;
mod options;
mod process;
mod stint;
mod sync;
mod trace;

pub use error::{BoxError, Cause, RunError};
pub use host::{
    Arguments, BindError, Endpoint, EndpointError, Expected, Function, Host, ItemSink, ItemStream,
    Label, NotAStream, ProcessFunction, Run, SendError, StartError, Workflow,
};
pub use line::{Census, Waiting};
pub use options::{Engine, RunOptions};
pub use tokio_util::sync::CancellationToken;
pub use trace::TraceLayer;
