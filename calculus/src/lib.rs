//! The calculus of interacting processes: its syntax, its checker and its rewrite rules.
//!
//! This crate does no I/O and knows nothing of async. Applications use it through the `cornering`
//! crate, which re-exports the stable part.
//!
//! ```text
//! text ─▶ syntax ─▶ resolve ─▶ check ─▶ lower ─▶ core ─┬─▶ rewrite
//!                                                      └─▶ cell
//! ```

mod analysis;
mod base;
mod cell;
mod check;
mod core;
mod derivation;
mod load;
mod lower;
mod resolve;
mod rewrite;
mod syntax;

pub use self::base::capped::TooLarge;
pub use self::base::diagnostic::{Diagnostic, ProgramError, Warning};
pub use self::base::limits;
pub use self::base::side::{Side, Sides};
pub use self::base::source::{Location, Source};
pub use self::cell::{Cell, Edges, Exchange, Form, Mismatch, NoCell, Sort, Wiring};
pub use self::core::primitive::Fault;
pub use self::core::program::{Parameter, Process, Program, UnknownProcess};
pub use self::core::value::{List, Parts, ReadError, Resource, Struct, Value, Variant};
pub use self::core::view::{Next, Protocol, StreamShape, Type, TypeKind};
pub use self::derivation::{Derivation, Morphism, Path};
pub use self::load::Loader;
pub use self::rewrite::{
    Behaviour, Disagreement, Inputs, Message, Record, Redex, RewriteError, RewriteOptions, Rule,
    Strategy, Term, Verdict,
};

/// The core, as the other Cornering crates see it. Not a stable interface.
#[doc(hidden)]
pub mod ir {
    pub use crate::base::diagnostic::printable;
    pub use crate::base::internal::Internal;
    pub use crate::base::names::{Names, Symbol, closest, normalized};
    pub use crate::base::source::{FileId, Sources, Span};
    pub use crate::base::stack::deep;
    pub use crate::core::bisimulation::{Automaton, Bisimulation, Difference, FirstSteps};
    pub use crate::core::branch::BranchName;
    pub use crate::core::builtin::Builtin;
    pub use crate::core::checked::{
        Binder, Checked, Clock, Command, Declaration, Operation, OperationBody, Policy, Pool,
        ProcessInfo, Role,
    };
    pub use crate::core::expr::{CaseId, Expr, ExprKind, OperationId, Update, Var};
    pub use crate::core::primitive::{Binary, Comparison, Unary};
    pub use crate::core::protocols::{Arms, Head, Protocols, State};
    pub use crate::core::term::{Action, Arm, Block, Let, Pattern, ProcessId, Step, Tail, Try};
    pub use crate::core::types::{Case, Declared, Shape, TypeId, Types};
    pub use crate::core::value::{Constructor, Form};
    pub use crate::rewrite::Entry;
}

/// The stages before the core, for tools that work on text. Not a stable interface.
#[doc(hidden)]
pub mod front {
    pub use crate::analysis::Analysis;
    pub use crate::syntax::SyntaxTree;
}
