//! Copying the arguments of a call, which must still be there if it fails.

use std::any::{Any, TypeId as RustId};

use cornering_calculus::ir::deep;
use rustc_hash::FxHashMap;

use super::{Codec, RustType};
use crate::vm::item::{Item, Owned};

type Copier = fn(&dyn Any) -> Option<Item>;

/// The Rust types that the host has declared to be `Clone`.
#[derive(Clone, Debug, Default)]
pub(crate) struct Cloneables(FxHashMap<RustId, Copier>);

impl Cloneables {
    pub(crate) fn declare<T: Clone + Send + 'static>(&mut self) {
        let copy: Copier =
            |held| Some(Item::host(Box::new(held.downcast_ref::<Option<T>>()?.clone())));
        self.0.insert(RustType::of::<T>().id, copy);
    }
}

impl Codec {
    pub(crate) fn can_copy(&self, rust: RustType) -> bool {
        rust.is_basic() || self.conversions.cloneables.0.contains_key(&rust.id)
    }

    /// A second one with no receipts, unless a Rust type in it has not been declared. The
    /// application's `clone` may panic.
    pub(crate) fn copy(&self, item: &Item) -> Option<Item> {
        match item.owned() {
            Some(Owned::Host(value)) => {
                let held: &dyn Any = &**value.0.as_ref()?;
                self.conversions.cloneables.0.get(&held.type_id())?(held)
            }
            Some(Owned::Bundle(bundle)) => {
                let parts = bundle.parts.iter().map(|part| deep(|| self.copy(part)));
                Some(Item::of_parts(bundle.wrapping.clone(), parts.collect::<Option<_>>()?))
            }
            Some(Owned::Receipt(receipt)) => self.copy(receipt.item()),
            Some(Owned::Value(_)) | None => item.copy(),
        }
    }
}
