//! Calling outside code, which may block, fail, panic or take too long: Rust functions and `exec`.
//! It may use `vm`, `link`, `run` and `endpoint`.

mod alarm;
mod blocking;
mod bound;
mod caller;
mod clock;
mod direct;
mod exec;
mod function;
mod key;
mod operation;
mod output;
mod pace;
mod process;
mod reactor;
mod scope;
mod shutdown;
mod timer;

pub(crate) use bound::{
    AsyncFn, BoundFn, BoundOperation, BoundProgram, Header, Implementation, ProcessFn, Returned,
    Stored, SyncFn, Unimplemented, returned,
};
pub(crate) use caller::Caller;
pub(crate) use direct::{DirectCall, Kept, NoResult};
pub(crate) use exec::BadExit;
pub use function::{Arguments, Function, ProcessFunction};
pub use key::Call;
pub(crate) use operation::{Started, start_operation};
pub(crate) use output::{CallFuture, CallOutput, panicked};
pub(crate) use process::start_process;
pub(crate) use scope::Scope;
pub(crate) use shutdown::blame_shutdown;
pub(crate) use timer::{Timer, duration, now, sleep};
