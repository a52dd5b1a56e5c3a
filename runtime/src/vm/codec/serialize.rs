//! From a serde value to a [`Value`] of a given type.

use std::fmt::Display;

use cornering_calculus::ir::{Case, Checked, Shape, TypeId, deep};
use cornering_calculus::{Value, limits};
use serde::{Serialize, Serializer, ser};

use super::Misfit;
use super::arrange::{GivenFields, none, variant};

type Made<T = Value> = Result<T, Misfit>;

pub(super) fn to_value(program: &Checked, value: &(impl Serialize + ?Sized), ty: TypeId) -> Made {
    deep(|| value.serialize(ValueMaker { program, ty }))
}

#[derive(Clone, Copy)]
struct ValueMaker<'a> {
    program: &'a Checked,
    ty: TypeId,
}

/// A list, a tuple or a variant, whose parts are being given.
struct RowMaker<'a> {
    whole: ValueMaker<'a>,
    variant: Option<&'a Case>,
    parts: Vec<Value>,
}

struct StructMaker<'a> {
    program: &'a Checked,
    fields: GivenFields<'a>,
    /// The variant whose only part it is. Serde writes one with named fields so.
    variant: Option<&'a Case>,
    /// The name of the next field, if it comes from a map.
    key: Option<Value>,
}

impl<'a> ValueMaker<'a> {
    fn refuse(self, found: impl Display) -> Misfit {
        Misfit::not(self.program, found, self.ty)
    }

    fn leaf(self, value: Value) -> Made {
        match value.fits(&self.program.types, self.ty) {
            true => Ok(value),
            false => Err(Misfit::value(self.program, &value, self.ty)),
        }
    }

    fn int(self, number: impl TryInto<i64> + Display + Copy) -> Made {
        let too_large = |_| Misfit::new(format_args!("{number} is too large for an Int"));
        self.leaf(Value::Int(number.try_into().map_err(too_large)?))
    }

    fn row(self, count: Option<usize>) -> Made<RowMaker<'a>> {
        match self.program.types.shape(self.ty) {
            Shape::List(_) if count > Some(limits::LIST_ITEMS) => Err(Misfit::too_long()),
            Shape::List(_) | Shape::Tuple(_) => {
                let room = count.unwrap_or(0).min(limits::LIST_ITEMS);
                Ok(RowMaker { whole: self, variant: None, parts: Vec::with_capacity(room) })
            }
            _ => Err(self.refuse("a sequence")),
        }
    }

    fn variant(self, name: &str, count: usize) -> Made<RowMaker<'a>> {
        let variant = Some(variant(self.program, self.ty, name, count)?);
        Ok(RowMaker { whole: self, variant, parts: Vec::with_capacity(count) })
    }

    fn structure(self, found: impl Display) -> Made<StructMaker<'a>> {
        let fields = GivenFields::of(self.program, self.ty).ok_or_else(|| self.refuse(found))?;
        Ok(StructMaker { program: self.program, fields, variant: None, key: None })
    }
}

macro_rules! integers {
    ($($method:ident $rust:ty,)*) => {
        $(fn $method(self, number: $rust) -> Made { self.int(number) })*
    };
}

impl<'a> Serializer for ValueMaker<'a> {
    type Ok = Value;
    type Error = Misfit;
    type SerializeSeq = RowMaker<'a>;
    type SerializeTuple = RowMaker<'a>;
    type SerializeTupleStruct = RowMaker<'a>;
    type SerializeTupleVariant = RowMaker<'a>;
    type SerializeMap = StructMaker<'a>;
    type SerializeStruct = StructMaker<'a>;
    type SerializeStructVariant = StructMaker<'a>;

    integers! {
        serialize_i8 i8, serialize_i16 i16, serialize_i32 i32, serialize_i64 i64, serialize_i128 i128,
        serialize_u8 u8, serialize_u16 u16, serialize_u32 u32, serialize_u64 u64, serialize_u128 u128,
    }

    fn serialize_bool(self, truth: bool) -> Made {
        self.leaf(truth.into())
    }

    fn serialize_f32(self, number: f32) -> Made {
        self.serialize_f64(number.into())
    }

    fn serialize_f64(self, number: f64) -> Made {
        if number.is_finite() { self.leaf(number.into()) } else { Err(Misfit::not_finite(number)) }
    }

    fn serialize_char(self, letter: char) -> Made {
        self.leaf(letter.to_string().into())
    }

    fn serialize_str(self, text: &str) -> Made {
        self.leaf(text.into())
    }

    fn serialize_bytes(self, bytes: &[u8]) -> Made {
        self.collect_seq(bytes)
    }

    fn serialize_none(self) -> Made {
        none(self.program, self.ty).ok_or_else(|| self.refuse("`None`"))
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Made {
        self.serialize_newtype_variant("Option", 1, "Some", value)
    }

    fn serialize_unit(self) -> Made {
        self.leaf(Value::Unit)
    }

    fn serialize_unit_struct(self, _: &'static str) -> Made {
        GivenFields::of(self.program, self.ty)
            .map_or_else(|| self.serialize_unit(), GivenFields::finish)
    }

    fn serialize_unit_variant(self, _: &'static str, _: u32, name: &'static str) -> Made {
        self.variant(name, 0)?.finish()
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(self, _: &'static str, value: &T) -> Made {
        to_value(self.program, value, self.ty)
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        _: &'static str,
        _: u32,
        name: &'static str,
        value: &T,
    ) -> Made {
        let mut row = self.variant(name, 1)?;
        row.push(value)?;
        row.finish()
    }

    fn serialize_seq(self, count: Option<usize>) -> Made<RowMaker<'a>> {
        self.row(count)
    }

    fn serialize_tuple(self, count: usize) -> Made<RowMaker<'a>> {
        self.row(Some(count))
    }

