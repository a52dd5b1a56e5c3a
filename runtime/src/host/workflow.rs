//! Starting runs.

use std::sync::Arc;

use cornering_calculus::ir::{Checked, Shape, TypeId};
use cornering_calculus::{
    Diagnostic, Inputs, Location, Process, Program, ProgramError, Side, Sides, UnknownProcess,
    Value,
};

use super::Run;
use super::undeclared::undeclared_type;
use crate::call::{Arguments, BoundProgram, Header, Scope, Unimplemented};
use crate::endpoint::{Endpoint, Holder};
use crate::engine::{self, LiveProcess};
use crate::link::{End, link};
use crate::run::{Control, Engine, Journal, Node, RunOptions, RunTracer};
use crate::vm::{Admitted, Item, RustType};

/// A program that is compiled and bound to the application's code, ready to run. Cheap to clone.
#[derive(Clone, Debug)]
pub struct Workflow {
    bound: Arc<BoundProgram>,
    options: RunOptions,
}

/// Why a run was refused before it began.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum StartError {
    /// The program has no such process.
    #[error(transparent)]
    UnknownProcess(#[from] UnknownProcess),
    /// The arguments or the result do not fit the process's header, or one of its protocols carries
    /// a type that needs [`Host::tuple`](crate::Host::tuple) or [`Host::compound`](crate::Host::compound).
    /// Or the run could reach an `exec` operation with a type in whose JSON `null` is ambiguous.
    #[error("{0}")]
    Mismatch(String),
    /// The run could reach an operation or a process that nothing implements.
    #[error("{0}")]
    Unimplemented(ProgramError),
    /// The run could reach an `exec` operation, and [`Host::allow_exec`](crate::Host::allow_exec) is off.
    #[error(
        "{location}: the operation `{operation}` would start another program, which is not allowed"
    )]
    #[non_exhaustive]
    ExecNotAllowed {
        /// The operation.
        operation: String,
        /// Where it is declared.
        location: Location,
    },
    /// The engine needs a tokio runtime, and there is none here.
    #[error(
        "the `{0}` engine needs a tokio runtime; start the run inside one, or use the `threads` engine"
    )]
    NoRuntime(Engine),
}

impl Workflow {
    pub(super) fn from_bound(bound: BoundProgram) -> Workflow {
        Workflow { bound: Arc::new(bound), options: RunOptions::new() }
    }

    /// The same workflow, with these settings for the runs that it starts.
    #[must_use]
    pub fn with(&self, options: RunOptions) -> Workflow {
        Workflow { bound: self.bound.clone(), options }
    }

    /// Its settings, to change and give to [`Workflow::with`].
    pub fn options(&self) -> RunOptions {
        self.options.clone()
    }

    /// The program that it runs.
    pub fn program(&self) -> &Program {
        &self.bound.code.program
    }

