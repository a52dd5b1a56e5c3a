//! A checked program, and views of its processes, types and protocols.

use std::fmt::{self, Write};
use std::str::FromStr;
use std::sync::Arc;

use crate::capped::Capped;
use crate::capped::TooLarge;
use crate::check::check;
use crate::checked::Checked;
use crate::checked::ProcessInfo;
use crate::diagnostic::ProgramError;
use crate::limits;
use crate::names::{Symbol, closest};
use crate::protocols::{Head, State};
use crate::side::Side;
use crate::source::Source;
use crate::types::{Shape, TypeId};
use crate::value::{ReadError, Value, read_json, read_plain};

/// A program that has passed the checker, and so cannot deadlock. Cheap to clone.
#[derive(Clone)]
pub struct Program(Arc<Checked>);

impl Program {
    /// Parses and checks a program. Pass a [`Source`] to give it a file name, or else a `&str`.
    pub fn parse(source: impl Into<Source>) -> Result<Program, ProgramError> {
        check(source.into()).map(Arc::new).map(Program)
    }

    /// The text that the program came from.
    pub fn source(&self) -> &Source {
        &self.0.source
    }

    /// Every process, in the order of the source.
    pub fn processes(&self) -> impl ExactSizeIterator<Item = Process<'_>> {
        self.0.processes.keys().map(|&name| Process { program: self, name })
    }

    /// The process of that name.
    pub fn process(&self, name: &str) -> Result<Process<'_>, UnknownProcess> {
        let Checked { names, processes, .. } = &*self.0;
        if let Some(name) = names.find(name).filter(|name| processes.contains_key(name)) {
            return Ok(Process { program: self, name });
        }
        let hint = match closest(name, processes.keys().map(|&known| &names[known])) {
            Some(likely) => format!("did you mean `{likely}`?"),
            None if processes.is_empty() => "it declares no process".to_owned(),
            None => format!("it has {}", names.list(processes.keys().copied(), "and")),
        };
        let (file, name) = (self.source().name(), name.escape_debug());
        Err(UnknownProcess(format!("{file} has no process `{name}`; {hint}")))
    }

    #[doc(hidden)]
    #[inline]
    pub fn checked(&self) -> &Checked {
        &self.0
    }
}

impl FromStr for Program {
    type Err = ProgramError;

    fn from_str(text: &str) -> Result<Program, ProgramError> {
        Program::parse(text)
    }
}

impl fmt::Debug for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Program").field(&self.source().name()).finish()
    }
}

/// A program has no process of the name asked for.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct UnknownProcess(String);

/// One process of a [`Program`].
#[derive(Clone, Copy, Debug)]
pub struct Process<'a> {
    pub(crate) program: &'a Program,
    name: Symbol,
}

/// One parameter of a [`Process`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Parameter<'a> {
    /// Its name.
    pub name: &'a str,
    /// Its type.
    pub ty: Type<'a>,
}

impl<'a> Process<'a> {
    /// Its name.
    pub fn name(self) -> &'a str {
        &self.program.0.names[self.name]
    }

    /// Its parameters, in order.
    pub fn parameters(self) -> impl ExactSizeIterator<Item = Parameter<'a>> {
        let program = self.program.checked();
        self.info().parameters.iter().map(|&var| Parameter {
            name: program.var_name(var),
            ty: Type::new(program, program.binder(var).ty),
        })
    }

    /// The type of its result.
    pub fn result(self) -> Type<'a> {
        Type::new(self.program.checked(), self.info().result)
    }

    /// The protocol that it follows on one side.
    pub fn protocol(self, side: Side) -> Protocol<'a> {
        Protocol::new(self.program.checked(), self.info().protocols[side])
    }

    /// Its header in full, with all that was inferred: `proc machine(b: Beans) -> Ready left >Money`.
    pub fn header(self) -> Result<String, TooLarge> {
        let Checked { names, types, protocols, .. } = self.program.checked();
        Capped::whole(|out| {
            write!(out, "proc {}(", self.name())?;
            for (index, Parameter { name, ty }) in self.parameters().enumerate() {
                write!(out, "{}{name}: ", if index == 0 { "" } else { ", " })?;
                types.write(out, names, ty.id)?;
            }
            out.write_str(") -> ")?;
            types.write(out, names, self.info().result)?;
            for side in Side::BOTH.into_iter().filter(|&side| !self.protocol(side).is_end()) {
                write!(out, " {side} ")?;
                protocols.write(out, names, types, self.info().protocols[side])?;
            }
            Ok(())
        })
    }

    #[doc(hidden)]
    pub fn checked(self) -> &'a Checked {
        self.program.checked()
    }

    #[doc(hidden)]
    pub fn symbol(self) -> Symbol {
        self.name
    }

    #[doc(hidden)]
    pub fn info(self) -> &'a ProcessInfo {
        &self.program.0.processes[&self.name]
    }
}

/// The type of a value. It displays as the language writes it.
#[derive(Clone, Copy)]
pub struct Type<'a> {
    program: &'a Checked,
    id: TypeId,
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
}

impl<'a> Type<'a> {
    #[doc(hidden)]
    pub fn new(program: &'a Checked, id: TypeId) -> Self {
        Type { program, id }
    }

    /// What type this is.
    pub fn kind(self) -> TypeKind<'a> {
        match self.program.types.shape(self.id) {
            Shape::Int => TypeKind::Int,
            Shape::Bool => TypeKind::Bool,
            Shape::Text => TypeKind::Text,
            Shape::Sort(name) => TypeKind::Sort(&self.program.names[name]),
            Shape::Tuple(parts) => {
                TypeKind::Tuple(parts.iter().map(|&id| Type { id, ..self }).collect())
            }
            Shape::Unknown => TypeKind::Tuple(vec![]),
        }
    }

    /// Unlike `Display`, this is not cut short, so that equal text means equal types.
    #[doc(hidden)]
    pub fn in_full(self) -> String {
        Capped::brief(limits::BYTES, |out| {
            self.program.types.write(out, &self.program.names, self.id)
        })
    }

    /// Reads a value of this type from JSON. Any JSON is a value of a sort.
    pub fn read_json(self, json: &str) -> Result<Value, ReadError> {
        read_json(&self.program.types, self.id, json)
    }

    /// Reads a value of this type as a person types it: a `Text` bare, and a tuple as JSON.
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
        Protocol { program, state }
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
            if !same_labels || again.item.in_full() != shape.item.in_full() {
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
            Head::End | Head::Unknown => Next::End,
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
        let Checked { names, types, protocols, .. } = self.program;
        f.pad(&Capped::brief(limits::BYTES, |out| protocols.write(out, names, types, self.state)))
    }
}

impl fmt::Debug for Protocol<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
