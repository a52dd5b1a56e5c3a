//! Rust values to items and back.
//!
//! A sort may be any Rust type, so no trait can say how to convert one. The types that the
//! language knows are recognised by their `TypeId`, a test that the compiler folds away.

mod advice;
mod check;

use std::any::{Any, TypeId as RustId, type_name};
use std::sync::Arc;

use cornering_calculus::Value;
use cornering_calculus::ir::Symbol;
use rustc_hash::{FxHashMap, FxHashSet};

pub(crate) use self::check::conforms;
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
    pub(crate) split: fn(&mut dyn Any, &Codec) -> Option<Vec<Item>>,
    pub(crate) join: fn(&mut dyn Any, &mut [Item], &Codec),
}

#[derive(Debug, Default)]
pub struct Codec {
    pub(crate) tuples: Vec<TupleCodec>,
    /// The Rust type of each sort that the host's functions mention.
    pub(crate) sorts: FxHashMap<Symbol, RustType>,
    /// The sorts that only a lone `Vec<Value>` mentions. Each may be that, or a `Value` in it.
    pub(crate) listed: FxHashSet<Symbol>,
    /// For a sort whose Rust type may come from a slip, what to do about it.
    pub(crate) hints: FxHashMap<Symbol, String>,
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

/// A second one, if [`Codec::supply`] may convert this to an item that does not unpack to it.
#[inline(always)]
pub(crate) fn literal_copy<T: 'static>(value: &T) -> Option<T> {
    let any = value as &dyn Any;
    (any.downcast_ref::<i32>().and_then(|&number| cast(number)))
        .or_else(|| cast(*any.downcast_ref::<&str>()?))
}

#[inline(always)]
fn room_for<T: 'static>(item: &mut Item) -> Option<&mut Option<T>> {
    let Item::Owned(owned) = item else { return None };
    if let Owned::Host(value) = &mut **owned { value.0.as_mut()?.downcast_mut() } else { None }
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
        known.unwrap_or_else(|| {
            match self.tuple(RustType::of::<T>()).and_then(|tuple| (tuple.split)(slot, self)) {
                Some(parts) => Item::tuple(parts),
                None => Item::host(Box::new(slot.take())),
            }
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
            (tuple.join)(&mut slot, &mut item.into_parts()?, self);
            return slot;
        }
        match item {
            Item::Unit => cast(()),
            Item::Int(number) => cast(number),
            Item::False | Item::True => cast(item.as_bool()?),
            Item::Float(bits) => cast(f64::from_bits(bits)),
            Item::Vacant | Item::Label(_) => None,
            Item::Owned(owned) => match *owned {
                Owned::Host(mut value) => *value.0.take()?.downcast().ok()?,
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
            Item::Float(_) => rust.is::<f64>(),
            Item::False | Item::True => rust.is::<bool>(),
            Item::Vacant | Item::Label(_) => false,
            Item::Owned(owned) => match &**owned {
                Owned::Host(value) => {
                    value.0.as_deref().is_some_and(|value| value.type_id() == rust.id)
                }
                Owned::Bundle(bundle) => all(&mut bundle.parts.iter()),
                Owned::Value(Value::Tuple(parts)) => {
                    all(&mut parts.iter().cloned().map(Item::from).collect::<Vec<_>>().iter())
                }
                Owned::Value(value) => matches!(value, Value::Text(_)) && rust.is::<String>(),
            },
        }
    }
}
