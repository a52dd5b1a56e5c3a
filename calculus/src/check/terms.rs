//! The typing rules for terms. Each action moves one side's protocol state on.

use super::Checker;
use super::declare::Kind;
use super::mismatch::Deed;
use crate::names::Symbol;
use crate::protocols::{Arms, Evidence, Head, State};
use crate::side::{Side, Sides};
use crate::source::Span;
use crate::stack::deep;
use crate::syntax::expr::Expr;
use crate::syntax::tree::{Action, Arm, Block, Let, Tail};
use crate::types::TypeId;

/// What a term must come to.
#[derive(Clone, Copy)]
struct Goal {
    result: TypeId,
    /// What asks for that result, for messages.
    asked_by: &'static str,
    /// What is left of each protocol when the term has finished.
    remaining: Sides<State>,
}

impl Checker {
    pub(super) fn infer_process(&mut self, name: Symbol) {
        let process = &mut self.program.processes[&name];
        let Some(mut body) = process.body.take() else { return };
        let (protocols, span) = (process.protocols, process.span);
        let asked_by = "the process's result";
        let goal = Goal { result: process.result, asked_by, remaining: Sides([State::END; 2]) };
        self.block(&mut body, protocols, goal);
        self.program.processes[&name].body = Some(body);
        for side in Side::BOTH {
            if !self.within_limit(protocols[side], span) {
                self.program.processes[&name].protocols[side] = State::BROKEN;
            }
        }
    }

    fn block(&mut self, block: &mut Block, mut at: Sides<State>, goal: Goal) {
        let last_to_act = matches!(block.tail, Tail::Return(_)).then_some(block.steps.len());
        for (index, step) in block.steps.iter_mut().enumerate() {
            let span = step.span;
            match &mut step.action {
                Action::Put { side, value, ty } => {
                    *ty = self.value(value);
                    at[*side] = self.exchange(at[*side], *side, *side, *ty, span);
                }
                Action::Get { side, pattern, ty } => {
                    *ty = self.pattern(pattern);
                    at[*side] = self.exchange(at[*side], *side, side.opposite(), *ty, span);
                }
                Action::Pick { side, label } => {
                    at[*side] = self.pick(at[*side], *side, *label, span)
                }
                Action::Let(group) => {
                    let remaining = (last_to_act == Some(index + 1)).then_some(goal.remaining);
                    at = deep(|| self.let_step(group, at, remaining));
                }
            }
        }
        let span = block.tail_span;
        match &mut block.tail {
            Tail::Return(value) => {
                self.value_of_type(value, goal.result, goal.asked_by);
                for side in Side::BOTH {
                    if let Err(difference) = self.equate(at[side], goal.remaining[side]) {
                        self.report_unfinished(
                            side,
                            at[side],
                            goal.remaining[side],
                            &difference,
                            span,
                        );
                    }
                }
            }
            Tail::Call { name, arguments } => self.call(*name, arguments, at, goal, span),
            Tail::Case { side, arms } => self.alternatives(goal, span, |checker| {
                let starts = checker.case(at[*side], *side, arms, span);
                for (arm, start) in arms.iter_mut().zip(starts) {
                    at[*side] = start;
                    checker.block(&mut arm.body, at, goal);
                }
            }),
            Tail::If { conditions, blocks } => self.alternatives(goal, span, |checker| {
                for condition in conditions {
                    checker.value_of_type(condition, TypeId::BOOL, "the `if`");
                }
                blocks.iter_mut().for_each(|block| checker.block(block, at, goal));
            }),
        }
    }

    fn equate(&mut self, a: State, b: State) -> Result<(), crate::protocols::Difference> {
        self.program.protocols.equate(&mut self.program.types, a, b)
    }

    /// A put or a get on `side`, of a value that travels `toward` a side. Gives the next state.
    fn exchange(
        &mut self,
        state: State,
        side: Side,
        toward: Side,
        ty: TypeId,
        span: Span,
    ) -> State {
        let protocols = &mut self.program.protocols;
        match protocols.head(state) {
            Head::Message { toward: way, ty: wanted, next } if way == toward => {
                if !self.program.types.unify(ty, wanted) {
                    self.report_misstep(side, state, Deed::Exchange(toward, ty), span);
                }
                next
            }
            Head::Unknown if protocols.is_unknown(state) => {
                let next = protocols.unknown();
                let message = protocols.message(toward, ty, next, span);
                protocols.resolve(state, message);
                next
            }
            _ => self.report_misstep(side, state, Deed::Exchange(toward, ty), span),
        }
    }

