//! Telling a deadlock from a loop.
//!
//! The run and its outside share one thread, which tokio parks only when no task can move. Nothing
//! there waits for a timer or for another thread, so a park before the end is a deadlock. That
//! leaves out `Engine::Threads`.

use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use cornering::{Census, EndpointError, Run, RunError, StartError, Value};
use tokio::runtime::Builder;
use tokio::sync::Notify;

#[derive(Debug)]
pub(crate) enum Ending {
    Finished(Value),
    Failed(RunError),
    /// The run finished, but not the protocol that it promised the outside.
    WalkedOut(EndpointError),
    Deadlocked(Census),
    /// The run was still moving, and `loops` said that it always would.
    Looping,
}

/// Watches the run that `start` gives with its outside. The clock only sets when `loops` is asked.
pub(crate) fn watch<Outside: Future<Output = Result<(), EndpointError>>>(
    start: impl FnOnce() -> Result<(Run<Value>, Outside), StartError>,
    loops: impl Fn() -> bool,
) -> Result<Ending, StartError> {
    let idle = Arc::new(Notify::new());
    let parked = idle.clone();
    let mut builder = Builder::new_current_thread();
    let runtime =
        builder.enable_time().on_thread_park(move || parked.notify_one()).build().unwrap();
    let shown_to_loop = async {
        let mut pause = Duration::from_millis(1);
        loop {
            tokio::time::sleep(pause).await;
            if loops() {
                break;
            }
            pause *= 2;
        }
    };
    runtime.block_on(async {
        let (mut run, outside) = start()?;
        // Dropping the outside would end the run, so it has to outlive the census.
        let mut outside = pin!(outside);
        Ok(tokio::select! {
            biased;
            ended = async { tokio::join!(&mut run, &mut outside) } => match ended {
                (Ok(result), Ok(())) => Ending::Finished(result),
                (Ok(_), Err(error)) => Ending::WalkedOut(error),
                (Err(error), _) => Ending::Failed(error),
            },
            () = idle.notified() => Ending::Deadlocked(run.census()),
            () = shown_to_loop => Ending::Looping,
        })
    })
}
