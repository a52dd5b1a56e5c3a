//! The types of values, with the unknowns that inference fills in.

use std::fmt::{self, Write};

use rustc_hash::{FxHashMap, FxHashSet};

use crate::capped::Capped;
use crate::names::{Names, Symbol};

/// An entry in a program's [`Types`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TypeId(u32);

impl TypeId {
    pub const INT: TypeId = TypeId(0);
    pub const BOOL: TypeId = TypeId(1);
    pub const TEXT: TypeId = TypeId(2);
    pub const UNIT: TypeId = TypeId(3);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape<'a> {
    Int,
    Bool,
    Text,
    Sort(Symbol),
    Tuple(&'a [TypeId]),
    /// Never met in a checked program.
    Unknown,
}

#[derive(Debug)]
enum Node {
    Leaf(Shape<'static>),
    Tuple(Box<[TypeId]>),
    Same(TypeId),
}

/// What a type holds, at any depth.
#[derive(Clone, Copy, Debug, Default)]
pub struct Contents {
    pub resource: bool,
    /// An `Int`, a `Bool` or a `Text`.
    pub data: bool,
    /// How many tuples it would take to write it out, which sharing can make vast.
    pub tuples: u32,
    pub(crate) unknown: bool,
    pub(crate) itself: bool,
}

/// Every type in a program. Types can share parts and nest without limit, so nothing here recurses.
#[derive(Debug)]
pub struct Types {
    nodes: Vec<Node>,
    sorts: FxHashMap<Symbol, TypeId>,
    contents: Vec<Contents>,
}

impl Types {
    pub(crate) fn new() -> Types {
        let fixed = [Shape::Int, Shape::Bool, Shape::Text, Shape::Tuple(&[])];
        Types { nodes: fixed.map(Node::Leaf).into(), sorts: Default::default(), contents: vec![] }
    }

    fn add(&mut self, node: Node) -> TypeId {
        self.nodes.push(node);
        TypeId(self.nodes.len() as u32 - 1)
    }

    pub(crate) fn unknown(&mut self) -> TypeId {
        self.add(Node::Leaf(Shape::Unknown))
    }

    pub(crate) fn sort(&mut self, name: Symbol) -> TypeId {
        if let Some(&known) = self.sorts.get(&name) {
            return known;
        }
        let sort = self.add(Node::Leaf(Shape::Sort(name)));
        self.sorts.insert(name, sort);
        sort
    }

    pub(crate) fn tuple(&mut self, parts: Vec<TypeId>) -> TypeId {
        if parts.is_empty() { TypeId::UNIT } else { self.add(Node::Tuple(parts.into())) }
    }

    #[inline]
    pub(crate) fn find(&self, mut ty: TypeId) -> TypeId {
        while let Node::Same(next) = self.nodes[ty.0 as usize] {
            ty = next;
        }
        ty
    }

    fn compress(&mut self, mut ty: TypeId) -> TypeId {
        let root = self.find(ty);
        while let Node::Same(next) = &mut self.nodes[ty.0 as usize] {
            ty = std::mem::replace(next, root);
        }
        root
    }

    #[inline]
    pub fn shape(&self, ty: TypeId) -> Shape<'_> {
        match &self.nodes[self.find(ty).0 as usize] {
            Node::Leaf(shape) => *shape,
            Node::Tuple(parts) => Shape::Tuple(parts),
            Node::Same(_) => Shape::Unknown,
        }
    }

    /// Makes two types equal by filling in unknowns, if that can be done.
    pub(crate) fn unify(&mut self, a: TypeId, b: TypeId) -> bool {
        let mut tuples = FxHashSet::default();
        let mut pending = Vec::new();
        let mut next = Some((a, b));
        while let Some((a, b)) = next {
            let (a, b) = (self.compress(a), self.compress(b));
            match (self.shape(a), self.shape(b)) {
                _ if a == b => {}
                (Shape::Unknown, _) => self.nodes[a.0 as usize] = Node::Same(b),
                (_, Shape::Unknown) => self.nodes[b.0 as usize] = Node::Same(a),
                (Shape::Tuple(left), Shape::Tuple(right)) if left.len() == right.len() => {
                    if tuples.insert((a, b)) {
                        pending.extend(left.iter().copied().zip(right.iter().copied()));
                    }
                }
                _ => return false,
            }
            next = pending.pop();
        }
        // Tuples merge only now, so that an error can still show both as they were.
        for (a, b) in tuples {
            let (a, b) = (self.compress(a), self.compress(b));
            if a != b {
                self.nodes[a.0 as usize] = Node::Same(b);
            }
        }
        true
    }

