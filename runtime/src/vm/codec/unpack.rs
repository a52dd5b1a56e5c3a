//! From an item to a Rust value.

use std::any::Any;
use std::sync::Arc;

use cornering_calculus::Value;
use cornering_calculus::ir::deep;
use serde::de::DeserializeOwned;

use super::deserialize::from_value;
use super::spare::recycle;
use super::{Codec, Compound, Layout, Misfit, RustType, SerdeValues, cast, room_for};
use crate::vm::bundle::Wrapping;
use crate::vm::item::{Item, Owned};

#[derive(Debug)]
pub(super) struct Unpacker<'a> {
    codec: &'a Codec,
    ready: Option<&'a mut SerdeValues>,
}

/// Gives the parts of a [`Compound`], or the arguments of a function, in order.
#[derive(Debug)]
pub struct Joiner<'a, 'b> {
    unpacker: &'a mut Unpacker<'b>,
    parts: &'a mut [Item],
    /// How many have been given.
    next: usize,
}

/// An item or a part of one, borrowed.
#[derive(Clone, Copy)]
enum Inspected<'a> {
    Item(&'a Item),
    Value(&'a Value),
}

impl Codec {
    /// It cannot fail if `ready` comes from [`Codec::inspect`] or [`Codec::supply`] for this item.
    #[inline]
    pub(crate) fn unpack<T: 'static>(
        &self,
        item: Item,
        ready: &mut SerdeValues,
    ) -> Result<T, Misfit> {
        Unpacker { codec: self, ready: Some(ready) }.unpack(item)
    }

    /// Leaves each Rust value's box behind, for [`Codec::store_result`]. A misfit comes with the
    /// index of its argument.
    #[inline(always)]
    pub(crate) fn unpack_arguments<A>(
        &self,
        parts: &mut [Item],
        join: impl FnOnce(&mut Joiner<'_, '_>) -> Result<A, Misfit>,
    ) -> Result<A, (usize, Misfit)> {
        let unpacker = &mut Unpacker { codec: self, ready: None };
        let mut joiner = Joiner { unpacker, parts, next: 0 };
        join(&mut joiner).map_err(|misfit| (joiner.next, misfit))
    }

    /// Whether the item would unpack as `rust`. What serde had to read to tell goes in `ready`.
    #[inline(always)]
    pub(crate) fn inspect(
        &self,
        item: &Item,
        rust: RustType,
        ready: &mut SerdeValues,
    ) -> Result<(), Misfit> {
        let is_plainly_so = match item {
            _ if rust.is::<Value>() => item.is_value(),
            Item::Unit => rust.is::<()>(),
            Item::Int(_) => rust.is::<i64>(),
            Item::Float(_) => rust.is::<f64>(),
            Item::False | Item::True => rust.is::<bool>(),
            Item::Vacant | Item::Label(_) => false,
            Item::Owned(owned) => match &**owned {
                Owned::Host(value) => {
                    value.0.as_deref().is_some_and(|it| (it as &dyn Any).type_id() == rust.id)
                }
                Owned::Value(value) => matches!(value, Value::Text(_)) && rust.is::<String>(),
                Owned::Bundle(_) | Owned::Receipt(_) => false,
            },
        };
        if is_plainly_so {
            Ok(())
        } else {
            self.inspect_converted(Inspected::Item(item), rust, ready)
        }
    }

    fn inspect_value(
        &self,
        value: &Value,
        rust: RustType,
        ready: &mut SerdeValues,
    ) -> Result<(), Misfit> {
        match value {
            _ if rust.is::<Value>() => Ok(()),
            Value::Unit if rust.is::<()>() => Ok(()),
            Value::Int(_) if rust.is::<i64>() => Ok(()),
            Value::Float(_) if rust.is::<f64>() => Ok(()),
            Value::Bool(_) if rust.is::<bool>() => Ok(()),
            Value::Text(_) if rust.is::<String>() => Ok(()),
            _ => self.inspect_converted(Inspected::Value(value), rust, ready),
        }
    }

    fn inspect_converted(
        &self,
        whole: Inspected<'_>,
        rust: RustType,
        ready: &mut SerdeValues,
    ) -> Result<(), Misfit> {
        let layout = &self.conversions.get(rust).ok_or(Misfit::OtherType)?.layout;
        let value = match (whole, layout) {
            (_, Layout::Boxed(content)) => return self.inspect_converted(whole, *content, ready),
            (Inspected::Value(value), _) => value,
            (Inspected::Item(item), _) => match item.owned() {
                Some(Owned::Value(value)) => value,
                Some(Owned::Bundle(bundle)) => {
                    let inspect = |part, rust| self.inspect(part, rust, ready);
                    return inspect_parts(layout, &bundle.wrapping, bundle.parts.iter(), inspect);
                }
                _ => &item.to_value().ok_or(Misfit::OtherType)?,
            },
        };
        if let Layout::Serde(read) = layout {
            return read(value).map(|value| ready.push(value));
        }
        let wrapping = Wrapping::of(value).ok_or(Misfit::OtherType)?;
        let inspect = |part, rust| self.inspect_value(part, rust, ready);
        inspect_parts(layout, &wrapping, value.children().iter(), inspect)
    }
}

