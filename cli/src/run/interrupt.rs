//! Stopping a run when a signal asks for that.

use std::time::Duration;

use cornering::{Cause, Program, Run, Value};
use futures::FutureExt;

use super::outside::left_work;
use crate::failure::{Failure, tell};

/// `timeout` and its like signal a command and then its group. So soon, that is still the first request.
const ECHO: Duration = Duration::from_millis(20);

/// Cancels the run and waits for it to undo what it holds, unless another signal comes.
pub(super) async fn interrupt(
    run: &mut Run<Value>,
    program: &Program,
    signal: &mut (impl Future<Output = u8> + Unpin),
) {
    run.cancel();
    let undoes = !program.checked().undos.is_empty();
    if undoes {
        tokio::time::sleep(ECHO).await;
        while (&mut *signal).now_or_never().is_some() {}
        tell("interrupted: undoing what the run holds; press Ctrl-C again to give that up");
    }
    let outcome = tokio::select! {
        outcome = &mut *run => outcome,
        _ = signal => {
            run.give_up();
            run.await
        }
    };
    // The run may have failed already, and been draining or undoing.
    let had_failed = |cause: &Cause| !matches!(cause, Cause::Cancelled | Cause::Interrupted(_));
    if let Some(error) =
        outcome.err().filter(|it| left_work(it) || (undoes && had_failed(it.cause())))
    {
        Failure::from(error).report();
    }
}
