//! What a run's processes share: its options, outcome, errors, census, tracing, threads and runtime.
//! It may use `vm` and `link`.

mod census;
mod control;
mod counter;
mod error;
mod front;
mod journal;
mod ledger;
mod nested;
mod not_undone;
mod options;
mod path;
mod permanent;
pub(crate) mod probe;
mod roster;
mod stopping;
mod thread;
mod trace;
mod tree;

pub use census::{Census, Waiting};
pub(crate) use control::Control;
pub use error::{BoxError, Cause, RunError};
pub(crate) use error::{Place, WOULD_HANG};
pub(crate) use journal::Journal;
pub(crate) use ledger::{Ledger, Occasion};
pub(crate) use nested::{Enrolment, NestedRun, News};
pub use not_undone::NotUndone;
pub(crate) use not_undone::undo_of;
pub use options::{Engine, RunOptions};
pub use permanent::Permanent;
pub(crate) use thread::{on_own_thread, start_thread};
pub use trace::TraceLayer;
pub(crate) use trace::{
    ContextGuard, Emitter, EndpointTracer, LinkTrace, Positions, RunTracer, TraceContext, Tracer,
};
pub(crate) use tree::{Node, Purpose, Siblings, Status};
