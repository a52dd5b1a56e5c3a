//! A live process, and the three engines, which only schedule processes and carry their messages.
//! It may use `vm`, `link`, `run` and `call`.

mod budget;
mod fused;
mod process;
mod recover;
mod spawned;
mod supervisor;
mod tasks;
mod threads;
mod window;

pub(crate) use process::LiveProcess;
pub(crate) use recover::whole_scope;
pub(crate) use supervisor::start;
