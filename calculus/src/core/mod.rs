//! The small typed calculus, which is all that rewriting, cells and the runtime see.
//!
//! Nothing here is unknown, missing or sugar. The modules that only `ir` exposes document what is
//! not plain from a name, and no more.

#[allow(missing_docs)]
pub(crate) mod bisimulation;
#[allow(missing_docs)]
pub(crate) mod branch;
#[allow(missing_docs)]
pub(crate) mod builtin;
#[allow(missing_docs)]
pub(crate) mod checked;
#[allow(missing_docs)]
pub(crate) mod expr;
mod liveness;
pub(crate) mod notation;
#[allow(missing_docs)]
pub(crate) mod primitive;
pub(crate) mod print;
pub(crate) mod program;
#[allow(missing_docs)]
pub(crate) mod protocols;
#[allow(missing_docs)]
pub(crate) mod term;
pub(crate) mod trees;
#[allow(missing_docs)]
pub(crate) mod types;
pub(crate) mod value;
pub(crate) mod view;
