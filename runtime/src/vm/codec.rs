//! Rust values to items and back, and which Rust type stands for which of the program's types.
//!
//! A sort may be any Rust type, so no trait can say how to convert one. The types that the
//! language knows are recognised by their `TypeId`, a test that the compiler folds away.

use std::any::{Any, TypeId as RustId, type_name};
use std::sync::Arc;

use cornering_calculus::Value;
use cornering_calculus::ir::{Checked, Shape, Symbol, TypeId, deep};
use rustc_hash::FxHashMap;

use super::item::{Item, Owned};

#[derive(Clone, Copy, Debug)]
pub struct RustType {
    /// That of an `Option` of it, which is what an item holds.
    id: RustId,
    pub(crate) name: &'static str,
}

impl RustType {
    pub(crate) fn of<T: 'static>() -> RustType {
        RustType { id: RustId::of::<Option<T>>(), name: type_name::<T>() }
    }

    pub(crate) fn is<T: 'static>(self) -> bool {
        self.id == RustId::of::<Option<T>>()
    }

    pub(crate) fn same(self, other: RustType) -> bool {
        self.id == other.id
    }
}

/// How to take one Rust tuple type apart and put it together.
#[derive(Clone, Debug)]
pub(crate) struct TupleCodec {
    pub(crate) whole: RustType,
    pub(crate) parts: Vec<RustType>,
    /// Each is given an `Option` of the tuple type, to empty or to fill.
    pub(crate) split: fn(&mut dyn Any, &Codec) -> Vec<Item>,
    pub(crate) join: fn(&mut dyn Any, &mut [Item], &Codec),
}

#[derive(Debug, Default)]
pub struct Codec {
    pub(crate) tuples: Vec<TupleCodec>,
    /// The Rust type of each sort that the host's functions mention.
    pub(crate) sorts: FxHashMap<Symbol, RustType>,
}

/// `value`, if its type is `U`.
#[inline(always)]
fn take_as<U: 'static, T: 'static>(value: &mut Option<T>) -> Option<U> {
    (value as &mut dyn Any).downcast_mut::<Option<U>>()?.take()
}

#[inline(always)]
fn cast<T: 'static, U: 'static>(value: U) -> Option<T> {
    take_as(&mut Some(value))
}

#[inline(always)]
fn room_for<T: 'static>(item: &mut Item) -> Option<&mut Option<T>> {
    let Item::Owned(owned) = item else { return None };
    if let Owned::Host(value) = &mut **owned { value.downcast_mut() } else { None }
}

impl Codec {
    #[inline]
    fn tuple(&self, rust: RustType) -> Option<&TupleCodec> {
        self.tuples.iter().find(|tuple| tuple.whole.same(rust))
    }

