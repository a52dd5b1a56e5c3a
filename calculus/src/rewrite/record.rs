//! All that time, chance and outside code decided in one run.

use rustc_hash::FxHashSet;

use super::behaviour::Message;
use crate::base::side::Side;
use crate::core::expr::OperationId;
use crate::core::value::Value;

/// What a run learnt from outside, other than at its boundaries: what its operations gave, how each
/// `try` ended, who won each race and which deadlines passed.
///
/// It is kept by process and position, so it is the same whichever way the run was scheduled. A
/// Rust value is in it only as its sort. An empty one says nothing.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Record {
    /// The entries of each process, in order. The first is the run's own process.
    #[doc(hidden)]
    pub processes: Vec<Vec<Entry>>,
    /// The operations with no body that had code. The others gave descriptions, and have no entries.
    #[doc(hidden)]
    pub implemented: FxHashSet<OperationId>,
}

/// One position in the record of a process. A let of one branch, a `try`, the winner of a race and
/// the calls of `concurrently` go on in the same process.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Entry {
    /// A call of outside code or of the clock has returned. For `exec`, the arguments are the
    /// command's values.
    Call { operation: OperationId, arguments: Vec<Value>, result: Value },
    /// A let of several branches, which are the processes from `first` on.
    Let { first: usize },
    /// A `try` succeeded, and the entries of its body follow.
    Succeeded,
    /// A `try` caught this `Failure`. What its body did is left out.
    Caught(Value),
    /// This branch won a race, and its entries follow.
    Won(usize),
    /// A case with a deadline heard a label.
    InTime,
    /// Its deadline passed.
    Expired,
    /// A process that the host supplies sent a message.
    Sent(Side, Message),
    /// It received one.
    Received(Side, Message),
    /// It returned.
    Returned { arguments: Vec<Value>, result: Value },
}
