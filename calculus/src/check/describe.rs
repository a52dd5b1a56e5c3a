//! Putting what the checker knows into words.

use super::Typed;
use super::protocols::{Difference, Evidence, Move, Node, State};
use super::types::{Shape, Ty};
use crate::base::names::Names;
use crate::core::notation::{Notation, WrittenStep, WrittenType};
use crate::resolve::tree::{Local, ProcessDef, Resolved};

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
            Move::Label(toward, label) => format!("{}{}", toward.arrow(), &self.names[label]),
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
            Shape::Tuple(parts) => WrittenType::Tuple(parts),
        }
    }

    fn written_step(&self, state: State) -> WrittenStep<'_, Ty, State> {
        match *self.typed.protocols.written(state) {
            Node::End => WrittenStep::End,
            Node::Unknown | Node::Same(_) => WrittenStep::Unknown,
            Node::Then { first, rest } => WrittenStep::Then(first, rest),
            Node::Named { name, then, .. } => WrittenStep::Named(name, &[], then),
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
