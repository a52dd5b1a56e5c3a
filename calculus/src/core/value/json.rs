//! Reading JSON by its type, in one pass. Values nest without limit, so nothing here recurses.

use std::borrow::Cow;
use std::fmt::Write;

use serde_json::value::RawValue;

use super::Value;
use super::built::Form;
use super::read::{ReadError, read_leaf};
use crate::base::limits::{self, grouped};
use crate::base::names::{closest, normalized};
use crate::core::types::{Case, Declared, Shape, TypeId, Types};

type Read<T> = Result<T, Cow<'static, str>>;

const TUPLE: &str = "a tuple is a JSON array with one item for each part";
const LIST: &str = "a list is a JSON array, such as [1, 2]";

/// A value whose parts are being read.
enum Open<'a> {
    List(TypeId),
    Tuple(&'a [TypeId]),
    Some(&'a Case),
    /// Several parts stand in an array, and one stands alone.
    Variant(&'a Case),
    /// With the field being read. Its values are in declared order, and those given are in `given`.
    Struct(&'a Case, usize),
}

struct Reader<'a> {
    types: &'a Types,
    json: &'a str,
    at: usize,
    /// Each open value, outermost first, and where its parts start in `done`.
    open: Vec<(Open<'a>, usize)>,
    done: Vec<Option<Value>>,
}

/// What reading has come to.
enum Next {
    Value(Value),
    /// The innermost open value needs a part of this type.
    Part(TypeId),
}

pub(super) fn read(types: &Types, ty: TypeId, json: &str) -> Result<Value, ReadError> {
    let mut reader = Reader { types, json, at: 0, open: vec![], done: vec![] };
    reader.whole(ty).map_err(|reason| ReadError::at(reader.path(), reason))
}

impl<'a> Reader<'a> {
    fn whole(&mut self, ty: TypeId) -> Read<Value> {
        let mut next = Next::Part(ty);
        loop {
            next = match next {
                Next::Part(ty) => self.begin(ty)?,
                Next::Value(part) => match self.open.pop() {
                    Some((open, first)) => self.go_on(open, first, part)?,
                    None if self.peek().is_none() => return Ok(part),
                    None => return Err(self.malformed("nothing more")),
                },
            };
        }
    }

    fn begin(&mut self, ty: TypeId) -> Read<Next> {
        let first = self.done.len();
        if self.peek() == Some(b'n') && !self.can_be_null(ty) && self.eat_null() {
            return Err("only an Option can be `null`".into());
        }
        match self.types.shape(ty) {
            Shape::List(_) if !self.eat(b'[') => Err(LIST.into()),
            Shape::List(_) if self.eat(b']') => Ok(Next::Value(Value::list([]))),
            Shape::List(item) => Ok(self.enter(Open::List(item), first, item)),
            Shape::Tuple(parts @ [part, ..]) if self.eat(b'[') && self.peek() != Some(b']') => {
                Ok(self.enter(Open::Tuple(parts), first, *part))
            }
            Shape::Tuple([_, ..]) => Err(TUPLE.into()),
            Shape::Declared(declared) => self.declared(declared),
            Shape::Text if self.peek() == Some(b'"') => {
                Ok(Next::Value(self.string()?.into_owned().into()))
            }
            shape => Ok(Next::Value(read_leaf(shape, self.token(shape)?)?)),
        }
    }

    fn can_be_null(&self, ty: TypeId) -> bool {
        matches!(self.types.shape(ty), Shape::Sort(_) | Shape::Tuple([]))
            || self.types.optional(ty).is_some()
    }

    fn enter(&mut self, open: Open<'a>, first: usize, part: TypeId) -> Next {
        self.open.push((open, first));
        Next::Part(part)
    }

    fn declared(&mut self, declared: &'a Declared) -> Read<Next> {
        let first = self.done.len();
        match (declared.form(), &declared.cases[..]) {
            (Form::Optional, [none, some]) => Ok(match self.eat_null() {
                true => Next::Value(Value::build(&none.constructor, vec![])),
                false => self.enter(Open::Some(some), first, some.parts[0]),
            }),
            (Form::Struct(_), [case]) if self.eat(b'{') => {
                self.done.resize(first + case.parts.len(), None);
                if self.eat(b'}') {
                    self.close_struct(case, first)
                } else {
                    self.field(case, first, 0)
                }
            }
            (Form::Struct(_), [case]) => {
                Err(format!("{} is a struct, and so a JSON object", case.constructor.name).into())
            }
            _ => self.variant(declared),
        }
    }

    fn variant(&mut self, declared: &'a Declared) -> Read<Next> {
        let has_parts = self.eat(b'{');
        if self.peek() != Some(b'"') {
            return Err(unquoted_variant(declared, &self.json[self.at..]));
        }
        let name = self.string()?;
        let Some((_, case)) = declared.find(&normalized(&name)) else {
            return Err(unknown_variant(declared, &name).into());
        };
        let fits = match case.parts.len() {
            0 => !has_parts || (self.eat(b':') && self.eat_null() && self.eat(b'}')),
            1 => has_parts && self.eat(b':'),
            _ => has_parts && self.eat(b':') && self.eat(b'[') && self.peek() != Some(b']'),
        };
        match case.parts.first() {
            _ if !fits => Err(misspelt(case)),
            None => Ok(Next::Value(Value::build(&case.constructor, vec![]))),
            Some(&part) => Ok(self.enter(Open::Variant(case), self.done.len(), part)),
        }
    }

    /// Reads keys, and passes over those that the struct lacks, as far as one of its fields.
    fn field(&mut self, case: &'a Case, first: usize, likely: usize) -> Read<Next> {
        loop {
            if self.peek() != Some(b'"') {
                return Err(self.malformed("a field's name in straight double quotes"));
            }
            let key = self.string()?;
            if !self.eat(b':') {
                return Err(self.malformed("`:`"));
            }
            let is_likely = case.constructor.fields().get(likely).is_some_and(|it| **it == *key);
            match if is_likely { Some(likely) } else { case.field(&normalized(&key)) } {
                Some(index) if self.done[first + index].is_some() => {
                    return Err(format!("the field `{key}` is given twice").into());
                }
                Some(index) => {
                    return Ok(self.enter(Open::Struct(case, index), first, case.parts[index]));
                }
                None => _ = self.raw().ok_or_else(|| self.malformed("a value"))?,
            }
            if !self.more(b'}')? {
                return self.close_struct(case, first);
            }
        }
    }

    fn close_struct(&mut self, case: &Case, first: usize) -> Read<Next> {
        let mut parts = Vec::with_capacity(case.parts.len());
        let fields = case.constructor.fields().iter().zip(&case.parts);
        for (given, (name, &ty)) in self.done.drain(first..).zip(fields) {
            parts.push(match (given, self.types.shape(ty)) {
                (Some(value), _) => value,
                (None, Shape::Declared(option)) if *option.form() == Form::Optional => {
                    Value::build(&option.cases[0].constructor, vec![])
                }
                (None, _) => return Err(format!("the field `{name}` is missing").into()),
            });
        }
        Ok(Next::Value(Value::build(&case.constructor, parts)))
    }

    /// Gives an open value its next part.
    fn go_on(&mut self, open: Open<'a>, first: usize, part: Value) -> Read<Next> {
        if let Open::Struct(case, index) = open {
            self.done[first + index] = Some(part);
            return match self.more(b'}')? {
                true => self.field(case, first, index + 1),
                false => self.close_struct(case, first),
            };
        }
        self.done.push(Some(part));
        let count = self.done.len() - first;
        let next = match open {
            Open::List(item) => self.more(b']')?.then_some(item),
            Open::Tuple(parts) => self.next_of(&parts[count..]).ok_or(TUPLE)?,
            Open::Variant(case) if case.parts.len() > 1 => {
                self.next_of(&case.parts[count..]).ok_or_else(|| misspelt(case))?
            }
            Open::Variant(_) | Open::Some(_) | Open::Struct(..) => None,
        };
        if let Some(part) = next {
            return match count < limits::LIST_ITEMS {
                true => Ok(self.enter(open, first, part)),
                false => Err(format!("a list has at most {} items", grouped(count)).into()),
            };
        }
        let mut parts = Vec::with_capacity(count);
        parts.extend(self.done.drain(first..).flatten());
        Ok(Next::Value(match open {
            Open::List(_) => Value::List(parts.into()),
            Open::Tuple(_) => Value::tuple(parts),
            Open::Variant(case) if !self.eat(b'}') => return Err(misspelt(case)),
            Open::Variant(case) | Open::Some(case) | Open::Struct(case, _) => {
                Value::build(&case.constructor, parts)
            }
        }))
    }

    /// The next of the parts that an array still lacks, if any. `None` if the array disagrees.
    fn next_of(&mut self, lacking: &[TypeId]) -> Option<Option<TypeId>> {
        self.eat(if lacking.is_empty() { b']' } else { b',' }).then(|| lacking.first().copied())
    }

    /// Whether a comma comes next, rather than `close`.
    fn more(&mut self, close: u8) -> Read<bool> {
        if self.eat(b',') {
            return Ok(true);
        }
        match self.eat(close) {
            true => Ok(false),
            false => Err(self.malformed(&format!("`,` or `{}`", char::from(close)))),
        }
    }

    #[inline]
    fn peek(&mut self) -> Option<u8> {
        loop {
            match *self.json.as_bytes().get(self.at)? {
                b' ' | b'\t' | b'\n' | b'\r' => self.at += 1,
                byte => return Some(byte),
            }
        }
    }

    #[inline]
    fn eat(&mut self, byte: u8) -> bool {
        let found = self.peek() == Some(byte);
        self.at += usize::from(found);
        found
    }

    fn eat_null(&mut self) -> bool {
        let found = self.peek().is_some() && self.json[self.at..].starts_with("null");
        self.at += if found { "null".len() } else { 0 };
        found
    }

    /// A string, which must come next. One with no escape is not copied.
    fn string(&mut self) -> Read<Cow<'a, str>> {
        let rest = &self.json[self.at + 1..];
        let stop = rest.bytes().position(|byte| byte == b'"' || byte == b'\\' || byte < b' ');
        if let Some(length) = stop.filter(|&stop| rest.as_bytes()[stop] == b'"') {
            self.at += length + 2;
            return Ok(rest[..length].into());
        }
        let decoded = self.raw().and_then(|quoted| serde_json::from_str::<String>(quoted).ok());
        Ok(decoded
            .ok_or("this text has a bad escape, a control character or no closing quote")?
            .into())
    }

    /// The text of the value that comes next, found quickly if it is a plain whole number.
    fn token(&mut self, shape: Shape<'_>) -> Read<&'a str> {
        self.peek();
        let rest = &self.json[self.at..];
        let digits = rest.bytes().take_while(u8::is_ascii_digit).count();
        if digits > 0
            && !rest.starts_with('0')
            && matches!(rest.as_bytes().get(digits), Some(b',' | b']' | b'}'))
        {
            self.at += digits;
            return Ok(&rest[..digits]);
        }
        self.raw().ok_or_else(|| self.missing_leaf(shape))
    }

    /// The text of the value that comes next, whatever it holds.
    fn raw(&mut self) -> Option<&'a str> {
        self.peek();
        let mut values = serde_json::Deserializer::from_str(&self.json[self.at..]).into_iter();
        let raw: &RawValue = values.next()?.ok()?;
        self.at += values.byte_offset();
        Some(raw.get())
    }

    #[cold]
    fn missing_leaf(&self, shape: Shape<'_>) -> Cow<'static, str> {
        let wanted = match shape {
            Shape::Int => "a whole number",
            Shape::Float => "a number",
            Shape::Bool => "`true` or `false`",
            Shape::Text => "a text in straight double quotes",
            Shape::Sort(_) => "a name in straight double quotes",
            _ => "a value",
        };
        match self.open.last() {
            Some((Open::Some(_), _)) => self.malformed(&format!("`null` or {wanted}")),
            _ => self.malformed(wanted),
        }
    }

    #[cold]
    fn malformed(&self, wanted: &str) -> Cow<'static, str> {
        match self.json[..self.at].chars().count() + 1 {
            _ if self.at == self.json.len() => format!("the JSON stops where {wanted} should come"),
            at => format!("this is not JSON: {wanted} should come at character {at}"),
        }
        .into()
    }

    /// The way to the part being read, such as `lines[2].price`. A long one shows its end.
    #[cold]
    fn path(&self) -> String {
        const MOST: usize = 40;
        let skipped = self.open.len().saturating_sub(MOST);
        let ends = self.open.iter().map(|&(_, first)| first).skip(1).chain([self.done.len()]);
        let mut path = String::from(if skipped > 0 { "…" } else { "" });
        for ((open, first), end) in self.open.iter().zip(ends).skip(skipped) {
            // Writing to a string cannot fail.
            let _ = match open {
                Open::List(_) | Open::Tuple(_) => write!(path, "[{}]", end - first),
                Open::Struct(case, index) => write!(path, ".{}", case.constructor.fields()[*index]),
                Open::Variant(case) if case.parts.len() > 1 => {
                    write!(path, ".{}[{}]", case.constructor.name, end - first)
                }
                Open::Variant(case) => write!(path, ".{}", case.constructor.name),
                Open::Some(_) => Ok(()),
            };
        }
        path.trim_start_matches('.').to_owned()
    }
}

/// How JSON writes a variant.
fn spelling(case: &Case) -> String {
    let name = &case.constructor.name;
    match case.parts.len() {
        0 => format!("\"{name}\""),
        1 => format!("{{\"{name}\": …}}"),
        parts => format!("{{\"{name}\": [{}]}}", vec!["…"; parts].join(", ")),
    }
}

fn misspelt(case: &Case) -> Cow<'static, str> {
    format!("`{}` is written {}", case.constructor.name, spelling(case)).into()
}

/// Why `rest`, which starts with no quote, is not a value of this enum.
fn unquoted_variant(declared: &Declared, rest: &str) -> Cow<'static, str> {
    let word = rest.split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap_or(rest);
    match declared.find(&normalized(word)) {
        Some((_, case)) => misspelt(case),
        None if word.starts_with(char::is_alphabetic) => unknown_variant(declared, word).into(),
        None => {
            let example = spelling(&declared.cases[0]);
            format!("an enum is written by its variant, such as {example}").into()
        }
    }
}

fn unknown_variant(declared: &Declared, name: &str) -> String {
    let known = declared.cases.iter().map(|case| &*case.constructor.name);
    let hint = match closest(name, known.clone()) {
        Some(likely) => format!("did you mean `{likely}`?"),
        None => format!("there are `{}`", known.take(12).collect::<Vec<_>>().join("`, `")),
    };
    format!("there is no variant {}; {hint}", Value::from(name).brief(80))
}
