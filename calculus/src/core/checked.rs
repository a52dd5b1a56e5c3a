//! A whole program in the core: its operations and processes, and the tables that they refer to.

use std::sync::OnceLock;
use std::time::Duration;

use index_vec::IndexVec;
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::branch::BranchName;
use super::builtin::Builtin;
use super::expr::{CaseId, Expr, OperationId, Var};
use super::liveness::Liveness;
use super::notation::{Notation, WrittenStep, WrittenType};
use super::protocols::{Node, Protocols, State};
use super::term::{Block, Let, ProcessId};
use super::types::{Case, Shape, TypeId, Types};
use crate::base::capped::TooLarge;
use crate::base::diagnostic::Diagnostic;
use crate::base::names::{Names, Symbol};
use crate::base::side::{Side, Sides};
use crate::base::source::{Sources, Span};

/// A program that has passed the checker. Only lowering makes one.
#[derive(Debug)]
#[non_exhaustive]
pub struct Checked {
    pub sources: Sources,
    pub names: Names,
    pub types: Types,
    pub protocols: Protocols,
    pub binders: Vec<Binder>,
    pub sorts: Vec<Symbol>,
    /// The operation that undoes each sort that has one.
    pub undos: FxHashMap<Symbol, OperationId>,
    /// Every struct and enum that a file declares, whether or not it is used.
    pub declarations: Vec<Declaration>,
    pub named_protocols: IndexMap<Symbol, State, FxBuildHasher>,
    pub operations: IndexVec<OperationId, Operation>,
    /// Those that the first file declares come first, then those of other files, then instances.
    pub processes: IndexVec<ProcessId, ProcessInfo>,
    /// How many of them the first file declares.
    pub listed: usize,
    /// The processes that are generic or take a function, of which the core has only instances.
    pub templates: Vec<Template>,
    /// The processes that a run may start with, by name.
    pub entries: FxHashMap<Symbol, ProcessId>,
    pub(crate) warnings: Vec<Diagnostic>,
    pub(crate) liveness: OnceLock<Liveness>,
}

#[derive(Debug)]
pub struct Declaration {
    pub name: Symbol,
    pub parameters: Vec<Symbol>,
    /// With a sort called `'T` in place of each parameter `T`. Such a sort is in no other type.
    pub ty: TypeId,
}

#[derive(Debug)]
pub struct Template {
    pub name: Symbol,
    pub span: Span,
    pub header: Result<String, TooLarge>,
}

/// A place where the source binds a name, or `_`.
#[derive(Clone, Copy, Debug)]
pub struct Binder {
    pub name: Symbol,
    pub ty: TypeId,
}

#[derive(Debug)]
pub struct Operation {
    pub name: Symbol,
    pub span: Span,
    pub parameters: Vec<Var>,
    pub result: TypeId,
    pub body: OperationBody,
    pub policy: Policy,
}

/// What an operation's `retry`, `backoff` and `timeout` say.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Policy {
    /// How many attempts may follow the first.
    pub retries: u32,
    /// The wait after the first attempt.
    pub backoff: Duration,
    /// The limit for each attempt.
    pub timeout: Option<Duration>,
}

impl Default for Policy {
    fn default() -> Policy {
        Policy { retries: 0, backoff: Duration::from_millis(100), timeout: None }
    }
}

#[derive(Debug)]
pub enum OperationBody {
    /// The host's to implement. If it does not, the result is a description.
    Host,
    Value(Expr),
    Command(Command),
    /// One of the prelude's, at one type.
    Builtin(Builtin),
    /// One of the prelude's that only a run can perform.
    Clock(Clock),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Clock {
    Sleep,
    Now,
}

/// The body of an `exec` operation.
#[derive(Debug)]
pub struct Command {
    /// The program and its arguments, and then what it is fed, if `feeds` is set.
    pub values: Vec<Expr>,
    pub feeds: bool,
    pub span: Span,
}

impl Operation {
    /// The values written in its body.
    pub fn values(&self) -> &[Expr] {
        match &self.body {
            OperationBody::Host | OperationBody::Builtin(_) | OperationBody::Clock(_) => &[],
            OperationBody::Value(value) => std::slice::from_ref(value),
            OperationBody::Command(command) => &command.values,
        }
    }

    /// How many values a run gives it. For `exec` those are the command's.
    #[inline]
    pub fn arity(&self) -> usize {
        self.command().map_or(self.parameters.len(), |command| command.values.len())
    }

    /// Whether it is one of the prelude's.
    pub fn is_standard(&self) -> bool {
        matches!(self.body, OperationBody::Builtin(_) | OperationBody::Clock(_))
    }

