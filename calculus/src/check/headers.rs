//! The types and protocols that are written, as entries in the checker's tables.

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use super::generics::{Reading, endless_instances};
use super::protocols::{Arms, Evidence, Instance, State};
use super::types::{Former, Substitution, Ty};
use super::{Checker, Header, Typed};
use crate::base::diagnostic::Diagnostic;
use crate::base::limits::{self, grouped};
use crate::base::side::Sides;
use crate::base::source::{FileId, Span};
use crate::base::stack::deep;
use crate::resolve::tree::{
    Mention, Name, ProcessItem, Protocol, ProtocolDef, ProtocolStep, Resolved, Type, TypeParameter,
    VariantItem,
};

/// What has been made of the declarations so far.
#[derive(Default)]
pub(super) struct Written {
    parameters: IndexVec<TypeParameter, Ty>,
    /// The index of each protocol's group.
    groups: IndexVec<ProtocolDef, usize>,
    /// The prelude's protocols are made again for each place that mentions them, to be shown there.
    instances: FxHashMap<(Instance, Option<Span>), State>,
    /// How many instances are being built. What is written in one has been judged already.
    open_instances: usize,
    copied_steps: usize,
}

/// The declaration that a protocol is written in, if any, and how to read it.
#[derive(Default)]
struct Within<'a> {
    reading: Reading,
    /// The protocols that lead back to it, in order. They are not yet whole.
    group: &'a [ProtocolDef],
    /// How many instances of those have led to this one. The declaration itself has its errors at 0.
    depth: usize,
}

impl<'a> Checker<'a> {
    pub(super) fn declare(&mut self) {
        let program = self.program;
        self.written.parameters =
            program.type_parameters.indices().map(|it| self.typed.types.parameter(it)).collect();
        self.typed.locals = program.locals.iter().map(|it| self.ty(it.stated.as_ref())).collect();
        let mut parts = |case: &VariantItem| self.types(&case.parts);
        self.typed.parts =
            program.data.iter().map(|item| item.cases.iter().map(&mut parts).collect()).collect();
        self.declare_protocols();
        self.typed.operation_results =
            program.operations.iter().map(|operation| self.ty(Some(&operation.result))).collect();
        self.typed.headers = program.processes.iter().map(|process| self.header(process)).collect();
    }

    fn ty(&mut self, stated: Option<&Type>) -> Ty {
        let (former, parts) = match stated {
            Some(Type::Int) => return Ty::INT,
            Some(Type::Bool) => return Ty::BOOL,
            Some(Type::Text) => return Ty::TEXT,
            Some(Type::Float) => return Ty::FLOAT,
            Some(Type::Sort(name)) => return self.typed.types.sort(*name),
            Some(Type::Parameter(parameter)) => return self.written.parameters[*parameter],
            Some(Type::Missing) | None => return self.typed.types.unknown(),
            Some(Type::Tuple(parts)) if parts.is_empty() => return Ty::UNIT,
            Some(Type::Tuple(parts)) => (Former::Tuple, self.types(parts)),
            Some(Type::List(item)) => (Former::List, self.types(std::slice::from_ref(item))),
            Some(Type::Function(parts)) => (Former::Function, self.types(parts)),
            Some(Type::Declared(data, arguments, span)) => {
                let (item, arguments) = (&self.program.data[*data], self.types(arguments));
                if self.written.open_instances == 0 {
                    self.demand_bounds(item.name, &item.generics, &arguments, *span);
                }
                (Former::Declared(*data), arguments)
            }
        };
        self.typed.types.compound(former, parts)
    }

    fn types(&mut self, stated: &[Type]) -> Vec<Ty> {
        deep(|| stated.iter().map(|part| self.ty(Some(part))).collect())
    }

    /// A protocol in a header or a `forward`.
    pub(super) fn stated_protocol(&mut self, stated: &Protocol) -> State {
        let state = self.build(stated, State::END, &mut Within::default());
        if self.within_limit(state, stated.span) { state } else { State::BROKEN }
    }

