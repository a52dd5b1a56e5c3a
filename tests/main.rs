//! Tests of the whole library, through its public API.
#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

mod agreement;
mod arithmetic;
mod blocking;
mod budget;
mod captures;
mod clocks;
mod concrete;
mod concurrently;
mod data;
mod drain;
mod equivalence;
mod events;
mod exec;
mod fairness;
mod faults;
mod fewer_labels;
mod flawed;
mod growth;
mod host;
mod inference;
mod layers;
mod loading;
mod mangled;
mod pipelines;
mod prelude;
mod printing;
mod rewriting;
mod rust_data;
mod scale;
mod strategies;
mod support;
mod surface;
mod theory;
mod typed;
mod typed_data;
