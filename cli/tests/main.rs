//! Tests that drive the real binary.
#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

mod commands;
mod data;
mod data_limits;
mod docs;
mod drain;
mod incidents;
mod limits;
mod pictures;
mod recovery;
mod saved_files;
mod shell;
mod signals;
mod support;
mod terminal;
mod traces;
mod used_files;
