//! A program as it was written, with every name tied to what it means.

mod terms;

use index_vec::{Idx, IndexVec, define_index_type, index_vec};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

pub(crate) use self::terms::*;
use crate::base::diagnostic::Diagnostic;
use crate::base::names::{Names, Symbol, closest};
use crate::base::side::{Side, Sides};
use crate::base::source::Span;
use crate::base::stack::drop_nested;
use crate::core::builtin::Builtin;
use crate::core::checked::{Clock, Policy};

define_index_type! {
    /// A struct or an enum.
    pub(crate) struct DataDef = u32;
}
define_index_type! { pub(crate) struct TypeParameter = u32; }
define_index_type! { pub(crate) struct ClosureDef = u32; }
define_index_type! {
    /// A place whose type, or whose type arguments, lowering needs from the checker.
    pub(crate) struct Inferred = u32;
}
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
    /// The name of every item is as the first file would write it: `charge`, or `pay::charge`.
    pub(crate) sorts: Vec<Name>,
    pub(crate) undos: Vec<Undo>,
    pub(crate) data: IndexVec<DataDef, DataItem>,
    pub(crate) protocols: IndexVec<ProtocolDef, ProtocolItem>,
    pub(crate) operations: IndexVec<OperationDef, OperationItem>,
    pub(crate) processes: IndexVec<ProcessDef, ProcessItem>,
    /// The prelude's process whose calls a run overlaps, and its process for one such call.
    pub(crate) pool: Option<[ProcessDef; 2]>,
    pub(crate) closures: IndexVec<ClosureDef, Closure>,
    pub(crate) type_parameters: IndexVec<TypeParameter, TypeParameterItem>,
    pub(crate) inferred: IndexVec<Inferred, InferredAt>,
    /// Each group comes after those that it refers to.
    pub(crate) data_groups: Vec<Group<DataDef>>,
    pub(crate) protocol_groups: Vec<Group<ProtocolDef>>,
    pub(crate) process_groups: Vec<Group<ProcessDef>>,
    pub(crate) locals: IndexVec<Local, Binding>,
    pub(crate) sites: IndexVec<Site, Span>,
    pub(crate) warnings: Vec<Diagnostic>,
    depth: usize,
}

/// `sort Booking undo cancel;`
#[derive(Debug)]
pub(crate) struct Undo {
    pub(crate) sort: Symbol,
    pub(crate) operation: OperationDef,
    /// Where the sort names the operation.
    pub(crate) span: Span,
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
    /// The first type parameter of the item that it is in.
    pub(crate) family: Option<TypeParameter>,
    /// If not, a short form stands for it, and no message may name it.
    pub(crate) is_written: bool,
    /// Where its name is first bound again.
    pub(crate) hidden_by: Option<Local>,
    /// Whether a name that nothing binds may have been a slip for it.
    pub(crate) maybe_misspelt: bool,
    pub(crate) is_mentioned: bool,
}

#[derive(Debug)]
pub(crate) struct InferredAt {
    pub(crate) span: Span,
    /// The first type parameter of the item that it is in.
    pub(crate) family: Option<TypeParameter>,
}

#[derive(Debug)]
pub(crate) struct TypeParameterItem {
    pub(crate) name: Name,
    pub(crate) bound: Option<Bound>,
    /// The first of its item's, which are numbered in a row.
    pub(crate) first: TypeParameter,
}

/// What a type argument must be. Each is data, and only the prelude can ask for more.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Bound {
    Data,
    /// An `Int`, a `Float` or a `Text`.
    Ordered,
    Number,
    /// A list or a `Text`.
    Sequence,
}

#[derive(Debug)]
pub(crate) struct DataItem {
    pub(crate) name: Name,
    pub(crate) generics: Vec<TypeParameter>,
    pub(crate) form: Form,
    /// A struct has just one, under its own name.
    pub(crate) cases: Vec<VariantItem>,
}

#[derive(Debug)]
pub(crate) enum Form {
    Struct(IndexSet<Symbol, FxBuildHasher>),
    Enum,
}

#[derive(Debug)]
pub(crate) struct VariantItem {
    pub(crate) name: Name,
    /// The number of its parts, which is known before their types are.
    pub(crate) arity: usize,
    pub(crate) parts: Vec<Type>,
}

/// A struct, or one variant of an enum.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct CaseDef {
    pub(crate) data: DataDef,
    pub(crate) index: u32,
}

#[derive(Debug)]
pub(crate) enum Type {
    Int,
    Bool,
    Text,
    Sort(Symbol),
    Float,
    Tuple(Vec<Type>),
    List(Box<Type>),
    Declared(DataDef, Box<[Type]>, Span),
    Parameter(TypeParameter),
    /// Its parameters, and then its result.
    Function(Vec<Type>),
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
    Named(Mention),
    Missing,
}

