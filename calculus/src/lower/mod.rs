//! Types to core: sugar is spelt out, and what was inferred is written in.
//!
//! Only a program with no errors comes here, so a hole or an unknown is a broken invariant.

mod tables;
mod terms;

use self::tables::Tables;
use crate::base::internal::Internal;
use crate::base::names::Names;
use crate::base::side::Sides;
use crate::base::source::Sources;
use crate::check::Typed;
use crate::core::checked::{Binder, Checked, Command, Operation, OperationBody, ProcessInfo};
use crate::core::expr::{OperationId, Var};
use crate::core::term::ProcessId;
use crate::resolve::tree::{self, Local, OperationDef, ProcessDef, Resolved};

type Lowered<T> = Result<T, Internal>;

const HOLE: Internal = Internal("a program with a part missing passed the checker");

struct Lowerer<'a> {
    program: &'a Resolved,
    typed: &'a Typed,
    tables: Tables<'a>,
}

pub(crate) fn lower(
    sources: Sources,
    names: Names,
    program: &Resolved,
    typed: &Typed,
) -> Lowered<Checked> {
    let mut lowerer = Lowerer { program, typed, tables: Tables::new(typed) };
    let tables = &mut lowerer.tables;
    let binders = (program.locals.iter().zip(&typed.locals))
        .map(|(binding, &ty)| Ok(Binder { name: binding.name.symbol, ty: tables.ty(ty)? }));
    let binders = all(binders)?;
    let named_protocols = (program.protocols.iter().zip(&typed.named_protocols))
        .map(|(item, &state)| (item.name.symbol, tables.state(state)))
        .collect();
    let operations = all(program.operations.indices().map(|it| lowerer.operation(it)))?.into();
    let processes = all(program.processes.indices().map(|it| lowerer.process(it)))?.into();
    let entries = program.processes.iter_enumerated();
    let entries = entries.map(|(process, item)| (item.name.symbol, process_id(process))).collect();
    let sorts = program.sorts.iter().map(|name| name.symbol).collect();
    let (types, protocols) = lowerer.tables.finish()?;
    Ok(Checked {
        sources,
        names,
        types,
        protocols,
        binders,
        sorts,
        named_protocols,
        operations,
        listed: program.processes.len(),
        templates: vec![],
        processes,
        entries,
        liveness: Default::default(),
    })
}

/// As `collect`, but with no room to spare, since the core lasts as long as its program.
fn all<T>(items: impl ExactSizeIterator<Item = Lowered<T>>) -> Lowered<Vec<T>> {
    let mut all = Vec::with_capacity(items.len());
    for item in items {
        all.push(item?);
    }
    Ok(all)
}

// Each definition and each binder has one counterpart in the core, in the same order.

fn process_id(process: ProcessDef) -> ProcessId {
    ProcessId::new(process.index())
}

fn operation_id(operation: OperationDef) -> OperationId {
    OperationId::new(operation.index())
}

fn var(local: Local) -> Var {
    Var { binder: local.raw(), copy: 0 }
}

impl Lowerer<'_> {
    fn operation(&mut self, operation: OperationDef) -> Lowered<Operation> {
        let item = &self.program.operations[operation];
        let body = match &item.body {
            tree::OperationBody::Host => OperationBody::Host,
            tree::OperationBody::Value(value) => OperationBody::Value(self.value(value)?),
            tree::OperationBody::Command { words, feed, span } => {
                let values = words.iter().chain(feed).map(|value| self.value(value));
                let values = values.collect::<Lowered<_>>()?;
                OperationBody::Command(Command { values, feeds: feed.is_some(), span: *span })
            }
        };
        Ok(Operation {
            name: item.name.symbol,
            span: item.name.span,
            parameters: item.parameters.iter().copied().map(var).collect(),
            result: self.tables.ty(self.typed.operation_results[operation])?,
            body,
        })
    }

    fn process(&mut self, process: ProcessDef) -> Lowered<ProcessInfo> {
        let (item, header) = (&self.program.processes[process], self.typed.headers[process]);
        Ok(ProcessInfo {
            name: item.name.symbol,
            span: item.name.span,
            parameters: item.parameters.iter().copied().map(var).collect(),
            result: self.tables.ty(header.result)?,
            protocols: Sides::from_fn(|side| self.tables.state(header.protocols[side])),
            body: item.body.as_ref().map(|body| self.block(body)).transpose()?,
            recursive: item.recursive,
            role: crate::core::checked::Role::Declared,
        })
    }
}
