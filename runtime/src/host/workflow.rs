//! Starting runs.

use std::sync::Arc;

use cornering_calculus::ir::{Checked, Shape, TypeId};
use cornering_calculus::{
    Diagnostic, Inputs, Location, Process, Program, ProgramError, Side, Sides, UnknownProcess,
    Value,
};
use smallvec::SmallVec;

use super::Run;
use super::undeclared::undeclared_type;
use crate::call::{Arguments, BoundProgram, Unimplemented};
use crate::endpoint::{Endpoint, Holder};
use crate::engine::{self, LiveProcess};
use crate::link::link;
use crate::run::{Control, Engine, Journal, Ledger, Node, RunOptions, RunTracer};
use crate::vm::{Item, RustType};

/// What a run's handle needs, and its endpoints.
type Launched = (Arc<Control>, Option<Arc<Ledger>>, [Endpoint; 2]);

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
        let types: SmallVec<[TypeId; 4]> =
            info.parameters.iter().map(|&var| program.binder(var).ty).collect();
        if arguments.count() != types.len() {
            let (wanted, given) = (types.len(), arguments.count());
            return Err(StartError::Mismatch(format!(
                "`{name}` takes {wanted} in the program, but is given {given}"
            )));
        }
        // A sort that has a Rust type may still end up as a description.
        if !RustType::of::<T>().is::<Value>() {
            let admitted = codec.admits(RustType::of::<T>(), info.result);
            admitted.map_err(|reason| {
                StartError::Mismatch(format!("the result of `{name}`: {reason}"))
            })?;
        }
        let arguments = arguments.supply(codec, &types).map_err(|(index, reason)| {
            StartError::Mismatch(format!(
                "`{}` of `{name}`: {reason}",
                program.var_name(info.parameters[index])
            ))
        })?;
        let undeclared = self.bound.undeclared[process.id()].get_or_init(|| {
            undeclared_type(program, codec, &self.bound.described, process.id(), false)
        });
        if let Some(problem) = undeclared {
            return Err(StartError::Mismatch(problem.clone()));
        }
        let (control, ledger, [left, right]) = self.launch(process, arguments, &types)?;
        Ok((Run::new(control, process.id(), ledger), left, right))
    }

    fn launch(
        &self,
        entry: Process<'_>,
        mut arguments: Vec<Item>,
        types: &[TypeId],
    ) -> Result<Launched, StartError> {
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
        let control = Arc::new(control);
        let scope = engine::whole_scope(control.clone(), self.bound.clone());
        if scope.ledger.is_some() {
            let entered =
                arguments.into_iter().zip(types).map(|(item, &ty)| scope.take_in(item, ty));
            arguments = entered
                .collect::<Result<_, _>>()
                .map_err(|broken| StartError::Mismatch(broken.to_string()))?;
        }
        let first = LiveProcess::first(&scope, routine, arguments);

        let mut inner = Sides([None, None]);
        let endpoints = Side::BOTH.map(|side| {
            let (mut outer, mut tracer) = (None, None);
            if !entry.protocol(side).is_end() {
                let mut ends = link(options.capacity);
                ends[side].at_boundary = true;
                let mut ends = Sides(ends.0.map(Some));
                (inner[side], outer) = (ends[side].take(), ends[side.opposite()].take());
                tracer = control.tracer.as_ref().and_then(|run| run.boundary(side));
            }
            Endpoint::new(
                scope.surroundings(),
                Holder::Boundary(entry.id()),
                side,
                entry.info().protocols[side],
                outer,
                tracer,
            )
        });
        if let Err(cause) = engine::start(&scope, first, inner) {
            control.fail(cause);
        }
        Ok((control, scope.ledger.clone(), endpoints))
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