    fn serialize_tuple_struct(self, _: &'static str, count: usize) -> Made<RowMaker<'a>> {
        self.row(Some(count))
    }

    fn serialize_tuple_variant(
        self,
        _: &'static str,
        _: u32,
        name: &'static str,
        count: usize,
    ) -> Made<RowMaker<'a>> {
        self.variant(name, count)
    }

    fn serialize_map(self, _: Option<usize>) -> Made<StructMaker<'a>> {
        self.structure("a map")
    }

    fn serialize_struct(self, name: &'static str, _: usize) -> Made<StructMaker<'a>> {
        self.structure(format_args!("the struct `{name}`"))
    }

    fn serialize_struct_variant(
        self,
        _: &'static str,
        _: u32,
        name: &'static str,
        _: usize,
    ) -> Made<StructMaker<'a>> {
        let case = variant(self.program, self.ty, name, 1)?;
        let part = ValueMaker { ty: case.parts[0], ..self }.structure("a set of named fields");
        let part = part.map_err(|misfit| misfit.within(Some(&case.constructor), 0, 1))?;
        Ok(StructMaker { variant: Some(case), ..part })
    }
}

impl RowMaker<'_> {
    fn push(&mut self, value: &(impl Serialize + ?Sized)) -> Made<()> {
        let (program, index) = (self.whole.program, self.parts.len());
        let (constructor, types) = self.variant.map(|it| (&*it.constructor, &*it.parts)).unzip();
        let ty = match (types, program.types.shape(self.whole.ty)) {
            (_, Shape::List(_)) if index == limits::LIST_ITEMS => return Err(Misfit::too_long()),
            (_, Shape::List(item)) => Some(item),
            (Some(types), _) | (_, Shape::Tuple(types)) => types.get(index).copied(),
            _ => None,
        };
        let ty =
            ty.ok_or_else(|| self.whole.refuse(format_args!("a sequence of more than {index}")))?;
        let within = |it: Misfit| it.within(constructor, index, types.map_or(0, <[_]>::len));
        self.parts.push(to_value(program, value, ty).map_err(within)?);
        Ok(())
    }

    fn finish(self) -> Made {
        let count = self.parts.len();
        match (self.variant, self.whole.program.types.shape(self.whole.ty)) {
            (Some(case), _) if case.parts.len() == count => {
                Ok(Value::build(&case.constructor, self.parts))
            }
            (_, Shape::Tuple(types)) if types.len() == count => Ok(Value::tuple(self.parts)),
            (_, Shape::List(_)) => Ok(Value::List(self.parts.into())),
            _ => Err(self.whole.refuse(format_args!("a sequence of {count}"))),
        }
    }
}

impl StructMaker<'_> {
    fn set(&mut self, name: &str, value: &(impl Serialize + ?Sized)) -> Made<()> {
        let set = self.fields.set(name, |ty| to_value(self.program, value, ty));
        set.map_err(|misfit| inside(self.variant, misfit))
    }

    fn finish(self) -> Made {
        let value = self.fields.finish().map_err(|misfit| inside(self.variant, misfit))?;
        Ok(match self.variant {
            Some(case) => Value::build(&case.constructor, vec![value]),
            None => value,
        })
    }
}

fn inside(variant: Option<&Case>, misfit: Misfit) -> Misfit {
    match variant {
        Some(case) => misfit.within(Some(&case.constructor), 0, 1),
        None => misfit,
    }
}

/// Serde has a trait for each kind of thing with parts.
macro_rules! delegate {
    ($($maker:ident: $kind:ident::$method:ident($($name:ident)?) => $own:ident,)*) => {$(
        impl ser::$kind for $maker<'_> {
            type Ok = Value;
            type Error = Misfit;

            fn $method<T: Serialize + ?Sized>(&mut self, $($name: &'static str,)? value: &T) -> Made<()> {
                self.$own($($name,)? value)
            }

            fn end(self) -> Made {
                self.finish()
            }
        }
    )*};
}

delegate! {
    RowMaker: SerializeSeq::serialize_element() => push,
    RowMaker: SerializeTuple::serialize_element() => push,
    RowMaker: SerializeTupleStruct::serialize_field() => push,
    RowMaker: SerializeTupleVariant::serialize_field() => push,
    StructMaker: SerializeStruct::serialize_field(name) => set,
    StructMaker: SerializeStructVariant::serialize_field(name) => set,
}

/// A struct with a flattened field comes as a map.
impl ser::SerializeMap for StructMaker<'_> {
    type Ok = Value;
    type Error = Misfit;

    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Made<()> {
        self.key = to_value(self.program, key, TypeId::TEXT).ok();
        Ok(())
    }

    fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> Made<()> {
        match self.key.take() {
            Some(Value::Text(name)) => self.set(&name, value),
            _ => Err(Misfit::new("a map can stand for a struct only if its keys are strings")),
        }
    }

    fn end(self) -> Made {
        self.finish()
    }
}
