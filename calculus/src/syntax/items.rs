//! A file's declarations, as written.

use rustc_hash::{FxHashMap, FxHashSet};

use super::expr::Expr;
use super::tree::{Binder, Block, Command, Var};
use crate::names::{Names, Symbol};
use crate::side::{Side, Sides};
use crate::source::Span;

/// What the parser made of a file, whether or not it met errors.
#[derive(Debug, Default)]
pub(crate) struct File {
    pub(crate) ordered: bool,
    pub(crate) sorts: Vec<Name>,
    pub(crate) protocols: Vec<ProtocolItem>,
    pub(crate) operations: Vec<OperationItem>,
    pub(crate) processes: Vec<ProcessItem>,
    pub(crate) names: Names,
    pub(crate) binders: Vec<Binder>,
    pub(crate) annotations: FxHashMap<Var, TypeSyntax>,
    /// Where each variable's name is first bound again.
    pub(crate) hidden_at: FxHashMap<Var, Span>,
    /// The names of items that did not parse. Using one is no further error.
    pub(crate) broken: FxHashSet<Symbol>,
    /// Variables that nothing binds, each with a likely name in scope.
    pub(crate) unbound: Vec<(Name, Option<String>)>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Name {
    pub(crate) symbol: Symbol,
    pub(crate) span: Span,
}

#[derive(Debug)]
pub(crate) enum TypeSyntax {
    Named(Name),
    Tuple(Vec<TypeSyntax>),
}

#[derive(Debug)]
pub(crate) struct ProtocolSyntax {
    pub(crate) steps: Vec<ProtocolStep>,
    pub(crate) span: Span,
}

#[derive(Debug)]
pub(crate) enum ProtocolStep {
    Message { toward: Side, ty: TypeSyntax, span: Span },
    Choice { toward: Side, arms: Vec<(Name, ProtocolSyntax)>, span: Span },
    Named(Name),
}

#[derive(Debug)]
pub(crate) struct ProtocolItem {
    pub(crate) name: Name,
    pub(crate) body: ProtocolSyntax,
}

#[derive(Debug)]
pub(crate) struct OperationItem {
    pub(crate) name: Name,
    /// Their types are in [`File::annotations`]. One with no name is `_`.
    pub(crate) parameters: Vec<Var>,
    pub(crate) result: TypeSyntax,
    pub(crate) body: Option<Expr>,
    pub(crate) command: Option<Command>,
}

#[derive(Debug)]
pub(crate) struct ProcessItem {
    pub(crate) name: Name,
    pub(crate) parameters: Vec<Var>,
    pub(crate) result: Option<TypeSyntax>,
    pub(crate) protocols: Sides<Option<ProtocolSyntax>>,
    /// `None` for a process that the host supplies.
    pub(crate) body: Option<Block>,
}
