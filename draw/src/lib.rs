//! Pictures of Cornering workflows and of their runs. The `cornering draw` and `cornering view`
//! commands are thin layers over this crate.

mod error;
mod machines;
mod run;
mod svg;
mod wires;

pub use error::DrawError;
pub use machines::protocol_diagram;
pub use run::{Trace, TraceError};
pub use wires::string_diagram;
