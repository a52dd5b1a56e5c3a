//! Written protocols to states of the automaton.

use rustc_hash::FxHashSet;

use super::Checker;
use super::declare::Kind;
use super::graph::groups;
use crate::diagnostic::Diagnostic;
use crate::limits::{self, grouped};
use crate::names::Symbol;
use crate::protocols::{Arms, Evidence, State, TooManyStates};
use crate::source::Span;
use crate::stack::deep;
use crate::syntax::items::{Name, ProtocolItem, ProtocolStep, ProtocolSyntax};

/// The protocols being built, which lead back to each other and so are not yet whole.
type Unfinished = FxHashSet<Symbol>;

impl ProtocolSyntax {
    fn mentions(&self) -> Vec<Symbol> {
        let (mut pending, mut names) = (vec![self], vec![]);
        while let Some(protocol) = pending.pop() {
            for step in &protocol.steps {
                match step {
                    ProtocolStep::Named(name) => names.push(name.symbol),
                    ProtocolStep::Choice { arms, .. } => {
                        pending.extend(arms.iter().map(|arm| &arm.1))
                    }
                    ProtocolStep::Message { .. } => {}
                }
            }
        }
        names
    }
}

impl Checker {
    pub(super) fn declare_protocols(&mut self, items: Vec<ProtocolItem>) {
        let items = self.distinct(Kind::Protocol, items, |item| item.name);
        for (&symbol, item) in &items {
            let body = self.program.protocols.unknown();
            let start = self.program.protocols.named(symbol, body, item.name.span);
            self.program.named_protocols.insert(symbol, (item.name.span, start));
        }
        let references = items.values().map(|item| {
            item.body.mentions().iter().filter_map(|name| items.get_index_of(name)).collect()
        });
        for group in groups(references) {
            let members = group.members.iter().map(|&index| &items[index]);
            let unfinished = members.clone().map(|item| item.name.symbol).collect();
            members.clone().for_each(|item| self.define_protocol(item, &unfinished));
            let Name { symbol, span } = items[group.members[0]].name;
            let has_choice = |item: &ProtocolItem| {
                item.body.steps.iter().any(|step| matches!(step, ProtocolStep::Choice { .. }))
            };
            // The parser has already refused one with a choice.
            if group.recursive && self.program.ordered && !members.clone().any(has_choice) {
                self.report(|_| Diagnostic::beyond_the_paper(span, "a protocol that loops"));
            }
            let start = self.program.named_protocols[&symbol].1;
            if !self.within_limit(start, span) {
                for item in members {
                    self.program.named_protocols[&item.name.symbol].1 = State::BROKEN;
                }
            }
        }
    }

    fn define_protocol(&mut self, item: &ProtocolItem, unfinished: &Unfinished) {
        let Name { symbol, span } = item.name;
        let start = self.program.named_protocols[&symbol].1;
        let mut body = self.build(&item.body, State::END, unfinished);
        if self.program.protocols.shorten(body) == self.program.protocols.shorten(start) {
            body = State::BROKEN;
            self.report(|program| {
                let name = &program.names[symbol];
                Diagnostic::new(span, format!("`{name}` leads back to itself before any message"))
                    .help(format!("send something first, as in `protocol {name} = >Int {name};`"))
            });
        }
        self.program.protocols.resolve(start, body);
    }

    pub(super) fn stated_protocol(&mut self, written: &ProtocolSyntax) -> State {
        let state = self.build(written, State::END, &Unfinished::default());
        if self.within_limit(state, written.span) { state } else { State::BROKEN }
    }

    /// `written` followed by `then`, built from the back.
    fn build(
        &mut self,
        written: &ProtocolSyntax,
        mut then: State,
        unfinished: &Unfinished,
    ) -> State {
        for step in written.steps.iter().rev() {
            then = match step {
                ProtocolStep::Message { toward, ty, span } => {
                    let ty = self.resolve_type(ty);
                    self.program.protocols.message(*toward, ty, then, *span)
                }
                ProtocolStep::Choice { toward, arms: written, span } => {
                    let mut arms = Arms::default();
                    for (label, arm) in written {
                        let next = deep(|| self.build(arm, then, unfinished));
                        if arms.insert(label.symbol, next).is_some() {
                            self.report_repeated_label(label.symbol, label.span);
                        }
                    }
                    self.program.protocols.choice(*toward, arms, Evidence::Declared, *span)
                }
                ProtocolStep::Named(name) => self.mention(*name, then, unfinished),
            };
        }
        then
    }

    fn mention(&mut self, name: Name, then: State, unfinished: &Unfinished) -> State {
        let Some(&(_, start)) = self.program.named_protocols.get(&name.symbol) else {
            self.report_undeclared(Kind::Protocol, name.symbol, name.span);
            return State::BROKEN;
        };
        if unfinished.contains(&name.symbol) && !self.program.protocols.is_end(then) {
            self.report(|program| {
                let message = format!("`{}` recurs before the end", &program.names[name.symbol]);
                Diagnostic::new(name.span, message)
                    .label("more steps follow this")
                    .note("a protocol may lead back to itself only from last place, so that it is a finite automaton")
                    .help("move the steps that follow into the arm that leaves the loop")
            });
            return State::BROKEN;
        }
        self.sequence(start, then, name.span)
    }

    pub(super) fn report_repeated_label(&mut self, label: Symbol, span: Span) {
        self.report(|program| {
            Diagnostic::new(span, format!("the label `{}` appears twice", &program.names[label]))
                .help("remove one of the two arms, or rename it")
        });
    }

    pub(super) fn sequence(&mut self, first: State, then: State, span: Span) -> State {
        // One such error is enough, and each further attempt would cost as much as the first.
        if self.out_of_states {
            return State::BROKEN;
        }
        self.program.protocols.sequence(first, then).unwrap_or_else(|limit| {
            self.report_limit(limit, span);
            State::BROKEN
        })
    }

    pub(super) fn within_limit(&mut self, state: State, span: Span) -> bool {
        !self.out_of_states
            && self
                .program
                .protocols
                .within_limit(state)
                .map_err(|limit| self.report_limit(limit, span))
                .is_ok()
    }

    fn report_limit(&mut self, limit: TooManyStates, span: Span) {
        self.out_of_states = true;
        let (subject, most) = match limit {
            TooManyStates::InOneProtocol => ("this protocol has", limits::PROTOCOL_STATES),
            TooManyStates::InTheProgram => ("the protocols together have", limits::PROGRAM_STATES),
        };
        self.report(|_| {
            Diagnostic::new(
                span,
                format!("{subject} more than the limit of {} states", grouped(most)),
            )
            .help(
                "write repetition as a loop, such as `protocol P = >{ more: >Int P, done: end };`",
            )
        });
    }
}
