//! A compiled program together with the application's code, its Rust types erased.

use std::fmt;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use cornering_calculus::ir::{OperationId, ProcessId, Symbol, TypeId};
use futures::future::BoxFuture;
use index_vec::IndexVec;
use rustc_hash::FxHashSet;

use super::pace::Pace;
use crate::endpoint::Endpoint;
use crate::run::{BoxError, Positions};
use crate::vm::{Code, Codec, Item};

pub(crate) type Returned = Result<Item, BoxError>;
// Each is given its arguments, and the type of its result.
pub(crate) type SyncFn = dyn Fn(&mut [Item], TypeId, &Codec) -> Returned + Send + Sync;
pub(crate) type AsyncFn =
    dyn Fn(&mut [Item], TypeId, Arc<Codec>) -> BoxFuture<'static, Returned> + Send + Sync;
pub(crate) type ProcessFn = dyn Fn([Endpoint; 2], &mut [Item], TypeId, Arc<Codec>) -> BoxFuture<'static, Returned>
    + Send
    + Sync;

#[derive(Clone)]
pub(crate) enum Implementation {
    Plain(Arc<SyncFn>),
    Blocking(Arc<SyncFn>),
    Async(Arc<AsyncFn>),
    Exec { feeds: bool },
}

/// A compiled program with the application's code in place.
pub(crate) struct BoundProgram {
    pub(crate) code: Arc<Code>,
    pub(crate) positions: Arc<Positions>,
    pub(crate) codec: Arc<Codec>,
    pub(crate) operations: IndexVec<OperationId, BoundOperation>,
    pub(crate) processes: IndexVec<ProcessId, Option<Arc<ProcessFn>>>,
    /// Whether the program has a `try`, a race, a deadline, a clock, a `retry` or an `undo`.
    pub(crate) is_careful: bool,
    /// Whether it has those, or any outside code.
    pub(crate) learns_from_outside: bool,
    /// For each routine, something that it may reach and that nothing implements.
    pub(crate) missing: Vec<Option<Unimplemented>>,
    /// The sorts of which some operation gives descriptions.
    pub(crate) described: FxHashSet<Symbol>,
    /// For each process, a Rust type that its boundary needs declared. Found when it is first started.
    pub(crate) undeclared: IndexVec<ProcessId, OnceLock<Option<String>>>,
}

#[derive(Clone, Copy)]
pub(crate) enum Unimplemented {
    Process(ProcessId),
    Operation(OperationId),
    /// An `exec` operation that exchanges this type, in whose JSON `null` could mean two things.
    Ambiguous(OperationId, TypeId),
}

#[derive(Default)]
pub(crate) struct BoundOperation {
    pub(crate) implementation: Option<Implementation>,
    pub(crate) timeout: Option<Duration>,
    pub(crate) pace: Pace,
}

impl fmt::Debug for BoundProgram {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.code.program.fmt(f)
    }
}
