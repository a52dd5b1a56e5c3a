//! Putting what the checker knows into words.

use super::Typed;
use super::protocols::{Difference, Evidence, Instance, Move, Node, State};
use super::types::{Shape, Ty};
use crate::base::capped::TooLarge;
use crate::base::names::Names;
use crate::base::source::FileId;
use crate::core::notation::{Notation, WrittenStep, WrittenType};
use crate::resolve::tree::{
    DataDef, Local, ProcessDef, Resolved, TypeParameter, TypeParameterItem,
};

#[derive(Clone, Copy)]
pub(crate) struct Describer<'a> {
    pub(crate) names: &'a Names,
    pub(crate) program: &'a Resolved,
    pub(crate) typed: &'a Typed,
}

impl<'a> Describer<'a> {
    pub(crate) fn local(self, local: Local) -> &'a str {
        &self.names[self.program.locals[local].name.symbol]
    }

    pub(crate) fn process(self, process: ProcessDef) -> &'a str {
        &self.names[self.program.processes[process].name.symbol]
    }

    /// The header of a process that may be generic, with all that was inferred.
    pub(crate) fn header(self, process: ProcessDef) -> Result<String, TooLarge> {
        let (item, header) = (&self.program.processes[process], self.typed.headers[process]);
        let generic = |&parameter: &TypeParameter| {
            let TypeParameterItem { name, bound, .. } = self.program.type_parameters[parameter];
            format!("{}{}", &self.names[name.symbol], if bound.is_some() { ": Data" } else { "" })
        };
        let generics: Vec<String> = item.generics.iter().map(generic).collect();
        let name = match &generics[..] {
            [] => self.process(process).to_owned(),
            _ => format!("{}[{}]", self.process(process), generics.join(", ")),
        };
        let parameters = item.parameters.iter().map(|&it| (self.local(it), self.typed.locals[it]));
        self.whole_header(&name, parameters, header.result, header.protocols)
    }

    /// A type as it could be written, with `example` wherever it is unknown.
    pub(super) fn with_unknowns_as(self, ty: Ty, example: &str) -> String {
        let written = self.brief_type(ty);
        let words =
            written.split_inclusive(|letter: char| !letter.is_alphanumeric() && letter != '_');
        let fill = |word: &str| match word.strip_prefix('_') {
            Some(rest) if !rest.starts_with(|it: char| it.is_alphanumeric() || it == '_') => {
                format!("{example}{rest}")
            }
            _ => word.to_owned(),
        };
        words.map(fill).collect()
    }

    /// `resource` is the sort or the type parameter that makes `ty` one.
    pub(super) fn why_a_resource(self, ty: Ty, resource: Ty) -> String {
        match self.typed.types.shape(ty) {
            Shape::Parameter(_) => format!("{} may be a resource", self.brief_type(ty)),
            Shape::Declared(..) => format!(
                "{} can hold {} and is a resource",
                self.brief_type(ty),
                self.brief_type(resource)
            ),
            _ => format!("{} is a resource", self.brief_type(ty)),
        }
    }

    /// The way out, if it is only a type parameter that makes something a resource.
    pub(super) fn data_bound_for(self, resource: Ty) -> Option<String> {
        matches!(self.typed.types.shape(resource), Shape::Parameter(_)).then(|| {
            format!("if it is only ever data, declare it as `{}: Data`", self.brief_type(resource))
        })
    }

    /// How to make one type of another, where there is a usual way.
    pub(super) fn conversion(self, found: Ty, wanted: Ty) -> Option<&'static str> {
        match [found, wanted].map(|ty| self.typed.types.shape(ty)) {
            [Shape::Int, Shape::Float] => {
                Some("an Int and a Float never mix; write `2.0`, or `float(n)`")
            }
            [Shape::Float, Shape::Int] => Some(
                "an Int and a Float never mix; `round(x)` gives an Int, and `float(n)` a Float",
            ),
            [Shape::Declared(data, _), Shape::Text] if self.is_standard(data, "Failure") => {
                Some("its text is the field `message`, as in `failure.message`")
            }
            [Shape::Declared(data, &[value, _]), _]
                if self.is_standard(data, "Result")
                    && self.typed.types.find(value) == self.typed.types.find(wanted) =>
            {
                Some("look into it with `match … { Ok(value) => …, Err(failure) => … }`")
            }
            _ => None,
        }
    }

    /// Whether this is the prelude's type of that name.
    fn is_standard(self, data: DataDef, spelling: &str) -> bool {
        let name = self.program.data[data].name;
        name.span.file == FileId::PRELUDE && &self.names[name.symbol] == spelling
    }

    /// "at the start", or "after" and the conversation that leads to a difference, as in
    /// `>more >Int`. A long one shows its end.
    pub(super) fn when(self, difference: &Difference) -> String {
        const MOST: usize = 24;
        if difference.after.is_empty() {
            return "at the start".to_owned();
        }
        let skipped = difference.after.len().saturating_sub(MOST);
        let words = difference.after[skipped..].iter().map(|step| match *step {
            Move::Value(toward, ty) => format!("{}{}", toward.arrow(), self.brief_type(ty)),
            Move::Through(protocol) => self.brief_protocol(protocol),
            Move::Label(toward, label) | Move::Merged(toward, label) => {
                format!("{}{}", toward.arrow(), &self.names[label])
            }
        });
        let start = (skipped > 0).then(|| format!("({skipped} messages)"));
        format!("after `{}`", start.into_iter().chain(words).collect::<Vec<_>>().join(" "))
    }
}

