//! The sizes past which a job is refused.

/// The most bytes in a source file, an input line, a `Text` or a printed value.
pub const BYTES: usize = 64 << 20;
/// The deepest nesting of brackets, values and branches in source text.
pub const NESTING: usize = 500;
/// The most items in a list.
pub const LIST_ITEMS: usize = 10_000_000;
/// How often a generic item may lead back to itself with new types or functions.
pub const INSTANCE_ROUNDS: usize = 64;
/// The most steps, values, types and protocol states that generics, functions and other short forms
/// may stand for in all.
pub const EXPANSION: usize = 2_000_000;
/// The most files in a program.
pub const FILES: usize = 1_000;
/// The most states in one protocol.
pub const PROTOCOL_STATES: usize = 1_000_000;
/// The most states in all the protocols of a program, which bounds the checker's memory.
pub const PROGRAM_STATES: usize = 8_000_000;
/// The most wires in a process's cell, counting each once for every row that it passes.
pub const CELL_WIRES: usize = 5_000_000;
/// The default for the most processes and waiting lets alive at once.
pub const PROCESSES: usize = 2_000_000;
/// The default for the most rewrite steps.
pub const REWRITE_STEPS: u64 = 10_000_000;

/// Writes a count with thousands separators, as limits are written in messages.
#[doc(hidden)]
pub fn grouped(count: impl ToString) -> String {
    let digits = count.to_string();
    let mut text = String::new();
    for (index, digit) in digits.chars().enumerate() {
        if index > 0 && (digits.len() - index).is_multiple_of(3) {
            text.push(',');
        }
        text.push(digit);
    }
    text
}
