//! Enters each item under its name, and says what was meant when a name is not found.

use super::Checker;
use super::graph::groups;
use crate::checked::Checked;
use crate::checked::Operation;
use crate::checked::ProcessInfo;
use crate::checked::Table;
use crate::diagnostic::Diagnostic;
use crate::names::{Symbol, closest};
use crate::protocols::State;
use crate::side::Sides;
use crate::source::Span;
use crate::stack::deep;
use crate::syntax::expr::{Expr, ExprKind};
use crate::syntax::items::{Name, OperationItem, ProcessItem, TypeSyntax};
use crate::syntax::tree::{Block, Tail, Var};
use crate::types::TypeId;

const DATA: [(&str, TypeId); 3] =
    [("Int", TypeId::INT), ("Bool", TypeId::BOOL), ("Text", TypeId::TEXT)];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Sort,
    Protocol,
    Operation,
    Process,
}

impl Kind {
    fn word(self) -> &'static str {
        match self {
            Kind::Sort => "sort",
            Kind::Protocol => "protocol",
            Kind::Operation => "operation",
            Kind::Process => "process",
        }
    }

    fn built_in(self) -> &'static [&'static str] {
        match self {
            Kind::Sort => &["Int", "Bool", "Text"],
            Kind::Protocol => &["end", "λ"],
            Kind::Operation => &["text"],
            Kind::Process => &[],
        }
    }

    fn declared(self, program: &Checked) -> Vec<Symbol> {
        match self {
            Kind::Sort => program.sorts.keys().copied().collect(),
            Kind::Protocol => program.named_protocols.keys().copied().collect(),
            Kind::Operation => program.operations.keys().copied().collect(),
            Kind::Process => program.processes.keys().copied().collect(),
        }
    }
}

impl Checker {
    /// The first item of each name. The others, and any that take a built-in name, are errors.
    pub(super) fn distinct<T>(
        &mut self,
        kind: Kind,
        items: impl IntoIterator<Item = T>,
        name_of: impl Fn(&T) -> Name,
    ) -> Table<T> {
        let mut table = Table::default();
        for item in items {
            let Name { symbol, span } = name_of(&item);
            if kind.built_in().contains(&&self.program.names[symbol]) {
                self.report(|program| {
                    Diagnostic::new(span, format!("`{}` is built in", &program.names[symbol]))
                        .help(format!("give the {} another name", kind.word()))
                });
            } else if let Some(first) = table.get(&symbol) {
                self.report(|program| {
                    let name = &program.names[symbol];
                    Diagnostic::new(span, format!("the {} `{name}` is declared twice", kind.word()))
                        .related(name_of(first).span, "first declared here")
                        .help("remove one of them, or rename it")
                });
            } else {
                table.insert(symbol, item);
            }
        }
        table
    }

    pub(super) fn declare_sorts(&mut self, sorts: &[Name]) {
        let sorts = self.distinct(Kind::Sort, sorts, |name| **name);
        self.program.sorts = sorts.into_iter().map(|(symbol, name)| (symbol, name.span)).collect();
    }

    pub(super) fn declare_operations(&mut self, items: Vec<OperationItem>) {
        for (symbol, item) in self.distinct(Kind::Operation, items, |item| item.name) {
            let OperationItem { name, parameters, result, body, command } = item;
            parameters.iter().for_each(|&var| _ = self.binder_type(var));
            let result = self.resolve_type(&result);
            let operation = Operation { span: name.span, parameters, result, body, command };
            self.program.operations.insert(symbol, operation);
        }
        let operations = &self.program.operations;
        let calls = operations.values().map(|operation| {
            let nodes = operation.values().iter().flat_map(Expr::nodes);
            let callee = |node: &Expr| match node.kind() {
                ExprKind::Apply(name) => operations.get_index_of(name),
                _ => None,
            };
            nodes.filter_map(callee).collect()
        });
        for group in groups(calls).into_iter().filter(|group| group.recursive) {
            self.report(|program| {
                let cycle = group.members.iter().map(|&index| program.operations.keys()[index]);
                let verb =
                    if group.members.len() == 1 { "calls itself" } else { "call each other" };
                let message = format!("{} {verb}", program.names.list(cycle, "and"));
                Diagnostic::new(program.operations[group.members[0]].span, message)
                    .note("an operation's body cannot be recursive")
                    .help("write the loop as a `proc`")
            });
        }
    }

    /// Gives the processes in an order that puts callees first.
    pub(super) fn declare_processes(&mut self, items: Vec<ProcessItem>) -> Vec<Symbol> {
        let items = self.distinct(Kind::Process, items, |item| item.name);
        let groups = groups(items.values().map(|item| {
            let blocks = item.body.iter().flat_map(|body| body.blocks());
            let callee = |block: &Block| match &block.tail {
                Tail::Call { name, .. } => items.get_index_of(name),
                _ => None,
            };
            blocks.filter_map(callee).collect()
        }));
        let mut recursive = vec![false; items.len()];
        for group in groups.iter().filter(|group| group.recursive) {
            group.members.iter().for_each(|&index| recursive[index] = true);
        }
        for ((symbol, item), recursive) in items.into_iter().zip(recursive) {
            let process = self.header(item, recursive);
            self.program.processes.insert(symbol, process);
        }
        let order = groups.into_iter().flat_map(|group| group.members);
        order.map(|index| self.program.processes.keys()[index]).collect()
    }

