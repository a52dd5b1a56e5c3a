//! The typing rules for terms. Each action moves one side's protocol state on.

use super::attempts::Seal;
use super::fewer::Leeway;
use super::mismatch::Deed;
use super::protocols::{Arms, Evidence, Head, State};
use super::types::Ty;
use super::{Checker, Header};
use crate::base::diagnostic::Diagnostic;
use crate::base::names::Symbol;
use crate::base::side::{Side, Sides};
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::resolve::tree::{
    Block, Branch, CaseArm, Ending, Expr, Manner, Match, Pattern, ProcessDef, Site, Step,
};

/// What a term must come to.
#[derive(Clone, Copy)]
pub(super) struct Goal {
    pub(super) result: Ty,
    /// What asks for that result, for messages.
    pub(super) asked_by: &'static str,
    /// What is left of each protocol when the term has finished.
    pub(super) remaining: Sides<State>,
    /// Whether each protocol is a neighbour's own, rather than a header's.
    pub(super) faces_a_leader: Sides<bool>,
    /// Whether the term is one of several arms that must all follow each protocol.
    pub(super) is_an_arm: Sides<bool>,
    /// The `try` or the race that stands between the term and each side.
    pub(super) sealed: Sides<Option<Seal>>,
}

impl Goal {
    /// For a whole body.
    pub(super) fn closed(result: Ty, asked_by: &'static str) -> Goal {
        Goal {
            result,
            asked_by,
            remaining: Sides([State::END; 2]),
            faces_a_leader: Sides([false; 2]),
            is_an_arm: Sides([false; 2]),
            sealed: Sides([None; 2]),
        }
    }
}

const BY_A_BINDER: &str = "the let's binder";

