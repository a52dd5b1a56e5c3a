//! Calls, `forward`, and the functions that calls are given.

use super::fewer::Leeway;
use super::generics::Reading;
use super::protocols::{Evidence, Head, Node, State};
use super::terms::Goal;
use super::types::{Former, Shape, Substitution, Ty};
use super::{Checker, Describer};
use crate::base::diagnostic::Diagnostic;
use crate::base::names::Symbol;
use crate::base::side::{Side, Sides};
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::core::notation::Notation;
use crate::resolve::tree::{
    Call, Callee, ClosureDef, Expr, ExprKind, Function, Local, ProcessDef, Protocol, Site,
};

impl Checker<'_> {
    pub(super) fn call(&mut self, call: &Call, at: Sides<State>, goal: Goal, span: Span) {
        match call.callee {
            Callee::Process(callee, inferred) => {
                let (item, header) = (&self.program.processes[callee], self.typed.headers[callee]);
                let substitution = self.instantiate(item.name, &item.generics, inferred);
                let mut reading =
                    Reading { substitution, is_mirrored: call.is_mirrored, site: Some(span) };
                self.arguments_for(
                    item.name.symbol,
                    &item.parameters,
                    &mut reading.substitution,
                    &call.arguments,
                    span,
                );
                let result = self.typed.types.substitute(header.result, &mut reading.substitution);
                match item.body.as_ref().is_some_and(|body| body.always_fails) {
                    true => self.require_of_a_failing(callee, result, goal, span),
                    false => self.require(result, goal.result, span, goal.asked_by),
                }
                let is_copied = inferred.is_some() || call.is_mirrored;
                for side in Side::BOTH {
                    let is_last = self.typed.protocols.is_end(goal.remaining[side]);
                    self.take_up_loose_ends(callee, reading.side(side), is_last && !is_copied);
                    let mut own = header.protocols[reading.side(side)];
                    if is_copied {
                        own = self.copy_protocol(own, &mut reading);
                    }
                    self.carry_on(Some(callee), own, side, at[side], goal, span);
                }
                if is_copied {
                    self.within_limit(State::END, span);
                }
            }
            Callee::Function(function) => {
                let Shape::Function([parameters @ .., result]) =
                    self.typed.types.shape(self.typed.locals[function])
                else {
                    return;
                };
                let (name, parameters, result) =
                    (self.program.locals[function].name.symbol, parameters.to_vec(), *result);
                self.arguments(name, &parameters, &call.arguments, span);
                self.require(result, goal.result, span, goal.asked_by);
                self.finish(at, goal, span);
            }
            Callee::Fail(name, result) => {
                self.arguments(name, &[Ty::TEXT], &call.arguments, span);
                self.fail(result, at, goal);
            }
            Callee::Missing => {
                call.arguments.iter().for_each(|argument| _ = self.value(argument));
                _ = (self.give_up_on(at), self.give_up_on(goal.remaining));
            }
        }
        self.check_closures();
    }

    pub(super) fn forward(
        &mut self,
        protocol: &Protocol,
        site: Site,
        at: Sides<State>,
        goal: Goal,
    ) {
        let (relayed, span) = (self.stated_protocol(protocol), self.program.sites[site]);
        self.typed.relayed.insert(site, relayed);
        self.require(Ty::UNIT, goal.result, span, goal.asked_by);
        Side::BOTH
            .into_iter()
            .for_each(|side| self.carry_on(None, relayed, side, at[side], goal, span));
    }

    /// A callee, or `forward`, has the protocol `own` on a side that is in `state`.
    #[inline]
    fn carry_on(
        &mut self,
        callee: Option<ProcessDef>,
        own: State,
        side: Side,
        state: State,
        goal: Goal,
        span: Span,
    ) {
        let rest = goal.remaining[side];
        if self.is_sealed_against(callee, [own, state], side, &goal, span) {
            self.give_up_on(Sides([state, rest]));
            return;
        }
        let whole = self
            .open_to_more(own, side, state, goal)
            .unwrap_or_else(|| self.typed.protocols.sequence(own, rest));
        let leeway = Leeway { side, is_mutual: goal.faces_a_leader[side], rest: Some(rest) };
        if let Err(difference) = self.fit([whole, state], leeway, span) {
            self.report_unfit_call(callee, [own, state, rest], side, &difference, span);
        }
    }

    /// Where a protocol is being inferred from several arms, a helper that starts by picking counts
    /// as those picks would, and leaves other arms free to pick other labels.
    fn open_to_more(&mut self, own: State, side: Side, state: State, goal: Goal) -> Option<State> {
        let (protocols, rest) = (&mut self.typed.protocols, goal.remaining[side]);
        let &Node::Choice { toward, ref arms, evidence: Evidence::Declared, origin } =
            protocols.written(own)
        else {
            return None;
        };
        let may_grow = match protocols.head(state) {
            Head::Choice { evidence, .. } => evidence == Evidence::Picked,
            _ => protocols.is_unknown(state) && goal.is_an_arm[side],
        };
        if toward != side || !may_grow {
            return None;
        }
        let mut arms = (**arms).clone();
        arms.values_mut().for_each(|next| *next = protocols.sequence(*next, rest));
        let (count, open) = (arms.len(), protocols.choice(side, arms, Evidence::Picked, origin));
        protocols.note_copy([own, open], count, true);
        Some(open)
    }

    /// Holds a call's arguments against the parameters of an operation or a process.
    pub(super) fn arguments_for(
        &mut self,
        callee: Symbol,
        parameters: &[Local],
        substitution: &mut Substitution,
        arguments: &[Expr],
        call: Span,
    ) {
        let ty = |&it: &Local| self.typed.types.substitute(self.typed.locals[it], substitution);
        let parameters: smallvec::SmallVec<[Ty; 4]> = parameters.iter().map(ty).collect();
        self.arguments(callee, &parameters, arguments, call);
    }

    fn arguments(&mut self, callee: Symbol, parameters: &[Ty], arguments: &[Expr], call: Span) {
        let name = &self.names[callee];
        let usage = |known: Describer<'_>| {
            let types = parameters.iter().take(20).map(|&it| known.brief_type(it));
            format!("call it as `{name}({})`", types.collect::<Vec<_>>().join(", "))
        };
        let (wanted, given) = (parameters.len(), arguments.len());
        if wanted != given {
            arguments.iter().for_each(|argument| _ = self.value(argument));
            return self.report(call, |known| {
                let plural = if wanted == 1 { "" } else { "s" };
                let message =
                    format!("`{name}` takes {wanted} value{plural}, but is given {given}");
                Diagnostic::new(call, message).help(usage(known))
            });
        }
        for (&wanted, argument) in parameters.iter().zip(arguments) {
            let found = self.value(argument);
            if !self.typed.types.unify(found, wanted) {
                self.report(argument.span, |known| {
                    let is_function = matches!(argument.kind, ExprKind::Function(_));
                    let help = known
                        .conversion(found, wanted)
                        .filter(|_| !is_function)
                        .map_or_else(|| usage(known), str::to_owned);
                    let (found, wanted) = (known.brief_type(found), known.brief_type(wanted));
                    Diagnostic::new(
                        argument.span,
                        format!("`{name}` takes {wanted} here, not {found}"),
                    )
                    .label(format!("this is {found}"))
                    .help(help)
                });
            }
        }
    }

    /// The type of a function. A closure's body waits until its line's links have been compared.
    pub(super) fn function(&mut self, function: Function) -> Ty {
        let closure = match function {
            Function::Variable(local) => return self.typed.locals[local],
            Function::Closure(closure) => closure,
        };
        let item = &self.program.closures[closure];
        let mut types: Vec<Ty> =
            item.parameters.iter().map(|pattern| self.binder(pattern)).collect();
        let result = self.typed.types.unknown();
        match item.name {
            Some(_) => self.closure_body(closure, result),
            None => self.closures.push_back((closure, result)),
        }
        types.push(result);
        self.typed.types.compound(Former::Function, types)
    }

    /// Checks the bodies that wait, unless some line round them is still being checked.
    #[inline]
    pub(super) fn check_closures(&mut self) {
        if self.open_lines == 0 && !self.closures.is_empty() {
            for (closure, result) in std::mem::take(&mut self.closures) {
                self.wake_accesses();
                deep(|| self.closure_body(closure, result));
            }
        }
        self.wake_accesses();
    }

    fn closure_body(&mut self, closure: ClosureDef, result: Ty) {
        let item = &self.program.closures[closure];
        let sides = Sides::from_fn(|_| self.typed.protocols.unknown());
        let earlier = self.loose_ends.recent.len();
        self.block(&item.body, sides, Goal::closed(result, "how the function's result is used"));
        self.tie_loose_ends(earlier);
        let protocols = &self.typed.protocols;
        let talks = |&side: &Side| {
            matches!(protocols.head(sides[side]), Head::Message { .. } | Head::Choice { .. })
        };
        let Some(side) = Side::BOTH.into_iter().find(talks) else { return };
        self.report(item.span, |known| {
            let subject = item
                .name
                .map_or("this closure".to_owned(), |name| format!("`{}`", &known.names[name]));
            Diagnostic::new(
                item.span,
                format!(
                    "a function has no messages, but {subject} {}",
                    known.next_action(side, sides[side])
                ),
            )
            .help("have it take and give values instead, or make it a branch of the line")
        });
    }
}
