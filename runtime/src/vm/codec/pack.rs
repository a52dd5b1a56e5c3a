//! From a Rust value to an item of a given type.

use std::any::Any;

use cornering_calculus::ir::{Checked, Shape, TypeId, deep};
use cornering_calculus::{Value, limits};
use serde::Serialize;

use super::arrange::arrange;
use super::conversion::Conversion;
use super::serialize::to_value;
use super::spare::{boxed, recycle};
use super::{Admitted, Codec, Compound, Misfit, RustType, SerdeValues, room_for, take_as};
use crate::vm::bundle::Wrapping;
use crate::vm::item::Item;

/// Packs values whose Rust types are known to be [admitted](Codec::admits). It goes on past a part
/// that does not fit, so that the whole can be unpacked and given back.
#[derive(Debug)]
pub(super) struct Packer<'a> {
    codec: &'a Codec,
    originals: Option<&'a mut SerdeValues>,
    /// The first one.
    misfit: Option<Misfit>,
}

/// Takes the parts of a [`Compound`], in order.
#[derive(Debug)]
pub struct Splitter<'a, 'b> {
    packer: &'a mut Packer<'b>,
    ty: TypeId,
    shape: Shape<'b>,
    case: usize,
    parts: Vec<Item>,
}

/// What a call of the application's code takes and gives, as far as `bind` has not settled it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Signature {
    pub(crate) arity: usize,
    pub(crate) result: TypeId,
    /// Whether it gives a sort and takes something, whose box may then do for the result.
    may_reuse_box: bool,
    /// Whether it also takes nothing else.
    pub(crate) is_one_to_one: bool,
}

impl Signature {
    pub(crate) fn new(program: &Checked, arity: usize, result: TypeId) -> Signature {
        let may_reuse_box = arity > 0 && matches!(program.types.shape(result), Shape::Sort(_));
        Signature { arity, result, may_reuse_box, is_one_to_one: may_reuse_box && arity == 1 }
    }
}

impl Codec {
    /// Leaves what the application's code has returned in `first`, which held its first argument.
    #[inline(always)]
    pub(crate) fn store_result<T: Send + 'static>(
        &self,
        value: T,
        signature: &Signature,
        first: &mut Item,
    ) -> Result<(), Misfit> {
        if !RustType::of::<T>().is_basic()
            && signature.may_reuse_box
            && let Some(room) = room_for::<T>(first)
        {
            *room = Some(value);
            return Ok(());
        }
        let mut packer = Packer { codec: self, originals: None, misfit: None };
        let left = std::mem::replace(first, packer.pack(value, signature.result));
        // Any box that is there is an argument's.
        if signature.arity > 0 {
            recycle(left);
        }
        packer.misfit.map_or(Ok(()), Err)
    }

    /// A value from the application as an item of type `ty`, or else the reason, with the value
    /// back. Only a broken invariant can lose the value.
    #[inline(always)]
    pub(crate) fn supply<T: Send + 'static>(
        &self,
        value: T,
        ty: TypeId,
        admitted: &mut Admitted,
        originals: &mut SerdeValues,
    ) -> Result<Item, (Option<T>, String)> {
        // Rust's literals are `i32` and `&str` unless they are told otherwise.
        let any = &value as &dyn Any;
        if let (TypeId::INT, Some(&number)) = (ty, any.downcast_ref::<i32>()) {
            return Ok(Item::Int(number.into()));
        } else if let (TypeId::TEXT, Some(&text)) = (ty, any.downcast_ref::<&str>()) {
            return Ok(Value::from(text).into());
        } else if let Err(reason) = self.admits_again::<T>(ty, admitted) {
            return Err((Some(value), reason));
        }
        let mut packer = Packer { codec: self, originals: Some(originals), misfit: None };
        let item = packer.pack(value, ty);
        match packer.misfit {
            None => Ok(item),
            Some(misfit) => Err((self.unpack(item, originals).ok(), misfit.to_string())),
        }
    }

    /// As `supply`, for a value that is not given back.
    pub(crate) fn supply_argument<T: Send + 'static>(
        &self,
        value: T,
        ty: TypeId,
    ) -> Result<Item, String> {
        let (admitted, originals) = &mut Default::default();
        self.supply(value, ty, admitted, originals).map_err(|(_, reason)| reason)
    }
}

