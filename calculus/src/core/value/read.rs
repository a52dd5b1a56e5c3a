//! Reading a value of a known type from JSON or from a plain line.

use std::num::IntErrorKind;

use serde_json::value::RawValue;

use super::{Origin, Value};
use crate::base::names::normalized;
use crate::base::stack::deep;
use crate::core::types::{Shape, TypeId, Types};

/// Why a piece of text is not a value of the type asked for.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct ReadError(&'static str);

const TUPLE: ReadError = ReadError("a tuple is a JSON array with one item for each part");

pub(crate) fn read_plain(types: &Types, ty: TypeId, line: &str) -> Result<Value, ReadError> {
    let word = line.trim();
    match types.shape(ty) {
        Shape::Text => Ok(line.into()),
        Shape::Int => read_int(word),
        Shape::Bool => read_bool(&word.to_lowercase()),
        Shape::Tuple([]) if word == "()" => Ok(Value::Unit),
        Shape::Tuple(_) => read_json(types, ty, word),
        Shape::Sort(_) if word.is_empty() => Err(ReadError("a resource needs a name")),
        Shape::Sort(_) => Ok(Value::named(&normalized(word))),
    }
}

pub(crate) fn read_json(types: &Types, ty: TypeId, json: &str) -> Result<Value, ReadError> {
    let json = json.trim();
    let string = || serde_json::from_str::<String>(json).ok();
    match types.shape(ty) {
        Shape::Int if json.starts_with('"') => Err(ReadError("an Int has no quotes round it")),
        Shape::Int => read_int(json),
        Shape::Bool => read_bool(json),
        Shape::Text => string()
            .map(Value::from)
            .ok_or(ReadError("in JSON, a Text stands in straight double quotes")),
        Shape::Tuple([]) if json == "null" || json == "[]" => Ok(Value::Unit),
        Shape::Tuple([]) => Err(ReadError("`()` is written `null`")),
        Shape::Tuple(parts) => {
            let items: Vec<&RawValue> = serde_json::from_str(json).or(Err(TUPLE))?;
            if items.len() != parts.len() {
                return Err(TUPLE);
            }
            let read =
                |(&ty, item): (&TypeId, &RawValue)| deep(|| read_json(types, ty, item.get()));
            parts.iter().zip(items).map(read).collect::<Result<Vec<_>, _>>().map(Value::tuple)
        }
        Shape::Sort(_) => match (string(), serde_json::from_str::<&RawValue>(json)) {
            (Some(name), _) => Ok(Value::named(&name)),
            (None, Ok(raw)) => Ok(Value::resource(Origin::Json(compact(raw)), Box::new([]))),
            (None, Err(_)) => {
                Err(ReadError("this is not JSON; a name stands in straight double quotes"))
            }
        },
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

fn read_int(word: &str) -> Result<Value, ReadError> {
    word.parse().map(Value::Int).map_err(|error: std::num::ParseIntError| match error.kind() {
        IntErrorKind::PosOverflow | IntErrorKind::NegOverflow => {
            ReadError("an Int must fit in 64 bits")
        }
        _ if word.contains([',', '.']) => {
            ReadError("an Int is a whole number, with no decimal mark or thousands separator")
        }
        _ => ReadError("an Int is a whole number, such as 42"),
    })
}

fn read_bool(word: &str) -> Result<Value, ReadError> {
    word.parse().map(Value::Bool).or(Err(ReadError("a Bool is `true` or `false`")))
}
