//! Surviving failure: attempts, `try` and races, and undoing what a stopped part held.
//!
//! All this is futures that a process waits for as it would for a call, so no engine knows of it.

mod attempts;
mod failure;
mod part;
mod shield;
mod undo;

pub(super) use attempts::Attempts;
pub(super) use failure::Caught;
pub(super) use part::{Branch, Part};
pub(crate) use undo::whole_scope;
pub(super) use undo::{Debtor, Undoing};
