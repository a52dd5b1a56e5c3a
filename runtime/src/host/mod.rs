//! What the application does first: giving a program Rust code, and starting runs of it.
//! It may use every other folder, and none uses it.

mod bind;
mod builder;
mod caller;
mod erase;
mod load;
mod method;
mod recording;
mod recovery;
mod run;
mod undeclared;
mod workflow;

pub use bind::BindError;
pub use builder::Host;
pub use load::{Embedded, LoadError, load};
pub use recording::{Recording, VerifyError};
pub use run::Run;
pub use workflow::{StartError, Workflow};