#[derive(Debug)]
pub(crate) struct Mention {
    pub(crate) protocol: ProtocolDef,
    pub(crate) arguments: Vec<Type>,
    pub(crate) is_mirrored: bool,
    pub(crate) span: Span,
}

#[derive(Debug)]
pub(crate) struct ProtocolItem {
    pub(crate) name: Name,
    pub(crate) generics: Vec<TypeParameter>,
    pub(crate) body: Protocol,
}

#[derive(Debug)]
pub(crate) struct OperationItem {
    pub(crate) name: Name,
    pub(crate) generics: Vec<TypeParameter>,
    pub(crate) parameters: Vec<Local>,
    pub(crate) result: Type,
    pub(crate) body: OperationBody,
    pub(crate) policy: Policy,
    /// Whether a part of it is missing, so that a resource may be used there.
    pub(crate) damaged: bool,
}

#[derive(Debug)]
pub(crate) enum OperationBody {
    Host,
    Builtin(Builtin),
    Clock(Clock),
    Value(Expr),
    Command { words: Vec<Expr>, feed: Option<Expr>, span: Span },
}

#[derive(Debug)]
pub(crate) struct ProcessItem {
    pub(crate) name: Name,
    pub(crate) generics: Vec<TypeParameter>,
    pub(crate) parameters: Vec<Local>,
    pub(crate) result: Option<Type>,
    pub(crate) protocols: Sides<Option<Protocol>>,
    /// `None` for a process that the host supplies.
    pub(crate) body: Option<Block>,
    pub(crate) takes_function: bool,
    /// Whether its file is `ordered`.
    pub(crate) is_ordered: bool,
    pub(crate) recursive: bool,
    /// Whether a part of it is missing, so that a resource may be used there.
    pub(crate) damaged: bool,
}

impl Resolved {
    /// With room for what a dense text of this many bytes holds, up to a point.
    pub(super) fn new(depth: usize, bytes: usize) -> Resolved {
        let sites = (bytes / 8).min(1 << 18);
        Resolved {
            data: IndexVec::new(),
            pool: None,
            closures: IndexVec::new(),
            type_parameters: IndexVec::new(),
            inferred: IndexVec::new(),
            data_groups: vec![],
            sorts: vec![],
            undos: vec![],
            warnings: vec![],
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

    pub(crate) fn case(&self, CaseDef { data, index }: CaseDef) -> &VariantItem {
        &self.data[data].cases[index as usize]
    }

    /// The index of each item's group.
    pub(crate) fn group_indices<T: Idx>(groups: &[Group<T>]) -> IndexVec<T, usize> {
        let mut indices = index_vec![0; groups.iter().map(|group| group.members.len()).sum()];
        for (index, group) in groups.iter().enumerate() {
            group.members.iter().for_each(|&member| indices[member] = index);
        }
        indices
    }

    /// A type parameter's position among its item's.
    pub(crate) fn position(&self, parameter: TypeParameter) -> usize {
        parameter.index() - self.type_parameters[parameter].first.index()
    }
}

impl ProcessItem {
    /// Whether the core has only instances of it.
    pub(crate) fn is_template(&self) -> bool {
        self.takes_function || !self.generics.is_empty()
    }
}

impl DataItem {
    /// An enum has none.
    pub(crate) fn fields(&self) -> impl ExactSizeIterator<Item = Symbol> + Clone {
        let fields = if let Form::Struct(fields) = &self.form {
            fields.as_slice()
        } else {
            Default::default()
        };
        fields.iter().copied()
    }

    pub(crate) fn field(&self, name: Symbol) -> Option<u32> {
        let Form::Struct(fields) = &self.form else { return None };
        fields.get_index_of(&name).map(|index| index as u32)
    }

    pub(crate) fn unknown_field(&self, names: &Names, field: Symbol, span: Span) -> Diagnostic {
        let known = match self.fields().len() {
            0 => "it has no fields".to_owned(),
            _ => format!("it has {}", names.list(self.fields(), "and")),
        };
        Diagnostic::new(
            span,
            format!("`{}` has no field `{}`", &names[self.name.symbol], &names[field]),
        )
        .suggest(closest(&names[field], self.fields().map(|known| &names[known])), known)
    }
}

impl Drop for Resolved {
    fn drop(&mut self) {
        use std::mem::take;
        let items = (take(&mut self.protocols), take(&mut self.operations));
        let items = (items, take(&mut self.data), take(&mut self.closures));
        drop_nested(self.depth, (items, take(&mut self.processes), take(&mut self.locals)));
    }
}