    /// Ends inference: works out what each type holds, and finds those that hold themselves.
    pub(crate) fn settle(&mut self) {
        let all = (0..self.nodes.len() as u32).map(TypeId);
        let roots: Vec<TypeId> = all.map(|ty| self.compress(ty)).collect();
        // An entry that has been entered but not left is one that its own parts lead back to.
        let entered = Contents { itself: true, ..Contents::default() };
        let mut found: Vec<Option<Contents>> = vec![None; roots.len()];
        let mut pending: Vec<(TypeId, bool)> = roots.iter().map(|&ty| (ty, false)).collect();
        while let Some((ty, parts_done)) = pending.pop() {
            if !parts_done && found[ty.0 as usize].is_some() {
                continue;
            }
            let mut contents = Contents::default();
            match self.shape(ty) {
                Shape::Tuple(parts) if !parts_done => {
                    contents = entered;
                    pending.push((ty, true));
                    pending.extend(parts.iter().map(|&part| (self.find(part), false)));
                }
                Shape::Tuple(parts) => {
                    for part in parts.iter().filter_map(|&part| found[self.find(part).0 as usize]) {
                        contents.resource |= part.resource;
                        contents.data |= part.data;
                        contents.tuples =
                            contents.tuples.saturating_add(part.tuples).saturating_add(1);
                        contents.unknown |= part.unknown;
                        contents.itself |= part.itself;
                    }
                }
                Shape::Sort(_) => contents.resource = true,
                Shape::Unknown => contents.unknown = true,
                Shape::Int | Shape::Bool | Shape::Text => contents.data = true,
            }
            found[ty.0 as usize] = Some(contents);
        }
        self.contents = roots.iter().map(|ty| found[ty.0 as usize].unwrap_or_default()).collect();
    }

    /// Only for use once inference has ended.
    pub fn contents(&self, ty: TypeId) -> Contents {
        self.contents[ty.0 as usize]
    }

    /// The sorts that a type holds, each once.
    pub fn sorts_in(&self, ty: TypeId) -> Vec<Symbol> {
        let (mut seen, mut pending, mut sorts) = (FxHashSet::default(), vec![ty], vec![]);
        while let Some(ty) = pending.pop() {
            match self.shape(ty) {
                _ if !seen.insert(self.find(ty)) => {}
                Shape::Sort(name) => sorts.push(name),
                Shape::Tuple(parts) => pending.extend(parts.iter().rev()),
                _ => {}
            }
        }
        sorts
    }

    pub(crate) fn write(&self, out: &mut Capped, names: &Names, ty: TypeId) -> fmt::Result {
        let mut pending = vec![Ok(ty)];
        while let Some(piece) = pending.pop() {
            out.write_str(match piece.map(|ty| self.shape(ty)) {
                Err(mark) => mark,
                Ok(Shape::Int) => "Int",
                Ok(Shape::Bool) => "Bool",
                Ok(Shape::Text) => "Text",
                Ok(Shape::Unknown) => "_",
                Ok(Shape::Sort(name)) => &names[name],
                Ok(Shape::Tuple(parts)) => {
                    pending.push(Err(")"));
                    for (index, &part) in parts.iter().enumerate().rev() {
                        pending.push(Ok(part));
                        pending.extend((index > 0).then_some(Err(", ")));
                    }
                    "("
                }
            })?;
        }
        Ok(())
    }

    /// A type as messages show it.
    pub fn brief(&self, names: &Names, ty: TypeId) -> String {
        Capped::brief(200, |out| self.write(out, names, ty))
    }
}
