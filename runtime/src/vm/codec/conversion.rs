//! The Rust types that the host has declared, and how each is converted.

use std::any::{Any, TypeId as RustId};

use cornering_calculus::Value;
use cornering_calculus::ir::{Case, Constructor, TypeId};
use rustc_hash::FxHashMap;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::copy::Cloneables;
use super::deserialize::from_value;
use super::pack::Packer;
use super::unpack::Unpacker;
use super::{Compound, Misfit, RustType};
use crate::vm::bundle::Wrapping;
use crate::vm::item::Item;

/// What a Rust type is made of.
#[derive(Clone, Debug)]
pub enum Layout {
    Tuple(Vec<RustType>),
    List(RustType),
    /// A struct, which has one case, or an enum.
    Cases(Vec<CaseLayout>),
    /// A `Box`, which stands for whatever its content does.
    Boxed(RustType),
    /// Only serde knows, and only once it has a value. This reads one.
    Serde(fn(&Value) -> Result<Box<dyn Any + Send>, Misfit>),
}

#[derive(Clone, Debug)]
pub struct CaseLayout {
    pub name: &'static str,
    /// A variant has none.
    pub fields: &'static [&'static str],
    pub parts: Vec<RustType>,
}

/// Each function is given an `Option` of the whole, to empty or to fill.
#[derive(Clone, Debug)]
pub(super) struct Conversion {
    pub(super) whole: RustType,
    pub(super) layout: Layout,
    pub(super) pack: fn(&mut dyn Any, &mut Packer<'_>, TypeId) -> Option<Item>,
    pub(super) unpack: fn(&mut dyn Any, &mut Unpacker<'_>, &Layout, Item) -> Result<(), Misfit>,
}

#[derive(Clone, Debug, Default)]
pub struct Conversions {
    /// These are kept apart, since every value of a sort is looked for among them.
    tuples: Vec<Conversion>,
    others: FxHashMap<RustId, Conversion>,
    pub(crate) cloneables: Cloneables,
}

impl CaseLayout {
    pub(super) fn is(&self, constructor: &Constructor, parts: usize) -> bool {
        *self.name == *constructor.name
            && self.parts.len() == parts
            && self.fields.iter().copied().eq(constructor.fields().iter().map(|name| &**name))
    }
}

impl Layout {
    /// Whether it has just these cases, each with the same fields or number of parts.
    pub(super) fn has_cases(&self, cases: &[Case]) -> bool {
        let Layout::Cases(ours) = self else { return false };
        ours.len() == cases.len()
            && ours.iter().zip(cases).all(|(ours, it)| ours.is(&it.constructor, it.parts.len()))
    }

    /// The number of the case that has `count` parts so wrapped, and their types. A list's items
    /// share one.
    pub(super) fn case(&self, wrapping: &Wrapping, count: usize) -> Option<(usize, &[RustType])> {
        match (self, wrapping) {
            (Layout::Tuple(parts), Wrapping::Tuple) if parts.len() == count => Some((0, parts)),
            (Layout::List(item), Wrapping::List) => Some((0, std::slice::from_ref(item))),
            (Layout::Cases(cases), Wrapping::Built(constructor)) => {
                let index = cases.iter().position(|case| case.is(constructor, count))?;
                Some((index, &cases[index].parts))
            }
            _ => None,
        }
    }
}

fn empty<T: 'static>(slot: &mut dyn Any) -> Option<T> {
    slot.downcast_mut::<Option<T>>()?.take()
}

fn fill<T: 'static>(slot: &mut dyn Any, value: T) -> Result<(), Misfit> {
    *slot.downcast_mut().ok_or_else(Misfit::unplanned)? = Some(value);
    Ok(())
}

impl Conversion {
    fn compound<T: Compound>() -> Conversion {
        Conversion {
            whole: RustType::of::<T>(),
            layout: T::layout(),
            pack: |slot, packer, ty| Some(packer.split(empty::<T>(slot)?, ty)),
            unpack: |slot, unpacker, layout, item| fill(slot, unpacker.join::<T>(layout, item)?),
        }
    }
}

impl Conversions {
    pub fn compound<T: Compound>(&mut self) {
        let conversion = Conversion::compound::<T>();
        match (&conversion.layout, self.get(conversion.whole).map(|known| &known.layout)) {
            (Layout::Tuple(parts), _) if parts.len() < 2 => {}
            (Layout::Tuple(_), None | Some(Layout::Serde(_))) => self.tuples.push(conversion),
            (_, None | Some(Layout::Serde(_))) => {
                self.others.insert(conversion.whole.id, conversion);
                T::declare_parts(self);
            }
            // A recursive type leads back to itself.
            (_, Some(_)) => {}
        }
    }

    pub fn boxed<T: Send + 'static>(&mut self) {
        self.insert(Conversion {
            whole: RustType::of::<Box<T>>(),
            layout: Layout::Boxed(RustType::of::<T>()),
            pack: |slot, packer, ty| Some(packer.pack(*empty::<Box<T>>(slot)?, ty)),
            unpack: |slot, unpacker, _, item| fill(slot, Box::new(unpacker.unpack::<T>(item)?)),
        });
    }

    pub(crate) fn data<T: Serialize + DeserializeOwned + Send + 'static>(&mut self) {
        if !RustType::of::<T>().is_basic() {
            self.insert(Conversion {
                whole: RustType::of::<T>(),
                layout: Layout::Serde(|value| Ok(Box::new(from_value::<T>(value)?))),
                pack: |slot, packer, ty| Some(packer.serialize(empty::<T>(slot)?, ty)),
                unpack: |slot, unpacker, _, item| fill(slot, unpacker.deserialize::<T>(item)?),
            });
        }
        self.imply_containers::<T>();
    }

    /// With the types that need no declaration.
    pub(super) fn with_common(mut self) -> Conversions {
        self.imply_containers::<i64>();
        self.imply_containers::<f64>();
        self.imply_containers::<bool>();
        self.imply_containers::<String>();
        self.imply_containers::<Value>();
        self.cloneables.declare::<f64>();
        self.cloneables.declare::<Vec<Value>>();
        self
    }

    fn imply_containers<T: Send + 'static>(&mut self) {
        for conversion in [Conversion::compound::<Vec<T>>(), Conversion::compound::<Option<T>>()] {
            self.others.entry(conversion.whole.id).or_insert(conversion);
        }
    }

    fn insert(&mut self, conversion: Conversion) {
        self.others.insert(conversion.whole.id, conversion);
    }

    #[inline]
    pub(super) fn tuple(&self, rust: RustType) -> Option<&Conversion> {
        self.tuples.iter().find(|tuple| tuple.whole.same(rust))
    }

    #[inline]
    pub(super) fn get(&self, rust: RustType) -> Option<&Conversion> {
        self.tuple(rust).or_else(|| self.others.get(&rust.id))
    }

    pub(super) fn all(&self) -> impl Iterator<Item = &Conversion> {
        self.tuples.iter().chain(self.others.values())
    }
}
