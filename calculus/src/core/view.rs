//! Types and protocols, as the public API shows them.

use std::fmt;

use super::checked::Checked;
use super::notation::Notation;
use super::protocols::{Head, State};
use super::term::ProcessId;
use super::types::{Case, Shape, TypeId};
use super::value::{Form, ReadError, Value, read_json, read_plain};
use crate::base::capped::Capped;
use crate::base::limits;
use crate::base::side::Side;
use crate::base::source::Location;

/// The type of a value. It displays as the language writes it.
#[derive(Clone, Copy)]
pub struct Type<'a> {
    program: &'a Checked,
    pub(crate) id: TypeId,
}

/// What a [`Type`] is.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum TypeKind<'a> {
    /// A 64-bit integer.
    Int,
    /// `true` or `false`.
    Bool,
    /// A string.
    Text,
    /// The declared sort of this name.
    Sort(&'a str),
    /// A tuple, which is `()` if it has no parts.
    Tuple(Vec<Type<'a>>),
    /// A finite 64-bit number.
    Float,
    /// A list of items of this type.
    List(Type<'a>),
    /// The prelude's `Option` of this type.
    Option(Type<'a>),
    /// A struct, with the name and type of each field.
    Struct(Vec<(&'a str, Type<'a>)>),
    /// Any other enum, with the name and parts of each variant.
    Enum(Vec<(&'a str, Vec<Type<'a>>)>),
}

impl<'a> Type<'a> {
    #[doc(hidden)]
    pub fn new(program: &'a Checked, id: TypeId) -> Self {
        Type { program, id }
    }

    #[doc(hidden)]
    pub fn id(self) -> TypeId {
        self.id
    }

    /// What type this is.
    pub fn kind(self) -> TypeKind<'a> {
        let all = |ids: &[TypeId]| ids.iter().map(|&id| Type { id, ..self }).collect::<Vec<_>>();
        match self.program.types.shape(self.id) {
            Shape::Int => TypeKind::Int,
            Shape::Bool => TypeKind::Bool,
            Shape::Text => TypeKind::Text,
            Shape::Sort(name) => TypeKind::Sort(&self.program.names[name]),
            Shape::Tuple(parts) => TypeKind::Tuple(all(parts)),
            Shape::Float => TypeKind::Float,
            Shape::List(id) => TypeKind::List(Type { id, ..self }),
            Shape::Declared(declared) => match declared.form() {
                Form::Optional => TypeKind::Option(Type { id: declared.arguments[0], ..self }),
                Form::Struct(fields) => {
                    let names = fields.iter().map(|name| &**name);
                    TypeKind::Struct(names.zip(all(&declared.cases[0].parts)).collect())
                }
                Form::Variant => {
                    let variant = |case: &'a Case| (&*case.constructor.name, all(&case.parts));
                    TypeKind::Enum(declared.cases.iter().map(variant).collect())
                }
            },
        }
    }

    /// A part of it for which JSON's `null` could mean two things, such as `Option[Option[Int]]`.
    #[doc(hidden)]
    pub fn ambiguous_part(self) -> Option<Type<'a>> {
        self.program.types.contents(self.id).ambiguous.map(|id| Type { id, ..self })
    }

    /// Unlike `Display`, this is not cut short, so that equal text means equal types.
    #[doc(hidden)]
    pub fn in_full(self) -> String {
        Capped::brief(limits::BYTES, |out| self.program.write_type(out, self.id))
    }

    /// Reads a value of this type from JSON. Any JSON is a value of a sort.
    pub fn read_json(self, json: &str) -> Result<Value, ReadError> {
        read_json(&self.program.types, self.id, json)
    }

    /// Reads a value of this type as a person types it: a `Text` bare, and what has parts as JSON.
    pub fn read_plain(self, line: &str) -> Result<Value, ReadError> {
        read_plain(&self.program.types, self.id, line)
    }

    /// A value of this type that stands for no more than its name, unless the type holds data.
    /// The parts of a tuple are `name.0`, `name.1` and so on.
    pub fn placeholder(self, name: &str) -> Option<Value> {
        let types = &self.program.types;
        let contents = types.contents(self.id);
        (!contents.data && (contents.tuples as usize) < limits::BYTES / 64)
            .then(|| Value::named(name).spread(types, self.id))
    }
}

impl fmt::Display for Type<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.program.show_type(self.id))
    }
}

