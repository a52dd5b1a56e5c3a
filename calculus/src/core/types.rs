//! The types of values.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashSet};

use crate::base::names::Symbol;

/// An entry in a program's [`Types`]. Two types are equal just when their ids are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TypeId(u32);

impl TypeId {
    pub const INT: TypeId = TypeId(0);
    pub const BOOL: TypeId = TypeId(1);
    pub const TEXT: TypeId = TypeId(2);
    pub const UNIT: TypeId = TypeId(3);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Shape<'a> {
    Int,
    Bool,
    Text,
    Sort(Symbol),
    Tuple(&'a [TypeId]),
}

#[derive(Debug, PartialEq, Eq, Hash)]
enum Node {
    Leaf(Shape<'static>),
    Tuple(Box<[TypeId]>),
}

/// What a type holds, at any depth.
#[derive(Clone, Copy, Debug, Default)]
pub struct Contents {
    pub resource: bool,
    /// An `Int`, a `Bool` or a `Text`.
    pub data: bool,
    /// How many parts its tuples have when it is written out, which sharing can make vast.
    pub tuples: u32,
}

/// Every type in a program, each stored once. They nest without limit, so nothing here recurses.
#[derive(Debug)]
pub struct Types {
    nodes: IndexSet<Node, FxBuildHasher>,
    contents: Vec<Contents>,
}

impl Types {
    pub(crate) fn new() -> Types {
        let mut types = Types { nodes: IndexSet::default(), contents: vec![] };
        for data in [Shape::Int, Shape::Bool, Shape::Text] {
            types.add(Node::Leaf(data), Contents { data: true, ..Contents::default() });
        }
        types.tuple(vec![]);
        types
    }

    fn add(&mut self, node: Node, contents: Contents) -> TypeId {
        let (index, is_new) = self.nodes.insert_full(node);
        self.contents.extend(is_new.then_some(contents));
        TypeId(index as u32)
    }

    pub(crate) fn sort(&mut self, name: Symbol) -> TypeId {
        self.add(Node::Leaf(Shape::Sort(name)), Contents { resource: true, ..Contents::default() })
    }

    pub(crate) fn tuple(&mut self, parts: Vec<TypeId>) -> TypeId {
        let held = parts.iter().map(|&part| self.contents(part));
        let contents = held.fold(Contents::default(), |all, part| Contents {
            resource: all.resource || part.resource,
            data: all.data || part.data,
            tuples: all.tuples.saturating_add(part.tuples).saturating_add(1),
        });
        self.add(Node::Tuple(parts.into()), contents)
    }

    #[inline]
    pub fn shape(&self, ty: TypeId) -> Shape<'_> {
        match &self.nodes[ty.0 as usize] {
            Node::Leaf(shape) => *shape,
            Node::Tuple(parts) => Shape::Tuple(parts),
        }
    }

    pub fn contents(&self, ty: TypeId) -> Contents {
        self.contents[ty.0 as usize]
    }

    /// The sorts that a type holds, each once.
    pub fn sorts_in(&self, ty: TypeId) -> Vec<Symbol> {
        let (mut seen, mut pending, mut sorts) = (FxHashSet::default(), vec![ty], vec![]);
        while let Some(ty) = pending.pop() {
            match self.shape(ty) {
                _ if !seen.insert(ty) => {}
                Shape::Sort(name) => sorts.push(name),
                Shape::Tuple(parts) => pending.extend(parts.iter().rev()),
                Shape::Int | Shape::Bool | Shape::Text => {}
            }
        }
        sorts
    }
}
