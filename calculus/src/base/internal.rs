//! What is said when an invariant of Cornering's own does not hold.

/// A broken invariant, in a few words. No program should be able to cause one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("internal error: {0}; this is a fault in Cornering, so please report it with the program")]
pub struct Internal(pub &'static str);
