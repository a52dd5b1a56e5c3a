//! Source text to trees.

pub(crate) mod expr;
pub(crate) mod items;
mod lexer;
mod parser;
pub(crate) mod tree;

pub(crate) use parser::parse;
