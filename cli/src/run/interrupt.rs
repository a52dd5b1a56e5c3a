//! Stopping a run when a signal asks for that.

use std::time::Duration;

use cornering::{Cause, Program, Run, RunError, Value};
use cornering_calculus::ir::printable;
use futures::FutureExt;

use super::outside::left_work;
use crate::failure::{colour, tell};

/// `timeout` and its like signal a command and then its group. So soon, that is still the first request.
const ECHO: Duration = Duration::from_millis(20);

/// Cancels the run and waits for it to undo what it holds, unless another signal comes.
pub(super) async fn interrupt(
    run: &mut Run<Value>,
    program: &Program,
    signal: &mut (impl Future<Output = u8> + Unpin),
) -> Result<Value, RunError> {
    run.cancel();
    if !program.checked().undos.is_empty() {
        tokio::time::sleep(ECHO).await;
        while (&mut *signal).now_or_never().is_some() {}
        tell("interrupted: undoing what the run holds; press Ctrl-C again to give that up");
    }
    tokio::select! {
        outcome = &mut *run => outcome,
        _ = signal => {
            run.give_up();
            run.await
        }
    }
}

/// What must still be said of an outcome if a signal keeps it from being printed as usual. The run
/// may have been draining or undoing after a failure, or have just made something that nobody will undo.
pub(super) fn unsaid(outcome: &Result<Value, RunError>, program: &Program) -> Option<String> {
    let (program, colour) = (program.checked(), colour());
    let undoes = !program.undos.is_empty();
    match outcome {
        Ok(result) => undoes.then(|| {
            format!(
                "the run had finished, so nothing is undone; its result is {}",
                printable(&result.brief(1000))
            )
        }),
        Err(error) => {
            let had_failed = !matches!(error.cause(), Cause::Cancelled);
            (left_work(error) || (undoes && had_failed)).then(|| error.render(colour))
        }
    }
}
