//! Reading a value of a known type from JSON or from a plain line.

use std::borrow::Cow;
use std::fmt;
use std::num::IntErrorKind;

use serde_json::value::RawValue;

use super::built::Form;
use super::{Origin, Value, json};
use crate::base::names::normalized;
use crate::core::types::{Shape, TypeId, Types};

/// Why a piece of text is not a value of the type asked for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ReadError {
    path: String,
    reason: Cow<'static, str>,
}

type Read = Result<Value, &'static str>;

impl ReadError {
    pub(super) fn at(path: String, reason: Cow<'static, str>) -> ReadError {
        ReadError { path, reason }
    }

    fn of_the_whole(reason: &'static str) -> ReadError {
        ReadError::at(String::new(), reason.into())
    }
}

impl fmt::Display for ReadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &*self.path {
            "" => f.write_str(&self.reason),
            path => write!(f, "at `{path}`: {}", self.reason),
        }
    }
}

impl std::error::Error for ReadError {}

pub(crate) fn read_plain(types: &Types, ty: TypeId, line: &str) -> Result<Value, ReadError> {
    let word = line.trim();
    let read = match types.shape(ty) {
        Shape::Text => Ok(line.into()),
        Shape::Int => read_int(word),
        Shape::Bool => read_bool(&word.to_lowercase()),
        Shape::Tuple([]) if word == "()" => Ok(Value::Unit),
        Shape::Sort(_) if word.is_empty() => Err("a resource needs a name"),
        Shape::Sort(_) => Ok(Value::named(&normalized(word))),
        // A person leaves the quotes off a variant that stands alone.
        Shape::Declared(declared)
            if *declared.form() == Form::Variant
                && let Some((_, case)) = declared.find(&normalized(word))
                && case.parts.is_empty() =>
        {
            Ok(Value::build(&case.constructor, vec![]))
        }
        _ => return read_json(types, ty, word),
    };
    read.map_err(ReadError::of_the_whole)
}

pub(crate) fn read_json(types: &Types, ty: TypeId, json: &str) -> Result<Value, ReadError> {
    match types.shape(ty) {
        Shape::Tuple([_, ..]) | Shape::List(_) | Shape::Declared(_) => {
            json::read(types, ty, json.trim())
        }
        leaf => read_leaf(leaf, json.trim()).map_err(ReadError::of_the_whole),
    }
}

/// Reads a value that has no parts from the whole of `json`.
pub(super) fn read_leaf(shape: Shape<'_>, json: &str) -> Read {
    let string = || serde_json::from_str::<String>(json).ok();
    match shape {
        Shape::Int if json.starts_with('"') => Err("an Int has no quotes round it"),
        Shape::Int => read_int(json),
        Shape::Float if json.starts_with('"') => Err("a Float has no quotes round it"),
        Shape::Float => read_float(json),
        Shape::Bool => read_bool(json),
        Shape::Text => {
            string().map(Value::from).ok_or("in JSON, a Text stands in straight double quotes")
        }
        Shape::Sort(_) => match (string(), serde_json::from_str::<&RawValue>(json)) {
            (Some(name), _) => Ok(Value::named(&name)),
            (None, Ok(raw)) => Ok(Value::resource(Origin::Json(compact(raw)), Box::new([]))),
            (None, Err(_)) => Err("this is not JSON; a name stands in straight double quotes"),
        },
        Shape::Tuple([]) if json == "null" || json == "[]" => Ok(Value::Unit),
        Shape::Tuple([]) => Err("`()` is written `null`"),
        Shape::Tuple(_) | Shape::List(_) | Shape::Declared(_) => Err("this value has parts"),
    }
}

/// Drops the space between tokens and keeps the rest, so that no digit or key order is lost.
fn compact(json: &RawValue) -> Box<str> {
    let (mut quoted, mut escaped) = (false, false);
    let kept = json.get().chars().filter(|&c| {
        quoted ^= c == '"' && !escaped;
        escaped = c == '\\' && !escaped;
        quoted || !c.is_ascii_whitespace()
    });
    kept.collect()
}

fn read_int(word: &str) -> Read {
    word.parse().map(Value::Int).map_err(|error: std::num::ParseIntError| match error.kind() {
        IntErrorKind::PosOverflow | IntErrorKind::NegOverflow => "an Int must fit in 64 bits",
        _ if word.contains([',', '.']) => {
            "an Int is a whole number, with no decimal mark or thousands separator"
        }
        _ => "an Int is a whole number, such as 42",
    })
}

fn read_float(word: &str) -> Read {
    match word.parse::<f64>() {
        Ok(number) if number.is_finite() => Ok(Value::Float(number)),
        Ok(_) => Err("a Float must be finite, and fit in 64 bits"),
        Err(_) if word.contains(',') => Err("a Float has a decimal point, and no comma"),
        Err(_) => Err("a Float is a number, such as 2.5"),
    }
}

fn read_bool(word: &str) -> Read {
    word.parse().map(Value::Bool).or(Err("a Bool is `true` or `false`"))
}
