//! Recursion on nesting, made safe on any thread.

/// Runs `work`, on a fresh piece of stack if this one is nearly used up.
///
/// Source nests at most 500 deep, but callers' stacks vary and unfolding calls nests further.
pub fn deep<R>(work: impl FnOnce() -> R) -> R {
    stacker::maybe_grow(128 << 10, 2 << 20, work)
}