impl fmt::Debug for Type<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// What remains of the conversation on one boundary. It displays as the language writes it.
#[derive(Clone, Copy)]
pub struct Protocol<'a> {
    program: &'a Checked,
    state: State,
    /// The process and the side that it is the boundary of, if it is one.
    boundary: Option<(ProcessId, Side)>,
}

/// What a [`Protocol`] allows next.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Next<'a> {
    /// Nothing: the conversation is over.
    End,
    /// One value.
    #[non_exhaustive]
    Value {
        /// The way that it travels.
        toward: Side,
        /// Its type.
        ty: Type<'a>,
        /// What follows it.
        then: Protocol<'a>,
    },
    /// One of some labels.
    #[non_exhaustive]
    Label {
        /// The way that it travels.
        toward: Side,
        /// Each label, with what follows it.
        arms: Vec<(&'a str, Protocol<'a>)>,
    },
}

/// The parts of a protocol of the shape `S = >{ more: >T S, done: end }`, either way round.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct StreamShape<'a> {
    /// The way that the items travel.
    pub toward: Side,
    /// Their type.
    pub item: Type<'a>,
    /// The label before each item.
    pub more: &'a str,
    /// The label that ends the stream.
    pub done: &'a str,
}

impl<'a> Protocol<'a> {
    #[doc(hidden)]
    pub fn new(program: &'a Checked, state: State) -> Self {
        Protocol { program, state, boundary: None }
    }

    #[doc(hidden)]
    pub fn of_boundary(self, process: ProcessId, side: Side) -> Self {
        Protocol { boundary: Some((process, side)), ..self }
    }

    /// If this is a boundary on which the run may pick for the outside, its side and one `after`.
    #[doc(hidden)]
    pub fn deadline(self) -> Option<(Side, Location)> {
        let (process, side) = self.boundary?;
        let place = self.program.processes[process].deadline_places[side]?;
        Some((side, self.program.sources.locate(place)))
    }

    /// The same for two protocols of one program only if they are the same state of its automaton.
    #[doc(hidden)]
    pub fn state(self) -> State {
        self.program.protocols.acting(self.state)
    }

    /// Whether the conversation is over.
    #[inline]
    pub fn is_end(self) -> bool {
        self.program.protocols.is_end(self.state)
    }

    /// Its parts, if this protocol is a stream of items and nothing more.
    pub fn as_stream(self) -> Option<StreamShape<'a>> {
        let (shape, mut rest) = self.stream_round()?;
        let mut seen = std::collections::HashSet::from([self.state]);
        while seen.insert(rest.state) {
            let (again, then) = rest.stream_round()?;
            let same_labels =
                (again.toward, again.more, again.done) == (shape.toward, shape.more, shape.done);
            if !same_labels || again.item.id != shape.item.id {
                return None;
            }
            rest = then;
        }
        Some(shape)
    }

    /// One round of a stream, and what follows its item.
    fn stream_round(self) -> Option<(StreamShape<'a>, Protocol<'a>)> {
        let Next::Label { toward, mut arms } = self.next() else { return None };
        arms.sort_by_key(|(_, then)| then.is_end());
        let [(more, round), (done, end)] = arms[..] else { return None };
        let Next::Value { toward: way, ty: item, then } = round.next() else { return None };
        (way == toward && end.is_end()).then_some((StreamShape { toward, item, more, done }, then))
    }

    /// What comes first.
    pub fn next(self) -> Next<'a> {
        let at = |state| Protocol { state, ..self };
        match self.program.protocols.head(self.state) {
            Head::End => Next::End,
            Head::Message { toward, ty, next } => {
                Next::Value { toward, ty: Type::new(self.program, ty), then: at(next) }
            }
            Head::Choice { toward, arms, .. } => {
                let arm = |(&label, &next)| (&self.program.names[label], at(next));
                Next::Label { toward, arms: arms.iter().map(arm).collect() }
            }
        }
    }
}

impl fmt::Display for Protocol<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&Capped::brief(limits::BYTES, |out| self.program.write_protocol(out, self.state)))
    }
}

impl fmt::Debug for Protocol<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
