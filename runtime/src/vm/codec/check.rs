//! Whether a Rust type may stand for a type of the program's.

use std::any::TypeId as RustId;

use cornering_calculus::Value;
use cornering_calculus::ir::{Shape, Symbol, TypeId, deep};
use rustc_hash::FxHashSet;

use super::{Codec, Layout, RustType};

/// Lists, structs and enums, each with a Rust type that has been held against it.
#[derive(Debug, Default)]
#[allow(clippy::box_collection)]
pub(crate) struct Admitted(Option<Box<FxHashSet<(RustId, TypeId)>>>);

impl Codec {
    /// Holds a Rust type against a type of the program's, and passes on each sort that it meets.
    /// The pairs in `assumed` are passed over, which is how it ends on a recursive type.
    #[inline]
    pub(crate) fn align(
        &self,
        rust: RustType,
        ty: TypeId,
        assumed: &mut Admitted,
        sort: &mut impl FnMut(Symbol, RustType) -> Result<(), String>,
    ) -> Result<(), String> {
        let types = &self.program().types;
        match types.shape(ty) {
            Shape::Sort(name) => sort(name, rust),
            _ if rust.is::<Value>() && !types.contents(ty).resource => Ok(()),
            Shape::Int if rust.is::<i64>() => Ok(()),
            Shape::Float if rust.is::<f64>() => Ok(()),
            Shape::Bool if rust.is::<bool>() => Ok(()),
            Shape::Text if rust.is::<String>() => Ok(()),
            Shape::Tuple([]) if rust.is::<()>() => Ok(()),
            _ => self.align_parts(rust, ty, assumed, sort),
        }
    }

    fn align_parts(
        &self,
        rust: RustType,
        ty: TypeId,
        assumed: &mut Admitted,
        sort: &mut impl FnMut(Symbol, RustType) -> Result<(), String>,
    ) -> Result<(), String> {
        let (types, shape) = (&self.program().types, self.program().types.shape(ty));
        if matches!(shape, Shape::List(_) | Shape::Declared(_))
            && !assumed.0.get_or_insert_default().insert((rust.id, ty))
        {
            return Ok(());
        } else if rust.is::<Value>() {
            return types.sorts_in(ty).into_iter().try_for_each(|name| sort(name, rust));
        }
        let mut all = |parts: &[RustType], types: &[TypeId]| {
            parts.iter().zip(types).try_for_each(|(&rust, &ty)| self.align(rust, ty, assumed, sort))
        };
        match (self.conversions.get(rust).map(|it| &it.layout), shape) {
            (Some(Layout::Tuple(parts)), Shape::Tuple(types)) if parts.len() == types.len() => {
                all(parts, types)
            }
            (Some(&Layout::List(part)), Shape::List(item)) => all(&[part], &[item]),
            (Some(&Layout::Boxed(content)), Shape::Declared(_)) => all(&[content], &[ty]),
            (Some(layout @ Layout::Cases(ours)), Shape::Declared(declared))
                if layout.has_cases(&declared.cases) =>
            {
                let mut pairs = ours.iter().zip(&declared.cases);
                deep(|| pairs.try_for_each(|(ours, case)| all(&ours.parts, &case.parts)))
            }
            (Some(Layout::Serde(_)), _) if !types.contents(ty).resource => Ok(()),
            _ => Err(self.advice(rust, ty)),
        }
    }

    /// Whether a Rust type may stand for `ty`. Any may stand for a sort that the host never mentions.
    pub(crate) fn admits(&self, rust: RustType, ty: TypeId) -> Result<(), String> {
        self.check(rust, ty, &mut Admitted::default())
    }

    /// As `admits`, for an endpoint, which must not go through a large type for each message.
    #[inline(always)]
    pub(crate) fn admits_again<T: 'static>(
        &self,
        ty: TypeId,
        admitted: &mut Admitted,
    ) -> Result<(), String> {
        let rust = RustType::of::<T>();
        let is_usual = match ty {
            TypeId::INT => rust.is::<i64>(),
            TypeId::BOOL => rust.is::<bool>(),
            TypeId::TEXT => rust.is::<String>(),
            TypeId::UNIT => rust.is::<()>(),
            TypeId::FLOAT => rust.is::<f64>(),
            _ => self.usual.get(ty.index()) == Some(&Some(rust.id)),
        };
        if is_usual { Ok(()) } else { self.check(rust, ty, admitted) }
    }

    #[inline(never)]
    fn check(&self, rust: RustType, ty: TypeId, admitted: &mut Admitted) -> Result<(), String> {
        let mut sort = |sort, rust: RustType| match self.sorts.get(&sort) {
            Some(_) if rust.is::<Vec<Value>>() && self.listed.contains(&sort) => Ok(()),
            Some(&wanted) if !wanted.same(rust) => Err(self.other_sort(sort, wanted, rust)),
            _ => Ok(()),
        };
        // What was assumed on the way to a mismatch is not known to hold.
        self.align(rust, ty, admitted, &mut sort).inspect_err(|_| admitted.0 = None)
    }

    #[cold]
    fn other_sort(&self, sort: Symbol, wanted: RustType, given: RustType) -> String {
        let hint = self.hints.get(&sort).map_or(String::new(), |hint| format!("; {hint}"));
        let (sort, wanted, given) = (&self.program().names[sort], wanted.name, given.name);
        format!("{sort} is `{wanted}` in Rust, not `{given}`{hint}")
    }

    /// Whether some declared Rust type may stand for `ty`.
    pub(crate) fn can_convert(&self, ty: TypeId) -> bool {
        self.conversions.all().any(|conversion| self.admits(conversion.whole, ty).is_ok())
    }
}
