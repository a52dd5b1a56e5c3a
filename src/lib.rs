//! Workflows that cannot deadlock.

pub use cornering_calculus::{
    Behaviour, Diagnostic, Disagreement, Fault, Inputs, Location, Message, Next, Parameter, Parts,
    Process, Program, ProgramError, Protocol, ReadError, Redex, Resource, RewriteError,
    RewriteOptions, Rule, Side, Sides, Source, Strategy, StreamShape, Term, TooLarge, Type,
    TypeKind, UnknownProcess, Value, limits,
};
pub use cornering_runtime::{
    Arguments, BindError, BoxError, CancellationToken, Cause, Census, Endpoint, EndpointError,
    Engine, Expected, Function, Host, ItemSink, ItemStream, Label, ProcessFunction, Run, RunError,
    RunOptions, SendError, StartError, Waiting, Workflow,
};
