//! A process that the host supplies does what its record says, as far as its header allows. Since
//! it keeps to its protocols, no record can make the branches wait for each other.

use super::{Replay, show_call};
use crate::base::side::{Side, Sides};
use crate::base::source::Span;
use crate::core::checked::{Checked, ProcessInfo};
use crate::core::expr::Expr;
use crate::core::protocols::{Head, State};
use crate::core::term::Action;
use crate::core::types::TypeId;
use crate::core::value::Value;
use crate::rewrite::RewriteError;
use crate::rewrite::behaviour::Message;
use crate::rewrite::record::Entry;

/// One call of such a process.
pub(in crate::rewrite) struct Supplied<'a> {
    info: &'a ProcessInfo,
    arguments: Vec<Value>,
    /// What remains of its protocols.
    states: Sides<State>,
    span: Span,
}

/// What it does next.
pub(in crate::rewrite) enum Move {
    /// A put or a pick.
    Send(Side, Action),
    Get(Side, TypeId),
    Case(Side),
    Return(Value),
}

impl<'a> Supplied<'a> {
    pub(in crate::rewrite) fn new(
        info: &'a ProcessInfo,
        arguments: Vec<Value>,
        span: Span,
    ) -> Self {
        Supplied { info, arguments, states: info.protocols, span }
    }

    /// A get or a case stays the next move until [`Supplied::hear`] has its message.
    pub(in crate::rewrite) fn next_move(
        &mut self,
        replay: &mut Replay<'_>,
    ) -> Result<Move, RewriteError> {
        let program = replay.program;
        let next = match replay.peek() {
            Some(&Entry::Received(side, _)) => match program.protocols.head(self.states[side]) {
                Head::Message { toward, ty, .. } if toward != side => {
                    return Ok(Move::Get(side, ty));
                }
                Head::Choice { toward, .. } if toward != side => return Ok(Move::Case(side)),
                _ => None,
            },
            Some(Entry::Sent(side, message)) => {
                self.cross(program, *side, *side, message).map(|action| Move::Send(*side, action))
            }
            Some(Entry::Returned { arguments, result }) => {
                let has_ended = self.states.0.iter().all(|&state| program.protocols.is_end(state));
                let fits = result.fits(&program.types, self.info.result);
                (has_ended && fits && *arguments == self.arguments)
                    .then(|| Move::Return(result.clone()))
            }
            _ => None,
        };
        let next = next.ok_or_else(|| replay.misfit(self.span, &self.describe(program)))?;
        replay.pass();
        Ok(next)
    }

    /// Holds what rewriting sends it on `side` against what it received.
    pub(in crate::rewrite) fn hear(
        &mut self,
        replay: &mut Replay<'_>,
        side: Side,
        heard: &Message,
    ) -> Result<(), RewriteError> {
        let (program, name) = (replay.program, &replay.program.names[self.info.name]);
        let reached = || format!("`{name}`, and sends it {heard} on the {side}");
        replay.read(self.span, reached, |entry| match entry {
            Entry::Received(_, message) if message == heard => {
                self.cross(program, side, side.opposite(), message).map(drop)
            }
            _ => None,
        })
    }

    /// Moves the protocol on `side` past a message that travels `way`, if it allows that. Gives the
    /// action that would send the message.
    fn cross(
        &mut self,
        program: &Checked,
        side: Side,
        way: Side,
        message: &Message,
    ) -> Option<Action> {
        let (action, next) = match (program.protocols.head(self.states[side]), message) {
            (Head::Message { toward, ty, next }, Message::Value(value))
                if toward == way && value.fits(&program.types, ty) =>
            {
                let value = Expr::constant(value.clone(), self.span);
                (Action::Put { side: way, value, ty }, next)
            }
            (Head::Choice { toward, arms }, Message::Label(label)) if toward == way => {
                let label = program.names.find(label)?;
                (Action::Pick { side: way, label }, *arms.get(&label)?)
            }
            _ => return None,
        };
        self.states[side] = next;
        Some(action)
    }

    fn describe(&self, program: &Checked) -> String {
        let [left, right] = self.states.0.map(|state| program.show_protocol(state));
        format!(
            "the supplied process {}, which has `{left}` to go on the left and `{right}` on the \
             right, and then gives {}",
            show_call(&program.names[self.info.name], &self.arguments),
            program.show_type(self.info.result)
        )
    }
}