    #[inline]
    pub(crate) fn pack<T: Send + 'static>(&self, value: T) -> Item {
        let slot = &mut Some(value);
        let known = (take_as(slot).map(Item::Int))
            .or_else(|| take_as(slot).map(Item::bool))
            .or_else(|| take_as(slot).map(|()| Item::Unit))
            .or_else(|| take_as::<String, _>(slot).map(|text| Value::from(text).into()))
            .or_else(|| take_as::<Value, _>(slot).map(Item::from));
        known.unwrap_or_else(|| match self.tuple(RustType::of::<T>()) {
            Some(tuple) => Item::tuple((tuple.split)(slot, self)),
            None => Item::host(Box::new(slot.take())),
        })
    }

    /// As `pack`, but into the box of an argument of the same type, if one has been emptied.
    #[inline]
    pub(crate) fn repack<T: Send + 'static>(&self, value: T, arguments: &mut [Item]) -> Item {
        for argument in arguments {
            if let Some(room) = room_for::<T>(argument) {
                *room = Some(value);
                return argument.take();
            }
        }
        self.pack(value)
    }

    /// As `unpack`, but leaves a Rust value's box behind for `repack`.
    #[inline]
    pub(crate) fn take<T: 'static>(&self, item: &mut Item) -> Option<T> {
        match room_for(item) {
            Some(value) => value.take(),
            None => self.unpack(item.take()),
        }
    }

    /// `None` unless the item [holds](Codec::holds) a `T`.
    #[inline]
    pub(crate) fn unpack<T: 'static>(&self, item: Item) -> Option<T> {
        let rust = RustType::of::<T>();
        if rust.is::<Value>() {
            return cast(item.into_value()?);
        }
        if let Some(tuple) = self.tuple(rust) {
            let mut slot = None::<T>;
            (tuple.join)(&mut slot, &mut item.into_parts(), self);
            return slot;
        }
        match item {
            Item::Unit => cast(()),
            Item::Int(number) => cast(number),
            Item::False | Item::True => cast(item.as_bool()?),
            Item::Label(_) => None,
            Item::Owned(owned) => match *owned {
                Owned::Host(value) => *value.downcast().ok()?,
                Owned::Value(Value::Text(text)) => cast(Arc::unwrap_or_clone(text)),
                _ => None,
            },
        }
    }

    #[inline]
    pub(crate) fn holds(&self, item: &Item, rust: RustType) -> bool {
        let all = |parts: &mut dyn ExactSizeIterator<Item = &Item>| {
            self.tuple(rust).is_some_and(|tuple| {
                parts.len() == tuple.parts.len()
                    && parts.zip(&tuple.parts).all(|(part, &rust)| self.holds(part, rust))
            })
        };
        match item {
            _ if rust.is::<Value>() => item.is_value(),
            Item::Unit => rust.is::<()>(),
            Item::Int(_) => rust.is::<i64>(),
            Item::False | Item::True => rust.is::<bool>(),
            Item::Label(_) => false,
            Item::Owned(owned) => match &**owned {
                Owned::Host(value) => (**value).type_id() == rust.id,
                Owned::Bundle(bundle) => all(&mut bundle.0.iter()),
                Owned::Value(Value::Tuple(parts)) => {
                    all(&mut parts.iter().cloned().map(Item::from).collect::<Vec<_>>().iter())
                }
                Owned::Value(value) => matches!(value, Value::Text(_)) && rust.is::<String>(),
            },
        }
    }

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
            Shape::Tuple([]) | Shape::Unknown => RustType::of::<()>(),
            Shape::Tuple(types) => {
                let Some(tuple) = self.tuple(rust).filter(|tuple| tuple.parts.len() == types.len())
                else {
                    let (ty, rust) = (program.show_type(ty), rust.name);
                    return Err(
                        match rust.starts_with('(')
                            && self.tuples.iter().all(|tuple| tuple.whole.name != rust)
                        {
                            true => format!(
                                "to use `{rust}` for {ty}, declare it with `Host::tuple::<{rust}>()`"
                            ),
                            false => {
                                format!("{ty} is a tuple of {}, but `{rust}` is not", types.len())
                            }
                        },
                    );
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
            Some(&wanted) if !wanted.same(rust) => {
                Err(mismatch(&program.names[sort], wanted, rust))
            }
            _ => Ok(()),
        })
    }

    /// A value from the application as an item of type `ty`, or else the value back, with the reason.
    #[inline]
    pub(crate) fn supply<T: Send + 'static>(
        &self,
        program: &Checked,
        value: T,
        ty: TypeId,
    ) -> Result<Item, (T, String)> {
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
            return Err((value, reason));
        }
        let item = self.pack(value);
        if conforms(program, &item, ty) {
            return Ok(item);
        }
        let reason =
            format!("{} is not {}", item.sketch(program, ty).brief(100), program.show_type(ty));
        self.unpack(item).map_or(Ok(Item::Unit), |value| Err((value, reason)))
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

fn data_conforms(program: &Checked, item: &Item, ty: TypeId) -> bool {
    match (program.types.shape(ty), item) {
        (Shape::Sort(_), _)
        | (Shape::Int, Item::Int(_))
        | (Shape::Bool, Item::False | Item::True) => true,
        (Shape::Tuple(types), Item::Unit) => types.is_empty(),
        (shape, Item::Owned(owned)) => {
            let all = |parts: &[Item], types: &[TypeId]| {
                parts.len() == types.len()
                    && deep(|| {
                        parts.iter().zip(types).all(|(part, &ty)| conforms(program, part, ty))
                    })
            };
            match (shape, &**owned) {
                (Shape::Text, Owned::Value(Value::Text(_))) => true,
                (Shape::Tuple(types), Owned::Bundle(bundle)) => all(&bundle.0, types),
                (Shape::Tuple(types), Owned::Value(Value::Tuple(_))) => {
                    all(&item.copy().into_parts(), types)
                }
                _ => false,
            }
        }
        _ => false,
    }
}
