//! The typing rules for `try`, `race` and `undo`.

use super::protocols::{Head, State};
use super::terms::Goal;
use super::types::{Former, Shape};
use super::{Checker, Describer};
use crate::base::diagnostic::Diagnostic;
use crate::base::side::{Side, Sides};
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::core::notation::Notation;
use crate::resolve::tree::{Block, ProcessDef, Site, Try, Undo};

/// What keeps a block from talking on the sides round it.
#[derive(Clone, Copy)]
pub(super) enum Seal {
    Try(Site),
    Race(Site),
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
        let inner = Goal::closed(parts[0], "what the `try` must give");
        self.sealed(std::slice::from_ref(&attempt.body), inner, Seal::Try(site), at, goal);
        if !fits {
            self.report(span, |known| {
                let (found, wanted) = (known.brief_type(ty), known.brief_type(goal.result));
                Diagnostic::new(span, format!("expected {wanted}, found {found}"))
                    .label(format!("this is {found}"))
                    .help("look into it with `match try … { Ok(value) => …, Err(failure) => … }`")
            });
        }
    }

    pub(super) fn race(&mut self, branches: &[Block], site: Site, at: Sides<State>, goal: Goal) {
        let is_open = self.typed.types.is_unknown(goal.result);
        let asked_by =
            if is_open { "the result of the race's other branches" } else { goal.asked_by };
        self.sealed(branches, Goal::closed(goal.result, asked_by), Seal::Race(site), at, goal);
    }

    /// Each block comes to the `inner` goal with no messages, and so the whole ending has none.
    fn sealed(&mut self, blocks: &[Block], inner: Goal, seal: Seal, at: Sides<State>, goal: Goal) {
        let (inner, earlier) =
            (Goal { sealed: Sides([Some(seal); 2]), ..inner }, self.broken_seals);
        deep(|| blocks.iter().for_each(|block| self.block(block, Sides([State::END; 2]), inner)));
        let (Seal::Try(site) | Seal::Race(site)) = seal;
        match self.broken_seals == earlier {
            true => self.finish(at, goal, self.program.sites[site]),
            false => _ = (self.give_up_on(at), self.give_up_on(goal.remaining)),
        }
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
        self.broken_seals += 1;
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
