//! Holding a finished run against rewriting.

use cornering_calculus::ir::ProcessId;
use cornering_calculus::{Behaviour, Disagreement, Inputs, Program, RewriteError, RewriteOptions};

/// All that a run was given, and all that it gave. Made by [`Run::recording`](crate::Run::recording).
///
/// A Rust value is in it only as its sort, `<Bread>`, so any two of one sort compare as equal.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Recording {
    /// Its arguments, the messages that it was sent, and its record.
    pub inputs: Inputs,
    /// The messages that were received from it, and its result.
    pub behaviour: Behaviour,
    pub(super) program: Program,
    pub(super) process: ProcessId,
}

/// Why a run is not shown to agree with rewriting.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum VerifyError {
    /// Rewriting passed a limit, or could not follow the record.
    #[error(transparent)]
    Rewriting(#[from] RewriteError),
    /// Rewriting gives other messages, or another result.
    #[error("the run disagrees with rewriting: {0}")]
    Disagreement(#[from] Disagreement),
}

impl Recording {
    /// Rewrites the process with the same inputs, and compares the messages and the result.
    pub fn verify(&self, options: RewriteOptions) -> Result<(), VerifyError> {
        let process = self.program.process_by_id(self.process);
        Ok(self.behaviour.agrees_with(&process.behaviour(&self.inputs, options)?)?)
    }
}
