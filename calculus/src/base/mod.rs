//! What every stage uses: sides, names, places in the source, errors and limits.

pub(crate) mod capped;
pub(crate) mod diagnostic;
pub(crate) mod internal;
pub mod limits;
#[allow(missing_docs)]
pub(crate) mod names;
pub(crate) mod recent;
pub(crate) mod side;
pub(crate) mod source;
pub(crate) mod stack;
