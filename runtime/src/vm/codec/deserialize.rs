//! From a [`Value`] to a serde value. A value knows its own names, so this needs no type.

use cornering_calculus::Value;
use cornering_calculus::ir::{Form, deep};
use serde::de::value::StrDeserializer;
use serde::de::{
    DeserializeOwned, DeserializeSeed, EnumAccess, Error, MapAccess, SeqAccess, Unexpected,
    VariantAccess, Visitor,
};
use serde::{Deserializer, forward_to_deserialize_any};

use super::Misfit;

type Read<T> = Result<T, Misfit>;

pub(super) fn from_value<T: DeserializeOwned>(value: &Value) -> Read<T> {
    T::deserialize(ValueReader(value))
}

#[derive(Clone, Copy)]
struct ValueReader<'a>(&'a Value);

/// Gives the parts of a value in order, with their names if it is a struct.
struct PartReader<'a> {
    whole: &'a Value,
    next: usize,
}

/// Gives a variant as JSON has it: a map from its name to its parts.
struct EntryReader<'a> {
    variant: ValueReader<'a>,
    name: Option<&'a str>,
}

/// The parts of a variant that has several.
struct RowReader<'a>(ValueReader<'a>);

impl<'a> ValueReader<'a> {
    fn form(self) -> Option<&'a Form> {
        self.0.constructor().map(|constructor| &constructor.form)
    }

    fn refuse(self, wanted: &dyn serde::de::Expected) -> Misfit {
        Misfit::invalid_type(Unexpected::Other(&self.0.brief(100)), wanted)
    }

    fn part<T>(self, index: usize, read: impl FnOnce(ValueReader<'a>) -> Read<T>) -> Read<T> {
        let (constructor, parts) = (self.0.constructor().map(|it| &**it), self.0.children());
        let part = parts.get(index).ok_or_else(|| Misfit::new("a part is missing"))?;
        deep(|| read(ValueReader(part))).map_err(|it| it.within(constructor, index, parts.len()))
    }

    /// Lets `visit` read the parts, and refuses to lose any.
    fn parts<T>(self, visit: impl FnOnce(&mut PartReader<'a>) -> Read<T>) -> Read<T> {
        let mut reader = PartReader { whole: self.0, next: 0 };
        let value = visit(&mut reader)?;
        match self.0.children().len() {
            count if count == reader.next => Ok(value),
            count => Err(Misfit::invalid_length(count, &&*format!("{} parts", reader.next))),
        }
    }

    fn expect_parts(self, count: usize) -> Read<Self> {
        match self.0.children().len() == count {
            true => Ok(self),
            false => Err(self.refuse(&&*format!("a variant that takes {count}"))),
        }
    }
}

impl<'de> Deserializer<'de> for ValueReader<'_> {
    type Error = Misfit;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Read<V::Value> {
        match self.0 {
            Value::Unit => visitor.visit_unit(),
            &Value::Bool(truth) => visitor.visit_bool(truth),
            &Value::Int(number) => visitor.visit_i64(number),
            &Value::Float(number) => visitor.visit_f64(number),
            Value::Text(text) => visitor.visit_str(text),
            Value::Tuple(_) | Value::List(_) => self.parts(|parts| visitor.visit_seq(parts)),
            Value::Struct(_) => self.parts(|fields| visitor.visit_map(fields)),
            Value::Variant(variant) => match (self.form(), variant.parts()) {
                (Some(Form::Optional), []) => visitor.visit_none(),
                (Some(Form::Optional), _) => self.part(0, |part| visitor.visit_some(part)),
                (_, []) => visitor.visit_str(variant.name()),
                _ => visitor.visit_map(EntryReader { variant: self, name: Some(variant.name()) }),
            },
            _ => Err(Misfit::OtherType),
        }
    }

    /// Serde would take an Int too, and round it.
    fn deserialize_f64<V: Visitor<'de>>(self, visitor: V) -> Read<V::Value> {
        match self.0 {
            &Value::Float(number) => visitor.visit_f64(number),
            _ => Err(self.refuse(&visitor)),
        }
    }

    fn deserialize_f32<V: Visitor<'de>>(self, visitor: V) -> Read<V::Value> {
        self.deserialize_f64(visitor)
    }

    fn deserialize_unit_struct<V: Visitor<'de>>(self, _: &str, visitor: V) -> Read<V::Value> {
        match self.0 {
            Value::Unit | Value::Struct(_) if self.0.children().is_empty() => visitor.visit_unit(),
            _ => Err(self.refuse(&visitor)),
        }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, _: &str, visitor: V) -> Read<V::Value> {
        visitor.visit_newtype_struct(self)
    }

    /// Serde would take a sequence too, by position.
    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &str,
        _: &[&str],
        visitor: V,
    ) -> Read<V::Value> {
        match self.0 {
            Value::Struct(_) => self.deserialize_any(visitor),
            _ => Err(self.refuse(&visitor)),
        }
    }

    fn deserialize_enum<V: Visitor<'de>>(self, _: &str, _: &[&str], visitor: V) -> Read<V::Value> {
        match self.0 {
            Value::Variant(_) => visitor.visit_enum(self),
            _ => Err(self.refuse(&visitor)),
        }
    }

    /// Were the field passed over, a misspelt `Option` in the Rust type would read as `None`.
    fn deserialize_ignored_any<V: Visitor<'de>>(self, _: V) -> Read<V::Value> {
        Err(Misfit::new("the Rust type has no such field"))
    }

    forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 char str string bytes byte_buf option unit seq
        tuple tuple_struct map identifier
    }
}

