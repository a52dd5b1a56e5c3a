//! What the checker knows of a program that has passed.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use crate::names::{Names, Symbol};
use crate::protocols::{Protocols, State};
use crate::side::Sides;
use crate::source::{Source, Span};
use crate::syntax::expr::Expr;
use crate::syntax::tree::{Binder, Block, Command, Var};
use crate::types::{TypeId, Types};

pub(crate) type Table<T> = IndexMap<Symbol, T, FxBuildHasher>;

/// A program that has passed the checker. Only the checker makes one.
#[derive(Debug)]
#[non_exhaustive]
pub struct Checked {
    pub source: Source,
    pub ordered: bool,
    pub names: Names,
    pub types: Types,
    pub protocols: Protocols,
    pub binders: Vec<Binder>,
    pub sorts: Table<Span>,
    pub named_protocols: Table<(Span, State)>,
    pub operations: Table<Operation>,
    pub processes: Table<ProcessInfo>,
}

#[derive(Debug)]
pub struct Operation {
    pub span: Span,
    pub parameters: Vec<Var>,
    pub result: TypeId,
    /// With neither of these, it is the host's to implement.
    pub body: Option<Expr>,
    pub command: Option<Command>,
}

impl Operation {
    /// The values written in its body or its command.
    pub fn values(&self) -> &[Expr] {
        self.command.as_ref().map_or(self.body.as_slice(), |command| &command.values)
    }
}

#[derive(Debug)]
pub struct ProcessInfo {
    pub span: Span,
    pub parameters: Vec<Var>,
    pub result: TypeId,
    pub protocols: Sides<State>,
    /// `None` for a process that the host supplies.
    pub body: Option<Block>,
    /// Whether it can lead to a call of itself.
    pub recursive: bool,
}

impl Checked {
    pub fn binder(&self, var: Var) -> &Binder {
        &self.binders[var.binder as usize]
    }

    pub fn var_name(&self, var: Var) -> &str {
        &self.names[self.binder(var).name]
    }

    pub fn is_resource(&self, var: Var) -> bool {
        self.types.contents(self.binder(var).ty).resource
    }

    pub fn show_type(&self, ty: TypeId) -> String {
        self.types.brief(&self.names, ty)
    }

    pub fn show_protocol(&self, state: State) -> String {
        self.protocols.brief(&self.names, &self.types, state)
    }
}
