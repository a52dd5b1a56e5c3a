//! Links over a real `nats-server`, which each test starts for itself on loopback.
#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

mod access;
mod data;
mod delivery;
mod failure;
#[allow(unused, reason = "shared with other tests")]
#[path = "../../../tests/support/generate/mod.rs"]
mod generate;
mod meeting;
#[allow(unused, reason = "shared with other tests")]
#[path = "../../../tests/support/outside.rs"]
mod outside;
mod party;
mod proxy;
mod recovery;
mod server;
#[allow(unused, reason = "shared with other tests")]
#[path = "../support.rs"]
mod support;
