//! Runs checked Cornering programs as live processes.
//!
//! Applications use this crate through the `cornering` crate, which re-exports it and has the
//! tutorial.

// Each folder uses only those before it in this order: vm, link, run, endpoint, call, engine, host.
mod call;
mod endpoint;
mod engine;
mod host;
mod link;
mod run;
mod vm;

pub use call::{Arguments, Call, Function, ProcessFunction};
pub use endpoint::{
    Endpoint, EndpointError, Expected, ItemSink, ItemStream, Label, NotAStream, PickError,
    SendError,
};
pub use host::{
    BindError, Host, LoadError, Recording, Run, StartError, VerifyError, Workflow, load,
};
pub use run::{
    BoxError, Cause, Census, Engine, NotUndone, Permanent, RunError, RunOptions, TraceLayer,
    Waiting,
};
pub use tokio_util::sync::CancellationToken;
pub use vm::Compound;

/// What the code that `workflow!` generates needs. Not a stable interface.
#[doc(hidden)]
pub mod generated {
    pub use serde;

    pub use crate::host::Embedded;
    pub use crate::vm::{CaseLayout, Conversions, Joiner, Layout, Misfit, RustType, Splitter};
}
