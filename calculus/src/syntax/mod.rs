//! Text to a lossless tree. Any text has one, and it prints back byte for byte.
//!
//! This stage knows nothing of what a name means, nor of types.

pub(crate) mod ast;
mod builder;
mod kind;
mod lexer;
mod parser;
mod tree;
pub(crate) mod units;

pub(crate) use kind::Kind;
pub(crate) use parser::{likely_action, parse, rust_statement};
pub(crate) use tree::Element;
pub use tree::SyntaxTree;
