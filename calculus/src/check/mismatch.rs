//! The errors for a process that strays from a protocol, or disagrees with its neighbour.

use super::Checker;
use crate::checked::Checked;
use crate::diagnostic::Diagnostic;
use crate::names::{Symbol, closest};
use crate::protocols::{Arms, Difference, Head, Move, State};
use crate::side::Side;
use crate::source::Span;
use crate::syntax::tree::{Arm, Block};
use crate::types::{Shape, TypeId};

/// What a process does, where its protocol says otherwise.
pub(super) enum Deed {
    /// A put or a get of a value that travels this way.
    Exchange(Side, TypeId),
    Pick(Symbol),
    Case,
}

impl Checked {
    fn describe_exchange(&self, side: Side, toward: Side, ty: TypeId) -> String {
        let unknown = self.types.shape(ty) == Shape::Unknown;
        let what = if unknown { "a value".to_owned() } else { self.show_type(ty) };
        match toward == side {
            true => format!("sends {what} to the {side}"),
            false => format!("waits for {what} from the {side}"),
        }
    }

    /// What a process does next when `state` is its protocol on `side`.
    pub fn describe(&self, side: Side, state: State) -> String {
        match self.protocols.head(state) {
            Head::End | Head::Unknown => format!("has finished with the {side}"),
            Head::Message { toward, ty, .. } => self.describe_exchange(side, toward, ty),
            Head::Choice { toward, arms, .. } => {
                let labels = self.names.list(arms.keys().copied(), "or");
                match toward == side {
                    true => format!("picks {labels} for the {side}"),
                    false => format!("waits for {labels} from the {side}"),
                }
            }
        }
    }

    /// "at the start", or "after" and the conversation that leads to a difference.
    fn when(&self, difference: &Difference) -> String {
        match &difference.after[..] {
            [] => "at the start".to_owned(),
            moves => format!("after `{}`", Move::brief(moves, &self.names, &self.types)),
        }
    }

    /// Whether the party on the `side` end of a link speaks next, or waits, or has finished.
    fn speaks(&self, side: Side, state: State) -> Option<bool> {
        match self.protocols.head(state) {
            Head::Message { toward, .. } | Head::Choice { toward, .. } => Some(toward != side),
            Head::End | Head::Unknown => None,
        }
    }

