//! A file's items. All are declared first, so that they may come in any order.

use super::Resolver;
use super::definitions::Namespace;
use super::graph::groups;
use super::paper::beyond_the_paper;
use super::tree::{
    Group, Local, Name, OperationBody, OperationDef, OperationItem, ProcessItem, ProtocolItem,
    ProtocolStep,
};
use crate::base::diagnostic::Diagnostic;
use crate::base::side::Sides;
use crate::syntax::ast::{self, Item};
use crate::syntax::{Element, Kind};

/// The items whose headers are whole.
#[derive(Default)]
struct Declarations<'a> {
    protocols: Vec<(Name, ast::ProtocolItem<'a>)>,
    operations: Vec<(Name, ast::OperationItem<'a>)>,
    processes: Vec<(Name, ast::ProcessItem<'a>)>,
}

impl Resolver<'_> {
    pub(super) fn file(&mut self, file: ast::File<'_>) {
        let mut declarations = Declarations::default();
        for item in file.items() {
            self.declare_item(item, &mut declarations);
            if self.resolved.ordered {
                self.keep_to_the_paper(item);
            }
        }
        let Declarations { protocols, operations, processes } = declarations;
        self.resolved.protocol_groups = groups(&self.each(protocols, Self::protocol_item));
        let operations = groups(&self.each(operations, Self::operation_item));
        self.resolved.process_groups = groups(&self.each(processes, Self::process_item));
        self.refuse_recursive_operations(&operations);
        self.note_recursion();
    }

    fn declare_item<'a>(&mut self, item: Item<'a>, all: &mut Declarations<'a>) {
        match item {
            Item::OrderedItem(_) => self.resolved.ordered = true,
            Item::SortItem(sorts) => {
                for name in sorts.names() {
                    let name = self.name(name.0);
                    if self.declare(Namespace::Sort, name, self.resolved.sorts.len()) {
                        self.resolved.sorts.push(name);
                    }
                }
            }
            Item::ProtocolItem(it) => {
                let whole = it.0.is_whole();
                self.enter(Namespace::Protocol, it.name(), whole, it, &mut all.protocols);
            }
            Item::OperationItem(it) => {
                let whole = it.0.is_whole() || it.body().is_some();
                self.enter(Namespace::Operation, it.name(), whole, it, &mut all.operations);
            }
            Item::ProcessItem(it) => {
                let whole = it.0.is_whole() || it.body().is_some();
                self.enter(Namespace::Process, it.name(), whole, it, &mut all.processes);
            }
            Item::Skipped(skipped) => self.excuse_names_in(skipped.0),
        }
    }

    fn enter<T>(
        &mut self,
        namespace: Namespace,
        name: Option<ast::Declared<'_>>,
        header_is_whole: bool,
        item: T,
        others: &mut Vec<(Name, T)>,
    ) {
        let Some(name) = name.map(|name| self.name(name.0)) else { return };
        if header_is_whole {
            self.declare(namespace, name, others.len());
            others.push((name, item));
        } else {
            self.definitions.broken.insert(name.symbol);
        }
    }

    /// Any word that was skipped where a header could stand may have been a declaration.
    fn excuse_names_in(&mut self, skipped: Element<'_>) {
        let mut in_header = true;
        for token in skipped.children() {
            match token.kind {
                Kind::OpenRound | Kind::OpenSquare | Kind::OpenCurly | Kind::Equal => {
                    in_header = false;
                }
                Kind::Semicolon | Kind::CloseCurly => in_header = true,
                Kind::Word if in_header => {
                    self.definitions.broken.insert(self.names.intern(token.text()));
                }
                _ => {}
            }
        }
    }

    /// Resolves items of one kind, and gives what each refers to among them.
    fn each<T>(&mut self, items: Vec<(Name, T)>, one: fn(&mut Self, Name, T)) -> Vec<Vec<usize>> {
        let references = items.into_iter().map(|(name, item)| {
            self.damaged = false;
            one(self, name, item);
            self.scope.leave(0);
            std::mem::take(&mut self.references)
        });
        references.collect()
    }

    /// The index of the item that a name means, noted as a reference if it is of the kind at hand.
    pub(super) fn refer(&mut self, namespace: Namespace, token: Element<'_>) -> Option<usize> {
        let name = self.name(token);
        let found = self.find(namespace, name);
        if namespace == self.within {
            self.references.extend(found);
        }
        found
    }

    fn protocol_item(&mut self, name: Name, item: ast::ProtocolItem<'_>) {
        self.within = Namespace::Protocol;
        let body = self.protocol(item.body(), name.span);
        self.resolved.protocols.push(ProtocolItem { name, body });
    }

    fn operation_item(&mut self, name: Name, item: ast::OperationItem<'_>) {
        self.within = Namespace::Operation;
        let parameters = self.parameters(item.parameters());
        let result = self.ty(item.result().and_then(ast::ResultType::ty));
        let body = match item.body().map(|body| (body, body.command())) {
            None => OperationBody::Host,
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
        let damaged = self.damaged;
        self.resolved.operations.push(OperationItem { name, parameters, result, body, damaged });
    }

    fn process_item(&mut self, name: Name, item: ast::ProcessItem<'_>) {
        self.within = Namespace::Process;
        let parameters = self.parameters(item.parameters());
        let result = item.result().map(|result| self.ty(result.ty()));
        let mut protocols = Sides([None, None]);
        for (side, stated) in item.protocols().filter_map(|it| Some((it.0.side()?, it))) {
            protocols[side] = Some(self.protocol(stated.protocol(), stated.0.span));
        }
        let body = item.body().map(|body| self.block(body));
        self.resolved.processes.push(ProcessItem {
            name,
            parameters,
            result,
            protocols,
            body,
            recursive: false,
            damaged: self.damaged,
        });
    }

    fn parameters<'a>(&mut self, written: impl Iterator<Item = ast::Parameter<'a>>) -> Vec<Local> {
        let parameter = |parameter: ast::Parameter<'_>| {
            let name = match parameter.name() {
                Some(name) => self.name(name.0),
                None => Name { symbol: self.names.intern("_"), span: parameter.0.span },
            };
            let stated = self.ty(parameter.ty());
            let local = self.local(name, Some(stated));
            self.bind_beside(local, 0);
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
        let Resolver { resolved, errors, .. } = self;
        for group in resolved.process_groups.iter().filter(|group| group.recursive) {
            for &member in &group.members {
                let process = &mut resolved.processes[member];
                process.recursive = true;
                if resolved.ordered {
                    errors.push(beyond_the_paper(process.name.span, "recursion"));
                }
            }
        }
        let loops = resolved.protocol_groups.iter().filter(|group| group.recursive);
        for Group { members, .. } in loops.filter(|_| resolved.ordered) {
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
