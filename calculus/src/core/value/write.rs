//! The written forms of a value: the language's own, JSON, and plain.

use std::fmt::{self, Write};

use super::{Form, Origin, Value, Variant};
use crate::base::capped::{Capped, TooLarge};
use crate::base::limits;

enum Piece<'a> {
    Value(&'a Value),
    /// These, with a comma before all but the one at index 0. A struct's have their names.
    Rest {
        values: &'a [Value],
        names: &'a [Box<str>],
        index: usize,
    },
    Fixed(&'static str),
    Part(usize),
}

struct Writer<'a, 'b> {
    out: &'b mut Capped,
    json: bool,
    pending: Vec<Piece<'a>>,
}

fn write_quoted(out: &mut Capped, text: &str) -> fmt::Result {
    if text.bytes().any(|byte| byte == b'"' || byte == b'\\' || byte < b' ') {
        return out.write_str(&serde_json::to_string(text).or(Err(fmt::Error))?);
    }
    ["\"", text, "\""].into_iter().try_for_each(|piece| out.write_str(piece))
}

impl Value {
    /// The value as the language writes it: `(knead(dough), "rye", 2)`.
    pub fn to_source(&self) -> Result<String, TooLarge> {
        Capped::whole(|out| self.write(out, false))
    }

    /// The value as JSON. A tuple is an array, `()` is `null`, and a description is a string.
    pub fn to_json(&self) -> Result<String, TooLarge> {
        Capped::whole(|out| self.write(out, true))
    }

    /// The value as a line of plain input would give it: a `Text` bare, and what has parts as JSON.
    pub fn to_plain(&self) -> Result<String, TooLarge> {
        match self {
            Value::Text(text) => Ok(text.to_string()),
            Value::Tuple(_) | Value::List(_) | Value::Struct(_) | Value::Variant(_) => {
                self.to_json()
            }
            _ => self.to_source(),
        }
    }

    /// The first `most` bytes of [`Value::to_source`], and an ellipsis if there is more.
    pub fn brief(&self, most: usize) -> String {
        Capped::brief(most, |out| self.write(out, false))
    }

    pub(crate) fn write(&self, out: &mut Capped, json: bool) -> fmt::Result {
        let mut writer = Writer { out, json, pending: Vec::new() };
        writer.head(self)?;
        while let Some(piece) = writer.pending.pop() {
            writer.piece(piece)?;
        }
        Ok(())
    }
}

impl<'a> Writer<'a, '_> {
    fn piece(&mut self, piece: Piece<'a>) -> fmt::Result {
        match piece {
            Piece::Fixed(text) => self.out.write_str(text),
            Piece::Part(index) => write!(self.out, ".{index}"),
            Piece::Value(value) => self.head(value),
            Piece::Rest { values, names, index } => {
                let Some(value) = values.get(index) else { return Ok(()) };
                self.pending.push(Piece::Rest { values, names, index: index + 1 });
                if index > 0 {
                    self.out.write_str(if self.json { "," } else { ", " })?;
                }
                if let Some(name) = names.get(index) {
                    self.name(name)?;
                    self.out.write_str(if self.json { ":" } else { ": " })?;
                }
                self.head(value)
            }
        }
    }

    fn name(&mut self, name: &str) -> fmt::Result {
        if self.json { write_quoted(self.out, name) } else { self.out.write_str(name) }
    }

    fn between(&mut self, open: &str, whole: &'a Value, close: &'static str) -> fmt::Result {
        let names = whole.constructor().map_or(&[][..], |constructor| constructor.fields());
        let parts = Piece::Rest { values: whole.children(), names, index: 0 };
        self.pending.extend([Piece::Fixed(close), parts]);
        self.out.write_str(open)
    }

    /// Writes the start of a value, and leaves the rest pending.
    fn head(&mut self, value: &'a Value) -> fmt::Result {
        let json = self.json;
        match value {
            Value::Unit => self.out.write_str(if json { "null" } else { "()" }),
            Value::Bool(truth) => write!(self.out, "{truth}"),
            Value::Int(number) => write!(self.out, "{number}"),
            Value::Float(number) => match serde_json::Number::from_f64(*number) {
                Some(finite) => write!(self.out, "{finite}"),
                None if json => self.out.write_str("null"),
                None => write!(self.out, "{number}"),
            },
            Value::Text(text) => write_quoted(self.out, text),
            Value::Tuple(_) if !json => self.between("(", value, ")"),
            Value::Tuple(_) | Value::List(_) => self.between("[", value, "]"),
            Value::Struct(_) if json => self.between("{", value, "}"),
            Value::Struct(fields) => {
                self.out.write_str(fields.name())?;
                match value.children() {
                    [] => self.out.write_str(" {}"),
                    _ => self.between(" { ", value, " }"),
                }
            }
            Value::Variant(variant) => self.variant(variant, value),
            Value::Resource(resource) => match &resource.0.origin {
                Origin::Json(text) => self.out.write_str(text),
                _ if json => write_quoted(self.out, &value.to_source().or(Err(fmt::Error))?),
                Origin::Name(name) => self.out.write_str(name),
                Origin::Operation(name) => {
                    self.out.write_str(name)?;
                    self.between("(", value, ")")
                }
                Origin::Part(index) => {
                    self.pending.push(Piece::Part(*index));
                    self.pending.extend(value.children().iter().map(Piece::Value));
                    Ok(())
                }
            },
        }
    }

    fn variant(&mut self, variant: &'a Variant, whole: &'a Value) -> fmt::Result {
        let is_bare = self.json && variant.0.constructor.form == Form::Optional;
        match variant.parts() {
            [] if is_bare => self.out.write_str("null"),
            _ if is_bare => self.between("", whole, ""),
            [] => self.name(variant.name()),
            _ if !self.json => {
                self.name(variant.name())?;
                self.between("(", whole, ")")
            }
            parts => {
                self.out.write_char('{')?;
                self.name(variant.name())?;
                let (open, close) = if parts.len() == 1 { (":", "}") } else { (":[", "]}") };
                self.between(open, whole, close)
            }
        }
    }
}

/// As [`Value::to_source`], but cut short with an ellipsis at the limit.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.brief(limits::BYTES))
    }
}
