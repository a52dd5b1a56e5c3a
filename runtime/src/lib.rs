//! Runs checked Cornering programs as live processes.
//!
//! Applications use this crate through the `cornering` crate, which re-exports it and has the
//! tutorial.

mod blocking;
mod bound;
mod call;
mod code;
// The traits in `host` name these two modules' types, which seals them: the types must be `pub`,
// but no path leads to them.
#[allow(unreachable_pub, missing_docs)]
mod codec;
mod compile;
mod control;
mod counter;
mod endpoint;
mod engine;
mod error;
mod host;
#[allow(unreachable_pub, missing_docs)]
mod item;
mod lane;
mod line;
mod link;
mod machine;
mod options;
mod process;
mod scope;
mod stint;
mod sync;
mod trace;

pub use endpoint::{
    Endpoint, EndpointError, Expected, ItemSink, ItemStream, Label, NotAStream, SendError,
};
pub use error::{BoxError, Cause, RunError};
pub use host::{Arguments, BindError, Function, Host, ProcessFunction, Run, StartError, Workflow};
pub use line::{Census, Waiting};
pub use options::{Engine, RunOptions};
pub use tokio_util::sync::CancellationToken;
pub use trace::TraceLayer;
