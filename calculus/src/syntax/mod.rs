//! Source text to trees, and back.

pub(crate) mod expr;
pub(crate) mod items;
mod lexer;
mod parser;
pub(crate) mod print;
pub(crate) mod tree;

pub(crate) use parser::parse;