impl Checker<'_> {
    pub(super) fn infer_process(&mut self, process: ProcessDef) {
        let item = &self.program.processes[process];
        let Some(body) = &item.body else { return };
        let Header { result, protocols } = self.typed.headers[process];
        let earlier_accesses = self.accesses.len();
        self.loose_ends.in_a_generic_body = !item.generics.is_empty();
        self.block(body, protocols, Goal::closed(result, "the process's result"));
        self.check_closures();
        self.leave_loose_ends(process);
        // Its header is copied from now on, so nothing in it may depend on its parameters later.
        if !item.generics.is_empty() {
            self.report_unsettled_accesses(earlier_accesses);
        }
        for side in Side::BOTH {
            let is_a_guess = item.damaged && item.protocols[side].is_none();
            if !self.within_limit(protocols[side], item.name.span) || is_a_guess {
                self.typed.headers[process].protocols[side] = State::BROKEN;
            }
        }
    }

    pub(super) fn block(&mut self, block: &Block, mut at: Sides<State>, goal: Goal) {
        let last_to_act = matches!(block.ending, Ending::Return(_)).then_some(block.steps.len());
        for (index, &(site, ref step)) in block.steps.iter().enumerate() {
            self.wake_accesses();
            self.typed.before[site] = at;
            let span = self.program.sites[site];
            if let Step::Put(side, _) | Step::Get(side, _) | Step::Pick(side, _) = *step {
                at[side] = self.unsealed(side, at[side], &goal, span);
            }
            match *step {
                Step::Put(side, ref value) => {
                    let ty = self.value(value);
                    at[side] = self.exchange(at[side], side, side, ty, span);
                }
                Step::Get(side, ref pattern) => {
                    let ty = self.binder(pattern);
                    at[side] = self.exchange(at[side], side, side.opposite(), ty, span);
                }
                Step::Pick(side, label) => at[side] = self.pick(at[side], side, label, span),
                Step::LetValue(ref pattern, ref value) => self.let_value(pattern, value),
                Step::Let(ref branches) => {
                    let remaining = (last_to_act == Some(index + 1)).then_some(goal.remaining);
                    at = deep(|| self.let_step(branches, at, remaining, goal));
                }
                Step::Hole => at = self.give_up_on(at),
            }
        }
        self.typed.before[block.end] = at;
        self.wake_accesses();
        self.ending(&block.ending, block.end, at, goal);
    }

    fn ending(&mut self, ending: &Ending, site: Site, mut at: Sides<State>, goal: Goal) {
        let span = self.program.sites[site];
        match ending {
            Ending::Return(value) => {
                self.value_of_type(value, goal.result, goal.asked_by);
                self.finish(at, goal, span);
            }
            Ending::Call(call) => self.call(call, at, goal, span),
            Ending::Forward(protocol) => self.forward(protocol, site, at, goal),
            Ending::Match(matching) => self.matching(matching, at, goal, span),
            &Ending::Case { side, ref arms, whole } => {
                at[side] = self.unsealed(side, at[side], &goal, span);
                arms.iter().flat_map(|arm| &arm.after).for_each(|after| self.duration(after));
                self.alternatives(goal, span, |checker, goal| {
                    let starts = checker.case(at[side], side, arms, whole, span);
                    for (arm, start) in arms.iter().zip(starts) {
                        at[side] = start;
                        checker.block(&arm.body, at, goal);
                    }
                })
            }
            Ending::If(arms, otherwise) => self.alternatives(goal, span, |checker, goal| {
                for (condition, _) in arms {
                    checker.value_of_type(condition, Ty::BOOL, "the `if`");
                }
                arms.iter().for_each(|(_, arm)| checker.block(arm, at, goal));
                checker.block(otherwise, at, goal);
            }),
            Ending::Try(attempt) => self.attempt(attempt, site, at, goal),
            Ending::Race(branches) => self.race(branches, site, at, goal),
            Ending::Hole => _ = (self.give_up_on(at), self.give_up_on(goal.remaining)),
        }
    }

    /// Nothing more passes on either side.
    #[inline]
    pub(super) fn finish(&mut self, at: Sides<State>, goal: Goal, span: Span) {
        for side in Side::BOTH {
            let (state, remaining) = (at[side], goal.remaining[side]);
            if let Err(difference) = self.equate([state, remaining], span) {
                self.report_unfinished(side, state, remaining, &difference, span);
            }
        }
    }

    /// Something is missing here, so nothing more can be inferred of these states.
    pub(super) fn give_up_on(&mut self, states: Sides<State>) -> Sides<State> {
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
        arms: &[CaseArm],
        whole: bool,
        span: Span,
    ) -> Vec<State> {
        let mut handled: Arms = arms.iter().map(|arm| (arm.label.symbol, State::BROKEN)).collect();
        let protocols = &mut self.typed.protocols;
        protocols.open(state);
        // A neighbour's picks may be only some of the labels.
        let is_open = matches!(protocols.head(state), Head::Choice { toward, arms: picked, evidence: Evidence::Picked }
            if toward != side && picked.keys().all(|label| handled.contains_key(label)));
        match protocols.head(state) {
            Head::Choice { toward, arms: offered, .. } if toward != side && !is_open => {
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
            _ if is_open || protocols.is_unknown(state) => {
                handled.values_mut().for_each(|start| *start = protocols.unknown());
                let cased =
                    protocols.choice(side.opposite(), handled.clone(), Evidence::Cased, span);
                match is_open {
                    true => _ = self.equate([state, cased], span),
                    false => protocols.resolve(state, cased),
                }
            }
            _ => _ = self.report_misstep(side, state, Deed::Case, span),
        }
        arms.iter().map(|arm| handled[&arm.label.symbol]).collect()
    }

    /// Arms of different lengths can be made to agree only by a loop, which inference must not invent.
    fn alternatives(&mut self, goal: Goal, span: Span, check_arms: impl FnOnce(&mut Self, Goal)) {
        let protocols = &mut self.typed.protocols;
        let outer = protocols.watched_since;
        protocols.watched_since = protocols.frontier();
        let open = Sides::from_fn(|side| protocols.is_unknown(goal.remaining[side]));
        deep(|| check_arms(self, Goal { is_an_arm: Sides([true; 2]), ..goal }));
        for side in Side::BOTH {
            if open[side] && self.typed.protocols.loops(goal.remaining[side]) {
                self.report_uneven_arms(side, goal.remaining[side], span);
                self.typed.protocols.abandon(goal.remaining[side]);
            }
        }
        self.typed.protocols.watched_since = outer;
    }

    fn matching(
        &mut self,
        Match { value, arms, whole }: &Match,
        at: Sides<State>,
        goal: Goal,
        span: Span,
    ) {
        let (ty, misfits) = (self.value(value), self.misfit_patterns);
        arms.iter()
            .for_each(|arm| self.pattern_of_type(&arm.pattern, ty, arm.span, "what is matched on"));
        if *whole && self.misfit_patterns == misfits {
            self.refuse_gaps(
                &arms.iter().map(|arm| &arm.pattern).collect::<Vec<_>>(),
                span,
                |missed| {
                    Diagnostic::new(span, format!("this `match` has no arm for `{missed}`"))
                        .help("add an arm for it, or end with `_ => …` for all the other values")
                },
            );
        }
        self.alternatives(goal, span, |checker, goal| {
            arms.iter().for_each(|arm| checker.block(&arm.body, at, goal))
        });
        if !whole {
            _ = (self.give_up_on(at), self.give_up_on(goal.remaining));
        }
    }

    fn let_value(&mut self, pattern: &Pattern, value: &Expr) {
        let wanted = self.binder(pattern);
        self.value_of_type(value, wanted, BY_A_BINDER);
    }

    /// The outer branches carry on the let's own protocols; each inner boundary is a link.
    /// `remaining` is what the let must leave, where that is known. Gives what it does leave.
    fn let_step(
        &mut self,
        branches: &[Branch],
        at: Sides<State>,
        remaining: Option<Sides<State>>,
        outer: Goal,
    ) -> Sides<State> {
        if let [Branch { result, body, .. }] = branches
            && let (Ending::Return(value), []) = (&body.ending, &body.steps[..])
        {
            self.typed.before[body.end] = at;
            self.let_value(result, value);
            return at;
        }
        let is_followed = remaining.is_none();
        let remaining =
            remaining.unwrap_or_else(|| Sides::from_fn(|_| self.typed.protocols.unknown()));
        let line = Line(branches);
        self.open_lines += usize::from(branches.len() > 1);
        for follows in [false, true] {
            for index in (0..branches.len()).filter(|&index| line.follows(index) == follows) {
                self.branch(line, index, at, Goal { remaining, ..outer });
            }
        }
        self.open_lines -= usize::from(branches.len() > 1);
        if is_followed {
            self.resume_after(branches, remaining);
        }
        self.check_closures();
        remaining
    }

    /// `start` and `goal` are those of the whole let.
    fn branch(&mut self, line: Line<'_>, index: usize, mut start: Sides<State>, mut goal: Goal) {
        let Branch { result, body, .. } = &line.0[index];
        let facing = |checker: &Self, side: Side, neighbour: usize| {
            checker.typed.before[line.0[neighbour].body.start()][side.opposite()]
        };
        for (side, neighbour) in line.neighbours(index) {
            (goal.remaining[side], goal.faces_a_leader[side]) =
                (State::END, line.leads(neighbour, index));
            (goal.is_an_arm[side], goal.sealed[side]) = (false, None);
            start[side] = match goal.faces_a_leader[side] {
                true => facing(self, side, neighbour),
                false => self.typed.protocols.unknown(),
            };
            self.unreached.cut_links.extend(body.always_fails.then_some(start[side]));
        }
        goal.result = self.binder(result);
        goal.asked_by = match result {
            Pattern::Bind(local) if !self.program.locals[*local].is_written => {
                "the result of the arm before"
            }
            _ => BY_A_BINDER,
        };
        self.block(body, start, goal);
        for (side, neighbour) in line.neighbours(index) {
            if !goal.faces_a_leader[side]
                && (line.follows(neighbour), neighbour) < (line.follows(index), index)
            {
                let (theirs, second) = (facing(self, side, neighbour), index.max(neighbour));
                let link = side.choose([theirs, start[side]], [start[side], theirs]);
                let leeway = Leeway { side: Side::Right, is_mutual: true, rest: None };
                if let Err(difference) = self.fit(link, leeway, line.0[second].body.span) {
                    self.report_link(line.0, second, link, &difference);
                }
            }
        }
    }
}

/// A let's branches. Those that follow a neighbour are checked after all the others.
#[derive(Clone, Copy)]
struct Line<'a>(&'a [Branch]);

impl Line<'_> {
    fn neighbours(self, index: usize) -> impl Iterator<Item = (Side, usize)> {
        let both = [(Side::Left, index.wrapping_sub(1)), (Side::Right, index + 1)];
        both.into_iter().filter(move |&(_, neighbour)| neighbour < self.0.len())
    }

    fn leads(self, leader: usize, follower: usize) -> bool {
        self.0[follower].manner == Manner::Follows && self.0[leader].manner == Manner::Leads
    }

    fn follows(self, index: usize) -> bool {
        self.neighbours(index).any(|(_, neighbour)| self.leads(neighbour, index))
    }
}
