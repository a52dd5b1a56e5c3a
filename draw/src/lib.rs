//! Pictures of Cornering runs. The `cornering view` command is a thin layer over this crate.

mod run;
mod svg;

pub use run::{Trace, TraceError};
