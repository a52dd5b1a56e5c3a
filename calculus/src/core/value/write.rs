//! The written forms of a value: the language's own, JSON, and plain.

use std::fmt::{self, Write};

use super::{Origin, Value};
use crate::base::capped::{Capped, TooLarge};
use crate::base::limits;

enum Piece<'a> {
    Value(&'a Value),
    Fixed(&'static str),
    Part(usize),
}

/// Queues `values` between brackets, last first.
fn queue_list<'a>(pending: &mut Vec<Piece<'a>>, values: &'a [Value], marks: [&'static str; 3]) {
    let [open, comma, close] = marks;
    pending.push(Piece::Fixed(close));
    for (index, value) in values.iter().enumerate().rev() {
        pending.push(Piece::Value(value));
        if index > 0 {
            pending.push(Piece::Fixed(comma));
        }
    }
    pending.push(Piece::Fixed(open));
}

fn write_quoted(out: &mut Capped, text: &str) -> fmt::Result {
    out.write_str(&serde_json::to_string(text).or(Err(fmt::Error))?)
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

    /// The value as a line of plain input would give it: a `Text` bare, and a tuple as JSON.
    pub fn to_plain(&self) -> Result<String, TooLarge> {
        match self {
            Value::Text(text) => Ok(text.to_string()),
            Value::Tuple(_) => self.to_json(),
            _ => self.to_source(),
        }
    }

    /// The first `most` bytes of [`Value::to_source`], and an ellipsis if there is more.
    pub fn brief(&self, most: usize) -> String {
        Capped::brief(most, |out| self.write(out, false))
    }

    pub(crate) fn write(&self, out: &mut Capped, json: bool) -> fmt::Result {
        let mut pending = Vec::new();
        let mut next = Some(Piece::Value(self));
        while let Some(piece) = next {
            match piece {
                Piece::Fixed(text) => out.write_str(text)?,
                Piece::Part(index) => write!(out, ".{index}")?,
                Piece::Value(value) => value.write_head(out, json, &mut pending)?,
            }
            next = pending.pop();
        }
        Ok(())
    }

    fn write_head<'a>(
        &'a self,
        out: &mut Capped,
        json: bool,
        pending: &mut Vec<Piece<'a>>,
    ) -> fmt::Result {
        const ROUND: [&str; 3] = ["(", ", ", ")"];
        match self {
            Value::Unit => out.write_str(if json { "null" } else { "()" })?,
            Value::Bool(truth) => write!(out, "{truth}")?,
            Value::Int(number) => write!(out, "{number}")?,
            Value::Text(text) => write_quoted(out, text)?,
            Value::Tuple(parts) => {
                queue_list(pending, parts, if json { ["[", ",", "]"] } else { ROUND });
            }
            Value::Resource(resource) => match &resource.0.origin {
                Origin::Json(text) => out.write_str(text)?,
                _ if json => write_quoted(out, &self.to_source().or(Err(fmt::Error))?)?,
                Origin::Name(name) => out.write_str(name)?,
                Origin::Operation(name) => {
                    out.write_str(name)?;
                    queue_list(pending, self.children(), ROUND);
                }
                Origin::Part(index) => {
                    pending.push(Piece::Part(*index));
                    pending.extend(self.children().iter().map(Piece::Value));
                }
            },
        }
        Ok(())
    }
}

/// As [`Value::to_source`], but cut short with an ellipsis at the limit.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.brief(limits::BYTES))
    }
}
