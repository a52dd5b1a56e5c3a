//! Calling outside code, which may block, fail, panic or take too long: Rust functions and `exec`.
//! It may use `vm`, `link`, `run` and `endpoint`.

mod blocking;
mod bound;
mod exec;
mod function;
mod operation;
mod output;
mod process;
mod reactor;
mod scope;
mod timer;

pub(crate) use blocking::start_thread;
pub(crate) use bound::{
    AsyncFn, BoundOperation, BoundProgram, Implementation, ProcessFn, Returned, SyncFn,
    Unimplemented,
};
pub use function::{Arguments, Function, ProcessFunction};
pub(crate) use operation::start_operation;
pub(crate) use output::{CallFuture, CallOutput, check_result};
pub(crate) use process::start_process;
pub(crate) use scope::Scope;
pub(crate) use timer::Timer;
