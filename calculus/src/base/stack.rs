//! Recursion on nesting, made safe on any thread.

/// Runs `work`, on a fresh piece of stack if this one is nearly used up.
///
/// Source nests at most 500 deep, but callers' stacks vary and unfolding calls nests further.
#[inline]
pub fn deep<R>(work: impl FnOnce() -> R) -> R {
    stacker::maybe_grow(128 << 10, 2 << 20, work)
}

/// Drops a tree whose own `Drop` recurses, and whose source nests `depth` deep.
pub(crate) fn drop_nested<T>(depth: usize, tree: T) {
    const BYTES_PER_LEVEL: usize = 16 << 10;
    let needed = depth * BYTES_PER_LEVEL;
    stacker::maybe_grow(needed, needed, || drop(tree));
}
