//! Putting types in place of a generic item's parameters.

use rustc_hash::FxHashMap;

use super::{Node, Shape, Ty, Types};
use crate::base::limits;
use crate::base::stack::deep;
use crate::resolve::tree::TypeParameter;

/// The type arguments of one use of an item.
#[derive(Default)]
pub(in crate::check) struct Substitution {
    /// The item's first parameter, if it is generic.
    first: Option<TypeParameter>,
    pub(in crate::check) arguments: Vec<Ty>,
    done: FxHashMap<Ty, Option<Ty>>,
}

impl Substitution {
    pub(in crate::check) fn new(generics: &[TypeParameter], arguments: Vec<Ty>) -> Substitution {
        Substitution { first: generics.first().copied(), arguments, done: FxHashMap::default() }
    }
}

impl Types {
    /// The parts that hold no parameter are shared, unknowns included.
    #[inline]
    pub(in crate::check) fn substitute(&mut self, ty: Ty, substitution: &mut Substitution) -> Ty {
        match substitution.first {
            Some(first) => self.replace(ty, first, substitution).unwrap_or(ty),
            None => ty,
        }
    }

    /// `None` if there is no parameter in it.
    fn replace(
        &mut self,
        ty: Ty,
        first: TypeParameter,
        substitution: &mut Substitution,
    ) -> Option<Ty> {
        let ty = self.compress(ty);
        let (former, mut parts) = match &self.nodes[ty] {
            Node::Leaf(Shape::Parameter(parameter)) => {
                let position = parameter.index().checked_sub(first.index());
                return Some(
                    position.and_then(|it| substitution.arguments.get(it).copied()).unwrap_or(ty),
                );
            }
            Node::Compound(former, parts) if !self.ground.contains(&ty) => {
                (*former, parts.to_vec())
            }
            _ => return None,
        };
        if let Some(&known) = substitution.done.get(&ty) {
            return known;
        } else if self.is_exhausted() {
            return Some(self.unknown());
        }
        // A type that holds itself has its error later, and must only not be gone round for ever.
        substitution.done.insert(ty, None);
        let mut is_ground = true;
        for part in &mut parts {
            if let Some(replaced) = deep(|| self.replace(*part, first, substitution)) {
                (*part, is_ground) = (replaced, false);
            }
        }
        if is_ground {
            self.ground.insert(ty);
            return None;
        }
        self.substituted += parts.len();
        let replaced = self.compound(former, parts);
        *substitution.done.entry(ty).insert_entry(Some(replaced)).get()
    }

    /// Whether the limit on the types that generic items give rise to has been passed.
    pub(in crate::check) fn is_exhausted(&self) -> bool {
        self.substituted > limits::EXPANSION
    }

    /// One entry for all types that are written alike, so that an instance can be found again.
    pub(in crate::check) fn shared(&mut self, ty: Ty) -> Ty {
        let ty = self.compress(ty);
        let Node::Compound(former, parts) = &self.nodes[ty] else { return ty };
        if let Some(&known) = self.representatives.get(&ty) {
            return known;
        }
        let (former, parts) = (*former, parts.to_vec());
        self.representatives.insert(ty, ty);
        let parts = deep(|| parts.into_iter().map(|part| self.shared(part)).collect());
        let known = *self.alike.entry((former, parts)).or_insert(ty);
        self.representatives.insert(ty, known);
        known
    }
}
