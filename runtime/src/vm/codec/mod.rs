//! Rust values to items and back.
//!
//! A sort may be any Rust type, so no trait can say how to convert one. The basic types are
//! recognised by their `TypeId`, a test that the compiler folds away, and the rest are looked up
//! among those that the host has declared. One Rust type may be a list here and a sort there, so
//! packing follows the program's type. An item shows which it is, so unpacking need not.

mod advice;
mod arrange;
mod check;
mod compound;
mod conversion;
mod copy;
mod deserialize;
mod misfit;
mod pack;
mod serialize;
mod spare;
mod unpack;

use std::any::{Any, TypeId as RustId, type_name};
use std::collections::VecDeque;

use cornering_calculus::ir::{Checked, Shape, Symbol};
use cornering_calculus::{Program, Value};
use rustc_hash::{FxHashMap, FxHashSet};

pub(crate) use self::check::Admitted;
pub use self::compound::Compound;
pub(crate) use self::compound::for_each_tuple;
pub use self::conversion::{CaseLayout, Conversions, Layout};
pub use self::misfit::Misfit;
pub(crate) use self::pack::Signature;
pub use self::pack::Splitter;
pub use self::unpack::Joiner;
use super::item::{Item, Owned};

#[derive(Clone, Copy, Debug)]
pub struct RustType {
    /// That of an `Option` of it, which is what an item holds.
    id: RustId,
    pub(crate) name: &'static str,
}

impl RustType {
    pub fn of<T: 'static>() -> RustType {
        let is_value = RustId::of::<T>() == RustId::of::<Value>();
        let name = if is_value { advice::VALUE } else { type_name::<T>() };
        RustType { id: RustId::of::<Option<T>>(), name }
    }

    pub(crate) fn is<T: 'static>(self) -> bool {
        self.id == RustId::of::<Option<T>>()
    }

    pub(crate) fn same(self, other: RustType) -> bool {
        self.id == other.id
    }

    /// Whether a value of it is packed alike whatever it stands for.
    #[inline(always)]
    fn is_basic(self) -> bool {
        self.is::<i64>()
            || self.is::<bool>()
            || self.is::<()>()
            || self.is::<String>()
            || self.is::<Value>()
    }
}

#[derive(Debug)]
pub struct Codec {
    program: Program,
    conversions: Conversions,
    /// The Rust type of each sort that the host's functions mention.
    sorts: FxHashMap<Symbol, RustType>,
    /// By a type's number, the Rust type that is known to stand for it.
    usual: Vec<Option<RustId>>,
    /// The sorts that only a lone `Vec<Value>` mentions. Each may be that, or a `Value` in it.
    pub(crate) listed: FxHashSet<Symbol>,
    /// For a sort whose Rust type may come from a slip, what to do about it.
    pub(crate) hints: FxHashMap<Symbol, String>,
}

impl Codec {
    pub(crate) fn new(program: &Program, declared: &Conversions) -> Codec {
        let (sorts, usual, listed, hints) = Default::default();
        let conversions = declared.clone().with_common();
        Codec { program: program.clone(), conversions, sorts, usual, listed, hints }
    }

    pub(crate) fn fix_sorts(&mut self, sorts: FxHashMap<Symbol, RustType>) {
        let types = &self.program.checked().types;
        let usual = |ty| match types.shape(ty) {
            Shape::Sort(name) => sorts.get(&name).map(|rust| rust.id),
            _ => None,
        };
        self.usual = types.all().map(usual).collect();
        self.sorts = sorts;
    }

    pub(crate) fn sort(&self, name: Symbol) -> Option<RustType> {
        self.sorts.get(&name).copied()
    }

    #[inline]
    fn program(&self) -> &Checked {
        self.program.checked()
    }
}

/// The serde values that one item stands for, in order. Unpacking takes these and does not ask
/// serde, which may fail or forget a field. So what is not sent comes back as it was, and what
/// cannot be received stays on its link.
#[derive(Debug, Default)]
pub(crate) struct SerdeValues(Option<Box<Originals>>);

/// Boxed, since most messages have none, and should have nothing to drop.
type Originals = VecDeque<Box<dyn Any + Send>>;

impl SerdeValues {
    fn push(&mut self, value: Box<dyn Any + Send>) {
        self.0.get_or_insert_default().push_back(value);
    }

    fn pop(&mut self) -> Option<Box<dyn Any + Send>> {
        self.0.as_mut()?.pop_front()
    }
}

/// `value`, if its type is `U`.
#[inline(always)]
fn take_as<U: 'static, T: 'static>(value: &mut Option<T>) -> Option<U> {
    (value as &mut dyn Any).downcast_mut::<Option<U>>()?.take()
}

#[inline(always)]
pub(crate) fn cast<T: 'static, U: 'static>(value: U) -> Option<T> {
    take_as(&mut Some(value))
}

/// A second one, if [`Codec::supply`] may convert this to an item that does not unpack to it.
#[inline(always)]
pub(crate) fn literal_copy<T: 'static>(value: &T) -> Option<T> {
    let any = value as &dyn Any;
    (any.downcast_ref::<i32>().and_then(|&number| cast(number)))
        .or_else(|| cast(*any.downcast_ref::<&str>()?))
}

/// The inside of its box, if the item is or was a `T` that stands for a sort.
#[inline(always)]
pub(crate) fn room_for<T: 'static>(item: &mut Item) -> Option<&mut Option<T>> {
    let Item::Owned(owned) = item else { return None };
    if let Owned::Host(value) = &mut **owned { value.0.as_mut()?.room() } else { None }
}
