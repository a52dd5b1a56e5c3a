//! A program as it was written, with every name tied to what it means.

use index_vec::{IndexVec, define_index_type};

use crate::base::names::Symbol;
use crate::base::side::{Side, Sides};
use crate::base::source::Span;
use crate::base::stack::{deep, drop_nested};
use crate::core::primitive::{Binary, Unary};
use crate::core::value::Value;

define_index_type! { pub(crate) struct ProtocolDef = u32; }
define_index_type! { pub(crate) struct OperationDef = u32; }
define_index_type! { pub(crate) struct ProcessDef = u32; }
define_index_type! {
    /// A variable, by the place that binds it.
    pub(crate) struct Local = u32;
}
define_index_type! {
    /// A step or an ending, so that later stages can keep tables about them.
    pub(crate) struct Site = u32;
}

#[derive(Debug)]
pub(crate) struct Resolved {
    pub(crate) ordered: bool,
    pub(crate) sorts: Vec<Name>,
    pub(crate) protocols: IndexVec<ProtocolDef, ProtocolItem>,
    pub(crate) operations: IndexVec<OperationDef, OperationItem>,
    pub(crate) processes: IndexVec<ProcessDef, ProcessItem>,
    /// Each group comes after those that it refers to.
    pub(crate) protocol_groups: Vec<Group<ProtocolDef>>,
    pub(crate) process_groups: Vec<Group<ProcessDef>>,
    pub(crate) locals: IndexVec<Local, Binding>,
    pub(crate) sites: IndexVec<Site, Span>,
    depth: usize,
}

/// Items that all lead to each other.
#[derive(Debug)]
pub(crate) struct Group<T> {
    pub(crate) members: Vec<T>,
    pub(crate) recursive: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Name {
    pub(crate) symbol: Symbol,
    pub(crate) span: Span,
}

#[derive(Debug)]
pub(crate) struct Binding {
    /// An operation's parameter with no name is called `_`.
    pub(crate) name: Name,
    pub(crate) stated: Option<Type>,
    /// Where its name is first bound again.
    pub(crate) hidden_by: Option<Local>,
    /// Whether a name that nothing binds may have been a slip for it.
    pub(crate) maybe_misspelt: bool,
}

#[derive(Debug)]
pub(crate) enum Type {
    Int,
    Bool,
    Text,
    Sort(Symbol),
    Tuple(Vec<Type>),
    Missing,
}

#[derive(Debug)]
pub(crate) struct Protocol {
    pub(crate) steps: Vec<ProtocolStep>,
    pub(crate) span: Span,
}

#[derive(Debug)]
pub(crate) enum ProtocolStep {
    Message { toward: Side, ty: Type, span: Span },
    Choice { toward: Side, arms: Vec<(Name, Protocol)>, span: Span },
    Named(ProtocolDef, Span),
    Missing,
}

#[derive(Debug)]
pub(crate) struct ProtocolItem {
    pub(crate) name: Name,
    pub(crate) body: Protocol,
}

#[derive(Debug)]
pub(crate) struct OperationItem {
    pub(crate) name: Name,
    pub(crate) parameters: Vec<Local>,
    pub(crate) result: Type,
    pub(crate) body: OperationBody,
    /// Whether a part of it is missing, so that a resource may be used there.
    pub(crate) damaged: bool,
}

#[derive(Debug)]
pub(crate) enum OperationBody {
    Host,
    Value(Expr),
    Command { words: Vec<Expr>, feed: Option<Expr>, span: Span },
}

#[derive(Debug)]
pub(crate) struct ProcessItem {
    pub(crate) name: Name,
    pub(crate) parameters: Vec<Local>,
    pub(crate) result: Option<Type>,
    pub(crate) protocols: Sides<Option<Protocol>>,
    /// `None` for a process that the host supplies.
    pub(crate) body: Option<Block>,
    pub(crate) recursive: bool,
    /// Whether a part of it is missing, so that a resource may be used there.
    pub(crate) damaged: bool,
}

#[derive(Debug)]
pub(crate) struct Block {
    pub(crate) steps: Vec<(Site, Step)>,
    pub(crate) end: Site,
    pub(crate) ending: Ending,
    pub(crate) span: Span,
}

#[derive(Debug)]
pub(crate) enum Step {
    Put(Side, Expr),
    Get(Side, Pattern),
    Pick(Side, Symbol),
    Let(Vec<Branch>),
    LetValue(Pattern, Expr),
    /// Something that did not parse, and may have done anything.
    Hole,
}

#[derive(Debug)]
pub(crate) struct Branch {
    pub(crate) result: Pattern,
    pub(crate) body: Block,
}

#[derive(Debug)]
pub(crate) enum Ending {
    Return(Expr),
    Call(Option<ProcessDef>, Vec<Expr>),
    Case {
        side: Side,
        arms: Vec<(Name, Block)>,
        /// If not, it may have had more arms.
        whole: bool,
    },
    /// Each condition with its arm, and then the last `else`.
    If(Vec<(Expr, Block)>, Box<Block>),
    Hole,
}

#[derive(Debug)]
pub(crate) enum Pattern {
    Bind(Local),
    Tuple(Vec<Pattern>),
    Missing,
}

#[derive(Debug)]
pub(crate) struct Expr {
    pub(crate) kind: ExprKind,
    pub(crate) span: Span,
}

#[derive(Debug)]
pub(crate) enum ExprKind {
    Local(Local),
    /// An `Int`, a `Bool` or a `Text`.
    Literal(Value),
    Tuple(Vec<Expr>),
    Apply(Option<OperationDef>, Vec<Expr>),
    Unary(Unary, Box<Expr>),
    /// Operators that apply from the left. They are a list so that nothing recurses on their number.
    Chain(Box<Expr>, Vec<Operand>),
    Missing,
}

#[derive(Debug)]
pub(crate) struct Operand {
    pub(crate) operator: Binary,
    pub(crate) value: Expr,
    /// The chain, as far as this.
    pub(crate) span: Span,
}

impl Resolved {
    /// With room for what a dense text of this many bytes holds, up to a point.
    pub(super) fn new(depth: usize, bytes: usize) -> Resolved {
        let sites = (bytes / 8).min(1 << 18);
        Resolved {
            ordered: false,
            sorts: vec![],
            protocols: IndexVec::new(),
            operations: IndexVec::new(),
            processes: IndexVec::new(),
            protocol_groups: vec![],
            process_groups: vec![],
            locals: IndexVec::with_capacity(sites / 2),
            sites: IndexVec::with_capacity(sites),
            depth,
        }
    }
}

impl Drop for Resolved {
    fn drop(&mut self) {
        use std::mem::take;
        let items = (take(&mut self.protocols), take(&mut self.operations));
        drop_nested(self.depth, (items, take(&mut self.processes), take(&mut self.locals)));
    }
}

impl Block {
    /// Its first step, or its ending if it has none.
    pub(crate) fn start(&self) -> Site {
        self.steps.first().map_or(self.end, |&(site, _)| site)
    }