impl Notation for Describer<'_> {
    type Type = Ty;
    type State = State;

    fn names(&self) -> &Names {
        self.names
    }

    fn written_type(&self, ty: Ty) -> WrittenType<'_, Ty> {
        match self.typed.types.shape(ty) {
            Shape::Int => WrittenType::Word("Int"),
            Shape::Bool => WrittenType::Word("Bool"),
            Shape::Text => WrittenType::Word("Text"),
            Shape::Unknown => WrittenType::Unknown,
            Shape::Sort(name) => WrittenType::Word(&self.names[name]),
            Shape::Float => WrittenType::Word(self.names.of_prelude_type("std::Float")),
            Shape::Parameter(it) => {
                WrittenType::Word(&self.names[self.program.type_parameters[it].name.symbol])
            }
            Shape::Tuple(parts) => WrittenType::Tuple(parts),
            Shape::List(item) => WrittenType::List(item),
            Shape::Declared(data, arguments) => {
                WrittenType::Applied(&self.names[self.program.data[data].name.symbol], arguments)
            }
            Shape::Function([parameters @ .., result]) => {
                WrittenType::Function(parameters, *result)
            }
            Shape::Function([]) => WrittenType::Unknown,
        }
    }

    fn written_step(&self, state: State) -> WrittenStep<'_, Ty, State> {
        match *self.typed.protocols.written(state) {
            Node::End => WrittenStep::End,
            Node::Unknown | Node::Same(_) => WrittenStep::Unknown,
            Node::Then { first, rest } => WrittenStep::Then(first, rest),
            Node::Named {
                instance: Instance { protocol, arguments, is_mirrored }, then, ..
            } => {
                let name = self.program.protocols[protocol].name.symbol;
                WrittenStep::Named(name, self.typed.types.parts(arguments), is_mirrored, then)
            }
            Node::Message { toward, ty, next, .. } => WrittenStep::Message(toward, ty, next),
            Node::Choice { toward, ref arms, evidence, .. } => {
                WrittenStep::Choice(toward, arms, evidence == Evidence::Picked)
            }
        }
    }

    fn unnamed(&self, state: State) -> State {
        self.typed.protocols.acting(state)
    }
}
