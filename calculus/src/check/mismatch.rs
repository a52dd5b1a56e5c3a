//! The errors for a process that strays from a protocol, or disagrees with its neighbour.

use super::protocols::{Arms, Difference, Head, State};
use super::types::Ty;
use super::{Checker, Describer};
use crate::base::diagnostic::Diagnostic;
use crate::base::names::{Symbol, closest};
use crate::base::side::Side;
use crate::base::source::Span;
use crate::core::branch::BranchName;
use crate::core::notation::Notation;
use crate::resolve::tree::{Branch, CaseArm, Name, ProcessDef};

/// What a process does, where its protocol says otherwise.
pub(super) enum Deed {
    /// A put or a get of a value that travels this way.
    Exchange(Side, Ty),
    Pick(Symbol),
    Case,
}

impl Describer<'_> {
    /// Whether the party on the `side` end of a link speaks next, or waits, or has finished.
    fn speaks(self, side: Side, state: State) -> Option<bool> {
        match self.typed.protocols.head(state) {
            Head::Message { toward, .. } | Head::Choice { toward, .. } => Some(toward != side),
            Head::End | Head::Unknown => None,
        }
    }

    fn unknown_label(self, label: Symbol, offered: &Arms, span: Span) -> Diagnostic {
        let name = &self.names[label];
        let labels = self.names.list(offered.keys().copied(), "and");
        Diagnostic::new(span, format!("the protocol has no label `{name}` here"))
            .note(format!("it offers {labels}"))
            .suggest(
                closest(name, offered.keys().map(|&known| &self.names[known])),
                "use one of those, or add the label to the protocol",
            )
    }
}

