//! Items, code, the compiler and the machine.
//! It uses no other folder, and no tokio, clock or lock.

#[allow(unreachable_pub, missing_docs)]
mod bundle;
mod code;
// The traits in `call` name these modules' types, which seals them: the types must be `pub`,
// but only hidden paths lead to them.
#[allow(unreachable_pub, missing_docs)]
mod codec;
mod compile;
#[allow(unreachable_pub, missing_docs)]
mod contained;
#[allow(unreachable_pub)]
mod held;
#[allow(unreachable_pub, missing_docs)]
mod item;
mod lane;
mod machine;
mod outlook;
mod queue;
mod rare;
mod reach;
#[allow(unreachable_pub, missing_docs)]
mod receipt;
mod sites;

pub(crate) use bundle::Wrapping;
pub(crate) use code::{Address, Code, ForkSite, Instruction, OperationSite, PoolSite, spread};
pub(crate) use codec::{
    Admitted, Codec, SerdeValues, Signature, cast, for_each_tuple, literal_copy, room_for,
};
pub use codec::{CaseLayout, Compound, Conversions, Joiner, Layout, Misfit, RustType, Splitter};
pub(crate) use compile::compile;
pub(crate) use contained::Contained;
pub(crate) use held::warm;
pub(crate) use item::Item;
pub(crate) use lane::{Lane, Wait};
pub(crate) use machine::{Machine, Pause};
pub(crate) use outlook::Outlook;
pub(crate) use reach::{Lanes, Observer, Reach};
pub(crate) use receipt::{Owner, Receipt, Unspent};
pub(crate) use sites::{DeadlineSite, PartKind, PartSite, Request};
