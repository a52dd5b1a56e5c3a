//! What can be seen of a process from outside: the thing on which runs and rewriting agree.

use std::fmt;

use super::compute::refuse_faults;
use super::data::builtin_at;
use super::failures::needs_host;
use super::follow::{Boundary, Get, Stop};
use super::record::Record;
use super::substitute::Substitution;
use super::{Budget, RewriteError};
use crate::base::names::Symbol;
use crate::base::side::{Side, Sides};
use crate::base::source::Span;
use crate::core::checked::Checked;
use crate::core::expr::{Expr, ExprKind, Var, Visited};
use crate::core::term::{Action, Step};
use crate::core::types::TypeId;
use crate::core::value::Value;

/// One thing that crosses a boundary.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Message {
    /// What a put sends.
    Value(Value),
    /// What a pick sends.
    Label(String),
}

impl fmt::Display for Message {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Message::Value(value) => f.write_str(&value.brief(400)),
            Message::Label(label) => write!(f, "the label `{label}`"),
        }
    }
}

/// All that the outside gives a process.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Inputs {
    /// One value for each parameter.
    pub arguments: Vec<Value>,
    /// What arrives at each boundary, in order. A label that the run picked at a deadline does not.
    pub messages: Sides<Vec<Message>>,
    /// What else a run learnt from outside.
    pub record: Record,
}

/// All that a process gives the outside. The order between the two boundaries is no part of it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Behaviour {
    /// What leaves each boundary, in order.
    pub messages: Sides<Vec<Message>>,
    /// The result.
    pub result: Value,
}

/// The first place at which two [`Behaviour`]s differ.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Disagreement(String);

impl Behaviour {
    /// Holds what a run did against what the normal form does.
    pub fn agrees_with(&self, normal_form: &Behaviour) -> Result<(), Disagreement> {
        let differ = |place: String, run: String, normal: String| {
            Err(Disagreement(format!(
                "{place}: the run gave {run}, but the normal form gives {normal}"
            )))
        };
        let show =
            |message: Option<&Message>| message.map_or("nothing".to_owned(), Message::to_string);
        for side in Side::BOTH {
            let (run, normal) = (&self.messages[side], &normal_form.messages[side]);
            let mut positions = 0..run.len().max(normal.len());
            if let Some(at) = positions.find(|&at| run.get(at) != normal.get(at)) {
                return differ(
                    format!("message {} on the {side}", at + 1),
                    show(run.get(at)),
                    show(normal.get(at)),
                );
            }
        }
        if self.result != normal_form.result {
            return differ(
                "the result".to_owned(),
                self.result.brief(400),
                normal_form.result.brief(400),
            );
        }
        Ok(())
    }
}

/// An outside that answers from given [`Inputs`], and notes what it is sent.
pub(super) struct Outside<'a> {
    program: &'a Checked,
    arguments: &'a [Value],
    unread: Sides<std::slice::Iter<'a, Message>>,
    seen: Behaviour,
    /// Where the inputs are said to come from.
    place: Span,
}

pub(super) fn misfit(side: Side) -> RewriteError {
    RewriteError::WrongInputs(format!("those on the {side} do not follow its protocol"))
}

impl<'a> Outside<'a> {
    pub(super) fn new(program: &'a Checked, inputs: &'a Inputs, place: Span) -> Self {
        let unread = Sides::from_fn(|side| inputs.messages[side].iter());
        Outside { program, arguments: &inputs.arguments, unread, seen: Behaviour::default(), place }
    }

    pub(super) fn arguments(&self, parameters: &[Var]) -> Result<Substitution, RewriteError> {
        let fits = |(&var, value): (&Var, &Value)| {
            value.fits(&self.program.types, self.program.binder(var).ty)
        };
        if parameters.len() != self.arguments.len()
            || !parameters.iter().zip(self.arguments).all(fits)
        {
            return Err(RewriteError::WrongInputs(
                "the arguments do not match its parameters".to_owned(),
            ));
        }
        let values = self.arguments.iter().map(|value| Expr::constant(value.clone(), self.place));
        Ok(Substitution::of(parameters, values))
    }

    /// The next input on `side`, as the action by which a neighbour would have sent it.
    pub(super) fn next_input(&mut self, side: Side) -> Result<Action, RewriteError> {
        match self.unread[side].next().ok_or_else(|| misfit(side))? {
            Message::Value(value) => {
                let value = Expr::constant(value.clone(), self.place);
                Ok(Action::Put { side: side.opposite(), value, ty: TypeId::UNIT })
            }
            Message::Label(label) => {
                let label = self.program.names.find(label).ok_or_else(|| misfit(side))?;
                Ok(Action::Pick { side: side.opposite(), label })
            }
        }
    }

    pub(super) fn record_value(&mut self, side: Side, value: &Expr) -> Result<(), RewriteError> {
        let value = self.value_of(value)?;
        self.seen.messages[side].push(Message::Value(value));
        Ok(())
    }

    pub(super) fn record_label(&mut self, side: Side, label: Symbol) {
        self.seen.messages[side].push(Message::Label(self.program.names[label].to_owned()));
    }

    pub(super) fn finish(mut self, result: &Expr) -> Result<Behaviour, RewriteError> {
        if let Some(side) = Side::BOTH.into_iter().find(|&side| self.unread[side].len() > 0) {
            return Err(misfit(side));
        }
        self.seen.result = self.value_of(result)?;
        Ok(self.seen)
    }

    fn value_of(&self, value: &Expr) -> Result<Value, RewriteError> {
        value.as_constant().cloned().ok_or_else(|| self.unfinished(value))
    }

    /// Why a value did not become a constant, though all its inputs were known.
    pub(super) fn unfinished(&self, value: &Expr) -> RewriteError {
        let Checked { types, operations, .. } = self.program;
        let yields_data = |node: &&Expr| matches!(node.kind(), ExprKind::Apply(operation) if builtin_at(self.program, node.kind()).is_none() && types.contents(operations[*operation].result).data);
        refuse_faults(self.program, value, &mut Visited::default()).err().unwrap_or_else(|| {
            needs_host(self.program, value.nodes().find(yields_data).unwrap_or(value).span())
        })
    }
}

impl Boundary for Outside<'_> {
    const IS_OPEN: bool = false;

    fn send(&mut self, side: Side, step: Step) -> Result<(), Stop> {
        match step.action {
            Action::Put { value, .. } => self.record_value(side, &value)?,
            Action::Pick { label, .. } => self.record_label(side, label),
            Action::Get { .. } | Action::Let(_) => return Err(misfit(side).into()),
        }
        Ok(())
    }

    fn get(&mut self, get: Get<'_>, _: &mut Budget) -> Result<Expr, Stop> {
        let fits = |value: &Value| value.fits(&self.program.types, get.ty);
        match self.unread[get.side].next() {
            Some(Message::Value(value)) if fits(value) => {
                Ok(Expr::constant(value.clone(), get.span))
            }
            _ => Err(misfit(get.side).into()),
        }
    }

    fn case(&mut self, side: Side, _: Span) -> Result<Symbol, Stop> {
        match self.next_input(side)? {
            Action::Pick { label, .. } => Ok(label),
            _ => Err(misfit(side).into()),
        }
    }
}