    /// The process called, if this is just a call.
    pub(crate) fn as_call(&self) -> Option<ProcessDef> {
        match self.ending {
            Ending::Call(callee, _) if self.steps.is_empty() => callee,
            _ => None,
        }
    }
}

impl Pattern {
    /// Visits the variables that it binds, from left to right.
    pub(crate) fn for_each_local(&self, visit: &mut impl FnMut(Local)) {
        match self {
            Pattern::Bind(local) => visit(*local),
            Pattern::Tuple(parts) => deep(|| {
                parts.iter().for_each(|part| part.for_each_local(visit));
            }),
            Pattern::Missing => {}
        }
    }
}

impl Expr {
    /// Visits the variables that it uses, from left to right.
    pub(crate) fn for_each_local(&self, visit: &mut impl FnMut(Local, Span)) {
        match &self.kind {
            ExprKind::Local(local) => visit(*local, self.span),
            ExprKind::Literal(_) | ExprKind::Missing => {}
            _ => deep(|| self.operands().for_each(|operand| operand.for_each_local(visit))),
        }
    }

    pub(crate) fn operands(&self) -> impl Iterator<Item = &Expr> {
        let (first, rest): (&[Expr], &[Operand]) = match &self.kind {
            ExprKind::Tuple(parts) | ExprKind::Apply(_, parts) => (parts, &[]),
            ExprKind::Unary(_, operand) => (std::slice::from_ref(operand), &[]),
            ExprKind::Chain(first, rest) => (std::slice::from_ref(first), rest),
            ExprKind::Local(_) | ExprKind::Literal(_) | ExprKind::Missing => (&[], &[]),
        };
        first.iter().chain(rest.iter().map(|operand| &operand.value))
    }
}
