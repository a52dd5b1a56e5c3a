//! The items, once all are declared.

use super::Resolver;
use super::definitions::{Namespace, Path, Place};
use super::graph::groups;
use super::paper::beyond_the_paper;
use super::tree::{
    DataDef, Group, Local, Name, OperationBody, OperationDef, OperationItem, ProcessItem,
    ProtocolDef, ProtocolItem, ProtocolStep, TypeParameter,
};
use crate::base::diagnostic::Diagnostic;
use crate::base::side::Sides;
use crate::base::source::{FileId, Span};
use crate::core::builtin::Builtin;
use crate::core::checked::Clock;
use crate::syntax::Element;
use crate::syntax::ast::{self, Item};

/// For each item of one kind that has been resolved, those of that kind to which it refers.
type References = Vec<Vec<usize>>;

/// The warning for a file's own `op sleep` that has no body.
fn idle_sleep(span: Span) -> Diagnostic {
    Diagnostic::new(span, "this `sleep` does not sleep, unless the host gives it code")
        .note(
            "an operation with no body only builds a description, and this one hides the prelude's",
        )
        .help("remove this declaration to use the prelude's `sleep`, or give it another name")
}

impl Resolver<'_> {
    pub(super) fn items(&mut self) {
        self.note_hidden_types();
        self.undos();
        let [mut data, mut protocols, mut operations, mut processes] = Default::default();
        // An item may be the first to mention one of the prelude's, of any kind.
        while self.each(Namespace::Data, &mut data, Self::data_item)
            | self.each(Namespace::Protocol, &mut protocols, Self::protocol_item)
            | self.each(Namespace::Operation, &mut operations, Self::operation_item)
            | self.each(Namespace::Process, &mut processes, Self::process_item)
        {}
        self.resolved.data_groups = groups(&data);
        self.resolved.protocol_groups = groups(&protocols);
        self.resolved.process_groups = groups(&processes);
        self.refuse_recursive_operations(&groups(&operations));
        self.note_recursion();
    }

    /// Resolves the items of one kind that are still to do, and says whether there were any.
    fn each(
        &mut self,
        kind: Namespace,
        done: &mut References,
        one: fn(&mut Self, usize) -> Option<()>,
    ) -> bool {
        let before = done.len();
        (self.within, self.damaged) = (kind, false);
        while one(self, done.len()).is_some() {
            self.damaged = false;
            self.scope.leave(0);
            self.scope.functions.clear();
            done.push(std::mem::take(&mut self.references));
        }
        done.len() > before
    }

    fn generic(&mut self, kind: Namespace, index: usize, item: Element<'_>) -> Vec<TypeParameter> {
        let generics = match self.declarations.outline(kind, index).type_parameters {
            0 => vec![],
            _ => self.type_parameters(item),
        };
        self.enter_generics(&generics);
        generics
    }

    fn data_item(&mut self, index: usize) -> Option<()> {
        let (item, data) = (*self.declarations.data.get(index)?, DataDef::new(index));
        self.enter_generics(&self.resolved.data[data].generics.clone());
        let cases: Vec<_> = match item {
            Item::EnumItem(it) => {
                it.variants().map(|variant| self.types(variant.parts())).collect()
            }
            Item::StructItem(it) => vec![self.types(it.fields().filter_map(|field| field.ty()))],
            _ => vec![],
        };
        self.resolved.data[data]
            .cases
            .iter_mut()
            .zip(cases)
            .for_each(|(case, parts)| case.parts = parts);
        Some(())
    }

    fn protocol_item(&mut self, index: usize) -> Option<()> {
        let (name, item) = *self.declarations.protocols.get(index)?;
        let generics = self.generic(Namespace::Protocol, index, item.0);
        let body = self.protocol(item.body(), name.span);
        self.resolved.protocols.push(ProtocolItem { name, generics, body });
        Some(())
    }

    fn operation_item(&mut self, index: usize) -> Option<()> {
        let (name, item) = *self.declarations.operations.get(index)?;
        let generics = self.generic(Namespace::Operation, index, item.0);
        let parameters = self.parameters(item.parameters(), false);
        let result = self.ty(item.result().and_then(ast::ResultType::ty));
        let spelling = Item::OperationItem(item).name()?.0.text();
        let body = match item.body().map(|body| (body, body.command())) {
            None if name.span.file == FileId::PRELUDE => match spelling {
                "sleep" => OperationBody::Clock(Clock::Sleep),
                "now" => OperationBody::Clock(Clock::Now),
                _ => OperationBody::Builtin(Builtin::named(spelling)?),
            },
            None => {
                if spelling == "sleep" && !self.definitions(name.span.file).is_ordered {
                    self.resolved.warnings.push(idle_sleep(name.span));
                }
                OperationBody::Host
            }
            Some((body, _)) if !item.0.is_whole() => {
                OperationBody::Value(self.missing(body.0.span))
            }
            Some((body, None)) => OperationBody::Value(self.value_in(body.0, body.value())),
            Some((_, Some(command))) => OperationBody::Command {
                words: command.words().map(|word| self.value(word)).collect(),
                feed: command.feed().map(|feed| self.value_in(feed.0, feed.value())),
                span: command.0.span,
            },
        };
        if matches!(body, OperationBody::Host | OperationBody::Command { .. }) {
            self.refuse_generics(
                name,
                &generics,
                "only an operation whose body is a value can be generic",
            );
        }
        let (policy, damaged) = (self.policy(item), self.damaged);
        self.resolved.operations.push(OperationItem {
            name,
            generics,
            parameters,
            result,
            body,
            policy,
            damaged,
        });
        Some(())
    }

    fn process_item(&mut self, index: usize) -> Option<()> {
        let (name, item) = *self.declarations.processes.get(index)?;
        let generics = self.generic(Namespace::Process, index, item.0);
        let written_body = item.body();
        let parameters = self.parameters(item.parameters(), written_body.is_some());
        let result = item.result().map(|result| self.ty(result.ty()));
        let mut protocols = Sides([None, None]);
        for (side, stated) in item.protocols().filter_map(|it| Some((it.0.side()?, it))) {
            protocols[side] = Some(self.protocol(stated.protocol(), stated.0.span));
        }
        let body = written_body.map(|body| self.block(body));
        if body.is_none() {
            self.refuse_generics(name, &generics, "only a process with a body can be generic");
        } else if name.span.file == FileId::PRELUDE && self.names[name.symbol].ends_with("_overlap")
        {
            let worker = Name { symbol: self.names.intern("_call"), ..name };
            let (_, worker) =
                self.look(&[Namespace::Process], Path { name: worker, place: Place::Here })?;
            self.resolved.pool = Some([index, worker].map(Into::into));
        }
        self.resolved.processes.push(ProcessItem {
            name,
            takes_function: !self
                .declarations
                .outline(Namespace::Process, index)
                .functions
                .is_empty(),
            is_ordered: self.definitions(name.span.file).is_ordered,
            generics,
            parameters,
            result,
            protocols,
            body,
            recursive: false,
            damaged: self.damaged,
        });
        Some(())
    }

    fn refuse_generics(&mut self, name: Name, generics: &[TypeParameter], message: &str) {
        if !generics.is_empty() {
            self.errors.report(name.span, || {
                Diagnostic::new(name.span, message).help(
                    "outside code works on particular types, so declare one of these for each",
                )
            });
        }
    }

    fn parameters<'p>(
        &mut self,
        written: impl Iterator<Item = ast::Parameter<'p>>,
        may_be_functions: bool,
    ) -> Vec<Local> {
        let parameter = |parameter: ast::Parameter<'_>| {
            let name = match parameter.name() {
                Some(name) => self.name(name.0),
                None => Name { symbol: self.names.intern("_"), span: parameter.0.span },
            };
            let stated = if may_be_functions {
                self.parameter_type(parameter.ty())
            } else {
                self.ty(parameter.ty())
            };
            let local = self.local(name, Some(stated));
            self.bind_beside(local, 0);
            if self.is_function(local) {
                self.scope.functions.insert(name.symbol, local);
            }
            local
        };
        written.map(parameter).collect()
    }

    fn refuse_recursive_operations(&mut self, groups: &[Group<OperationDef>]) {
        let operations = &self.resolved.operations;
        for Group { members, .. } in groups.iter().filter(|group| group.recursive) {
            let span = operations[members[0]].name.span;
            self.errors.report(span, || {
                let cycle = members.iter().map(|&member| operations[member].name.symbol);
                let verb = if members.len() == 1 { "calls itself" } else { "call each other" };
                Diagnostic::new(span, format!("{} {verb}", self.names.list(cycle, "and")))
                    .note("an operation's body cannot be recursive")
                    .help("write the loop as a `proc`")
            });
        }
    }

    fn note_recursion(&mut self) {
        let Resolver { resolved, errors, files, .. } = self;
        for group in resolved.process_groups.iter().filter(|group| group.recursive) {
            for &member in &group.members {
                let process = &mut resolved.processes[member];
                process.recursive = true;
                if process.is_ordered {
                    errors.push(beyond_the_paper(process.name.span, "recursion"));
                }
            }
        }
        let loops = resolved.protocol_groups.iter().filter(|group| group.recursive);
        let is_ordered = |group: &&Group<ProtocolDef>| {
            let file = resolved.protocols[group.members[0]].name.span.file;
            files.get(file.index()).is_some_and(|file| file.is_ordered)
        };
        for Group { members, .. } in loops.filter(is_ordered) {
            let mut steps =
                members.iter().flat_map(|&member| &resolved.protocols[member].body.steps);
            // One with a choice has been refused for that.
            if !steps.any(|step| matches!(step, ProtocolStep::Choice { .. })) {
                let span = resolved.protocols[members[0]].name.span;
                errors.push(beyond_the_paper(span, "a protocol that loops"));
            }
        }
    }
}
