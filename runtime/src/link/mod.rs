//! The bounded link that carries a lane between threads, and the lock that the runtime uses.
//! It may use `vm`.

mod end;
mod latch;
mod sync;

pub(crate) use end::{Closed, End, boxed_link, link};
pub(crate) use latch::Latch;
pub(crate) use sync::lock;
