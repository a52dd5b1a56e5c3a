//! A compiled program together with the application's code, its Rust types erased.

use std::fmt;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use cornering_calculus::ir::{Checked, Operation, OperationId, ProcessId, Symbol, TypeId};
use futures::future::BoxFuture;
use index_vec::IndexVec;
use rustc_hash::FxHashSet;

use super::caller::BoxCaller;
use super::pace::Pace;
use crate::endpoint::Endpoint;
use crate::run::{BoxError, Positions};
use crate::vm::{Code, Codec, Item, Signature};

pub(crate) type Returned = Result<Item, BoxError>;
/// A call's slots start with its arguments, and the first, which is always there, is given its result.
pub(crate) type Stored = Result<(), BoxError>;
pub(crate) type BoundFn = dyn Fn(&mut [Item]) -> Stored + Send + Sync;
pub(crate) type AsyncFn = dyn Fn() -> BoxCaller + Send + Sync;
pub(crate) type ProcessFn = dyn Fn([Endpoint; 2], &mut [Item], Signature, Arc<Codec>) -> BoxFuture<'static, Returned>
    + Send
    + Sync;

/// A function that is not async.
pub(crate) trait SyncFn: Send + Sync {
    fn call(&self, slots: &mut [Item], signature: &Signature, codec: &Codec) -> Stored;

    /// The same, for one operation of one program.
    fn bind(self: Arc<Self>, signature: Signature, codec: Arc<Codec>) -> Box<BoundFn>;
}

impl<F: Fn(&mut [Item], &Signature, &Codec) -> Stored + Send + Sync + 'static> SyncFn for F {
    fn call(&self, slots: &mut [Item], signature: &Signature, codec: &Codec) -> Stored {
        self(slots, signature, codec)
    }

    fn bind(self: Arc<Self>, signature: Signature, codec: Arc<Codec>) -> Box<BoundFn> {
        Box::new(move |slots| self(slots, &signature, &codec))
    }
}

/// Makes a call on just its arguments, of which there may be none, and takes its result.
pub(crate) fn returned(
    arguments: &mut [Item],
    call: impl FnOnce(&mut [Item]) -> Stored,
) -> Returned {
    let slots = if arguments.is_empty() { &mut [Item::Vacant] } else { arguments };
    call(slots).map(|()| slots[0].take())
}

#[derive(Clone)]
pub(crate) enum Implementation {
    Plain(Arc<dyn SyncFn>),
    Blocking(Arc<dyn SyncFn>),
    Async(Arc<AsyncFn>),
    Exec { feeds: bool },
}

/// A compiled program with the application's code in place.
pub(crate) struct BoundProgram {
    pub(crate) code: Arc<Code>,
    pub(crate) positions: Arc<Positions>,
    pub(crate) codec: Arc<Codec>,
    pub(crate) operations: IndexVec<OperationId, BoundOperation>,
    /// The code of each operation that is plain and direct, as near to hand as it can be.
    pub(crate) plain: Box<[Option<Box<BoundFn>>]>,
    pub(crate) processes: IndexVec<ProcessId, Option<Arc<ProcessFn>>>,
    /// Whether the program has a `try`, a race, a deadline, a clock, a `retry` or an `undo`.
    pub(crate) is_careful: bool,
    /// Whether it has those, or any outside code.
    pub(crate) learns_from_outside: bool,
    /// For each routine, something that it may reach and that nothing implements.
    pub(crate) missing: Vec<Option<Unimplemented>>,
    /// The sorts of which some operation gives descriptions.
    pub(crate) described: FxHashSet<Symbol>,
    /// Each is worked out when its process is first started.
    pub(crate) headers: IndexVec<ProcessId, OnceLock<Header>>,
}

/// What starting a process must check.
#[derive(Clone)]
pub(crate) struct Header {
    pub(crate) parameters: Box<[TypeId]>,
    /// The complaint about a Rust type that its boundary needs declared.
    pub(crate) undeclared: Option<String>,
}

#[derive(Clone, Copy)]
pub(crate) enum Unimplemented {
    Process(ProcessId),
    Operation(OperationId),
    /// An `exec` operation that exchanges this type, in whose JSON `null` could mean two things.
    Ambiguous(OperationId, TypeId),
}

pub(crate) struct BoundOperation {
    pub(crate) implementation: Option<Implementation>,
    pub(crate) timeout: Option<Duration>,
    pub(crate) pace: Pace,
    /// Whether a call is one attempt with no time limit, and takes and gives nothing with an `undo`.
    pub(crate) is_direct: bool,
    pub(crate) signature: Signature,
}

impl BoundOperation {
    /// One with no code yet.
    pub(crate) fn new(program: &Checked, operation: &Operation) -> BoundOperation {
        let Operation { result, policy, .. } = *operation;
        let parameters = operation.parameters.iter().map(|&var| program.binder(var).ty);
        let has_receipts = parameters.chain([result]).any(|ty| program.types.contents(ty).undoable);
        BoundOperation {
            implementation: None,
            timeout: policy.timeout,
            pace: Pace::default(),
            is_direct: policy.retries == 0 && policy.timeout.is_none() && !has_receipts,
            signature: Signature::new(program, operation.arity(), result),
        }
    }

    /// Its entry in [`BoundProgram::plain`].
    pub(crate) fn plain(&self, codec: &Arc<Codec>) -> Option<Box<BoundFn>> {
        let Some(Implementation::Plain(function)) = &self.implementation else { return None };
        self.is_direct.then(|| function.clone().bind(self.signature, codec.clone()))
    }

    pub(crate) fn limit_to(&mut self, limit: Duration) {
        (self.timeout, self.is_direct) = (Some(limit), false);
    }
}

impl fmt::Debug for BoundProgram {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.code.program.fmt(f)
    }
}
