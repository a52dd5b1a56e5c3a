//! `fail` fits any result and any protocol, so it leaves both open for something else to settle.
//!
//! A protocol is settled by the process's other arms and branches, then by what is written after the
//! `fail`, then by the first process to call it. Failing all those it is `end`, and a result is `()`.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Checker;
use super::protocols::State;
use super::terms::Goal;
use super::types::Ty;
use crate::base::diagnostic::Diagnostic;
use crate::base::side::{Side, Sides};
use crate::base::source::Span;
use crate::core::notation::Notation;
use crate::resolve::tree::{Inferred, ProcessDef};

#[derive(Default)]
pub(super) struct LooseEnds {
    results: Vec<Ty>,
    /// Where a protocol had got to at each `fail` of the body at hand, and what is written after it.
    pub(super) recent: Vec<[State; 2]>,
    /// Where it had got to at all the earlier ones.
    states: Vec<State>,
    /// The sides of headers that may have some, and whether a caller has had its turn.
    headers: FxHashMap<(ProcessDef, Side), bool>,
    /// Those that the process at hand may settle.
    borrowed: Vec<State>,
    /// Whether it is generic. Its type parameters must not get into another's header.
    pub(super) in_a_generic_body: bool,
    /// The states that lead to no unknown one.
    closed: FxHashSet<State>,
}

impl Checker<'_> {
    pub(super) fn fail(&mut self, result: Inferred, at: Sides<State>, goal: Goal) {
        self.typed.inferred[result] = goal.result;
        self.loose_ends.results.push(goal.result);
        for side in Side::BOTH {
            // What follows an arm may lead back to it, and inference invents no loop.
            let after = if goal.is_an_arm[side] { State::END } else { goal.remaining[side] };
            self.loose_ends.recent.push([at[side], after]);
        }
    }

    /// As `require`, for a call of a process that always fails. Unlike `fail`, it has one result.
    pub(super) fn require_of_a_failing(
        &mut self,
        callee: ProcessDef,
        found: Ty,
        goal: Goal,
        span: Span,
    ) {
        if self.typed.types.unify(found, goal.result) {
            return;
        }
        self.report(span, |known| {
            let name = known.process(callee);
            let (found, wanted) = (known.brief_type(found), known.brief_type(goal.result));
            Diagnostic::new(span, format!("expected {wanted}, found {found}"))
                .label(format!("this is {found}"))
                .note(format!("`{name}` always fails, but only `fail` itself fits any result"))
                .help(format!("let each call choose the result, with `proc {name}[T](…) -> T`"))
        });
    }

    /// Has each recent `fail`, from the `first` on, carry on with what is written after it.
    pub(super) fn tie_loose_ends(&mut self, first: usize) {
        let (protocols, ends) = (&mut self.typed.protocols, &mut self.loose_ends);
        for [state, after] in ends.recent.drain(first..) {
            let is_apart = protocols.acting(state) != protocols.acting(after);
            if protocols.is_unknown(state) && is_apart && !protocols.is_end(after) {
                protocols.resolve(state, after);
            }
            ends.states.push(state);
        }
    }

    /// The body of a process has been checked.
    pub(super) fn leave_loose_ends(&mut self, process: ProcessDef) {
        if !self.loose_ends.recent.is_empty() {
            self.tie_loose_ends(0);
            self.loose_ends.headers.extend(Side::BOTH.map(|side| ((process, side), false)));
        }
        let LooseEnds { borrowed, closed, .. } = &mut self.loose_ends;
        borrowed.drain(..).for_each(|state| self.typed.protocols.close(state, closed));
    }

    /// Readies one side of a callee's header for a call. A protocol that is copied, or has another
    /// put after it, can have no unknown state. So it stays open only for one use, `as_it_stands`.
    #[inline]
    pub(super) fn take_up_loose_ends(
        &mut self,
        callee: ProcessDef,
        side: Side,
        as_it_stands: bool,
    ) {
        let ends = &mut self.loose_ends;
        let Some(is_taken) = ends.headers.get_mut(&(callee, side)) else { return };
        let state = self.typed.headers[callee].protocols[side];
        if !std::mem::replace(is_taken, true) && as_it_stands && !ends.in_a_generic_body {
            ends.borrowed.push(state);
        } else {
            self.typed.protocols.close(state, &mut ends.closed);
        }
    }

    pub(super) fn default_loose_ends(&mut self) {
        let LooseEnds { results, states, mut closed, .. } = std::mem::take(&mut self.loose_ends);
        states.into_iter().for_each(|state| self.typed.protocols.close(state, &mut closed));
        for result in results {
            if self.typed.types.is_unknown(result) {
                self.typed.types.unify(result, Ty::UNIT);
                self.wake_accesses();
            }
        }
    }
}
