//! Following the endings that only a record decides, and the processes that the host supplies.

use super::{Boundary, Branch, Follower, Get, Stop};
use crate::base::names::Symbol;
use crate::base::side::Side;
use crate::base::source::Span;
use crate::core::checked::ProcessInfo;
use crate::core::expr::Expr;
use crate::core::term::{Arm, Block, Pattern, Step, Try};
use crate::core::value::Value;
use crate::rewrite::RewriteError;
use crate::rewrite::behaviour::Message;
use crate::rewrite::compute::{Calls, constants};
use crate::rewrite::failures::{internal, needs_record, reaches_fail};
use crate::rewrite::replay::{Move, Replay, Supplied};

/// What a branch has under way only when there is a record.
#[derive(Default)]
pub(super) struct Recorded<'a> {
    /// Each `try` whose body it is in, the innermost last.
    attempts: Vec<&'a Try>,
    supplied: Option<Supplied<'a>>,
}

impl Branch<'_> {
    pub(super) fn is_supplied(&self) -> bool {
        self.recorded.as_ref().is_some_and(|recorded| recorded.supplied.is_some())
    }
}

impl<'a, B: Boundary> Follower<'a, '_, B> {
    /// The record, for `what`, which cannot be rewritten without one.
    fn record_for(&mut self, what: &str, span: Span) -> Result<&mut Replay<'a>, Stop> {
        let program = self.computer.program;
        self.computer.replay().ok_or_else(|| match B::IS_OPEN {
            true => Stop::Outside(span),
            false => needs_record(program, span, what).into(),
        })
    }

    /// Gives the result if the `try` caught a failure. Otherwise the branch goes on into its body.
    pub(super) fn attempt(
        &mut self,
        branch: &mut Branch<'a>,
        attempt: &'a Try,
    ) -> Result<Option<Expr>, Stop> {
        let span = branch.block.tail_span;
        self.record_for("a `try`", span)?;
        if let Some(within) = &attempt.within {
            self.compute(branch, within)?;
        }
        self.computer.budget.step()?;
        let caught = self.record_for("a `try`", span)?.attempt(attempt, span)?;
        if caught.is_none() {
            branch.recorded.get_or_insert_default().attempts.push(attempt);
        }
        Ok(caught.map(|error| Expr::constant(error, span)))
    }

    pub(super) fn race(&mut self, branches: &'a [Block], span: Span) -> Result<&'a Block, Stop> {
        let winner = self.record_for("a race", span)?.winner(branches, span)?;
        self.computer.budget.step()?;
        Ok(winner)
    }

    /// Why there is no result once a `fail` is reached.
    pub(super) fn fail(&mut self, branch: &Branch<'a>, message: &Expr) -> Stop {
        let (program, span) = (self.computer.program, branch.block.tail_span);
        if B::IS_OPEN {
            return Stop::Outside(span);
        }
        match self.compute(branch, message) {
            Ok(message) => reaches_fail(program, self.computer.replay(), &message, span).into(),
            Err(stop) => stop,
        }
    }

    /// The label for a case on a boundary of the whole term. With no record, no deadline passes.
    pub(super) fn outer_label(
        &mut self,
        branch: &Branch<'a>,
        side: Side,
        arms: &[Arm],
    ) -> Result<Symbol, Stop> {
        let span = branch.block.tail_span;
        if !B::IS_OPEN
            && let Some((label, after)) =
                arms.iter().find_map(|arm| Some((arm.label, arm.after.as_ref()?)))
        {
            self.compute(branch, after)?;
            if let Some(replay) = self.computer.replay()
                && replay.has_expired(span)?
            {
                self.computer.budget.step()?;
                return Ok(label);
            }
        }
        self.boundary.case(side, span)
    }

    pub(super) fn call_supplied(
        &mut self,
        branch: &mut Branch<'a>,
        callee: &'a ProcessInfo,
        arguments: &[Expr],
    ) -> Result<(), Stop> {
        let span = branch.block.tail_span;
        let arguments = self.computer.replay().and_then(|_| constants(arguments));
        let supplied = Supplied::new(callee, arguments.ok_or(Stop::Outside(span))?, span);
        branch.recorded.get_or_insert_default().supplied = Some(supplied);
        Ok(())
    }

    /// Plays a supplied process until it has its result, or must wait.
    pub(super) fn play(
        &mut self,
        id: usize,
        branch: &mut Branch<'a>,
    ) -> Result<Option<Expr>, Stop> {
        let span = branch.block.tail_span;
        let Some(mut supplied) = branch.recorded.as_mut().and_then(|it| it.supplied.take()) else {
            return Err(internal(self.computer.program, span, "no process is being played").into());
        };
        loop {
            let (side, heard) = match supplied.next_move(self.record_for("this process", span)?)? {
                Move::Return(result) => return Ok(Some(Expr::constant(result, span))),
                Move::Send(side, action) => {
                    self.send(branch, side, Step { action, span })?;
                    continue;
                }
                Move::Get(side, ty) => {
                    // With a record every message is known, so no boundary looks at the pattern.
                    let get = Get { side, pattern: &Pattern::Literal(Value::Unit), ty, span };
                    let value = self.get(id, branch, get)?.map(Expr::into_constant);
                    let value = value.map(|value| value.ok_or(Stop::Outside(span))).transpose()?;
                    (side, value.map(Message::Value))
                }
                Move::Case(side) => {
                    let label = match &branch.links[side] {
                        None => Some(self.boundary.case(side, span)?),
                        Some(link) => self.label_on(link, id, side, span)?,
                    };
                    let names = &self.computer.program.names;
                    (side, label.map(|label| Message::Label(names[label].to_owned())))
                }
            };
            let Some(heard) = heard else {
                branch.recorded.get_or_insert_default().supplied = Some(supplied);
                return Ok(None);
            };
            supplied.hear(self.record_for("this process", span)?, side, &heard)?;
        }
    }

    /// The result of a branch that has ended, with an `Ok` round it for each `try` that it was in.
    pub(super) fn conclude(
        &mut self,
        branch: &Branch<'a>,
        result: Expr,
    ) -> Result<Expr, RewriteError> {
        let Calls::Replayed(replay) = &self.computer.calls else { return Ok(result) };
        let span = branch.block.tail_span;
        match branch.parent.and_then(|(parent, _)| self.branches[parent].as_ref()) {
            Some(parent) if parent.process == branch.process => {}
            Some(_) => replay.end_process(span)?,
            None => replay.end_process(span).and_then(|()| replay.end_run(span))?,
        }
        let attempts = branch.recorded.iter().flat_map(|recorded| recorded.attempts.iter().rev());
        Ok(attempts.fold(result, |result, attempt| self.computer.succeed(result, attempt.result)))
    }
}
