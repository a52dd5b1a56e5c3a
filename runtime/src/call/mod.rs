//! Calling outside code, which may block, fail, panic or take too long: Rust functions and `exec`.
//! It may use `vm`, `link`, `run` and `endpoint`.

mod blocking;
mod bound;
mod exec;
mod function;
mod operation;
mod scope;

pub(crate) use blocking::{Timer, start_thread, timer};
pub(crate) use bound::{
    AsyncFn, BoundOperation, BoundProgram, Implementation, ProcessFn, Returned, SyncFn,
};
pub(crate) use exec::exec_operation;
pub use function::{Arguments, Function, ProcessFunction};
pub(crate) use operation::{CallFuture, CallOutput, check_result, start_operation, start_process};
pub(crate) use scope::Scope;
