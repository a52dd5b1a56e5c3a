//! Requests, and the places in the code that they refer to.

use cornering_calculus::Side;
use cornering_calculus::ir::{ProcessId, Symbol, TypeId};

use super::code::{Address, ForkBranch, Slot};

/// What the machine only pauses for, and its process carries out. These share one instruction,
/// since each arm of the machine's loop costs the others registers.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Request {
    /// The body of a process that the host supplies.
    HostProcess(ProcessId),
    /// Starts one of the code's `parts`.
    Part {
        site: u32,
    },
    /// Where the body of a `try` in place returns to. A frame that resumes here catches failures.
    EndTry {
        site: u32,
    },
    /// One of the code's `deadlines`. Its case comes next.
    Deadline {
        site: u32,
    },
    Fail {
        message: Slot,
    },
}

/// A `try` or a race: a part of a run that can be stopped while the rest goes on.
#[derive(Debug)]
pub(crate) struct PartSite {
    pub(crate) kind: PartKind,
    /// A `try` has one.
    pub(crate) branches: Vec<ForkBranch>,
    /// The newest slot. It holds the limit of a `try within`, and then the result.
    pub(crate) slot: Slot,
    /// Where to go on from once the result is there.
    pub(crate) after: Address,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum PartKind {
    /// It can start no process and has no limit, so its body is a call in the same process.
    TryInPlace {
        result: TypeId,
    },
    Try {
        result: TypeId,
        has_limit: bool,
    },
    Race,
}

impl PartKind {
    /// The `Result` that a `try` gives.
    pub(crate) fn result(self) -> Option<TypeId> {
        match self {
            PartKind::TryInPlace { result } | PartKind::Try { result, .. } => Some(result),
            PartKind::Race => None,
        }
    }
}

/// What comes before a case that has a label which the run may pick for the outside.
#[derive(Clone, Copy, Debug)]
pub(crate) struct DeadlineSite {
    pub(crate) side: Side,
    /// `None` if this case has no deadline. The outside is then told not to wait for one.
    pub(crate) expiry: Option<Expiry>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Expiry {
    /// It holds the milliseconds.
    pub(crate) after: Slot,
    pub(crate) label: Symbol,
    pub(crate) arm: Address,
}
