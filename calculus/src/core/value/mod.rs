//! Values with no variables in them: what a run exchanges when no Rust type is involved.

mod built;
mod fits;
mod json;
mod list;
mod read;
mod write;

use std::fmt;
use std::ops::Deref;
use std::sync::Arc;

use rustc_hash::FxHashSet;

pub use built::{Constructor, Form, Struct, Variant};
pub use list::List;
pub use read::ReadError;
pub(crate) use read::{read_json, read_plain};

use crate::base::stack::deep;
use crate::core::types::{Shape, TypeId, Types};

/// Data, a description, or a resource that the outside supplied. Cheap to clone.
///
/// Values may nest to any depth: comparing, printing and dropping one do not recurse.
#[derive(Clone, Default)]
#[non_exhaustive]
pub enum Value {
    /// `()`
    #[default]
    Unit,
    /// A `Bool`.
    Bool(bool),
    /// An `Int`.
    Int(i64),
    /// A `Text`.
    Text(Arc<String>),
    /// Two or more values.
    Tuple(Parts),
    /// A value of a declared sort.
    Resource(Resource),
    /// A `Float`. No program makes or accepts one that is not finite.
    Float(f64),
    /// A `List`.
    List(List),
    /// A struct.
    Struct(Struct),
    /// A variant of an enum.
    Variant(Variant),
}

/// The parts of a tuple, which dereference to a slice.
#[derive(Clone, Debug)]
pub struct Parts(Arc<Box<[Value]>>);

/// A value of a declared sort that no Rust type stands for: a name, JSON, or a description.
#[derive(Clone, Debug)]
pub struct Resource(Arc<Described>);

#[derive(Debug)]
struct Described {
    origin: Origin,
    inputs: Box<[Value]>,
}

#[derive(Debug, PartialEq)]
enum Origin {
    Name(Box<str>),
    /// Any JSON but a string, as it came.
    Json(Box<str>),
    Operation(Arc<str>),
    /// That part of the only input.
    Part(usize),
}

impl Value {
    /// A resource known only by its name, such as `wheat`.
    pub fn named(name: &str) -> Value {
        Value::resource(Origin::Name(name.into()), Box::new([]))
    }

    /// A tuple. As in the language, no parts make `()` and one part is itself.
    pub fn tuple(parts: impl IntoIterator<Item = Value>) -> Value {
        let mut parts: Vec<Value> = parts.into_iter().collect();
        match parts.len() {
            0 | 1 => parts.pop().unwrap_or_default(),
            _ => Value::Tuple(Parts(Arc::new(parts.into()))),
        }
    }

    /// A list of these items.
    pub fn list(items: impl IntoIterator<Item = Value>) -> Value {
        Value::List(items.into_iter().collect::<Vec<_>>().into())
    }

    /// What an operation with no implementation yields, in the shape of its result type.
    #[doc(hidden)]
    pub fn describe(name: &Arc<str>, arguments: Vec<Value>, types: &Types, ty: TypeId) -> Value {
        Value::resource(Origin::Operation(name.clone()), arguments.into()).spread(types, ty)
    }

    /// This resource as a tuple of its parts, if `ty` is a tuple.
    pub(crate) fn spread(self, types: &Types, ty: TypeId) -> Value {
        let Shape::Tuple(parts) = types.shape(ty) else { return self };
        Value::tuple(parts.iter().enumerate().map(|(index, &part)| {
            let value = Value::resource(Origin::Part(index), Box::new([self.clone()]));
            deep(|| value.spread(types, part))
        }))
    }

    fn resource(origin: Origin, inputs: Box<[Value]>) -> Value {
        Value::Resource(Resource(Arc::new(Described { origin, inputs })))
    }

    /// The values directly inside it.
    #[doc(hidden)]
    #[inline]
    pub fn children(&self) -> &[Value] {
        match self {
            Value::List(items) => items,
            Value::Struct(Struct(built)) | Value::Variant(Variant(built)) => &built.parts,
            Value::Tuple(parts) => parts,
            Value::Resource(resource) => &resource.0.inputs,
            _ => &[],
        }
    }

