//! What slots hold and links carry.

use std::any::Any;

use cornering_calculus::Value;
use cornering_calculus::ir::Symbol;

use super::bundle::{Bundle, Wrapping};
use super::contained::Contained;
use super::held::Held;
use super::receipt::Receipt;

/// A value of a run, or a label.
///
/// Every payload is one word, so that an item travels in two registers. Only one kind owns
/// anything, so that overwriting an item costs a single comparison.
#[derive(Debug, Default)]
pub enum Item {
    /// What is left where an item has been taken. It is no value, so reading it is an error.
    #[default]
    Vacant,
    Unit,
    Int(i64),
    False,
    True,
    Label(u64),
    /// Its bits, so that every payload is an integer.
    Float(u64),
    Owned(Box<Owned>),
}

#[derive(Debug)]
pub enum Owned {
    /// A `Text`, a description, or something with parts but no Rust value among them.
    Value(Value),
    /// An `Option` of a value of the application's, which is moved and never cloned. It is empty
    /// only once an operation has taken the value, and may then hold that operation's result.
    Host(Contained<Box<dyn Held>>),
    /// Something with parts, and a Rust value or a receipt among them.
    Bundle(Bundle),
    Receipt(Receipt),
}

impl From<Value> for Item {
    #[inline]
    fn from(value: Value) -> Item {
        match value {
            Value::Unit => Item::Unit,
            Value::Int(number) => Item::Int(number),
            Value::Bool(truth) => Item::bool(truth),
            Value::Float(number) => Item::Float(number.to_bits()),
            other => Item::Owned(Box::new(Owned::Value(other))),
        }
    }
}

impl Item {
    pub(crate) fn bool(truth: bool) -> Item {
        if truth { Item::True } else { Item::False }
    }

    #[inline(always)]
    pub(crate) fn as_bool(&self) -> Option<bool> {
        match self {
            Item::True => Some(true),
            Item::False => Some(false),
            _ => None,
        }
    }

    #[inline(always)]
    pub(crate) fn label(label: Symbol) -> Item {
        Item::Label(label.0.into())
    }

    #[inline(always)]
    pub(crate) fn as_label(&self) -> Option<Symbol> {
        if let Item::Label(label) = *self { Some(Symbol(label as u32)) } else { None }
    }

    #[inline(always)]
    pub(crate) fn into_label(self) -> Option<Symbol> {
        let label = self.as_label();
        self.discard();
        label
    }

    /// As `*self = item`, with the check for something to free done in line.
    #[inline(always)]
    pub(crate) fn set(&mut self, item: Item) {
        std::mem::replace(self, item).discard();
    }

    #[inline(always)]
    fn discard(self) {
        #[cold]
        #[inline(never)]
        fn free(_: Box<Owned>) {}
        match self {
            Item::Owned(owned) => free(owned),
            small => std::mem::forget(small),
        }
    }

    pub(crate) fn host(value: Box<dyn Held>) -> Item {
        Item::Owned(Box::new(Owned::Host(Contained::new(value))))
    }

    /// Something of the runtime's own, which lives in a slot and is dropped with it.
    pub(crate) fn state(state: impl Any + Send) -> Item {
        Item::host(Box::new(Some(state)))
    }

    pub(crate) fn state_mut<T: Any>(&mut self) -> Option<&mut T> {
        let Item::Owned(owned) = self else { return None };
        let Owned::Host(Contained(Some(state))) = &mut **owned else { return None };
        state.room::<T>()?.as_mut()
    }

    pub(crate) fn tuple(parts: Vec<Item>) -> Item {
        Item::of_parts(Wrapping::Tuple, parts)
    }

    #[inline(always)]
    pub(crate) fn take(&mut self) -> Item {
        std::mem::take(self)
    }

    /// Drops it now, and gives the first panic of a Rust value in it.
    pub(crate) fn clear(&mut self) -> std::thread::Result<()> {
        let Item::Owned(mut owned) = self.take() else { return Ok(()) };
        match &mut *owned {
            Owned::Value(_) | Owned::Receipt(_) => Ok(()),
            Owned::Host(value) => value.clear(),
            Owned::Bundle(bundle) => {
                std::iter::from_fn(|| bundle.next_leaf()).try_for_each(|mut leaf| leaf.clear())
            }
        }
    }

    pub(crate) fn owned(&self) -> Option<&Owned> {
        if let Item::Owned(owned) = self { Some(owned) } else { None }
    }

    /// Whether [`Item::into_value`] gives anything: it is no label, and has no Rust value or receipt in it.
    pub(crate) fn is_value(&self) -> bool {
        match self {
            Item::Vacant | Item::Label(_) => false,
            Item::Owned(owned) => matches!(**owned, Owned::Value(_)),
            _ => true,
        }
    }

    /// A second one, unless there is a Rust value in it. The checker lets only data be copied.
    #[inline(never)]
    pub(crate) fn copy(&self) -> Option<Item> {
        self.to_value().map(Item::from)
    }

    pub(crate) fn to_value(&self) -> Option<Value> {
        match *self {
            Item::Unit => Some(Value::Unit),
            Item::Int(number) => Some(Value::Int(number)),
            Item::Float(bits) => Some(Value::Float(f64::from_bits(bits))),
            Item::False | Item::True => self.as_bool().map(Value::Bool),
            _ => match self.owned()? {
                Owned::Value(value) => Some(value.clone()),
                _ => None,
            },
        }
    }

    pub(crate) fn into_value(self) -> Option<Value> {
        match self {
            Item::Owned(owned) => match *owned {
                Owned::Value(value) => Some(value),
                _ => None,
            },
            small => small.to_value(),
        }
    }
}
