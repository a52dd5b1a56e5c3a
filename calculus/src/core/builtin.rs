//! The prelude's operations, which the language cannot write for itself.

use std::cmp::Ordering;

use super::primitive::Fault;
use super::types::{TypeId, Types};
use super::value::{Value, read_json};
use crate::base::limits;

macro_rules! builtins {
    ($($builtin:ident = $name:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Builtin {
            $($builtin,)*
        }

        impl Builtin {
            /// The one that the prelude declares under this name.
            pub(crate) fn named(name: &str) -> Option<Builtin> {
                match name {
                    $($name => Some(Builtin::$builtin),)*
                    _ => None,
                }
            }
        }
    };
}

builtins! {
    Push = "push", Reverse = "reverse", Len = "len", Sorted = "sorted", Range = "range",
    Contains = "contains", StartsWith = "starts_with", EndsWith = "ends_with", Split = "split",
    Join = "join", Lines = "lines", Trim = "trim", Upper = "upper", Lower = "lower",
    Replace = "replace", Min = "min", Max = "max", Abs = "abs", Float = "float", Round = "round",
    ParseInt = "parse_int", ParseFloat = "parse_float", Json = "json", ParseJson = "parse_json",
    Count = "_count",
}

impl Builtin {
    /// Whether some arguments make it fail.
    pub(crate) fn may_fail(self) -> bool {
        use Builtin::*;
        matches!(
            self,
            Push | Range
                | Split
                | Join
                | Lines
                | Upper
                | Lower
                | Replace
                | Abs
                | Round
                | Json
                | Count
        )
    }

    /// It may empty the arguments, to change one in place. `result` is the type of what it gives.
    pub fn apply(
        self,
        arguments: &mut [Value],
        types: &Types,
        result: TypeId,
    ) -> Result<Value, Fault> {
        use Value::{Float, Int, List, Text};
        let case = |index: usize, parts| match types.cases(result).get(index) {
            Some(case) => Ok(Value::build(&case.constructor, parts)),
            None => Err(Fault::WrongType),
        };
        let option = |found: Option<Value>| case(found.iter().len(), found.into_iter().collect());
        Ok(match (self, arguments) {
            (Builtin::Push, [List(items), _]) if items.len() >= limits::LIST_ITEMS => {
                return Err(Fault::ListTooLong);
            }
            (Builtin::Push, [list, item]) => {
                let List(mut items) = std::mem::take(list) else { return Err(Fault::WrongType) };
                items.push(std::mem::take(item));
                List(items)
            }
            (Builtin::Reverse, [list]) => rearranged(list, <[Value]>::reverse)?,
            (Builtin::Sorted, [list]) => rearranged(list, |items| items.sort_by(order))?,
            (Builtin::Len, [List(items)]) => Int(items.len() as i64),
            (Builtin::Len, [Text(text)]) => Int(text.chars().count() as i64),
            (Builtin::Range, &mut [Int(from), Int(to)]) => match to.saturating_sub(from) {
                length if length > limits::LIST_ITEMS as i64 => return Err(Fault::ListTooLong),
                _ => Value::list((from..to).map(Int)),
            },

            (Builtin::Contains, [Text(text), Text(part)]) => text.contains(&***part).into(),
            (Builtin::StartsWith, [Text(text), Text(part)]) => text.starts_with(&***part).into(),
            (Builtin::EndsWith, [Text(text), Text(part)]) => text.ends_with(&***part).into(),
            (Builtin::Split | Builtin::Replace, [_, Text(by), ..]) if by.is_empty() => {
                return Err(Fault::EmptySeparator);
            }
            (Builtin::Split, [Text(text), Text(by)]) => pieces(text.split(&***by))?,
            (Builtin::Lines, [Text(text)]) => pieces(text.lines())?,
            (Builtin::Join, [List(texts), Text(by)]) => join(texts, by)?,
            (Builtin::Trim, [Text(text)]) => text.trim().into(),
            (Builtin::Upper, [Text(text)]) => within_limit(text.to_uppercase())?,
            (Builtin::Lower, [Text(text)]) => within_limit(text.to_lowercase())?,
            (Builtin::Replace, [Text(text), Text(old), Text(new)]) => replace(text, old, new)?,

            (Builtin::Min, [a, b]) => std::mem::take(if order(a, b).is_le() { a } else { b }),
            (Builtin::Max, [a, b]) => std::mem::take(if order(a, b).is_gt() { a } else { b }),
            (Builtin::Abs, [Int(number)]) => Int(number.checked_abs().ok_or(Fault::Overflow)?),
            (Builtin::Abs, [Float(number)]) => Float(number.abs()),
            (Builtin::Float, [Int(number)]) => Float(*number as f64),
            (Builtin::Round, [Float(number)]) => {
                Int(i64::try_from(number.round() as i128).or(Err(Fault::Overflow))?)
            }
            (Builtin::ParseInt, [Text(text)]) => option(text.parse().ok().map(Int))?,
            (Builtin::ParseFloat, [Text(text)]) => {
                option(text.parse().ok().filter(|number: &f64| number.is_finite()).map(Float))?
            }
            (Builtin::Count, [Int(..=0)]) => return Err(Fault::CountBelowOne),
            (Builtin::Count, [Int(count)]) => Int(*count),

            (Builtin::Json, [value]) => value.to_json().or(Err(Fault::TextTooLong))?.into(),
            (Builtin::ParseJson, [Text(json)]) => {
                let wanted = types.parts(result).next().ok_or(Fault::WrongType)?;
                match strictly(json)
                    .and_then(|()| read_json(types, wanted, json).map_err(|it| it.to_string()))
                {
                    Ok(value) => case(0, vec![value])?,
                    Err(reason) => case(1, vec![reason.into()])?,
                }
            }
            _ => return Err(Fault::WrongType),
        })
    }
}

/// A line of input may spell a lone number as a person would, such as `+1` or `007`. JSON may not.
fn strictly(json: &str) -> Result<(), String> {
    match json.trim_start().as_bytes() {
        [b'[' | b'{' | b'"', ..] => Ok(()),
        _ => serde_json::from_str::<&serde_json::value::RawValue>(json)
            .map(drop)
            .map_err(|error| format!("this is not JSON: {error}")),
    }
}

/// Floats are finite, so any two numbers or texts of one type have an order.
fn order(a: &Value, b: &Value) -> Ordering {
    match (a, b) {
        (Value::Int(a), Value::Int(b)) => a.cmp(b),
        (Value::Text(a), Value::Text(b)) => a.cmp(b),
        // Adding zero makes the two zeros one, as they are to `==`.
        (Value::Float(a), Value::Float(b)) => (a + 0.0).total_cmp(&(b + 0.0)),
        _ => Ordering::Equal,
    }
}

fn rearranged(list: &mut Value, arrange: impl FnOnce(&mut [Value])) -> Result<Value, Fault> {
    let Value::List(items) = std::mem::take(list) else { return Err(Fault::WrongType) };
    let mut items = items.into_vec();
    arrange(&mut items);
    Ok(Value::List(items.into()))
}

/// They are counted first, since each piece takes far more room than its bytes.
fn pieces<'a>(pieces: impl Iterator<Item = &'a str> + Clone) -> Result<Value, Fault> {
    match pieces.clone().nth(limits::LIST_ITEMS) {
        Some(_) => Err(Fault::ListTooLong),
        None => Ok(Value::list(pieces.map(Value::from))),
    }
}

fn within_limit(text: String) -> Result<Value, Fault> {
    if text.len() > limits::BYTES { Err(Fault::TextTooLong) } else { Ok(text.into()) }
}

fn join(texts: &[Value], by: &str) -> Result<Value, Fault> {
    let mut joined = String::new();
    for (index, text) in texts.iter().enumerate() {
        let Value::Text(text) = text else { return Err(Fault::WrongType) };
        let by = if index == 0 { "" } else { by };
        if joined.len() + by.len() + text.len() > limits::BYTES {
            return Err(Fault::TextTooLong);
        }
        joined.extend([by, text]);
    }
    Ok(joined.into())
}

fn replace(text: &str, old: &str, new: &str) -> Result<Value, Fault> {
    let growth = new.len().saturating_sub(old.len());
    if growth > 0 && text.len() + text.matches(old).count().saturating_mul(growth) > limits::BYTES {
        return Err(Fault::TextTooLong);
    }
    Ok(text.replace(old, new).into())
}