impl<'de> SeqAccess<'de> for PartReader<'_> {
    type Error = Misfit;

    fn next_element_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Read<Option<S::Value>> {
        (self.next < self.whole.children().len()).then(|| self.next_value_seed(seed)).transpose()
    }

    fn size_hint(&self) -> Option<usize> {
        self.whole.children().len().checked_sub(self.next)
    }
}

impl<'de> MapAccess<'de> for PartReader<'_> {
    type Error = Misfit;

    fn next_key_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Read<Option<S::Value>> {
        let name = self.whole.constructor().and_then(|it| it.fields().get(self.next));
        name.map(|name| seed.deserialize(StrDeserializer::new(name))).transpose()
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Read<S::Value> {
        self.next += 1;
        ValueReader(self.whole).part(self.next - 1, |part| seed.deserialize(part))
    }
}

impl<'de> EnumAccess<'de> for ValueReader<'_> {
    type Error = Misfit;
    type Variant = Self;

    fn variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Read<(S::Value, Self)> {
        let name = &self.0.constructor().ok_or_else(Misfit::unplanned)?.name;
        Ok((seed.deserialize(StrDeserializer::<Misfit>::new(name))?, self))
    }
}

impl<'de> VariantAccess<'de> for ValueReader<'_> {
    type Error = Misfit;

    fn unit_variant(self) -> Read<()> {
        self.expect_parts(0).map(drop)
    }

    fn newtype_variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Read<S::Value> {
        self.expect_parts(1)?.part(0, |part| seed.deserialize(part))
    }

    fn tuple_variant<V: Visitor<'de>>(self, count: usize, visitor: V) -> Read<V::Value> {
        RowReader(self.expect_parts(count)?).deserialize_any(visitor)
    }

    fn struct_variant<V: Visitor<'de>>(self, _: &[&str], visitor: V) -> Read<V::Value> {
        self.expect_parts(1)?.part(0, |part| part.deserialize_struct("", &[], visitor))
    }
}

impl<'de> MapAccess<'de> for EntryReader<'_> {
    type Error = Misfit;

    fn next_key_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Read<Option<S::Value>> {
        self.name.take().map(|name| seed.deserialize(StrDeserializer::new(name))).transpose()
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Read<S::Value> {
        match self.variant.0.children() {
            [_] => self.variant.newtype_variant_seed(seed),
            _ => seed.deserialize(RowReader(self.variant)),
        }
    }
}

impl<'de> Deserializer<'de> for RowReader<'_> {
    type Error = Misfit;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Read<V::Value> {
        self.0.parts(|parts| visitor.visit_seq(parts))
    }

    forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf option
        unit unit_struct newtype_struct seq tuple tuple_struct map struct enum identifier ignored_any
    }
}
