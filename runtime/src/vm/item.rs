//! What slots hold and links carry.

use std::any::Any;

use cornering_calculus::Value;
use cornering_calculus::ir::{Checked, Shape, Symbol, TypeId, deep};

use super::contained::Contained;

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
    Owned(Box<Owned>),
}

#[derive(Debug)]
pub enum Owned {
    /// A `Text`, a description, or a tuple with no Rust value in it.
    Value(Value),
    /// An `Option` of a value of the application's, which is moved and never cloned. It is empty
    /// only once an operation has taken the value, and may then hold that operation's result.
    Host(Contained<Box<dyn Any + Send>>),
    /// A tuple with a Rust value in it.
    Bundle(Bundle),
}

#[derive(Debug)]
pub struct Bundle(pub(crate) Vec<Item>);

impl From<Value> for Item {
    #[inline]
    fn from(value: Value) -> Item {
        match value {
            Value::Unit => Item::Unit,
            Value::Int(number) => Item::Int(number),
            Value::Bool(truth) => Item::bool(truth),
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

    pub(crate) fn host(value: Box<dyn Any + Send>) -> Item {
        Item::Owned(Box::new(Owned::Host(Contained::new(value))))
    }

    pub(crate) fn tuple(parts: Vec<Item>) -> Item {
        if parts.iter().all(Item::is_value) {
            Value::tuple(parts.into_iter().filter_map(Item::into_value)).into()
        } else {
            Item::Owned(Box::new(Owned::Bundle(Bundle(parts))))
        }
    }

    #[inline(always)]
    pub(crate) fn take(&mut self) -> Item {
        std::mem::take(self)
    }

    /// Drops it now, and gives the first panic of a Rust value in it.
    pub(crate) fn clear(&mut self) -> std::thread::Result<()> {
        let Item::Owned(mut owned) = self.take() else { return Ok(()) };
        match &mut *owned {
            Owned::Value(_) => Ok(()),
            Owned::Host(value) => value.clear(),
            Owned::Bundle(bundle) => deep(|| bundle.0.iter_mut().try_for_each(Item::clear)),
        }
    }

    pub(crate) fn owned(&self) -> Option<&Owned> {
        if let Item::Owned(owned) = self { Some(owned) } else { None }
    }

    /// Whether [`Item::into_value`] gives anything: it is no label, and has no Rust value in it.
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

    /// Its parts, if it is a tuple.
    pub(crate) fn into_parts(self) -> Option<Vec<Item>> {
        match self {
            Item::Unit => Some(vec![]),
            Item::Owned(owned) => match *owned {
                Owned::Value(Value::Tuple(parts)) => {
                    Some(parts.iter().cloned().map(Item::from).collect())
                }
                Owned::Bundle(mut bundle) => Some(std::mem::take(&mut bundle.0)),
                _ => None,
            },
            _ => None,
        }
    }

    /// As a value that can be printed, in which each Rust value is its sort: `<Bread>`.
    pub(crate) fn sketch(&self, program: &Checked, ty: TypeId) -> Value {
        self.to_value().unwrap_or_else(|| match (self.owned(), program.types.shape(ty)) {
            (Some(Owned::Bundle(bundle)), Shape::Tuple(types)) => {
                let parts = bundle.0.iter().zip(types);
                Value::tuple(parts.map(|(part, &ty)| deep(|| part.sketch(program, ty))))
            }
            _ => Value::named(&format!("<{}>", program.show_type(ty))),
        })
    }
}

impl Drop for Bundle {
    fn drop(&mut self) {
        while let Some(part) = self.0.pop() {
            if let Item::Owned(owned) = part
                && let Owned::Bundle(mut inner) = *owned
            {
                self.0.append(&mut inner.0);
            }
        }
    }
}
