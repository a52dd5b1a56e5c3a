//! The types of values.

use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::value::{Constructor, Form};
use crate::base::names::Symbol;

/// An entry in a program's [`Types`]. Two types are equal just when their ids are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TypeId(u32);

impl TypeId {
    pub const INT: TypeId = TypeId(0);
    pub const BOOL: TypeId = TypeId(1);
    pub const TEXT: TypeId = TypeId(2);
    pub const UNIT: TypeId = TypeId(3);
    pub const FLOAT: TypeId = TypeId(4);

    /// Its place among [`Types::all`].
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape<'a> {
    Int,
    Bool,
    Text,
    Float,
    Sort(Symbol),
    Tuple(&'a [TypeId]),
    List(TypeId),
    /// A struct or an enum, `Option` and `Result` included.
    Declared(&'a Declared),
}

/// A struct or an enum at particular type arguments.
#[derive(Debug, PartialEq, Eq)]
pub struct Declared {
    /// As the first file would write it: `Line`, `pay::Receipt`, `Option`.
    pub name: Symbol,
    pub arguments: Box<[TypeId]>,
    /// Whether the prelude declares it.
    pub is_standard: bool,
    /// A struct has one, and an enum at least one. `None` comes before `Some`, and `Ok` before `Err`.
    pub cases: Vec<Case>,
    by_name: FxHashMap<Box<str>, usize>,
}

/// One way to build a [`Declared`] type.
#[derive(Debug, PartialEq, Eq)]
pub struct Case {
    pub constructor: Arc<Constructor>,
    pub parts: Box<[TypeId]>,
    by_name: FxHashMap<Box<str>, usize>,
}

#[derive(Debug, PartialEq, Eq, Hash)]
enum Node {
    Int,
    Bool,
    Text,
    Float,
    Sort(Symbol),
    Tuple(Box<[TypeId]>),
    List(TypeId),
    Declared(usize),
}

/// What a type holds, at any depth.
#[derive(Clone, Copy, Debug, Default)]
pub struct Contents {
    pub resource: bool,
    /// A sort that has an `undo`.
    pub undoable: bool,
    /// Anything but sorts and tuples, and so something that no description can stand for.
    pub data: bool,
    /// An `Option` of something that JSON also writes as `null`.
    pub ambiguous: Option<TypeId>,
    /// How many parts its tuples have when it is written out, which sharing can make vast.
    pub tuples: u32,
}

/// Every type in a program, each stored once. They nest without limit, so nothing here recurses.
#[derive(Debug)]
pub struct Types {
    nodes: IndexSet<Node, FxBuildHasher>,
    declared: Vec<Declared>,
    contents: Vec<Contents>,
}

impl Declared {
    /// Whether it is the prelude's `Option` or `Result`, which Rust has too.
    pub fn is_standard_enum(&self) -> bool {
        self.is_standard && !matches!(self.form(), Form::Struct(_))
    }

    /// The form that all its constructors have.
    pub fn form(&self) -> &Form {
        &self.cases[0].constructor.form
    }

    /// The case of this name, with its index.
    pub fn find(&self, name: &str) -> Option<(usize, &Case)> {
        self.by_name.get(name).map(|&index| (index, &self.cases[index]))
    }
}

impl Case {
    pub(crate) fn new(constructor: Arc<Constructor>, parts: Vec<TypeId>) -> Case {
        let by_name = constructor.fields().iter().cloned().zip(0..).collect();
        Case { constructor, parts: parts.into(), by_name }
    }

    /// The index of a struct's field.
    pub fn field(&self, name: &str) -> Option<usize> {
        self.by_name.get(name).copied()
    }
}

const DATA: Contents =
    Contents { resource: false, undoable: false, data: true, ambiguous: None, tuples: 0 };

impl Types {
    pub(crate) fn new() -> Types {
        let mut types = Types { nodes: IndexSet::default(), declared: vec![], contents: vec![] };
        for data in [Node::Int, Node::Bool, Node::Text] {
            types.add(data, DATA);
        }
        types.tuple(vec![]);
        types.add(Node::Float, DATA);
        types
    }

    fn add(&mut self, node: Node, contents: Contents) -> TypeId {
        let (index, is_new) = self.nodes.insert_full(node);
        self.contents.extend(is_new.then_some(contents));
        TypeId(index as u32)
    }

    pub(crate) fn sort(&mut self, name: Symbol, undoable: bool) -> TypeId {
        self.add(Node::Sort(name), Contents { resource: true, undoable, ..Contents::default() })
    }

    pub(crate) fn tuple(&mut self, parts: Vec<TypeId>) -> TypeId {
        let held = parts.iter().map(|&part| self.contents(part));
        let contents = held.fold(Contents::default(), |all, part| Contents {
            resource: all.resource || part.resource,
            undoable: all.undoable || part.undoable,
            data: all.data || part.data,
            ambiguous: None,
            tuples: all.tuples.saturating_add(part.tuples).saturating_add(1),
        });
        self.add(Node::Tuple(parts.into()), contents)
    }

    pub(crate) fn list(&mut self, item: TypeId) -> TypeId {
        let Contents { resource, undoable, .. } = self.contents(item);
        self.add(Node::List(item), Contents { resource, undoable, ..DATA })
    }

    /// A new type, which its own parts can mention before [`Types::define`] gives it them.
    pub(crate) fn declare(
        &mut self,
        name: Symbol,
        arguments: &[TypeId],
        is_standard: bool,
    ) -> TypeId {
        let (arguments, by_name) = (arguments.into(), FxHashMap::default());
        self.declared.push(Declared { name, arguments, is_standard, cases: vec![], by_name });
        self.add(Node::Declared(self.declared.len() - 1), DATA)
    }

    pub(crate) fn define(&mut self, ty: TypeId, cases: Vec<Case>) {
        if let Node::Declared(index) = self.nodes[ty.0 as usize] {
            let names = cases.iter().map(|case| case.constructor.name.clone());
            self.declared[index].by_name = names.zip(0..).collect();
            self.declared[index].cases = cases;
        }
    }

    /// Works out what each type holds through structs and enums, once all are defined.
    pub(crate) fn settle(&mut self) {
        if self.declared.is_empty() {
            return;
        }
        let mut holders = vec![vec![]; self.nodes.len()];
        let mut pending: Vec<TypeId> = self.all().collect();
        for &ty in &pending {
            self.parts(ty).for_each(|part| holders[part.0 as usize].push(ty));
            if self.optional(ty).is_some_and(|it| it == TypeId::UNIT || self.optional(it).is_some())
            {
                self.contents[ty.0 as usize].ambiguous = Some(ty);
            }
        }
        while let Some(part) = pending.pop() {
            let Contents { resource, undoable, ambiguous, .. } = self.contents(part);
            for &ty in &holders[part.0 as usize] {
                let known = &mut self.contents[ty.0 as usize];
                if (resource && !known.resource)
                    || (undoable && !known.undoable)
                    || (ambiguous.is_some() && known.ambiguous.is_none())
                {
                    known.resource |= resource;
                    known.undoable |= undoable;
                    known.ambiguous = known.ambiguous.or(ambiguous);
                    pending.push(ty);
                }
            }
        }
    }

    pub fn all(&self) -> impl ExactSizeIterator<Item = TypeId> + use<> {
        (0..self.nodes.len() as u32).map(TypeId)
    }

    #[inline]
    pub fn shape(&self, ty: TypeId) -> Shape<'_> {
        match self.nodes[ty.0 as usize] {
            Node::Int => Shape::Int,
            Node::Bool => Shape::Bool,
            Node::Text => Shape::Text,
            Node::Float => Shape::Float,
            Node::Sort(name) => Shape::Sort(name),
            Node::Tuple(ref parts) => Shape::Tuple(parts),
            Node::List(item) => Shape::List(item),
            Node::Declared(index) => Shape::Declared(&self.declared[index]),
        }
    }

    pub fn contents(&self, ty: TypeId) -> Contents {
        self.contents[ty.0 as usize]
    }

    /// The ways to build a struct or an enum. Any other type has none.
    pub fn cases(&self, ty: TypeId) -> &[Case] {
        if let Shape::Declared(declared) = self.shape(ty) { &declared.cases } else { &[] }
    }

    /// `T`, if this is the prelude's `Option[T]`.
    pub fn optional(&self, ty: TypeId) -> Option<TypeId> {
        let some = self.cases(ty).last().filter(|some| some.constructor.form == Form::Optional)?;
        some.parts.first().copied()
    }

    /// The types of the values that one of this type may hold directly.
    pub fn parts(&self, ty: TypeId) -> impl DoubleEndedIterator<Item = TypeId> {
        let (item, parts): (_, &[TypeId]) = match self.shape(ty) {
            Shape::List(item) => (Some(item), &[]),
            Shape::Tuple(parts) => (None, parts),
            _ => (None, &[]),
        };
        let in_cases = self.cases(ty).iter().flat_map(|case| &case.parts);
        item.into_iter().chain(parts.iter().chain(in_cases).copied())
    }

    /// The sorts that a type holds, each once.
    pub fn sorts_in(&self, ty: TypeId) -> Vec<Symbol> {
        let (mut seen, mut pending, mut sorts) = (FxHashSet::default(), vec![ty], vec![]);
        while let Some(ty) = pending.pop() {
            match self.shape(ty) {
                _ if !self.contents(ty).resource || !seen.insert(ty) => {}
                Shape::Sort(name) => sorts.push(name),
                _ => pending.extend(self.parts(ty).rev()),
            }
        }
        sorts
    }
}
