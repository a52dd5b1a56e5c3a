//! `--verify`

use cornering::{Behaviour, Inputs, Process, RewriteOptions, Side, Sides, Value};

use super::serve::Transcript;
use crate::failure::{Outcome, tell};

/// Rewrites the process with the inputs that the run was given, and holds the run against that.
pub(super) fn verify(
    process: Process<'_>,
    arguments: Vec<Value>,
    transcripts: Sides<Transcript>,
    result: Value,
    max_steps: u64,
) -> Outcome {
    let (mut inputs, mut seen) = (Inputs::default(), Behaviour::default());
    (inputs.arguments, seen.result) = (arguments, result);
    for (side, transcript) in Side::BOTH.into_iter().zip(transcripts.0) {
        (inputs.messages[side], seen.messages[side]) = (transcript.given, transcript.seen);
    }
    let normal_form = process.behaviour(&inputs, RewriteOptions::new().max_steps(max_steps))?;
    seen.agrees_with(&normal_form)
        .map_err(|difference| format!("the run disagrees with rewriting: {difference}"))?;
    tell("verified: both boundaries and the result agree with the normal form");
    Ok(())
}
