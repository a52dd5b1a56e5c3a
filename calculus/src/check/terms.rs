//! The typing rules for terms. Each action moves one side's protocol state on.

use super::mismatch::Deed;
use super::protocols::{Arms, Evidence, Head, State};
use super::types::Ty;
use super::{Checker, Header};
use crate::base::names::Symbol;
use crate::base::side::{Side, Sides};
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::resolve::tree::{Block, Branch, Ending, Expr, Name, Pattern, ProcessDef, Step};

/// What a term must come to.
#[derive(Clone, Copy)]
struct Goal {
    result: Ty,
    /// What asks for that result, for messages.
    asked_by: &'static str,
    /// What is left of each protocol when the term has finished.
    remaining: Sides<State>,
}

const BY_A_BINDER: &str = "the let's binder";

impl Checker<'_> {
    pub(super) fn infer_process(&mut self, process: ProcessDef) {
        let item = &self.program.processes[process];
        let Some(body) = &item.body else { return };
        let Header { result, protocols } = self.typed.headers[process];
        let asked_by = "the process's result";
        self.block(body, protocols, Goal { result, asked_by, remaining: Sides([State::END; 2]) });
        for side in Side::BOTH {
            let is_a_guess = item.damaged && item.protocols[side].is_none();
            if !self.within_limit(protocols[side], item.name.span) || is_a_guess {
                self.typed.headers[process].protocols[side] = State::BROKEN;
            }
        }
    }

    fn block(&mut self, block: &Block, mut at: Sides<State>, goal: Goal) {
        let last_to_act = matches!(block.ending, Ending::Return(_)).then_some(block.steps.len());
        for (index, &(site, ref step)) in block.steps.iter().enumerate() {
            self.typed.before[site] = at;
            let span = self.program.sites[site];
            match *step {
                Step::Put(side, ref value) => {
                    let ty = self.value(value);
                    at[side] = self.exchange(at[side], side, side, ty, span);
                }
                Step::Get(side, ref pattern) => {
                    let ty = self.pattern(pattern);
                    at[side] = self.exchange(at[side], side, side.opposite(), ty, span);
                }
                Step::Pick(side, label) => at[side] = self.pick(at[side], side, label, span),
                Step::LetValue(ref pattern, ref value) => self.let_value(pattern, value),
                Step::Let(ref branches) => {
                    let remaining = (last_to_act == Some(index + 1)).then_some(goal.remaining);
                    at = deep(|| self.let_step(branches, at, remaining));
                }
                Step::Hole => at = self.give_up_on(at),
            }
        }
        self.typed.before[block.end] = at;
        self.ending(&block.ending, at, goal, self.program.sites[block.end]);
    }

    fn ending(&mut self, ending: &Ending, mut at: Sides<State>, goal: Goal, span: Span) {
        match ending {
            Ending::Return(value) => {
                self.value_of_type(value, goal.result, goal.asked_by);
                for side in Side::BOTH {
                    let (state, remaining) = (at[side], goal.remaining[side]);
                    if let Err(difference) = self.equate([state, remaining], span) {
                        self.report_unfinished(side, state, remaining, &difference, span);
                    }
                }
            }
            Ending::Call(callee, arguments) => self.call(*callee, arguments, at, goal, span),
            &Ending::Case { side, ref arms, whole } => self.alternatives(goal, span, |checker| {
                let starts = checker.case(at[side], side, arms, whole, span);
                for ((_, arm), start) in arms.iter().zip(starts) {
                    at[side] = start;
                    checker.block(arm, at, goal);
                }
            }),
            Ending::If(arms, otherwise) => self.alternatives(goal, span, |checker| {
                for (condition, _) in arms {
                    checker.value_of_type(condition, Ty::BOOL, "the `if`");
                }
                arms.iter().for_each(|(_, arm)| checker.block(arm, at, goal));
                checker.block(otherwise, at, goal);
            }),
            Ending::Hole => _ = (self.give_up_on(at), self.give_up_on(goal.remaining)),
        }
    }

    /// Something is missing here, so nothing more can be inferred of these states.
    fn give_up_on(&mut self, states: Sides<State>) -> Sides<State> {
        for state in states.0 {
            if self.typed.protocols.is_unknown(state) {
                self.typed.protocols.resolve(state, State::BROKEN);
            }
        }
        Sides([State::BROKEN; 2])
    }

    /// A put or a get on `side`, of a value that travels `toward` a side. Gives the next state.
    fn exchange(&mut self, state: State, side: Side, toward: Side, ty: Ty, span: Span) -> State {
        let protocols = &mut self.typed.protocols;
        if protocols.is_unknown(state) {
            return protocols.begin_with(state, toward, ty, span);
        }
        protocols.open(state);
        match protocols.head(state) {
            Head::Message { toward: way, ty: wanted, next } if way == toward => {
                if !self.typed.types.unify(ty, wanted) {
                    self.report_misstep(side, state, Deed::Exchange(toward, ty), span);
                }
                next
            }
            _ => self.report_misstep(side, state, Deed::Exchange(toward, ty), span),
        }
    }

    fn pick(&mut self, state: State, side: Side, label: Symbol, span: Span) -> State {
        let protocols = &mut self.typed.protocols;
        if let Some(next) = protocols.stated_arm(state, side, label) {
            return next;
        }
        protocols.open(state);
        if let Head::Choice { toward, arms, .. } = protocols.head(state)
            && toward == side
            && let Some(&next) = arms.get(&label)
        {
            return next;
        }
        let next = protocols.unknown();
        let picked =
            protocols.choice(side, [(label, next)].into_iter().collect(), Evidence::Picked, span);
        if self.equate([state, picked], span).is_ok() && !self.typed.protocols.is_broken(state) {
            return next;
        }
        self.typed.protocols.abandon(picked);
        self.report_misstep(side, state, Deed::Pick(label), span)
    }

    /// The state in which each arm starts.
    fn case(
        &mut self,
        state: State,
        side: Side,
        arms: &[(Name, Block)],
        whole: bool,
        span: Span,
    ) -> Vec<State> {
        let mut handled: Arms =
            arms.iter().map(|(label, _)| (label.symbol, State::BROKEN)).collect();
        let protocols = &mut self.typed.protocols;
        protocols.open(state);
        match protocols.head(state) {
            Head::Choice { toward, arms: offered, .. } if toward != side => {
                let mut matched = 0;
                for (label, start) in &mut handled {
                    if let Some(&next) = offered.get(label) {
                        (*start, matched) = (next, matched + 1);
                    }
                }
                let (unhandled, unoffered) = (matched < offered.len(), matched < handled.len());
                if unoffered {
                    self.report_unoffered_labels(state, arms);
                }
                if unhandled && whole {
                    self.report_unhandled_labels(state, &handled, span);
                }
            }
            Head::Unknown if !whole => protocols.resolve(state, State::BROKEN),
            Head::Unknown if protocols.is_unknown(state) => {
                handled.values_mut().for_each(|start| *start = protocols.unknown());
                let cased =
                    protocols.choice(side.opposite(), handled.clone(), Evidence::Cased, span);
                protocols.resolve(state, cased);
            }
            _ => _ = self.report_misstep(side, state, Deed::Case, span),
        }
        arms.iter().map(|(label, _)| handled[&label.symbol]).collect()
    }

    /// Arms of different lengths can be made to agree only by a loop, which inference must not invent.
    fn alternatives(&mut self, goal: Goal, span: Span, check_arms: impl FnOnce(&mut Self)) {
        let protocols = &mut self.typed.protocols;
        let outer = protocols.watched_since;
        protocols.watched_since = protocols.frontier();
        let open = Sides::from_fn(|side| protocols.is_unknown(goal.remaining[side]));
        deep(|| check_arms(self));
        for side in Side::BOTH {
            if open[side] && self.typed.protocols.loops(goal.remaining[side]) {
                self.report_uneven_arms(side, goal.remaining[side], span);
                self.typed.protocols.abandon(goal.remaining[side]);
            }
        }
        self.typed.protocols.watched_since = outer;
    }

    fn call(
        &mut self,
        callee: Option<ProcessDef>,
        arguments: &[Expr],
        at: Sides<State>,
        goal: Goal,
        span: Span,
    ) {
        let Some(callee) = callee else {
            arguments.iter().for_each(|argument| _ = self.value(argument));
            return self.ending(&Ending::Hole, at, goal, span);
        };
        let (item, header) = (&self.program.processes[callee], self.typed.headers[callee]);
        self.arguments(item.name, &item.parameters, arguments, span);
        self.require(header.result, goal.result, span, goal.asked_by);
        for side in Side::BOTH {
            let whole = self.typed.protocols.sequence(header.protocols[side], goal.remaining[side]);
            if let Err(difference) = self.equate([whole, at[side]], span) {
                self.report_unfit_call(callee, side, at[side], &difference, span);
            }
        }
    }

    fn let_value(&mut self, pattern: &Pattern, value: &Expr) {
        let wanted = self.pattern(pattern);
        self.value_of_type(value, wanted, BY_A_BINDER);
    }

    /// The outer branches carry on the let's own protocols; each inner boundary is a link.
    /// `remaining` is what the let must leave, where that is known. Gives what it does leave.
    fn let_step(
        &mut self,
        branches: &[Branch],
        at: Sides<State>,
        remaining: Option<Sides<State>>,
    ) -> Sides<State> {
        if let [Branch { result, body }] = branches
            && let (Ending::Return(value), []) = (&body.ending, &body.steps[..])
        {
            self.typed.before[body.end] = at;
            self.let_value(result, value);
            return at;
        }
        let after = remaining.unwrap_or_else(|| Sides::from_fn(|_| self.typed.protocols.unknown()));
        let (last, mut facing) = (branches.len() - 1, None);
        for (index, Branch { result, body }) in branches.iter().enumerate() {
            let (mut start, mut remaining) = (at, after);
            for side in Side::BOTH.into_iter().filter(|side| index != side.choose(0, last)) {
                (start[side], remaining[side]) = (self.typed.protocols.unknown(), State::END);
            }
            let result = self.pattern(result);
            self.block(body, start, Goal { result, asked_by: BY_A_BINDER, remaining });
            if let Some(facing) = facing.replace(start[Side::Right]) {
                let link = [facing, start[Side::Left]];
                if let Err(difference) = self.equate(link, body.span) {
                    self.report_link(branches, index, link, &difference);
                }
            }
        }
        after
    }
}