impl Packer<'_> {
    #[inline(always)]
    pub(super) fn pack<T: Send + 'static>(&mut self, value: T, ty: TypeId) -> Item {
        let (slot, codec) = (&mut Some(value), self.codec);
        let known = (take_as(slot).map(Item::Int))
            .or_else(|| take_as(slot).map(Item::bool))
            .or_else(|| take_as(slot).map(|()| Item::Unit))
            .or_else(|| take_as::<String, _>(slot).map(|text| Value::from(text).into()))
            .or_else(|| take_as(slot).map(|value| self.value(value, ty)))
            .or_else(|| Some(self.float((ty == TypeId::FLOAT).then(|| take_as(slot))??)));
        if let Some(item) = known {
            return item;
        }
        let rust = RustType::of::<T>();
        let conversion = match codec.program().types.shape(ty) {
            // A declared tuple is taken apart even here, so that it can be read as a `Value`.
            Shape::Sort(_) => match codec.conversions.tuple(rust) {
                None => return boxed(slot.take()),
                tuple => tuple,
            },
            _ => codec.conversions.get(rust),
        };
        self.convert(conversion, slot, ty)
    }

    fn convert(&mut self, conversion: Option<&Conversion>, slot: &mut dyn Any, ty: TypeId) -> Item {
        let item = conversion.and_then(|conversion| (conversion.pack)(slot, self, ty));
        item.unwrap_or_else(|| self.refuse(Misfit::unplanned(), Item::Vacant))
    }

    #[cold]
    fn refuse(&mut self, misfit: Misfit, stand_in: Item) -> Item {
        self.misfit.get_or_insert(misfit);
        stand_in
    }

    fn float(&mut self, number: f64) -> Item {
        let item = Item::Float(number.to_bits());
        if number.is_finite() { item } else { self.refuse(Misfit::not_finite(number), item) }
    }

    #[inline]
    fn value(&mut self, value: Value, ty: TypeId) -> Item {
        let program = self.codec.program();
        if value.fits(&program.types, ty) {
            return value.into();
        }
        match arrange(program, &value, ty) {
            Ok(arranged) => arranged.into(),
            Err(misfit) => self.refuse(misfit, value.into()),
        }
    }

    pub(super) fn serialize<T: Serialize + Send + 'static>(
        &mut self,
        value: T,
        ty: TypeId,
    ) -> Item {
        let converted = to_value(self.codec.program(), &value, ty);
        if let Some(originals) = &mut self.originals {
            originals.push(Box::new(value));
        }
        converted.map_or_else(|misfit| self.refuse(misfit, Item::Unit), Item::from)
    }

    pub(super) fn split<T: Compound>(&mut self, value: T, ty: TypeId) -> Item {
        let shape = self.codec.program().types.shape(ty);
        let mut splitter = Splitter { packer: self, ty, shape, case: 0, parts: vec![] };
        match shape {
            // Only these can be recursive.
            Shape::Declared(_) => deep(|| value.split(&mut splitter)),
            _ => value.split(&mut splitter),
        }
        splitter.finish()
    }
}

impl Splitter<'_, '_> {
    /// Says which case the parts belong to, if not the first.
    pub fn case(&mut self, case: usize) -> &mut Self {
        self.case = case;
        self
    }

    #[inline]
    pub(super) fn reserve(&mut self, count: usize) {
        self.parts = Vec::with_capacity(count);
    }

    #[inline]
    pub fn part<T: Send + 'static>(&mut self, value: T) {
        let Some(ty) = self.next_type() else {
            return self.parts.push(self.packer.refuse(Misfit::unplanned(), Item::Vacant));
        };
        let was_sound = self.packer.misfit.is_none();
        let item = self.packer.pack(value, ty);
        if was_sound && self.packer.misfit.is_some() {
            self.locate_misfit();
        }
        self.parts.push(item);
    }

    #[inline]
    fn next_type(&self) -> Option<TypeId> {
        match self.shape {
            Shape::List(item) => Some(item),
            Shape::Tuple(types) => types.get(self.parts.len()).copied(),
            Shape::Declared(it) => it.cases.get(self.case)?.parts.get(self.parts.len()).copied(),
            // The parts of a tuple that stands for a sort are packed as that sort is.
            Shape::Sort(_) => Some(self.ty),
            Shape::Int | Shape::Bool | Shape::Text | Shape::Float => None,
        }
    }

    #[cold]
    fn locate_misfit(&mut self) {
        let case = self.packer.codec.program().types.cases(self.ty).get(self.case);
        let (constructor, count) = case.map(|it| (&*it.constructor, it.parts.len())).unzip();
        let within = |it: Misfit| it.within(constructor, self.parts.len(), count.unwrap_or(0));
        self.packer.misfit = self.packer.misfit.take().map(within);
    }

    fn finish(self) -> Item {
        let Splitter { packer, shape, case, parts, .. } = self;
        match shape {
            Shape::List(_) if parts.len() > limits::LIST_ITEMS => {
                packer.refuse(Misfit::too_long(), Item::of_parts(Wrapping::List, parts))
            }
            Shape::List(_) => Item::of_parts(Wrapping::List, parts),
            Shape::Declared(declared) => match declared.cases.get(case) {
                Some(case) => Item::of_parts(Wrapping::Built(case.constructor.clone()), parts),
                None => packer.refuse(Misfit::unplanned(), Item::Vacant),
            },
            _ => Item::tuple(parts),
        }
    }
}
