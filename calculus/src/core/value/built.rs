//! Structs and the variants of enums. Each knows its own names, and so prints without its type.

use std::fmt;
use std::sync::Arc;

use super::{Value, dismantle};

/// What makes a struct, or one variant of an enum.
#[doc(hidden)]
#[derive(Debug, PartialEq, Eq)]
pub struct Constructor {
    /// As it is declared, without its file.
    pub name: Box<str>,
    pub form: Form,
}

#[doc(hidden)]
#[derive(Debug, PartialEq, Eq)]
pub enum Form {
    /// With the names of its fields.
    Struct(Box<[Box<str>]>),
    Variant,
    /// The prelude's `None` or `Some`, which JSON does not name.
    Optional,
}

#[derive(Clone)]
pub(super) struct Built {
    pub(super) constructor: Arc<Constructor>,
    pub(super) parts: Box<[Value]>,
}

/// A value of a declared struct.
#[derive(Clone)]
pub struct Struct(pub(super) Arc<Built>);

/// A value of a declared enum, an `Option` or a `Result`.
#[derive(Clone)]
pub struct Variant(pub(super) Arc<Built>);

impl Constructor {
    /// The names of its fields. A variant's parts have none.
    pub fn fields(&self) -> &[Box<str>] {
        if let Form::Struct(fields) = &self.form { fields } else { &[] }
    }
}

impl Struct {
    /// The name of its type.
    pub fn name(&self) -> &str {
        &self.0.constructor.name
    }

    /// Each field's name and value.
    pub fn fields(&self) -> impl ExactSizeIterator<Item = (&str, &Value)> {
        self.0.constructor.fields().iter().map(|name| &**name).zip(&self.0.parts)
    }

    /// The field of this name.
    pub fn get(&self, field: &str) -> Option<&Value> {
        self.fields().find_map(|(name, value)| (name == field).then_some(value))
    }
}

impl Variant {
    /// Its name, such as `Paid` or `None`.
    pub fn name(&self) -> &str {
        &self.0.constructor.name
    }

    /// The values in its brackets.
    pub fn parts(&self) -> &[Value] {
        &self.0.parts
    }
}

impl Value {
    /// A struct, with a value for each of its fields.
    pub fn structure<'a>(name: &str, fields: impl IntoIterator<Item = (&'a str, Value)>) -> Value {
        let (fields, parts): (Vec<Box<str>>, _) =
            fields.into_iter().map(|(field, value)| (field.into(), value)).unzip();
        Value::named_build(name, Form::Struct(fields.into()), parts)
    }

    /// A variant of a declared enum, or `Ok` or `Err`. For `Some` and `None`, see [`Value::option`].
    pub fn variant(name: &str, parts: impl IntoIterator<Item = Value>) -> Value {
        Value::named_build(name, Form::Variant, parts.into_iter().collect())
    }

    /// The prelude's `Some` or `None`.
    pub fn option(value: Option<Value>) -> Value {
        let name = if value.is_some() { "Some" } else { "None" };
        Value::named_build(name, Form::Optional, value.into_iter().collect())
    }

    fn named_build(name: &str, form: Form, parts: Vec<Value>) -> Value {
        Value::build(&Arc::new(Constructor { name: name.into(), form }), parts)
    }

    #[doc(hidden)]
    pub fn build(constructor: &Arc<Constructor>, parts: Vec<Value>) -> Value {
        let built = Arc::new(Built { constructor: constructor.clone(), parts: parts.into() });
        match constructor.form {
            Form::Struct(_) => Value::Struct(Struct(built)),
            Form::Variant | Form::Optional => Value::Variant(Variant(built)),
        }
    }

    #[doc(hidden)]
    pub fn constructor(&self) -> Option<&Arc<Constructor>> {
        match self {
            Value::Struct(Struct(built)) | Value::Variant(Variant(built)) => {
                Some(&built.constructor)
            }
            _ => None,
        }
    }
}

impl Drop for Built {
    fn drop(&mut self) {
        dismantle(&mut self.parts);
    }
}

impl fmt::Debug for Struct {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Value::Struct(self.clone()).fmt(f)
    }
}

impl fmt::Debug for Variant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Value::Variant(self.clone()).fmt(f)
    }
}
