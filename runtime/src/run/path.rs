//! The names of processes.

use std::fmt;

/// The name of a process, the same in every run: `main/sieve*3/filter`.
#[derive(Clone, Debug, Default)]
pub(crate) struct ProcessPath {
    before: String,
    last: String,
    repeats: usize,
}

impl ProcessPath {
    pub(crate) fn child(&self, name: String) -> ProcessPath {
        // Past this length the start of a path gives way to a hash, so that depth costs nothing.
        const LONGEST: usize = 200;
        if name == self.last {
            return ProcessPath { repeats: self.repeats + 1, ..self.clone() };
        }
        let mut before = if self.repeats == 0 { String::new() } else { format!("{self}/") };
        if before.len() > LONGEST {
            let fnv = |hash: u64, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
            before = format!("~{:016x}/", before.bytes().fold(0xcbf2_9ce4_8422_2325, fnv));
        }
        ProcessPath { before, last: name, repeats: 1 }
    }
}

impl fmt::Display for ProcessPath {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.before, self.last)?;
        if self.repeats > 1 { write!(f, "*{}", self.repeats) } else { Ok(()) }
    }
}
