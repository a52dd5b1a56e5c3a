//! Cuts a line of processes at one link, and carries that link over NATS JetStream.
//!
//! Each half is a run of its own. The two stay free of deadlock because they check, before any
//! message moves, that they agree on the link's protocol.
//!
//! ```no_run
//! # async fn example(workflow: cornering::Workflow) -> Result<(), cornering::BoxError> {
//! use cornering_nats::{Link, async_nats};
//!
//! let client = async_nats::connect("nats://127.0.0.1:4222").await?;
//! let (run, _, right) = workflow.start::<i64>("ping", (1000, 0))?;
//! let (ball, carried) = tokio::join!(run, Link::new(client, "rally")?.carry(right));
//! println!("{}", ball?);
//! carried?;
//! # Ok(()) }
//! ```

mod automaton;
mod broker;
mod codec;
mod error;
mod flow;
mod link;
mod meeting;
mod session;
mod structure;
mod wire;

pub use async_nats;
pub use error::LinkError;
pub use link::Link;
