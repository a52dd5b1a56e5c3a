//! Types while they are being inferred, with the unknowns that unification fills in.

mod holds;
mod substitute;

use index_vec::{IndexVec, define_index_type};
use rustc_hash::{FxHashMap, FxHashSet};

use self::holds::Holds;
pub(super) use self::substitute::Substitution;
use crate::base::names::Symbol;
use crate::resolve::tree::{DataDef, TypeParameter};

define_index_type! {
    /// An entry in [`Types`].
    pub(crate) struct Ty = u32;
}

impl Ty {
    pub(super) const INT: Ty = Ty::from_raw_unchecked(0);
    pub(super) const BOOL: Ty = Ty::from_raw_unchecked(1);
    pub(super) const TEXT: Ty = Ty::from_raw_unchecked(2);
    pub(super) const UNIT: Ty = Ty::from_raw_unchecked(3);
    pub(super) const FLOAT: Ty = Ty::from_raw_unchecked(4);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Shape<'a> {
    Int,
    Bool,
    Text,
    Float,
    Sort(Symbol),
    Parameter(TypeParameter),
    Tuple(&'a [Ty]),
    List(Ty),
    Declared(DataDef, &'a [Ty]),
    /// Its parameters, and then its result.
    Function(&'a [Ty]),
    Unknown,
}

/// What makes a type of other types.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Former {
    Tuple,
    List,
    Declared(DataDef),
    Function,
}

#[derive(Debug)]
enum Node {
    Leaf(Shape<'static>),
    Compound(Former, Box<[Ty]>),
    /// An unknown, with the numbers of those who wait to learn its shape.
    #[allow(clippy::box_collection, reason = "it keeps every node small")]
    Awaited(Box<Vec<usize>>),
    Same(Ty),
}

/// Types can share parts and nest without limit, so inference does not recurse on them.
#[derive(Debug, Default)]
pub(crate) struct Types {
    nodes: IndexVec<Ty, Node>,
    sorts: FxHashMap<Symbol, Ty>,
    /// Those who waited for an unknown that now has a shape.
    woken: Vec<usize>,
    /// Types in which substitution has found no parameter, and how many parts it has made in all.
    ground: FxHashSet<Ty>,
    substituted: usize,
    /// For [`Types::shared`].
    representatives: FxHashMap<Ty, Ty>,
    alike: FxHashMap<(Former, Vec<Ty>), Ty>,
    /// For each compound type and each parameter, once inference has ended.
    holds: IndexVec<Ty, Option<Holds>>,
}

impl Types {
    pub(super) fn with_capacity(types: usize) -> Types {
        let fixed = [Shape::Int, Shape::Bool, Shape::Text, Shape::Tuple(&[]), Shape::Float];
        let mut nodes = IndexVec::with_capacity(fixed.len() + types);
        nodes.extend(fixed.map(Node::Leaf));
        Types { nodes, ..Types::default() }
    }

    pub(crate) fn count(&self) -> usize {
        self.nodes.len()
    }

    pub(super) fn unknown(&mut self) -> Ty {
        self.nodes.push(Node::Leaf(Shape::Unknown))
    }

    pub(super) fn sort(&mut self, name: Symbol) -> Ty {
        *self.sorts.entry(name).or_insert_with(|| self.nodes.push(Node::Leaf(Shape::Sort(name))))
    }

    pub(super) fn tuple(&mut self, parts: Vec<Ty>) -> Ty {
        if parts.is_empty() { Ty::UNIT } else { self.compound(Former::Tuple, parts) }
    }

    pub(super) fn compound(&mut self, former: Former, parts: Vec<Ty>) -> Ty {
        self.nodes.push(Node::Compound(former, parts.into()))
    }

    pub(super) fn parameter(&mut self, parameter: TypeParameter) -> Ty {
        self.nodes.push(Node::Leaf(Shape::Parameter(parameter)))
    }

    #[inline]
    pub(super) fn is_unknown(&self, ty: Ty) -> bool {
        matches!(self.nodes[self.find(ty)], Node::Leaf(Shape::Unknown) | Node::Awaited(_))
    }

    /// The types in a tuple, such as a list of type arguments.
    pub(crate) fn parts(&self, ty: Ty) -> &[Ty] {
        if let Shape::Tuple(parts) = self.shape(ty) { parts } else { &[] }
    }

    /// Has [`Types::next_woken`] give `waiter`, once this unknown has a shape.
    pub(super) fn await_shape(&mut self, unknown: Ty, waiter: usize) {
        let unknown = self.compress(unknown);
        match &mut self.nodes[unknown] {
            Node::Awaited(waiters) => waiters.push(waiter),
            node => *node = Node::Awaited(Box::new(vec![waiter])),
        }
    }

    #[inline]
    pub(super) fn next_woken(&mut self) -> Option<usize> {
        self.woken.pop()
    }

    #[inline]
    pub(crate) fn find(&self, mut ty: Ty) -> Ty {
        while let Node::Same(next) = self.nodes[ty] {
            ty = next;
        }
        ty
    }

    #[inline]
    fn compress(&mut self, mut ty: Ty) -> Ty {
        let root = self.find(ty);
        while let Node::Same(next) = &mut self.nodes[ty] {
            ty = std::mem::replace(next, root);
        }
        root
    }

    #[inline]
    pub(crate) fn shape(&self, mut ty: Ty) -> Shape<'_> {
        loop {
            match &self.nodes[ty] {
                Node::Leaf(shape) => return *shape,
                Node::Awaited(_) => return Shape::Unknown,
                Node::Compound(Former::Tuple, parts) => return Shape::Tuple(parts),
                Node::Compound(Former::List, item) => return Shape::List(item[0]),
                Node::Compound(Former::Declared(data), parts) => {
                    return Shape::Declared(*data, parts);
                }
                Node::Compound(Former::Function, parts) => return Shape::Function(parts),
                Node::Same(next) => ty = *next,
            }
        }
    }

    /// Makes two types equal by filling in unknowns, if that can be done.
    #[inline]
    pub(super) fn unify(&mut self, a: Ty, b: Ty) -> bool {
        let (a, b) = (self.compress(a), self.compress(b));
        self.unify_leaves(a, b) || self.unify_compounds(a, b)
    }

    #[inline]
    fn unify_leaves(&mut self, a: Ty, b: Ty) -> bool {
        match (&self.nodes[a], &self.nodes[b]) {
            _ if a == b => {}
            (Node::Leaf(Shape::Unknown), _) => self.nodes[a] = Node::Same(b),
            (_, Node::Leaf(Shape::Unknown)) => self.nodes[b] = Node::Same(a),
            (Node::Awaited(own), Node::Awaited(other)) if own.len() > other.len() => {
                self.fill(b, a)
            }
            (Node::Awaited(_), _) => self.fill(a, b),
            (_, Node::Awaited(_)) => self.fill(b, a),
            _ => return false,
        }
        true
    }

    #[cold]
    fn fill(&mut self, awaited: Ty, target: Ty) {
        let Node::Awaited(waiters) =
            std::mem::replace(&mut self.nodes[awaited], Node::Same(target))
        else {
            return;
        };
        match &mut self.nodes[target] {
            Node::Awaited(others) => others.extend(*waiters),
            _ => self.woken.extend(*waiters),
        }
    }

    fn unify_compounds(&mut self, a: Ty, b: Ty) -> bool {
        let (mut pairs, mut pending) = (FxHashSet::default(), vec![(a, b)]);
        while let Some((a, b)) = pending.pop() {
            let (a, b) = (self.compress(a), self.compress(b));
            if self.unify_leaves(a, b) {
                continue;
            }
            match (&self.nodes[a], &self.nodes[b]) {
                (Node::Compound(one, left), Node::Compound(other, right))
                    if one == other && left.len() == right.len() =>
                {
                    if pairs.insert((a, b)) {
                        pending.extend(left.iter().copied().zip(right.iter().copied()));
                    }
                }
                _ => return false,
            }
        }
        // They merge only now, so that an error can still show both as they were.
        for (a, b) in pairs {
            let (a, b) = (self.compress(a), self.compress(b));
            if a != b {
                self.nodes[a] = Node::Same(b);
            }
        }
        true
    }
}
