//! Resources that have an `undo`.
//!
//! From when it enters a run until it leaves, each is wrapped in a [`Receipt`]. Dropping one that is
//! not spent gives it back to its owner. So nothing has to search slots, links and results for them,
//! and no place can be forgotten.

use std::fmt::Debug;
use std::sync::Arc;

use cornering_calculus::Value;
use cornering_calculus::ir::{Checked, Internal, Shape, TypeId, deep};

use super::item::{Item, Owned};

/// The part of a run that must undo a resource if it is dropped.
pub trait Owner: Debug + Send + Sync {
    /// A number above all that it has given before in this run.
    fn next_age(&self) -> u64;

    fn take_back(&self, unspent: Unspent);
}

/// A resource that has not been consumed or given out.
#[derive(Debug)]
pub struct Unspent {
    pub(crate) item: Item,
    pub(crate) sort: TypeId,
    pub(crate) age: u64,
}

#[derive(Debug)]
pub struct Receipt {
    /// It is vacant once it has been spent.
    item: Item,
    sort: TypeId,
    age: u64,
    owner: Arc<dyn Owner>,
}

impl Receipt {
    pub(crate) fn item(&self) -> &Item {
        &self.item
    }

    /// The bare resource, which is no longer the run's to undo.
    pub(crate) fn spend(mut self) -> Item {
        self.item.take()
    }
}

impl Drop for Receipt {
    fn drop(&mut self) {
        let Receipt { sort, age, .. } = *self;
        match self.item.take() {
            Item::Vacant => {}
            item => self.owner.take_back(Unspent { item, sort, age }),
        }
    }
}

impl From<Receipt> for Item {
    fn from(receipt: Receipt) -> Item {
        Item::Owned(Box::new(Owned::Receipt(receipt)))
    }
}

impl Item {
    /// Has it enter the run as a value of type `ty`, with a new receipt for each part that needs one.
    pub(crate) fn entered(
        self,
        program: &Checked,
        ty: TypeId,
        owner: &Arc<dyn Owner>,
    ) -> Result<Item, Internal> {
        const MISFIT: Internal = Internal("a value that enters a run is not of its type");
        if !program.types.contents(ty).undoable {
            return Ok(self);
        } else if let Shape::Sort(_) = program.types.shape(ty) {
            let (item, age) = (self.spent(), owner.next_age());
            return Ok(Receipt { item, sort: ty, age, owner: owner.clone() }.into());
        }
        let wrapping = self.wrapping().ok_or(MISFIT)?;
        let parts = self.into_parts().ok_or(MISFIT)?.into_iter().enumerate();
        let parts = parts.map(|(index, part)| {
            let ty = wrapping.part_type(program, ty, index).ok_or(MISFIT)?;
            deep(|| part.entered(program, ty, owner))
        });
        let parts = parts.collect::<Result<_, _>>()?;
        Ok(Item::of_parts(wrapping, parts))
    }

    /// The same with no receipts in it, for when it leaves the run.
    #[inline]
    pub(crate) fn spent(self) -> Item {
        match self.has_receipt() {
            true => self.with_receipts(&mut Receipt::spend),
            false => self,
        }
    }

    /// Puts what `replace` makes of each receipt in its place.
    pub(crate) fn with_receipts(self, replace: &mut impl FnMut(Receipt) -> Item) -> Item {
        let Item::Owned(owned) = self else { return self };
        match *owned {
            Owned::Receipt(receipt) => replace(receipt),
            Owned::Bundle(mut bundle) => {
                let parts = bundle.parts.drain(..);
                let parts = parts.map(|part| deep(|| part.with_receipts(replace))).collect();
                Item::of_parts(bundle.wrapping.clone(), parts)
            }
            Owned::Value(_) | Owned::Host(_) => Item::Owned(owned),
        }
    }

    #[inline]
    pub(crate) fn has_receipt(&self) -> bool {
        match self.owned() {
            Some(Owned::Receipt(_)) => true,
            Some(Owned::Bundle(bundle)) => deep(|| bundle.parts.iter().any(Item::has_receipt)),
            _ => false,
        }
    }

    /// The value that it would be without its receipts, unless there is a Rust value in it.
    pub(crate) fn as_bare_value(&self) -> Option<Value> {
        match self.owned() {
            Some(Owned::Receipt(receipt)) => receipt.item.to_value(),
            Some(Owned::Bundle(bundle)) => {
                let parts = bundle.parts.iter().map(|part| deep(|| part.as_bare_value()));
                Some(bundle.wrapping.round(parts.collect::<Option<_>>()?))
            }
            _ => self.to_value(),
        }
    }

    /// Moves its receipts to another part of the run. They keep their ages.
    pub(crate) fn hand_to(&mut self, owner: &Arc<dyn Owner>) {
        let Item::Owned(owned) = self else { return };
        match &mut **owned {
            Owned::Receipt(receipt) => receipt.owner = owner.clone(),
            Owned::Bundle(bundle) => {
                deep(|| bundle.parts.iter_mut().for_each(|part| part.hand_to(owner)))
            }
            Owned::Value(_) | Owned::Host(_) => {}
        }
    }
}
