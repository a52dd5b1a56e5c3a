//! The calculus of interacting processes: its syntax, its checker and its rewrite rules.
//!
//! This crate does no I/O and knows nothing of async. Applications use it through the `cornering`
//! crate, which re-exports the stable part.

mod capped;
mod cell;
mod check;
// The modules behind `ir` document what is not plain from a name, and no more.
#[allow(missing_docs)]
mod checked;
mod derivation;
mod diagnostic;
mod internal;
pub mod limits;
#[allow(missing_docs)]
mod names;
#[allow(missing_docs)]
mod primitive;
mod print;
mod program;
#[allow(missing_docs)]
mod protocols;
mod rewrite;
mod side;
mod source;
mod stack;
#[allow(missing_docs)]
mod syntax;
mod trees;
#[allow(missing_docs)]
mod types;
mod value;

pub use capped::TooLarge;
pub use cell::{Cell, Edges, Exchange, Form, Mismatch, NoCell, Sort, Wiring};
pub use derivation::{Derivation, Morphism, Path};
pub use diagnostic::{Diagnostic, ProgramError};
pub use primitive::Fault;
pub use program::{
    Next, Parameter, Process, Program, Protocol, StreamShape, Type, TypeKind, UnknownProcess,
};
pub use rewrite::{
    Behaviour, Disagreement, Inputs, Message, Redex, RewriteError, RewriteOptions, Rule, Strategy,
    Term, Verdict,
};
pub use side::{Side, Sides};
pub use source::{Location, Source};
pub use value::{Parts, ReadError, Resource, Value};

/// The checked program as the other Cornering crates see it. Not a stable interface.
#[doc(hidden)]
pub mod ir {
    pub use crate::checked::Checked;
    pub use crate::checked::Operation;
    pub use crate::checked::ProcessInfo;
    pub use crate::diagnostic::printable;
    pub use crate::internal::Internal;
    pub use crate::names::{Names, Symbol, closest, normalized};
    pub use crate::primitive::{Binary, Comparison, Unary};
    pub use crate::protocols::{Head, Protocols, State};
    pub use crate::source::Span;
    pub use crate::stack::deep;
    pub use crate::syntax::expr::{Expr, ExprKind};
    pub use crate::syntax::tree::{
        Action, Arm, Binder, Block, Command, Let, Pattern, Step, Tail, Var,
    };
    pub use crate::types::{Shape, TypeId, Types};
}