    #[inline]
    pub fn command(&self) -> Option<&Command> {
        if let OperationBody::Command(command) = &self.body { Some(command) } else { None }
    }
}

#[derive(Debug)]
pub struct ProcessInfo {
    pub name: Symbol,
    pub span: Span,
    pub parameters: Vec<Var>,
    pub result: TypeId,
    pub protocols: Sides<State>,
    /// `None` for a process that the host supplies.
    pub body: Option<Block>,
    /// Whether it can lead to a call of itself.
    pub recursive: bool,
    /// On each side, the labels that it or its callees may pick for the outside, with `after`.
    pub deadlines: Sides<Vec<Symbol>>,
    /// On each side that has deadlines, the place of one of them.
    pub deadline_places: Sides<Option<Span>>,
    pub role: Role,
}

/// Where a process comes from.
#[derive(Debug)]
pub enum Role {
    /// A file declares it, just as it is.
    Declared,
    /// Lowering made it: for some types and functions, as a mirror image, or for a `forward`.
    /// A term prints a call of it with this name.
    Instance(Symbol),
    /// The mirror image of a process that the host supplies.
    Mirror(ProcessId),
    /// An instance whose body means `map(f)`, and whose calls of `f` a run may overlap.
    Pool(Box<Pool>),
}

/// What `concurrently` needs. Its process takes the count, at least 2, and then what `f` captures.
#[derive(Debug)]
pub struct Pool {
    /// One call of `f`. It takes an item and then what `f` captures, and has no messages.
    pub worker: ProcessId,
    /// The way that both streams travel.
    pub toward: Side,
    pub more: Symbol,
    pub done: Symbol,
    pub item: TypeId,
}

impl Checked {
    pub fn binder(&self, var: Var) -> &Binder {
        &self.binders[var.binder as usize]
    }

    pub fn var_name(&self, var: Var) -> &str {
        &self.names[self.binder(var).name]
    }

    pub fn operation_name(&self, operation: OperationId) -> &str {
        &self.names[self.operations[operation].name]
    }

    pub fn process_name(&self, process: ProcessId) -> &str {
        &self.names[self.processes[process].name]
    }

    pub fn case(&self, CaseId { ty, index }: CaseId) -> &Case {
        &self.types.cases(ty)[index as usize]
    }

    pub fn branch_names<'a>(
        &'a self,
        group: &'a Let,
    ) -> impl Iterator<Item = BranchName<'a>> + Clone {
        group.branches.iter().enumerate().map(|(index, branch)| BranchName {
            callee: branch.as_call().map(|callee| self.process_name(callee)),
            index,
        })
    }

    /// Whether this value, which must be part of the program itself, is the last use of a variable,
    /// or of one field of a variable.
    pub fn is_last_use(&self, value: &Expr) -> bool {
        self.liveness().is_last_use(self, value)
    }

    /// The variables to drop before a step or, at the index after those, before the tail. The block
    /// must be part of the program itself. Some of them may have been moved already.
    pub fn dead_before(&self, block: &Block, step: usize) -> &[Var] {
        self.liveness().dead_before(block, step)
    }

    fn liveness(&self) -> &Liveness {
        self.liveness.get_or_init(|| Liveness::of(self))
    }

    /// The sorts that a failed call must still have, and so must be given copies of, each with the reason.
    pub fn copied_sorts(&self) -> FxHashMap<Symbol, String> {
        let undone = |&sort: &Symbol| (sort, format!("{} has an `undo`", &self.names[sort]));
        let mut reasons: FxHashMap<_, _> = self.undos.keys().map(undone).collect();
        for operation in self.operations.iter().filter(|it| it.policy.retries > 0) {
            let (taker, parameters) = (&self.names[operation.name], operation.parameters.iter());
            for sort in parameters.flat_map(|&var| self.types.sorts_in(self.binder(var).ty)) {
                let reason = || format!("`{taker}` has a `retry` and takes {}", &self.names[sort]);
                reasons.entry(sort).or_insert_with(reason);
            }
        }
        reasons
    }

    pub fn is_resource(&self, var: Var) -> bool {
        self.types.contents(self.binder(var).ty).resource
    }

    pub fn show_type(&self, ty: TypeId) -> String {
        self.brief_type(ty)
    }

    pub fn show_protocol(&self, state: State) -> String {
        self.brief_protocol(state)
    }

    pub fn show_next_action(&self, side: Side, state: State) -> String {
        self.next_action(side, state)
    }
}

impl Notation for Checked {
    type Type = TypeId;
    type State = State;

    fn names(&self) -> &Names {
        &self.names
    }

    fn written_type(&self, ty: TypeId) -> WrittenType<'_, TypeId> {
        match self.types.shape(ty) {
            Shape::Int => WrittenType::Word("Int"),
            Shape::Bool => WrittenType::Word("Bool"),
            Shape::Text => WrittenType::Word("Text"),
            Shape::Sort(name) => WrittenType::Word(&self.names[name]),
            Shape::Float => WrittenType::Word(self.names.of_prelude_type("std::Float")),
            Shape::Tuple(parts) => WrittenType::Tuple(parts),
            Shape::List(item) => WrittenType::List(item),
            Shape::Declared(it) => WrittenType::Applied(&self.names[it.name], &it.arguments),
        }
    }

    fn written_step(&self, state: State) -> WrittenStep<'_, TypeId, State> {
        match *self.protocols.node(state) {
            Node::Same(other) => self.written_step(other),
            Node::Then { first, rest, .. } => WrittenStep::Then(first, rest),
            Node::End => WrittenStep::End,
            Node::Message { toward, ty, next } => WrittenStep::Message(toward, ty, next),
            Node::Choice { toward, ref arms } => WrittenStep::Choice(toward, arms, false),
            Node::Named { name, then, .. } => WrittenStep::Named(name, &[], false, then),
        }
    }

    fn unnamed(&self, state: State) -> State {
        self.protocols.unnamed(state)
    }
}
