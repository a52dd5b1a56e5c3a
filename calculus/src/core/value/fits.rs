//! Whether a value has a type.

use rustc_hash::FxHashSet;

use super::Value;
use crate::core::types::{Shape, TypeId, Types};

impl Value {
    /// Whether this is a value of that type. Any value may stand for a sort.
    #[doc(hidden)]
    #[inline]
    pub fn fits(&self, types: &Types, ty: TypeId) -> bool {
        self.head_fits(types, ty) && (self.children().is_empty() || self.parts_fit(types, ty))
    }

    #[inline]
    fn head_fits(&self, types: &Types, ty: TypeId) -> bool {
        match (self, types.shape(ty)) {
            (Value::Int(_), Shape::Int) | (Value::Bool(_), Shape::Bool) => true,
            (Value::Text(_), Shape::Text) | (_, Shape::Sort(_)) => true,
            (Value::Float(number), Shape::Float) => number.is_finite(),
            (Value::List(items), Shape::List(_)) => items.len() <= crate::base::limits::LIST_ITEMS,
            _ => self.part_types(types, ty).is_some_and(|all| all.len() == self.children().len()),
        }
    }

    /// The types that the parts of this tuple, struct or variant must have.
    fn part_types<'a>(&self, types: &'a Types, ty: TypeId) -> Option<&'a [TypeId]> {
        match (self, types.shape(ty)) {
            (Value::Unit | Value::Tuple(_), Shape::Tuple(parts)) => Some(parts),
            (_, Shape::Declared(declared)) => {
                let constructor = self.constructor()?;
                let (_, case) = declared.find(&constructor.name)?;
                (case.constructor == *constructor).then_some(&case.parts)
            }
            _ => None,
        }
    }

    fn parts_fit(&self, types: &Types, ty: TypeId) -> bool {
        // Parts can be shared, so a small graph may stand for a huge tree.
        const FEW: usize = 64;
        let (mut pending, mut seen, mut visits) = (vec![], FxHashSet::default(), 0);
        let mut next = Some((self, ty));
        while let Some((whole, ty)) = next {
            let parts = whole.children();
            visits += parts.len();
            if visits < FEW || seen.insert((parts.as_ptr(), ty)) {
                let listed = whole.part_types(types, ty).unwrap_or_default().iter().copied();
                let item = if let Shape::List(item) = types.shape(ty) { Some(item) } else { None };
                for (part, ty) in parts.iter().zip(listed.chain(item.into_iter().cycle())) {
                    if !part.head_fits(types, ty) {
                        return false;
                    }
                    pending.extend((!part.children().is_empty()).then_some((part, ty)));
                }
            }
            next = pending.pop();
        }
        true
    }
}
