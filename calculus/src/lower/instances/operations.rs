//! The instances of operations.

use super::Job;
use crate::base::diagnostic::Diagnostic;
use crate::base::source::{FileId, Span};
use crate::core::builtin::Builtin;
use crate::core::checked::{Command, Operation, OperationBody};
use crate::core::expr::OperationId;
use crate::lower::calls::Meaning;
use crate::lower::types::Arguments;
use crate::lower::{Frame, Lowered, Lowerer, all};
use crate::resolve::tree::{self, OperationDef};

impl Lowerer<'_> {
    /// The operation for a use at `span`.
    pub(in crate::lower) fn operation(
        &mut self,
        operation: OperationDef,
        arguments: Arguments,
        span: Span,
    ) -> Lowered<OperationId> {
        let instances = &self.instances;
        if let Some(known) = instances.declared_operations[operation]
            .or_else(|| instances.operations.get(&(operation, arguments)).copied())
        {
            return Ok(known);
        }
        let id = self.add_operation(operation, arguments, span)?;
        self.instances.operations.insert((operation, arguments), id);
        Ok(id)
    }

    pub(super) fn add_operation(
        &mut self,
        operation: OperationDef,
        arguments: Arguments,
        used_at: Span,
    ) -> Lowered<OperationId> {
        let item = &self.program.operations[operation];
        let site = Some(used_at).filter(|_| item.name.span.file == FileId::PRELUDE);
        let (parameters, result) =
            self.within(Frame { arguments, is_mirrored: false, site }, |lowerer| {
                let parameters = all(item.parameters.iter().map(|&local| lowerer.new_var(local)));
                (parameters, lowerer.ty(lowerer.typed.operation_results[operation]))
            });
        let body = match item.body {
            tree::OperationBody::Builtin(builtin) => OperationBody::Builtin(builtin),
            tree::OperationBody::Clock(clock) => OperationBody::Clock(clock),
            _ => OperationBody::Host,
        };
        let (name, span) = (item.name.symbol, site.unwrap_or(item.name.span));
        let id = self.core.operations.push(Operation {
            name,
            span,
            parameters: parameters?,
            result: result?,
            body,
            policy: item.policy,
        });
        match item.body {
            tree::OperationBody::Builtin(Builtin::Json | Builtin::ParseJson) => {
                self.instances.json.push((id, span))
            }
            tree::OperationBody::Value(_) | tree::OperationBody::Command { .. } => {
                self.instances.jobs.push(Job::Operation(operation, arguments, id))
            }
            _ => {}
        }
        Ok(id)
    }

    pub(super) fn operation_body(
        &mut self,
        operation: OperationDef,
        arguments: Arguments,
        id: OperationId,
    ) -> Lowered<()> {
        let item = &self.program.operations[operation];
        (self.frame, self.instances.is_a_copy) =
            (Frame { arguments, ..Frame::default() }, !item.generics.is_empty());
        for (&local, &var) in item.parameters.iter().zip(&self.core.operations[id].parameters) {
            self.meanings[local] = Some(Meaning::Var(var));
        }
        self.core.operations[id].body = match &item.body {
            tree::OperationBody::Value(value) => OperationBody::Value(self.value(value)?),
            tree::OperationBody::Command { words, feed, span } => {
                let values = words.iter().chain(feed).map(|value| self.value(value));
                let values = values.collect::<Lowered<_>>()?;
                OperationBody::Command(Command { values, feeds: feed.is_some(), span: *span })
            }
            tree::OperationBody::Host
            | tree::OperationBody::Builtin(_)
            | tree::OperationBody::Clock(_) => return Ok(()),
        };
        Ok(())
    }

    pub(in crate::lower) fn refuse_ambiguous_json(&self) -> Lowered<()> {
        let Lowerer { core, instances, .. } = self;
        for &(id, span) in &instances.json {
            let Operation { parameters, result, .. } = &core.operations[id];
            let mut types = parameters.iter().map(|&var| core.binder(var).ty).chain([*result]);
            if let Some(part) = types.find_map(|ty| core.types.contents(ty).ambiguous) {
                return Err(Diagnostic::new(
                    span,
                    format!("JSON cannot hold {}", core.show_type(part)),
                )
                .note("`null` would stand both for `None` and for what is inside `Some`")
                .help("declare an enum with a variant for each meaning"));
            }
        }
        Ok(())
    }
}
