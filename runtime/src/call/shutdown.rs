//! Telling a runtime's shutdown from the failures that it causes.

use tokio::task::JoinError;

use crate::run::{Cause, Control, probe};

/// Code on a thread outlives the runtime, and then fails or panics at its next use of tokio.
pub(crate) fn blame_shutdown(control: &Control, cause: Cause) -> Cause {
    // These are tokio's words from its timers and I/O, and from a task's handle that is unwrapped.
    let is_tokios =
        |text: &str| text.contains("it is being shutdown") || text.contains("JoinError::Cancelled");
    let suspect = match &cause {
        Cause::Panicked { message, .. } => is_tokios(message),
        Cause::Failed { error, .. } => {
            std::iter::successors(Some(&**error as &dyn std::error::Error), |error| error.source())
                .any(|error| {
                    is_tokios(&error.to_string())
                        || error.downcast_ref().is_some_and(JoinError::is_cancelled)
                })
        }
        _ => false,
    };
    match suspect && control.runtime.as_ref().is_some_and(probe::has_shut_down) {
        true => Cause::shut_down(),
        false => cause,
    }
}
