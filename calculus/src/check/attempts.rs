//! The typing rules for `try`, `race`, `fail` and `undo`.

use super::protocols::{Head, State};
use super::terms::Goal;
use super::types::{Former, Shape, Ty};
use super::{Checker, Describer};
use crate::base::diagnostic::Diagnostic;
use crate::base::side::{Side, Sides};
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::core::notation::Notation;
use crate::resolve::tree::{Block, Inferred, ProcessDef, Site, Try, Undo};

/// What keeps a block from talking on the sides round it.
#[derive(Clone, Copy)]
pub(super) enum Seal {
    Try(Site),
    Race(Site),
}

/// What each `fail` has left open, for something else to settle if it will.
#[derive(Default)]
pub(super) struct LooseEnds {
    /// Where a protocol had got to, and what it becomes otherwise.
    pub(super) states: Vec<[State; 2]>,
    results: Vec<Ty>,
}

impl Checker<'_> {
    pub(super) fn attempt(&mut self, attempt: &Try, site: Site, at: Sides<State>, goal: Goal) {
        let span = self.program.sites[site];
        if let Some(within) = &attempt.within {
            self.duration(within);
        }
        let types = &mut self.typed.types;
        let parts = [types.unknown(), types.compound(Former::Declared(attempt.failure), vec![])];
        let ty = types.compound(Former::Declared(attempt.result), parts.to_vec());
        let fits = types.unify(ty, goal.result);
        self.typed.inferred[attempt.ty] = ty;
        self.sealed_block(
            &attempt.body,
            Goal::closed(parts[0], "what the `try` must give"),
            Seal::Try(site),
        );
        if !fits {
            self.report(span, |known| {
                let (found, wanted) = (known.brief_type(ty), known.brief_type(goal.result));
                Diagnostic::new(span, format!("expected {wanted}, found {found}"))
                    .label(format!("this is {found}"))
                    .help("look into it with `match try … { Ok(value) => …, Err(failure) => … }`")
            });
        }
        self.finish(at, goal, span);
    }

    pub(super) fn race(&mut self, branches: &[Block], site: Site, at: Sides<State>, goal: Goal) {
        let is_open = self.typed.types.is_unknown(goal.result);
        let asked_by = if is_open { "the other branches of the race" } else { goal.asked_by };
        for branch in branches {
            self.sealed_block(branch, Goal::closed(goal.result, asked_by), Seal::Race(site));
        }
        self.finish(at, goal, self.program.sites[site]);
    }

    fn sealed_block(&mut self, block: &Block, goal: Goal, seal: Seal) {
        let goal = Goal { sealed: Sides([Some(seal); 2]), ..goal };
        deep(|| self.block(block, Sides([State::END; 2]), goal));
    }

    /// The state in which to act on a side, which is broken if nothing may be done there.
    #[inline]
    pub(super) fn unsealed(&mut self, side: Side, state: State, goal: &Goal, span: Span) -> State {
        match goal.sealed[side] {
            None => state,
            Some(seal) => {
                self.report_talk(seal, side, state, span, |_| format!("this uses the {side} side"))
            }
        }
    }

    /// As `unsealed`, for a callee or a `forward` that has the protocol `own` there.
    #[inline]
    pub(super) fn is_sealed_against(
        &mut self,
        callee: Option<ProcessDef>,
        [own, state]: [State; 2],
        side: Side,
        goal: &Goal,
        span: Span,
    ) -> bool {
        let Some(seal) = goal.sealed[side] else { return false };
        let talks =
            matches!(self.typed.protocols.head(own), Head::Message { .. } | Head::Choice { .. });
        if talks {
            self.report_talk(seal, side, state, span, |known| {
                let name = callee.map_or("forward", |callee| known.process(callee));
                format!("`{name}` {}", known.next_action(side, own))
            });
        }
        talks
    }

    #[cold]
    fn report_talk(
        &mut self,
        seal: Seal,
        side: Side,
        state: State,
        span: Span,
        deed: impl FnOnce(Describer<'_>) -> String,
    ) -> State {
        if self.typed.protocols.is_broken(state) {
            return State::BROKEN;
        }
        let (site, message, note, help) = match seal {
            Seal::Try(site) => (
                site,
                format!("a `try` cannot talk to the {side}"),
                "it may be stopped anywhere, and would leave the protocol half done",
                "get the request before the `try`, `try` only the work, and put the answer after it",
            ),
            Seal::Race(site) => (
                site,
                format!("a branch of a `race` cannot talk to the {side}"),
                "it has no links, since it may be stopped anywhere and would leave a protocol half done",
                "get the request before the `race`, `race` only the work, and put the answer after it",
            ),
        };
        self.report(span, |known| {
            Diagnostic::new(span, message)
                .label(deed(known))
                .related(known.program.sites[site], "inside this")
                .note(note)
                .help(help)
        });
        State::BROKEN
    }

    /// It fits whatever is asked of it.
    pub(super) fn fail(&mut self, result: Inferred, at: Sides<State>, goal: Goal) {
        self.typed.inferred[result] = goal.result;
        self.loose_ends.results.push(goal.result);
        for side in Side::BOTH {
            // What follows an arm may lead back to it, and inference invents no loop.
            let otherwise = if goal.is_an_arm[side] { State::END } else { goal.remaining[side] };
            self.loose_ends.states.push([at[side], otherwise]);
        }
    }

    /// Settles the protocols that the `fail`s from the `first` on have left open. Later ones come
    /// first, since they are what follows the earlier.
    pub(super) fn tie_loose_ends(&mut self, first: usize) {
        let protocols = &mut self.typed.protocols;
        for [state, otherwise] in self.loose_ends.states.drain(first..).rev() {
            if protocols.is_unknown(state) {
                let is_open = protocols.is_unknown(otherwise);
                protocols.resolve(state, if is_open { State::END } else { otherwise });
            }
        }
    }

    pub(super) fn default_results_of_fail(&mut self) {
        for result in std::mem::take(&mut self.loose_ends.results) {
            if self.typed.types.is_unknown(result) {
                self.typed.types.unify(result, Ty::UNIT);
                self.wake_accesses();
            }
        }
    }

    pub(super) fn judge_undos(&mut self) {
        for &Undo { sort, operation, span } in &self.program.undos {
            let (item, typed) = (&self.program.operations[operation], &self.typed);
            let is = |ty, wanted| [wanted, Shape::Unknown].contains(&typed.types.shape(ty));
            let takes_it =
                matches!(item.parameters[..], [only] if is(typed.locals[only], Shape::Sort(sort)));
            let result = typed.operation_results[operation];
            if takes_it && is(result, Shape::Tuple(&[])) {
                continue;
            }
            self.report(span, |known| {
                let (name, sort) = (&known.names[item.name.symbol], &known.names[sort]);
                let fault = match takes_it {
                    true => format!("this returns {}", known.brief_type(result)),
                    false => format!("this does not take just one {sort}"),
                };
                Diagnostic::new(span, format!("`{name}` cannot undo {sort}"))
                    .related(item.name.span, fault)
                    .help(format!("an undo takes the one sort that it follows, and returns nothing: `op {name}({sort}) -> ();`"))
            });
        }
    }
}
