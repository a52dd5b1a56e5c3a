//! The types, messages and operations that a saga is made of.

use std::fmt;
use std::time::Duration;

use cornering::Side;

/// `A`, `B` or `C`. Each has an undo.
pub(crate) type Sort = char;

pub(super) const SORTS: [Sort; 3] = ['A', 'B', 'C'];

/// Inside a larger value a receipt travels with its number, so that the program can say which
/// receipts a block is given without showing them to Rust, which would make them young again.
#[derive(Clone, PartialEq)]
pub(super) enum Ty {
    Int,
    Numbered(Sort),
    List(Sort),
    Option(Sort),
    Pair(Box<[Ty; 2]>),
    Parcel(Box<[Ty; 2]>),
}

impl fmt::Display for Ty {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Ty::Int => write!(f, "Int"),
            Ty::Numbered(sort) => write!(f, "(Int, {sort})"),
            Ty::List(sort) => write!(f, "List[(Int, {sort})]"),
            Ty::Option(sort) => write!(f, "Option[(Int, {sort})]"),
            Ty::Pair(parts) => write!(f, "({}, {})", parts[0], parts[1]),
            Ty::Parcel(parts) => write!(f, "Parcel[{}, {}]", parts[0], parts[1]),
        }
    }
}

/// A piece of a protocol. Its `Side` is the one that it goes toward.
#[derive(Clone)]
pub(super) enum Message {
    Value(Side, Ty),
    /// A number, and then its receipt.
    Bare(Side, Sort),
    Stream(Sort),
    /// The outside says whether it has a receipt to give.
    Offer(Side, Sort),
}

impl Message {
    pub(super) fn suits_rust(&self) -> bool {
        !matches!(self, Message::Value(_, Ty::Pair(_) | Ty::Parcel(_)))
    }
}

impl fmt::Display for Message {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let arrow = |toward: &Side| toward.choose('<', '>');
        match self {
            Message::Value(toward, ty) => write!(f, "{}{ty}", arrow(toward)),
            Message::Bare(toward, sort) => write!(f, "{0}Int {0}{sort}", arrow(toward)),
            Message::Stream(sort) => write!(f, "Stream[(Int, {sort})]"),
            Message::Offer(toward, sort) => {
                write!(f, "{0}{{ yes: {0}(Int, {sort}), no: end }}", arrow(toward))
            }
        }
    }
}

/// What a piece of Rust code does. All but the last two take their place as their first argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Verb {
    Make,
    MakeList,
    Exchange,
    Merge,
    Spend,
    SpendList,
    /// Gives data.
    Ask,
    /// Gives 1, or 0 where a failure is injected.
    Divisor,
    /// Gives the message of a `fail`.
    Doom,
    /// Opens a context, and is told the numbers of the receipts that it will own.
    Enter,
    /// Follows a `try` that succeeded, or a race.
    Passed,
    /// Follows a `try` that failed.
    Caught,
    /// Comes last in a branch of a race.
    Finishing,
    Supplied,
    /// The first half of an undo with a value body.
    Void,
    Undo,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Style {
    Plain,
    Async,
    Blocking,
}

/// An operation or a process that Rust supplies.
#[derive(Clone, Debug)]
pub(crate) struct Operation {
    pub(crate) name: String,
    pub(crate) verb: Verb,
    /// What it makes, or undoes.
    pub(crate) sort: Sort,
    pub(crate) style: Style,
    pub(crate) retries: u32,
    pub(crate) limit: Option<Duration>,
}

/// What a context stands for. Each time that one is entered, it gets a number of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Run,
    Try {
        within: Option<Duration>,
    },
    Race,
    Branch,
    /// One call that a stage makes of its function.
    Item,
    /// One round of a recursion.
    Round,
}

/// A call in the text. Its *place* in a run is its number plus that of the context round it.
#[derive(Clone, Debug)]
pub(crate) struct Site {
    /// The branches of lets that lead to it from the start of its context.
    pub(crate) strand: Vec<usize>,
    pub(crate) opens: Option<Kind>,
}
