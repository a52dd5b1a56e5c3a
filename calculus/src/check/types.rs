//! Types while they are being inferred, with the unknowns that unification fills in.

use index_vec::{IndexVec, define_index_type, index_vec};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::base::names::Symbol;

define_index_type! {
    /// An entry in [`Types`].
    pub(crate) struct Ty = u32;
}

impl Ty {
    pub(super) const INT: Ty = Ty::from_raw_unchecked(0);
    pub(super) const BOOL: Ty = Ty::from_raw_unchecked(1);
    pub(super) const TEXT: Ty = Ty::from_raw_unchecked(2);
    pub(super) const UNIT: Ty = Ty::from_raw_unchecked(3);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Shape<'a> {
    Int,
    Bool,
    Text,
    Sort(Symbol),
    Tuple(&'a [Ty]),
    Unknown,
}

#[derive(Debug)]
enum Node {
    Leaf(Shape<'static>),
    Tuple(Box<[Ty]>),
    Same(Ty),
}

/// What a type holds, at any depth.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Holds {
    pub(super) resource: bool,
    pub(super) unknown: bool,
    pub(super) itself: bool,
}

/// Types can share parts and nest without limit, so nothing here recurses.
#[derive(Debug)]
pub(crate) struct Types {
    nodes: IndexVec<Ty, Node>,
    sorts: FxHashMap<Symbol, Ty>,
    /// For each tuple, once inference has ended.
    holds: IndexVec<Ty, Option<Holds>>,
}

impl Types {
    pub(super) fn with_capacity(types: usize) -> Types {
        let fixed = [Shape::Int, Shape::Bool, Shape::Text, Shape::Tuple(&[])];
        let mut nodes = IndexVec::with_capacity(fixed.len() + types);
        nodes.extend(fixed.map(Node::Leaf));
        Types { nodes, sorts: Default::default(), holds: IndexVec::new() }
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
        if parts.is_empty() { Ty::UNIT } else { self.nodes.push(Node::Tuple(parts.into())) }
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
                Node::Tuple(parts) => return Shape::Tuple(parts),
                Node::Same(next) => ty = *next,
            }
        }
    }

    /// Makes two types equal by filling in unknowns, if that can be done.
    #[inline]
    pub(super) fn unify(&mut self, a: Ty, b: Ty) -> bool {
        let (a, b) = (self.compress(a), self.compress(b));
        self.unify_leaves(a, b) || self.unify_tuples(a, b)
    }

    #[inline]
    fn unify_leaves(&mut self, a: Ty, b: Ty) -> bool {
        match (&self.nodes[a], &self.nodes[b]) {
            _ if a == b => {}
            (Node::Leaf(Shape::Unknown), _) => self.nodes[a] = Node::Same(b),
            (_, Node::Leaf(Shape::Unknown)) => self.nodes[b] = Node::Same(a),
            _ => return false,
        }
        true
    }

    fn unify_tuples(&mut self, a: Ty, b: Ty) -> bool {
        let (mut tuples, mut pending) = (FxHashSet::default(), vec![(a, b)]);
        while let Some((a, b)) = pending.pop() {
            let (a, b) = (self.compress(a), self.compress(b));
            if self.unify_leaves(a, b) {
                continue;
            }
            match (self.shape(a), self.shape(b)) {
                (Shape::Tuple(left), Shape::Tuple(right)) if left.len() == right.len() => {
                    if tuples.insert((a, b)) {
                        pending.extend(left.iter().copied().zip(right.iter().copied()));
                    }
                }
                _ => return false,
            }
        }
        // Tuples merge only now, so that an error can still show both as they were.
        for (a, b) in tuples {
            let (a, b) = (self.compress(a), self.compress(b));
            if a != b {
                self.nodes[a] = Node::Same(b);
            }
        }
        true
    }

    /// Ends inference: works out what each tuple holds, and finds those that hold themselves.
    pub(super) fn settle(&mut self) {
        self.holds = index_vec![None; self.nodes.len()];
        let mut pending = vec![];
        for ty in self.nodes.indices() {
            match self.nodes[ty] {
                Node::Same(_) => _ = self.compress(ty),
                Node::Tuple(_) => pending.push((ty, false)),
                Node::Leaf(_) => {}
            }
        }
        // A tuple that has been entered but not left is one that its own parts lead back to.
        let entered = Holds { itself: true, ..Holds::default() };
        while let Some((ty, parts_done)) = pending.pop() {
            let Node::Tuple(parts) = &self.nodes[ty] else { continue };
            if parts_done {
                let held = parts.iter().map(|&part| self.holds(part));
                self.holds[ty] = Some(held.fold(Holds::default(), |all, part| Holds {
                    resource: all.resource || part.resource,
                    unknown: all.unknown || part.unknown,
                    itself: all.itself || part.itself,
                }));
            } else if self.holds[ty].is_none() {
                self.holds[ty] = Some(entered);
                pending.push((ty, true));
                pending.extend(parts.iter().map(|&part| (self.find(part), false)));
            }
        }
    }

    /// Only for use once inference has ended.
    #[inline]
    pub(super) fn holds(&self, ty: Ty) -> Holds {
        let ty = self.find(ty);
        self.holds[ty].unwrap_or(Holds {
            resource: matches!(self.nodes[ty], Node::Leaf(Shape::Sort(_))),
            unknown: matches!(self.nodes[ty], Node::Leaf(Shape::Unknown)),
            itself: false,
        })
    }
}