    fn unknown_label(&self, label: Symbol, offered: &Arms, span: Span) -> Diagnostic {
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

impl Checker {
    /// Gives the state to go on from, which hides errors that would only follow from this one.
    pub(super) fn report_misstep(
        &mut self,
        side: Side,
        state: State,
        deed: Deed,
        span: Span,
    ) -> State {
        if self.program.protocols.is_broken(state) {
            return State::BROKEN;
        }
        self.report(|program| {
            let origin = program.protocols.origin(state);
            let done = match (deed, program.protocols.head(state)) {
                (Deed::Pick(label), Head::Choice { toward, arms, .. }) if toward == side => {
                    return program
                        .unknown_label(label, arms, span)
                        .related(origin, "offered here");
                }
                (Deed::Pick(label), _) => {
                    format!("picks `{}` for the {side}", &program.names[label])
                }
                (Deed::Case, _) => format!("waits for a label from the {side}"),
                (Deed::Exchange(toward, ty), _) => program.describe_exchange(side, toward, ty),
            };
            let due = program.describe(side, state);
            let error = Diagnostic::new(span, format!("this {done}, but by its protocol it {due}"));
            if program.protocols.is_end(state) {
                return error.help(format!(
                    "remove this, or add it to the `{side}` protocol in the header \
                     (a recursive process must state its sides)"
                ));
            }
            error
                .related(origin, format!("by this, it {due}"))
                .note(format!("what remains on the {side} is `{}`", program.show_protocol(state)))
                .help("change the action or the protocol, so that they agree")
        });
        State::BROKEN
    }

    pub(super) fn report_labels(&mut self, state: State, offered: &Arms, arms: &[Arm], span: Span) {
        let origin = self.program.protocols.origin(state);
        let mut missing = offered.clone();
        for arm in arms {
            missing.swap_remove(&arm.label);
            if !offered.contains_key(&arm.label) {
                self.report(|program| program.unknown_label(arm.label, offered, arm.span));
            }
        }
        let missing = offered.keys().copied().filter(|label| missing.contains_key(label));
        let Some(first) = missing.clone().next() else { return };
        self.report(|program| {
            Diagnostic::new(
                span,
                format!("this case has no arm for {}", program.names.list(missing, "or")),
            )
            .related(origin, "offered here")
            .help(format!("add one: `{} => …`", &program.names[first]))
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
        self.report(|program| {
            let left_over = program.show_protocol(state);
            if program.protocols.is_end(remaining) {
                let due = program.describe(side, state);
                return Diagnostic::new(span, format!("this ends before its {side} protocol does"))
                    .label(format!("`{left_over}` remains"))
                    .related(program.protocols.origin(state), format!("by this, it first {due}"))
                    .help("finish the conversation before giving the result, in every arm if there are several");
            }
            let [here, there] = difference.states.map(|state| program.describe(side, state));
            Diagnostic::new(span, format!("the arms leave different protocols on the {side}"))
                .label(format!("this one leaves `{left_over}`"))
                .note(format!("an earlier one leaves `{}`", program.show_protocol(remaining)))
                .note(format!(
                    "{}, what follows this one {here}, but what follows that one {there}",
                    program.when(difference)
                ))
                .help("make every arm go equally far")
        });
    }

    pub(super) fn report_uneven_arms(&mut self, side: Side, state: State, span: Span) {
        self.report(|program| {
            Diagnostic::new(span, format!("the arms leave different protocols on the {side}"))
                .related(program.protocols.origin(state), format!("only some arms go on to where it {}", program.describe(side, state)))
                .help("make every arm go equally far, or tell the neighbour which arm it is with a pick")
        });
    }

    pub(super) fn report_unfit_call(
        &mut self,
        callee: Symbol,
        side: Side,
        state: State,
        difference: &Difference,
        span: Span,
    ) {
        self.report(|program| {
            let name = &program.names[callee];
            let own = program.show_protocol(program.processes[&callee].protocols[side]);
            let [does, due] = difference.states.map(|state| program.describe(side, state));
            Diagnostic::new(span, format!("`{name}` does not fit the {side} protocol here"))
                .label(format!("{}, this {does}", program.when(difference)))
                .note(format!("by the protocol, at that point it {due}"))
                .note(format!(
                    "`{name}` has {side} protocol `{own}`, and what remains here is `{}`",
                    program.show_protocol(state)
                ))
                .help("change one of the two, so that they agree")
        });
    }

    /// The link between the branch at `index` and the one before it.
    pub(super) fn report_link(
        &mut self,
        branches: &[Block],
        index: usize,
        link: [State; 2],
        difference: &Difference,
    ) {
        self.report(|program| {
            let pair = [index - 1, index];
            let [a, b] = pair.map(|index| match branches[index].as_call() {
                Some(name) => format!("`{}`", &program.names[name]),
                None => format!("branch {}", index + 1),
            });
            let [first, second] = difference.states;
            let (trouble, help) =
                match (program.speaks(Side::Left, first), program.speaks(Side::Right, second)) {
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
                let (branch, origin) = (&branches[index], program.protocols.origin(state));
                let inside = |block: &Block| {
                    block.steps.iter().any(|step| step.span == origin) || block.tail_span == origin
                };
                if branch.blocks().any(inside) { origin } else { branch.first_span() }
            };
            let does = |side, state| match (
                difference.after.is_empty(),
                program.protocols.is_end(state),
            ) {
                (true, true) => format!("never talks to the {side}"),
                (true, false) => format!("first {}", program.describe(side, state)),
                (false, _) => format!("then {}", program.describe(side, state)),
            };
            let heads = [format!("{a} has right protocol"), format!("{b} has left protocol")];
            let width = heads[0].chars().count().max(heads[1].chars().count());
            let rows = [0, 1]
                .map(|row| format!("{:width$}  {}", heads[row], program.show_protocol(link[row])));
            let mut error = Diagnostic::new(place(index, second), format!("{a} and {b} {trouble}"))
                .label(does(Side::Left, second))
                .related(place(index - 1, first), does(Side::Right, first))
                .note(rows.join("\n"));
            if !difference.after.is_empty() {
                error = error.note(format!("they part {}", program.when(difference)));
            }
            error.help(help)
        });
    }
}
