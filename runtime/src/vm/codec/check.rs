//! Whether a Rust type, or a value of one, may stand for a type of the program's.

use std::any::Any;

use cornering_calculus::Value;
use cornering_calculus::ir::{Checked, Shape, Symbol, TypeId, deep};

use super::{Codec, RustType};
use crate::vm::bundle::Bundle;
use crate::vm::item::{Item, Owned};

impl Codec {
    /// Holds a Rust type against a type of the program's, and passes on each sort that it meets.
    pub(crate) fn align(
        &self,
        program: &Checked,
        rust: RustType,
        ty: TypeId,
        sort: &mut impl FnMut(Symbol, RustType) -> Result<(), String>,
    ) -> Result<(), String> {
        let wanted = match program.types.shape(ty) {
            _ if rust.is::<Value>() => {
                return program
                    .types
                    .sorts_in(ty)
                    .into_iter()
                    .try_for_each(|name| sort(name, rust));
            }
            Shape::Sort(name) => return sort(name, rust),
            Shape::Int => RustType::of::<i64>(),
            Shape::Bool => RustType::of::<bool>(),
            Shape::Text => RustType::of::<String>(),
            Shape::Float | Shape::List(_) | Shape::Declared(_) => RustType::of::<Value>(),
            Shape::Tuple([]) => RustType::of::<()>(),
            Shape::Tuple(types) => {
                let Some(tuple) = self.tuple(rust).filter(|tuple| tuple.parts.len() == types.len())
                else {
                    return Err(self.tuple_advice(program, rust, ty, types.len()));
                };
                return tuple
                    .parts
                    .iter()
                    .zip(types)
                    .try_for_each(|(&rust, &ty)| self.align(program, rust, ty, sort));
            }
        };
        if wanted.same(rust) { Ok(()) } else { Err(mismatch(&program.show_type(ty), wanted, rust)) }
    }

    /// Whether a Rust type may stand for `ty`. Any may stand for a sort that the host never mentions.
    #[inline]
    pub(crate) fn admits(
        &self,
        program: &Checked,
        rust: RustType,
        ty: TypeId,
    ) -> Result<(), String> {
        self.align(program, rust, ty, &mut |sort, rust| match self.sorts.get(&sort) {
            Some(_) if rust.is::<Vec<Value>>() && self.listed.contains(&sort) => Ok(()),
            Some(&wanted) if !wanted.same(rust) => {
                let hint = self.hints.get(&sort).map_or(String::new(), |hint| format!("; {hint}"));
                Err(mismatch(&program.names[sort], wanted, rust) + &hint)
            }
            _ => Ok(()),
        })
    }

    /// A value from the application as an item of type `ty`, or else the reason, with the value
    /// back. Only a broken invariant can lose the value.
    #[inline]
    pub(crate) fn supply<T: Send + 'static>(
        &self,
        program: &Checked,
        value: T,
        ty: TypeId,
    ) -> Result<Item, (Option<T>, String)> {
        // Rust's literals are `i32` and `&str` unless they are told otherwise.
        let any = &value as &dyn Any;
        match program.types.shape(ty) {
            Shape::Int if let Some(&number) = any.downcast_ref::<i32>() => {
                return Ok(Item::Int(number.into()));
            }
            Shape::Text if let Some(&text) = any.downcast_ref::<&str>() => {
                return Ok(Value::from(text).into());
            }
            _ => {}
        }
        if let Err(reason) = self.admits(program, RustType::of::<T>(), ty) {
            return Err((Some(value), reason));
        }
        let item = self.pack(value);
        if conforms(program, &item, ty) {
            return Ok(item);
        }
        let reason =
            format!("{} is not {}", item.sketch(program, ty).brief(100), program.show_type(ty));
        Err((self.unpack(item), reason))
    }
}

fn mismatch(ty: &str, wanted: RustType, given: RustType) -> String {
    format!("{ty} is `{}` in Rust, not `{}`", wanted.name, given.name)
}

/// Whether an item's data is what `ty` says. Only a [`Value`] can fail this once Rust types agree.
#[inline(always)]
pub(crate) fn conforms(program: &Checked, item: &Item, ty: TypeId) -> bool {
    matches!(item.owned(), Some(Owned::Host(_))) || data_conforms(program, item, ty)
}

/// [`Value::fits`] decides, but for Rust values and the bundles that hold them.
fn data_conforms(program: &Checked, item: &Item, ty: TypeId) -> bool {
    let fits = |value: &Value| value.fits(&program.types, ty);
    match item {
        Item::Unit => fits(&Value::Unit),
        &Item::Int(number) => fits(&Value::Int(number)),
        &Item::Float(bits) => fits(&Value::Float(f64::from_bits(bits))),
        Item::False => fits(&Value::Bool(false)),
        Item::True => fits(&Value::Bool(true)),
        Item::Vacant | Item::Label(_) => false,
        Item::Owned(owned) => match &**owned {
            Owned::Value(value) => fits(value),
            Owned::Host(_) => true,
            Owned::Bundle(bundle) => bundle_conforms(program, bundle, ty),
        },
    }
}

#[inline(never)]
fn bundle_conforms(program: &Checked, bundle: &Bundle, ty: TypeId) -> bool {
    let all = |types: Vec<TypeId>| {
        bundle.parts.iter().zip(types).all(|(it, ty)| conforms(program, it, ty))
    };
    matches!(program.types.shape(ty), Shape::Sort(_))
        || deep(|| bundle.part_types(program, ty).is_some_and(all))
}
