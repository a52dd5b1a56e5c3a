//! What the application does first: giving a program Rust code, and starting runs of it.

mod bind;
mod builder;
mod exec;
mod function;
mod run;
mod workflow;

pub use bind::BindError;
pub use builder::Host;
pub use function::{Arguments, Function, ProcessFunction};
pub use run::Run;
pub use workflow::{StartError, Workflow};
