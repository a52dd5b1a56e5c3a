//! The types and protocols that are written, as entries in the checker's tables.

use super::protocols::{Arms, Evidence, State};
use super::types::Ty;
use super::{Checker, Header, Typed};
use crate::base::diagnostic::Diagnostic;
use crate::base::limits::{self, grouped};
use crate::base::side::Sides;
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::resolve::tree::{Name, ProcessItem, Protocol, ProtocolDef, ProtocolStep, Type};

/// The protocols being built, in order. They lead back to each other, and so are not yet whole.
type Unfinished<'a> = &'a [ProtocolDef];

impl Checker<'_> {
    pub(super) fn declare(&mut self) {
        let program = self.program;
        self.typed.locals = program.locals.iter().map(|it| self.ty(it.stated.as_ref())).collect();
        self.declare_protocols();
        self.typed.operation_results =
            program.operations.iter().map(|operation| self.ty(Some(&operation.result))).collect();
        self.typed.headers = program.processes.iter().map(|process| self.header(process)).collect();
    }

    fn ty(&mut self, stated: Option<&Type>) -> Ty {
        match stated {
            Some(Type::Int) => Ty::INT,
            Some(Type::Bool) => Ty::BOOL,
            Some(Type::Text) => Ty::TEXT,
            Some(Type::Sort(name)) => self.typed.types.sort(*name),
            Some(Type::Tuple(parts)) => {
                let parts = deep(|| parts.iter().map(|part| self.ty(Some(part))).collect());
                self.typed.types.tuple(parts)
            }
            Some(Type::Missing) | None => self.typed.types.unknown(),
        }
    }

    fn header(&mut self, process: &ProcessItem) -> Header {
        let ProcessItem { name, result, protocols, body, recursive, .. } = process;
        // An `ordered` file has been refused the recursion itself.
        if *recursive && result.is_none() && !self.program.ordered {
            self.report(name.span, |known| {
                let spelling = &known.names[name.symbol];
                Diagnostic::new(
                    name.span,
                    format!("`{spelling}` is recursive, so it must state its result"),
                )
                .help("write the result's type after the parameters, as in `-> Int` or `-> ()`")
            });
        }
        let result =
            if result.is_none() && body.is_none() { Ty::UNIT } else { self.ty(result.as_ref()) };
        let protocols = Sides::from_fn(|side| match &protocols[side] {
            Some(stated) => {
                let state = self.build(stated, State::END, &[]);
                if self.within_limit(state, stated.span) { state } else { State::BROKEN }
            }
            None if *recursive || body.is_none() => State::END,
            None => self.typed.protocols.unknown(),
        });
        Header { result, protocols }
    }

    fn declare_protocols(&mut self) {
        let program = self.program;
        for item in &program.protocols {
            let body = self.typed.protocols.unknown();
            self.typed.named_protocols.push(self.typed.protocols.named(item.name.symbol, body));
        }
        for members in program.protocol_groups.iter().map(|group| &group.members) {
            members.iter().for_each(|&member| self.define_protocol(member, members));
            let (start, span) =
                (self.typed.named_protocols[members[0]], program.protocols[members[0]].name.span);
            if !self.within_limit(start, span) {
                members
                    .iter()
                    .for_each(|&member| self.typed.named_protocols[member] = State::BROKEN);
            }
        }
    }

    fn define_protocol(&mut self, protocol: ProtocolDef, unfinished: Unfinished<'_>) {
        let (item, start) =
            (&self.program.protocols[protocol], self.typed.named_protocols[protocol]);
        let Name { symbol, span } = item.name;
        let mut body = self.build(&item.body, State::END, unfinished);
        if self.typed.protocols.shorten(body) == self.typed.protocols.shorten(start) {
            body = State::BROKEN;
            self.report(span, |known| {
                let name = &known.names[symbol];
                Diagnostic::new(span, format!("`{name}` leads back to itself before any message"))
                    .help(format!("send something first, as in `protocol {name} = >Int {name};`"))
            });
        }
        self.typed.protocols.resolve(start, body);
    }

    /// `written` followed by `then`, built from the back.
    fn build(&mut self, written: &Protocol, mut then: State, unfinished: Unfinished<'_>) -> State {
        for step in written.steps.iter().rev() {
            then = match step {
                ProtocolStep::Message { toward, ty, span } => {
                    let ty = self.ty(Some(ty));
                    self.typed.protocols.message(*toward, ty, then, *span)
                }
                ProtocolStep::Choice { toward, arms, span } => {
                    let arm = |(label, arm): &(Name, _)| {
                        (label.symbol, self.build(arm, then, unfinished))
                    };
                    let arms: Arms = deep(|| arms.iter().map(arm).collect());
                    self.typed.protocols.choice(*toward, arms, Evidence::Declared, *span)
                }
                ProtocolStep::Named(protocol, span) => {
                    self.mention(*protocol, *span, then, unfinished)
                }
                ProtocolStep::Missing => State::BROKEN,
            };
        }
        then
    }

    fn mention(
        &mut self,
        protocol: ProtocolDef,
        span: Span,
        then: State,
        unfinished: Unfinished<'_>,
    ) -> State {
        if unfinished.binary_search(&protocol).is_err() || self.typed.protocols.is_end(then) {
            return self.typed.protocols.sequence(self.typed.named_protocols[protocol], then);
        }
        self.report(span, |known| {
            let name = &known.names[known.program.protocols[protocol].name.symbol];
            Diagnostic::new(span, format!("`{name}` recurs before the end"))
                .label("more steps follow this")
                .note("a protocol may lead back to itself only from last place, so that it is a finite automaton")
                .help("move the steps that follow into the arm that leaves the loop")
        });
        State::BROKEN
    }

    pub(super) fn within_limit(&mut self, state: State, span: Span) -> bool {
        let Typed { protocols, types, .. } = &self.typed;
        // One such error is enough, and each further count would cost as much as the first.
        if self.out_of_states {
            return false;
        } else if protocols.is_exhausted() {
            self.report_limit("the protocols together have", limits::PROGRAM_STATES, span);
        } else if !self.sizes.is_within_limit(protocols, types, state) {
            self.report_limit("this protocol has", limits::PROTOCOL_STATES, span);
        }
        !self.out_of_states
    }

    fn report_limit(&mut self, subject: &str, most: usize, span: Span) {
        self.out_of_states = true;
        self.report(span, |_| {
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