    /// Starts a process. Gives the run, whose result is a `T`, and its left and right endpoints.
    ///
    /// A side whose protocol is `end` needs no serving, and its endpoint may be dropped.
    pub fn start<T: 'static>(
        &self,
        process: &str,
        arguments: impl Arguments,
    ) -> Result<(Run<T>, Endpoint, Endpoint), StartError> {
        let (program, process) = (self.program().checked(), self.program().process(process)?);
        let (name, info, codec) = (process.name(), process.info(), &self.bound.codec);
        let Header { parameters: types, undeclared } = self.bound.headers[process.id()]
            .get_or_init(|| Header {
                parameters: info.parameters.iter().map(|&var| program.binder(var).ty).collect(),
                undeclared: undeclared_type(
                    program,
                    codec,
                    &self.bound.described,
                    process.id(),
                    false,
                ),
            });
        if arguments.count() != types.len() {
            let (wanted, given) = (types.len(), arguments.count());
            return Err(StartError::Mismatch(format!(
                "`{name}` takes {wanted} in the program, but is given {given}"
            )));
        }
        // A sort that has a Rust type may still end up as a description.
        if !RustType::of::<T>().is::<Value>() {
            let admitted = codec.admits_again::<T>(info.result, &mut Admitted::default());
            admitted.map_err(|reason| {
                StartError::Mismatch(format!("the result of `{name}`: {reason}"))
            })?;
        }
        let code = &self.bound.code;
        let mut slots = Vec::with_capacity(
            code.routines[code.process_routine(process.id()) as usize].frame as usize,
        );
        arguments.supply(codec, types, &mut slots).map_err(|(index, reason)| {
            StartError::Mismatch(format!(
                "`{}` of `{name}`: {reason}",
                program.var_name(info.parameters[index])
            ))
        })?;
        if let Some(problem) = undeclared {
            return Err(StartError::Mismatch(problem.clone()));
        }
        let (scope, first) = self.prepare(process, slots, types)?;
        let mut ends = Sides([None, None]);
        let left = endpoint(&scope, process, Side::Left, &mut ends);
        let right = endpoint(&scope, process, Side::Right, &mut ends);
        if let Err(cause) = engine::start(&scope, first, ends) {
            scope.control.fail(cause);
        }
        Ok((Run::new(scope.control.clone(), process.id(), scope.ledger.clone()), left, right))
    }

    fn prepare(
        &self,
        entry: Process<'_>,
        mut arguments: Vec<Item>,
        types: &[TypeId],
    ) -> Result<(Arc<Scope>, LiveProcess), StartError> {
        let (program, options) = (self.program().checked(), &self.options);
        let routine = self.bound.code.process_routine(entry.id());
        if let Some(missing) = self.bound.missing[routine as usize] {
            return Err(unimplemented(program, missing));
        }
        let runtime = tokio::runtime::Handle::try_current().ok();
        if runtime.is_none() && options.engine != Engine::Threads {
            return Err(StartError::NoRuntime(options.engine));
        }
        let tracer = RunTracer::new(entry, &self.bound.code, &self.bound.positions, options);
        let node = Node::first(&self.bound.code, routine);
        let mut control = Control::new(
            self.bound.code.clone(),
            self.bound.codec.clone(),
            options.clone(),
            runtime,
            node,
            tracer,
        );
        if options.record {
            control.journal = Some(self.journal(&arguments, types));
        }
        let scope = engine::whole_scope(Arc::new(control), self.bound.clone());
        if scope.ledger.is_some() {
            let entered =
                arguments.into_iter().zip(types).map(|(item, &ty)| scope.take_in(item, ty));
            arguments = entered
                .collect::<Result<_, _>>()
                .map_err(|broken| StartError::Mismatch(broken.to_string()))?;
        }
        let first = LiveProcess::first(&scope, routine, arguments);

        Ok((scope, first))
    }

    fn journal(&self, arguments: &[Item], types: &[TypeId]) -> Box<Journal> {
        let (program, mut inputs) = (self.program().checked(), Inputs::default());
        inputs
            .arguments
            .extend(arguments.iter().zip(types).map(|(item, &ty)| item.sketch(program, ty)));
        let has_code = self.bound.operations.iter_enumerated().filter(|(id, bound)| {
            bound.implementation.is_some() && program.operations[*id].command().is_none()
        });
        inputs.record.implemented.extend(has_code.map(|(id, _)| id));
        Box::new(Journal::new(inputs, self.bound.learns_from_outside))
    }
}

/// The outside's end of one boundary. The run's own goes in `ends`.
fn endpoint(
    scope: &Scope,
    entry: Process<'_>,
    side: Side,
    ends: &mut Sides<Option<Box<End>>>,
) -> Endpoint {
    let (state, mut outer, mut tracer) = (entry.info().protocols[side], None, None);
    if !scope.code().program.checked().protocols.is_end(state) {
        let Sides([left, right]) = link(scope.control.options.capacity);
        let (mut inner, other) = match side {
            Side::Left => (left, right),
            Side::Right => (right, left),
        };
        inner.at_boundary = true;
        (ends[side], outer) = (Some(Box::new(inner)), Some(other));
        tracer = scope.control.tracer.as_ref().and_then(|run| run.boundary(side));
    }
    Endpoint::new(scope.surroundings(), Holder::Boundary(entry.id()), side, state, outer, tracer)
}

fn unimplemented(program: &Checked, missing: Unimplemented) -> StartError {
    let error = match missing {
        Unimplemented::Process(id) => Diagnostic::new(
            program.processes[id].span,
            format!("the process `{}` has no body", program.process_name(id)),
        )
        .help("give it a body, or supply it from Rust with `Host::process`"),
        Unimplemented::Ambiguous(id, ty) => {
            return StartError::Mismatch(format!(
                "{}: the operation `{}` cannot exchange {} with another program, since JSON's `null` could mean two things in it; use an enum of your own",
                program.sources.locate(program.operations[id].span),
                program.operation_name(id),
                program.show_type(ty),
            ));
        }
        Unimplemented::Operation(id) => {
            let (name, operation) = (program.operation_name(id), &program.operations[id]);
            if operation.command().is_some() {
                return StartError::ExecNotAllowed {
                    operation: name.to_owned(),
                    location: program.sources.locate(operation.span),
                };
            }
            let (ty, shape) =
                (program.show_type(operation.result), program.types.shape(operation.result));
            let lack = match shape {
                Shape::Declared(_) | Shape::List(_) => "a struct, an enum or a list",
                _ => "data",
            };
            Diagnostic::new(operation.span, format!("the operation `{name}` has no body"))
                .note(format!("it yields {ty}, and a description cannot stand in for {lack}"))
                .help("give it a body, as in `= 42;`, or supply it from Rust with `Host::op`")
        }
    };
    StartError::Unimplemented(ProgramError::new(&program.sources, error))
}