impl Checker<'_> {
    /// Gives the state to go on from, which hides errors that would only follow from this one.
    pub(super) fn report_misstep(
        &mut self,
        side: Side,
        state: State,
        deed: Deed,
        span: Span,
    ) -> State {
        if self.typed.protocols.is_broken(state) {
            return State::BROKEN;
        }
        self.report(span, |known| {
            let protocols = &known.typed.protocols;
            let origin = protocols.origin(state);
            let done = match (deed, protocols.head(state)) {
                (Deed::Pick(label), Head::Choice { toward, arms, .. }) if toward == side => {
                    return known.unknown_label(label, arms, span).related(origin, "offered here");
                }
                (Deed::Pick(label), _) => format!("picks `{}` for the {side}", &known.names[label]),
                (Deed::Case, _) => format!("waits for a label from the {side}"),
                (Deed::Exchange(toward, ty), _) => known.exchange(side, toward, ty),
            };
            let due = known.next_action(side, state);
            let error = Diagnostic::new(span, format!("this {done}, but by its protocol it {due}"));
            if protocols.is_end(state) {
                return error.help(format!(
                    "remove this, or add it to the `{side}` protocol in the header \
                     (a recursive process must state its sides)"
                ));
            }
            error
                .related(origin, format!("by this, it {due}"))
                .note(format!("what remains on the {side} is `{}`", known.brief_protocol(state)))
                .help("change the action or the protocol, so that they agree")
        });
        State::BROKEN
    }

    pub(super) fn report_unoffered_labels(&mut self, choice: State, arms: &[CaseArm]) {
        let Checker { names, program, typed, errors, .. } = self;
        let Head::Choice { arms: offered, .. } = typed.protocols.head(choice) else { return };
        let known = Describer { names, program, typed };
        for &CaseArm { label: Name { symbol, span }, .. } in arms {
            if !offered.contains_key(&symbol) {
                errors.report(span, || known.unknown_label(symbol, offered, span));
            }
        }
    }

    pub(super) fn report_unhandled_labels(&mut self, choice: State, handled: &Arms, span: Span) {
        let Checker { names, typed, errors, .. } = self;
        let Head::Choice { arms: offered, .. } = typed.protocols.head(choice) else { return };
        let missing = offered.keys().copied().filter(|label| !handled.contains_key(label));
        let Some(first) = missing.clone().next() else { return };
        errors.report(span, || {
            Diagnostic::new(span, format!("this case has no arm for {}", names.list(missing, "or")))
                .related(typed.protocols.origin(choice), "offered here")
                .help(format!("add one: `{} => …`", &names[first]))
        });
    }

    pub(super) fn report_unfinished(
        &mut self,
        side: Side,
        state: State,
        remaining: State,
        difference: &Difference,
        span: Span,
    ) {
        self.report(span, |known| {
            let left_over = known.brief_protocol(state);
            if known.typed.protocols.is_end(remaining) {
                let due = known.next_action(side, state);
                return Diagnostic::new(span, format!("this ends before its {side} protocol does"))
                    .label(format!("`{left_over}` remains"))
                    .related(known.typed.protocols.origin(state), format!("by this, it first {due}"))
                    .help("finish the conversation before giving the result, in every arm if there are several");
            }
            let [here, there] = difference.states.map(|state| known.next_action(side, state));
            Diagnostic::new(span, format!("the arms leave different protocols on the {side}"))
                .label(format!("this one leaves `{left_over}`"))
                .note(format!("an earlier one leaves `{}`", known.brief_protocol(remaining)))
                .note(format!(
                    "{}, what follows this one {here}, but what follows that one {there}",
                    known.when(difference)
                ))
                .help("make every arm go equally far")
        });
    }

    pub(super) fn report_uneven_arms(&mut self, side: Side, state: State, span: Span) {
        self.report(span, |known| {
            let (origin, due) = (known.typed.protocols.origin(state), known.next_action(side, state));
            Diagnostic::new(span, format!("the arms leave different protocols on the {side}"))
                .related(origin, format!("only some arms go on to where it {due}"))
                .note(format!("a protocol that loops is never inferred; a header can state one, as in `{side} Stream[Int]`"))
                .help("make every arm go equally far, or tell the neighbour which arm it is with a pick")
        });
    }

    pub(super) fn report_unfit_call(
        &mut self,
        callee: Option<ProcessDef>,
        [own, state, rest]: [State; 3],
        side: Side,
        difference: &Difference,
        span: Span,
    ) {
        self.report(span, |known| {
            let name = callee.map_or("forward", |callee| known.process(callee));
            let is_inferred = |it: ProcessDef| known.program.processes[it].protocols[side].is_none();
            let picks = |state| {
                matches!(known.typed.protocols.head(state), Head::Choice { toward, .. } if toward == side)
            };
            let help = if callee.is_some_and(is_inferred) && difference.states.into_iter().all(picks) {
                format!("a process has one header; state `{side} …` in that of `{name}`, with labels that every caller allows")
            } else if difference.states[0] == rest && !known.typed.protocols.is_end(rest) {
                "the same must follow the call, whichever way it ends and whichever arm it is in".to_owned()
            } else {
                "change one of the two, so that they agree".to_owned()
            };
            let own = known.brief_protocol(own);
            let [does, due] = difference.states.map(|state| known.next_action(side, state));
            Diagnostic::new(span, format!("`{name}` does not fit the {side} protocol here"))
                .label(format!("{}, this {does}", known.when(difference)))
                .note(format!("by the protocol, at that point it {due}"))
                .note(format!(
                    "`{name}` has {side} protocol `{own}`, and what remains here is `{}`",
                    known.brief_protocol(state)
                ))
                .help(help)
        });
    }

    /// The link between the branch at `index` and the one before it.
    pub(super) fn report_link(
        &mut self,
        branches: &[Branch],
        index: usize,
        link: [State; 2],
        difference: &Difference,
    ) {
        self.report(branches[index].body.span, |known| {
            let protocols = &known.typed.protocols;
            let [a, b] = [index - 1, index].map(|index| {
                let callee = branches[index].body.as_call().map(|callee| known.process(callee));
                BranchName { callee, index }.in_a_sentence()
            });
            let [first, second] = difference.states;
            let (trouble, help) =
                match (known.speaks(Side::Left, first), known.speaks(Side::Right, second)) {
                    (Some(false), Some(false)) => {
                        ("would wait for each other", "let one of them send first")
                    }
                    (Some(true), Some(true)) => {
                        ("would both send at once", "let one of them receive first")
                    }
                    (None, _) | (_, None) => (
                        "do not finish together",
                        "give each put a get next door, and each pick a case",
                    ),
                    _ => (
                        "disagree about what passes between them",
                        "change one of the two, so that they agree",
                    ),
                };
            // An inline branch is marked at the very action, and a call as a whole.
            let place = |index: usize, state| {
                let branch = &branches[index].body;
                let action = protocols.origin(state).filter(|&origin| branch.span.contains(origin));
                action.unwrap_or(known.program.sites[branch.start()])
            };
            let does = |side, state| match (difference.after.is_empty(), protocols.is_end(state)) {
                (true, true) => format!("never talks to the {side}"),
                (true, false) => format!("first {}", known.next_action(side, state)),
                (false, _) => format!("then {}", known.next_action(side, state)),
            };
            let heads = [format!("{a} has right protocol"), format!("{b} has left protocol")];
            let width = heads[0].chars().count().max(heads[1].chars().count());
            let rows = [0, 1]
                .map(|row| format!("{:width$}  {}", heads[row], known.brief_protocol(link[row])));
            let mut error = Diagnostic::new(place(index, second), format!("{a} and {b} {trouble}"))
                .label(does(Side::Left, second))
                .related(place(index - 1, first), does(Side::Right, first))
                .note(rows.join("\n"));
            if !difference.after.is_empty() {
                error = error.note(format!("they part {}", known.when(difference)));
            }
            error.help(help)
        });
    }
}
