//! Where the application meets a workflow: its operations, its values and its endpoints.

mod bind;
mod builder;
pub(crate) mod call;
mod codec;
mod endpoint;
mod exec;
mod function;
mod loan;
mod run;
mod stream;
mod turn;
mod workflow;

pub use bind::BindError;
pub(crate) use bind::Bound;
pub use builder::Host;
pub(crate) use builder::Implementation;
pub use endpoint::Endpoint;
pub use function::{Arguments, Function, ProcessFunction};
pub use run::Run;
pub use stream::{ItemSink, ItemStream, NotAStream};
pub use turn::{EndpointError, Expected, Label, SendError};
pub use workflow::{StartError, Workflow};