fn inspect_parts<P>(
    layout: &Layout,
    wrapping: &Wrapping,
    parts: impl ExactSizeIterator<Item = P>,
    mut inspect: impl FnMut(P, RustType) -> Result<(), Misfit>,
) -> Result<(), Misfit> {
    let count = parts.len();
    let (_, types) = layout.case(wrapping, count).ok_or(Misfit::OtherType)?;
    descend(wrapping, || {
        parts.zip(types.iter().cycle()).enumerate().try_for_each(|(index, (part, &rust))| {
            inspect(part, rust).map_err(|it| it.within(wrapping.constructor(), index, count))
        })
    })
}

/// Only what a constructor made can be recursive.
#[inline]
fn descend<R>(wrapping: &Wrapping, work: impl FnOnce() -> R) -> R {
    if wrapping.constructor().is_some() { deep(work) } else { work() }
}

impl Unpacker<'_> {
    #[inline]
    pub(super) fn unpack<T: 'static>(&mut self, mut item: Item) -> Result<T, Misfit> {
        let rust = RustType::of::<T>();
        let value = match item {
            _ if rust.is::<Value>() => item.into_value().and_then(cast),
            Item::Unit if rust.is::<()>() => cast(()),
            Item::Int(number) if rust.is::<i64>() => cast(number),
            Item::Float(bits) if rust.is::<f64>() => cast(f64::from_bits(bits)),
            Item::False | Item::True if rust.is::<bool>() => item.as_bool().and_then(cast),
            _ if rust.is::<String>() => match item.into_value() {
                Some(Value::Text(text)) => cast(Arc::unwrap_or_clone(text)),
                _ => None,
            },
            _ if rust.is_basic() => None,
            _ => match room_for(&mut item) {
                Some(room) => {
                    let value = room.take();
                    recycle(item);
                    value
                }
                None => {
                    let mut slot = None;
                    self.convert(rust, &mut slot, item)?;
                    slot
                }
            },
        };
        value.ok_or(Misfit::OtherType)
    }

    /// Out of line, so that a call with plain arguments stays small.
    #[inline(never)]
    fn unpack_apart<T: 'static>(&mut self, item: Item) -> Result<T, Misfit> {
        self.unpack(item)
    }

    fn convert(&mut self, rust: RustType, slot: &mut dyn Any, item: Item) -> Result<(), Misfit> {
        let conversion = self.codec.conversions.get(rust).ok_or(Misfit::OtherType)?;
        (conversion.unpack)(slot, self, &conversion.layout, item)
    }

    pub(super) fn join<T: Compound>(&mut self, layout: &Layout, item: Item) -> Result<T, Misfit> {
        let wrapping = item.wrapping().ok_or(Misfit::OtherType)?;
        let parts = &mut item.into_parts().ok_or(Misfit::OtherType)?;
        let (case, _) = layout.case(&wrapping, parts.len()).ok_or(Misfit::OtherType)?;
        let mut joiner = Joiner { unpacker: self, parts, next: 0 };
        descend(&wrapping, || T::join(case, &mut joiner))
            .map_err(|misfit| misfit.within(wrapping.constructor(), joiner.next, joiner.count()))
    }

    pub(super) fn deserialize<T: DeserializeOwned + 'static>(
        &mut self,
        item: Item,
    ) -> Result<T, Misfit> {
        match self.ready.as_mut().and_then(|ready| ready.pop()) {
            Some(value) => value.downcast().map(|value| *value).map_err(|_| Misfit::unplanned()),
            None => from_value(&item.into_value().ok_or(Misfit::OtherType)?),
        }
    }
}

impl Joiner<'_, '_> {
    pub(crate) fn count(&self) -> usize {
        self.parts.len()
    }

    #[inline(always)]
    pub fn part<T: 'static>(&mut self) -> Result<T, Misfit> {
        let item = self.parts.get_mut(self.next).ok_or(Misfit::OtherType)?;
        let value = if let Item::Int(number) = *item
            && let Some(number) = cast(number)
        {
            number
        } else if let Some(room) = room_for(item) {
            room.take().ok_or(Misfit::OtherType)?
        } else {
            self.unpacker.unpack_apart(item.take())?
        };
        self.next += 1;
        Ok(value)
    }
}