    fn header(&mut self, process: &ProcessItem) -> Header {
        let ProcessItem { name, result, protocols, body, recursive, .. } = process;
        // An `ordered` file has been refused the recursion itself.
        if *recursive && result.is_none() && !process.is_ordered {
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
            Some(stated) => self.stated_protocol(stated),
            None if *recursive || body.is_none() => State::END,
            None => self.typed.protocols.unknown(),
        });
        Header { result, protocols }
    }

    fn declare_protocols(&mut self) {
        let program = self.program;
        self.written.groups = Resolved::group_indices(&program.protocol_groups);
        for (protocol, item) in program.protocols.iter_enumerated() {
            // With `()` for every parameter, a chain of generic protocols shares its instances.
            let arguments = self.typed.types.tuple(vec![Ty::UNIT; item.generics.len()]);
            let instance = Instance {
                protocol,
                arguments: self.typed.types.shared(arguments),
                is_mirrored: false,
            };
            self.typed.named_protocols.push(self.typed.protocols.named(instance));
            if !item.generics.is_empty() {
                self.written
                    .instances
                    .insert((instance, None), self.typed.named_protocols[protocol]);
            }
        }
        for members in program.protocol_groups.iter().map(|group| &group.members) {
            for &member in members {
                let generics = &program.protocols[member].generics;
                let substitution = Substitution::new(generics, vec![Ty::UNIT; generics.len()]);
                let reading = Reading { substitution, ..Reading::default() };
                let within = Within { reading, group: members, depth: 0 };
                self.define_protocol(member, self.typed.named_protocols[member], within);
            }
            let (start, span) =
                (self.typed.named_protocols[members[0]], program.protocols[members[0]].name.span);
            if !self.within_limit(start, span) {
                members
                    .iter()
                    .for_each(|&member| self.typed.named_protocols[member] = State::BROKEN);
            }
        }
    }

    fn define_protocol(&mut self, protocol: ProtocolDef, start: State, mut within: Within<'a>) {
        let item = &self.program.protocols[protocol];
        let Name { symbol, span } = item.name;
        let mut body = self.build(&item.body, State::END, &mut within);
        if self.typed.protocols.shorten(body) == self.typed.protocols.shorten(start) {
            body = State::BROKEN;
            if within.depth == 0 || self.errors.is_empty() {
                self.report(span, |known| {
                    let name = &known.names[symbol];
                    Diagnostic::new(
                        span,
                        format!("`{name}` leads back to itself before any message"),
                    )
                    .help(format!("send something first, as in `protocol {name} = >Int {name};`"))
                });
            }
        }
        self.typed.protocols.resolve(start, body);
    }

    /// A declared protocol with some type arguments, or mirrored, as it is mentioned at `span`.
    pub(super) fn protocol_instance(
        &mut self,
        instance: Instance,
        span: Span,
        depth: usize,
    ) -> State {
        let Instance { protocol, arguments, is_mirrored } = instance;
        let (program, declared) = (self.program, self.typed.named_protocols[protocol]);
        let (item, group) = (
            &program.protocols[protocol],
            &program.protocol_groups[self.written.groups[protocol]].members,
        );
        if item.generics.is_empty() && !is_mirrored {
            return declared;
        }
        let instance = Instance { arguments: self.typed.types.shared(arguments), ..instance };
        let site = Some(span)
            .filter(|span| item.name.span.file == FileId::PRELUDE && span.file != FileId::PRELUDE);
        if let Some(&known) = self.written.instances.get(&(instance, site)) {
            return known;
        } else if self.out_of_states || self.typed.protocols.is_exhausted() {
            return State::BROKEN;
        } else if self.written.copied_steps > limits::EXPANSION {
            self.report_limit(
                "the copies of generic and mirrored protocols have",
                limits::EXPANSION,
                span,
            );
            return State::BROKEN;
        } else if depth > limits::INSTANCE_ROUNDS * group.len() {
            self.out_of_states = true;
            self.report(span, |known| endless_instances(&known.names[item.name.symbol], span));
            return State::BROKEN;
        }
        let start = self.typed.protocols.named(instance);
        self.written.instances.insert((instance, site), start);
        let substitution =
            Substitution::new(&item.generics, self.typed.types.parts(arguments).to_vec());
        let within = Within {
            reading: Reading { substitution, is_mirrored, site },
            group,
            depth: depth + 1,
        };
        self.written.open_instances += 1;
        // A name and its body count too.
        self.written.copied_steps += 2;
        deep(|| self.define_protocol(protocol, start, within));
        self.written.open_instances -= 1;
        start
    }

    /// `written` followed by `then`, built from the back.
    fn build(&mut self, written: &Protocol, mut then: State, within: &mut Within<'a>) -> State {
        self.written.copied_steps += if within.depth > 0 { 1 + written.steps.len() } else { 0 };
        for step in written.steps.iter().rev() {
            then = match step {
                ProtocolStep::Message { toward, ty, span } => {
                    let (reading, ty) = (&mut within.reading, self.ty(Some(ty)));
                    let ty = self.typed.types.substitute(ty, &mut reading.substitution);
                    self.typed.protocols.message(
                        reading.side(*toward),
                        ty,
                        then,
                        reading.place(*span),
                    )
                }
                ProtocolStep::Choice { toward, arms, span } => {
                    let arm =
                        |(label, arm): &(Name, _)| (label.symbol, self.build(arm, then, within));
                    let arms: Arms = deep(|| arms.iter().map(arm).collect());
                    let (toward, span) =
                        (within.reading.side(*toward), within.reading.place(*span));
                    self.typed.protocols.choice(toward, arms, Evidence::Declared, span)
                }
                ProtocolStep::Named(mention) => self.mention(mention, then, within),
                ProtocolStep::Missing => State::BROKEN,
            };
        }
        then
    }

    fn mention(&mut self, mention: &Mention, then: State, within: &mut Within<'a>) -> State {
        let &Mention { protocol, span, .. } = mention;
        let (item, recurs) =
            (&self.program.protocols[protocol], within.group.binary_search(&protocol).is_ok());
        if !recurs || self.typed.protocols.is_end(then) {
            let arguments = self.types(&mention.arguments);
            if within.depth == 0 {
                self.demand_bounds(item.name, &item.generics, &arguments, span);
            }
            let arguments = self.typed.types.tuple(arguments);
            let arguments =
                self.typed.types.substitute(arguments, &mut within.reading.substitution);
            let is_mirrored = mention.is_mirrored != within.reading.is_mirrored;
            let (span, depth) = (within.reading.place(span), if recurs { within.depth } else { 0 });
            let first =
                self.protocol_instance(Instance { protocol, arguments, is_mirrored }, span, depth);
            return self.typed.protocols.sequence(first, then);
        } else if within.depth == 0 {
            self.report(span, |known| {
                Diagnostic::new(span, format!("`{}` recurs before the end", &known.names[item.name.symbol]))
                    .label("more steps follow this")
                    .note("a protocol may lead back to itself only from last place, so that it is a finite automaton")
                    .help("move the steps that follow into the arm that leaves the loop")
            });
        }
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

    pub(super) fn report_limit(&mut self, subject: &str, most: usize, span: Span) {
        if std::mem::replace(&mut self.out_of_states, true) {
            return;
        }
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