    fn pick(&mut self, state: State, side: Side, label: Symbol, span: Span) -> State {
        let protocols = &mut self.program.protocols;
        if let Head::Choice { toward, arms, .. } = protocols.head(state)
            && toward == side
            && let Some(&next) = arms.get(&label)
        {
            return next;
        }
        let next = protocols.unknown();
        let picked =
            protocols.choice(side, [(label, next)].into_iter().collect(), Evidence::Picked, span);
        if self.equate(state, picked).is_ok() && !self.program.protocols.is_broken(state) {
            return next;
        }
        self.program.protocols.abandon(picked);
        self.report_misstep(side, state, Deed::Pick(label), span)
    }

    /// The state in which each arm starts.
    fn case(&mut self, state: State, side: Side, arms: &[Arm], span: Span) -> Vec<State> {
        let mut handled = Arms::default();
        for arm in arms {
            if handled.insert(arm.label, State::BROKEN).is_some() {
                self.report_repeated_label(arm.label, arm.span);
            }
        }
        let protocols = &mut self.program.protocols;
        match protocols.head(state) {
            Head::Choice { toward, arms: offered, .. } if toward != side => {
                for (label, start) in &mut handled {
                    *start = offered.get(label).copied().unwrap_or(State::BROKEN);
                }
                if offered.len() != handled.len()
                    || !offered.keys().all(|l| handled.contains_key(l))
                {
                    let offered = offered.clone();
                    self.report_labels(state, &offered, arms, span);
                }
            }
            Head::Unknown if protocols.is_unknown(state) => {
                handled.values_mut().for_each(|start| *start = protocols.unknown());
                let cased =
                    protocols.choice(side.opposite(), handled.clone(), Evidence::Cased, span);
                protocols.resolve(state, cased);
            }
            _ => _ = self.report_misstep(side, state, Deed::Case, span),
        }
        arms.iter().map(|arm| handled[&arm.label]).collect()
    }

    /// Arms of different lengths can be made to agree only by a loop, which inference must not invent.
    fn alternatives(&mut self, goal: Goal, span: Span, check_arms: impl FnOnce(&mut Checker)) {
        let protocols = &self.program.protocols;
        let since = protocols.frontier();
        let open = Sides::from_fn(|side| protocols.is_unknown(goal.remaining[side]));
        deep(|| check_arms(self));
        for side in Side::BOTH {
            if open[side] && self.program.protocols.loops(goal.remaining[side], since) {
                self.report_uneven_arms(side, goal.remaining[side], span);
                self.program.protocols.abandon(goal.remaining[side]);
            }
        }
    }

    fn call(&mut self, name: Symbol, arguments: &[Expr], at: Sides<State>, goal: Goal, span: Span) {
        let types: Vec<TypeId> = arguments.iter().map(|argument| self.value(argument)).collect();
        let mut protocols = Sides([State::BROKEN; 2]);
        if let Some(callee) = self.program.processes.get(&name) {
            let (parameters, result) = (callee.parameters.clone(), callee.result);
            protocols = callee.protocols;
            self.arguments(name, &parameters, span, arguments, &types);
            self.require(result, goal.result, span, goal.asked_by);
        } else {
            self.report_undeclared(Kind::Process, name, span);
        }
        for side in Side::BOTH {
            let whole = self.sequence(protocols[side], goal.remaining[side], span);
            if let Err(difference) = self.equate(whole, at[side]) {
                self.report_unfit_call(name, side, at[side], &difference, span);
            }
        }
    }

    /// The outer branches carry on the let's own protocols; each inner boundary is a link.
    /// `remaining` is what the let must leave, where that is known. Gives what it does leave.
    fn let_step(
        &mut self,
        group: &mut Let,
        at: Sides<State>,
        remaining: Option<Sides<State>>,
    ) -> Sides<State> {
        let asked_by = "the let's binder";
        if let ([pattern], [branch]) = (&group.patterns[..], &group.branches[..])
            && let Some(value) = branch.as_value()
        {
            let wanted = self.pattern(pattern);
            self.value_of_type(value, wanted, asked_by);
            return at;
        }
        let after =
            remaining.unwrap_or_else(|| Sides::from_fn(|_| self.program.protocols.unknown()));
        let last = group.branches.len() - 1;
        for index in 0..=last {
            let (mut start, mut remaining) = (at, after);
            for side in Side::BOTH.into_iter().filter(|side| index != side.choose(0, last)) {
                (start[side], remaining[side]) = (self.program.protocols.unknown(), State::END);
            }
            let result = self.pattern(&group.patterns[index]);
            self.block(&mut group.branches[index], start, Goal { result, asked_by, remaining });
            if let Some(&facing) = group.links.last() {
                let link = [facing, start[Side::Left]];
                if let Err(difference) = self.equate(link[0], link[1]) {
                    self.report_link(&group.branches, index, link, &difference);
                }
            }
            if index < last {
                group.links.push(start[Side::Right]);
            }
        }
        after
    }
}
