//! Runs checked Cornering programs as live processes.
//!
//! Applications use this crate through the `cornering` crate, which re-exports it and has the
//! tutorial.

mod code;
mod compile;
mod control;
mod engine;
mod error;
mod host;
// The sealed traits in `host` name these types, so they are `pub` though no path leads to them.
#[allow(unreachable_pub, missing_docs)]
mod item;
mod line;
mod link;
mod machine;
mod options;
mod process;
mod trace;

pub use error::{BoxError, Cause, RunError};
pub use host::{
    Arguments, BindError, Endpoint, EndpointError, Expected, Function, Host, ItemSink, ItemStream,
    Label, NotAStream, ProcessFunction, Run, SendError, StartError, Workflow,
};
pub use line::{Census, Waiting};
pub use options::{Engine, RunOptions};
pub use tokio_util::sync::CancellationToken;

/// Locks a mutex. No code of the host's runs under our locks, so a poisoned one is still whole.
fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}