    fn header(&mut self, item: ProcessItem, recursive: bool) -> ProcessInfo {
        let ProcessItem { name, parameters, result, protocols, body } = item;
        parameters.iter().for_each(|&var| _ = self.binder_type(var));
        if recursive && self.program.ordered {
            self.report(|_| Diagnostic::beyond_the_paper(name.span, "recursion"));
        } else if recursive && result.is_none() {
            self.report(|program| {
                let name_text = &program.names[name.symbol];
                Diagnostic::new(
                    name.span,
                    format!("`{name_text}` is recursive, so it must state its result"),
                )
                .help("write the result's type after the parameters, as in `-> Int` or `-> ()`")
            });
        }
        let result = match result {
            Some(result) => self.resolve_type(&result),
            None if body.is_none() => TypeId::UNIT,
            None => self.program.types.unknown(),
        };
        let protocols = Sides::from_fn(|side| match &protocols[side] {
            Some(stated) => self.stated_protocol(stated),
            None if recursive || body.is_none() => State::END,
            None => self.program.protocols.unknown(),
        });
        ProcessInfo { span: name.span, parameters, result, protocols, body, recursive }
    }

    /// A variable's type, once what the source says of it has been taken in.
    pub(super) fn binder_type(&mut self, var: Var) -> TypeId {
        if let Some(written) = self.annotations.remove(&var) {
            self.program.binders[var.binder as usize].ty = self.resolve_type(&written);
        }
        self.program.binder(var).ty
    }

    pub(super) fn resolve_type(&mut self, written: &TypeSyntax) -> TypeId {
        match written {
            TypeSyntax::Tuple(parts) => {
                let parts = deep(|| parts.iter().map(|part| self.resolve_type(part)).collect());
                self.program.types.tuple(parts)
            }
            TypeSyntax::Named(name) if self.program.sorts.contains_key(&name.symbol) => {
                self.program.types.sort(name.symbol)
            }
            TypeSyntax::Named(name) => {
                let spelling = &self.program.names[name.symbol];
                DATA.iter().find(|data| data.0 == spelling).map(|data| data.1).unwrap_or_else(
                    || {
                        self.report_undeclared(Kind::Sort, name.symbol, name.span);
                        self.program.types.unknown()
                    },
                )
            }
        }
    }

    /// `place` may be a whole call; the error points at the name that starts it.
    pub(super) fn report_undeclared(&mut self, kind: Kind, symbol: Symbol, place: Span) {
        if self.broken.contains(&symbol) {
            return;
        }
        self.report(|program| {
            let name = &program.names[symbol];
            let written = &program.source.text()[place.range()];
            let length =
                written.find(|c: char| c == '(' || c.is_whitespace()).unwrap_or(written.len());
            let span = Span { start: place.start, end: place.start + length as u32 };
            let error = Diagnostic::new(span, format!("there is no {} `{name}`", kind.word()));
            let (other, way_out, declaration) = match kind {
                Kind::Sort => (
                    Kind::Protocol,
                    "a protocol takes no `>` or `<`, and is no type".to_owned(),
                    format!("sort {name};"),
                ),
                Kind::Protocol => (
                    Kind::Sort,
                    format!("a sort needs a direction: `>{name}` or `<{name}`"),
                    format!("protocol {name} = …;"),
                ),
                Kind::Operation => (
                    Kind::Process,
                    format!("a process is no value; run it with `let x <- ({name}(…)) in …`"),
                    format!("op {name}(…) -> …;"),
                ),
                Kind::Process => (
                    Kind::Operation,
                    format!(
                        "an operation gives a value, which goes in square brackets: `[{name}(…)]`"
                    ),
                    format!("proc {name}(…) {{ … }}"),
                ),
            };
            if other.declared(program).contains(&symbol) || other.built_in().contains(&name) {
                return error.help(way_out);
            }
            let declared = kind.declared(program).into_iter().map(|known| &program.names[known]);
            let likely = closest(name, declared.chain(kind.built_in().iter().copied()));
            error.suggest(likely, format!("declare it: `{declaration}`"))
        });
    }

    pub(super) fn report_unbound(&mut self, unbound: &[(Name, Option<String>)]) {
        for (Name { symbol, span }, likely) in unbound {
            self.report(|program| {
                let name = &program.names[*symbol];
                let error = Diagnostic::new(*span, format!("nothing is called `{name}` here"));
                if program.operations.contains_key(symbol) {
                    return error.help(format!("an operation needs brackets: `{name}(…)`"));
                }
                error.suggest(likely.as_deref(), "a name comes from a parameter, a get or a let")
            });
        }
    }
}