    /// The children, if nothing else shares them.
    #[doc(hidden)]
    pub fn own_children(&mut self) -> Option<&mut [Value]> {
        match self {
            Value::List(items) => items.own_places(),
            Value::Struct(Struct(built)) | Value::Variant(Variant(built)) => {
                Arc::get_mut(built).map(|built| &mut *built.parts)
            }
            Value::Tuple(parts) => Arc::get_mut(&mut parts.0).map(|parts| &mut **parts),
            Value::Resource(resource) => Arc::get_mut(&mut resource.0).map(|own| &mut *own.inputs),
            _ => None,
        }
    }

    /// The part at the end of `path`, which must not be read here again. It is moved out unless
    /// something else holds a value on the way to it.
    #[doc(hidden)]
    pub fn take_part(&mut self, path: &[u32]) -> Option<Value> {
        let mut indices = path.iter().map(|&index| index as usize);
        let own = indices.clone().try_fold(&mut *self, |it, at| it.own_children()?.get_mut(at));
        match own {
            Some(part) => Some(std::mem::take(part)),
            None => indices.try_fold(&*self, |it, at| it.children().get(at)).cloned(),
        }
    }
}

/// Empties `values` level by level, so that their own `Drop` finds nothing to descend into.
fn dismantle(values: &mut [Value]) {
    fn detach(values: &mut [Value], pending: &mut Vec<Value>) {
        let nested = values.iter_mut().filter(|value| !value.children().is_empty());
        pending.extend(nested.map(std::mem::take));
    }
    let mut pending = Vec::new();
    detach(values, &mut pending);
    while let Some(mut value) = pending.pop() {
        if let Some(children) = value.own_children() {
            detach(children, &mut pending);
        }
    }
}

impl Drop for Parts {
    fn drop(&mut self) {
        if let Some(parts) = Arc::get_mut(&mut self.0) {
            dismantle(parts);
        }
    }
}

impl Drop for Described {
    fn drop(&mut self) {
        dismantle(&mut self.inputs);
    }
}

impl Deref for Parts {
    type Target = [Value];

    fn deref(&self) -> &[Value] {
        &self.0
    }
}

impl PartialEq for Value {
    fn eq(&self, other: &Value) -> bool {
        // Parts can be shared, so a small graph may stand for a huge tree: compare each pair once.
        let mut compared = FxHashSet::default();
        let mut pending: Vec<std::iter::Zip<_, _>> = Vec::new();
        let mut next = Some((self, other));
        while let Some((a, b)) = next {
            let (left, right) = (a.children(), b.children());
            let same_head = match (a, b) {
                (Value::Unit, Value::Unit) | (Value::Tuple(_), Value::Tuple(_)) => true,
                (Value::List(_), Value::List(_)) => true,
                (Value::Struct(_), Value::Struct(_)) | (Value::Variant(_), Value::Variant(_)) => {
                    a.constructor() == b.constructor()
                }
                (Value::Float(a), Value::Float(b)) => a == b || a.to_bits() == b.to_bits(),
                (Value::Bool(a), Value::Bool(b)) => a == b,
                (Value::Int(a), Value::Int(b)) => a == b,
                (Value::Text(a), Value::Text(b)) => a == b,
                (Value::Resource(a), Value::Resource(b)) => a.0.origin == b.0.origin,
                _ => false,
            };
            if !same_head || left.len() != right.len() {
                return false;
            }
            if !left.is_empty() && compared.insert((left.as_ptr(), right.as_ptr())) {
                pending.push(left.iter().zip(right));
            }
            next = pending.last_mut().and_then(Iterator::next);
            pending.pop_if(|pairs| pairs.len() == 0);
        }
        true
    }
}

impl Eq for Value {}

impl fmt::Debug for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl From<i64> for Value {
    fn from(number: i64) -> Value {
        Value::Int(number)
    }
}

impl From<f64> for Value {
    fn from(number: f64) -> Value {
        Value::Float(number)
    }
}

impl From<bool> for Value {
    fn from(truth: bool) -> Value {
        Value::Bool(truth)
    }
}

impl From<String> for Value {
    fn from(text: String) -> Value {
        Value::Text(Arc::new(text))
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Value {
        text.to_owned().into()
    }
}
