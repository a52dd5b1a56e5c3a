//! One program, from its start until it has been waited for.

use std::io;
use std::pin::pin;
use std::process::{ExitStatus, Stdio};
use std::sync::Arc;
use std::time::Duration;

use cornering_calculus::ir::Internal;
use futures::future::{Either, select, try_join3};
use tokio::process::Command;
use tokio::runtime::Handle;
use tokio::time::timeout;
use tokio_util::context::TokioContext;

use super::pipes::{end_of, feed, whole};
use super::queue::{self, Permit};
use super::watch::{self, Trouble};
use crate::call::key::Call;
use crate::call::scope::Scope;
use crate::call::timer::Timer;
use crate::run::{BoxError, Cause};

/// How long a failed program's pipes are still read. What it said may be passing through a `tee`.
const LAST_WORDS: Duration = Duration::from_millis(100);
/// How long a run waits for a killed program, which may be another user's, or stuck in the kernel.
const DYING: Duration = Duration::from_secs(1);

/// Unless the program has succeeded, dropping this kills it and all that it has started.
pub(super) struct Child {
    reactor: Handle,
    /// Taken only by `drop`.
    held: Option<Running>,
}

/// In the order of dropping: a permit is free once the descriptors are, and the run outlasts both.
struct Running {
    process: tokio::process::Child,
    _permit: Permit,
    _scope: Arc<Scope>,
}

pub(super) enum Ending {
    Succeeded(Vec<u8>),
    /// With the end of its standard error.
    Failed(ExitStatus, Vec<u8>),
    TimedOut(Result<Duration, Cause>),
    WantsTerminal,
}

impl Child {
    /// Waits for room, if too many programs are running.
    pub(super) async fn start(
        scope: &Arc<Scope>,
        name: &str,
        arguments: &[String],
        is_fed: bool,
        call: Call,
    ) -> io::Result<Child> {
        let mut command = Command::new(name);
        command.args(arguments).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
            .env("CORNERING_KEY", call.key())
            .env("CORNERING_ATTEMPT", call.attempt().to_string());
        command.stdin(if is_fed { Stdio::piped() } else { Stdio::null() });
        #[cfg(unix)]
        command.process_group(0);
        let reactor = scope.reactor().handle()?;
        // The end of a run frees its permits, perhaps before its queued calls have been dropped.
        let started = queue::in_turn(|| match scope.control.is_settled() {
            true => Err(io::Error::other("the run has ended")),
            false => command.spawn(),
        });
        let (process, _permit) = TokioContext::new(started, reactor.clone()).await?;
        Ok(Child { reactor, held: Some(Running { process, _permit, _scope: scope.clone() }) })
    }

    /// Feeds the program, reads it and waits for it.
    pub(super) async fn attend(
        mut self,
        input: Option<String>,
        timer: Option<Timer>,
    ) -> Result<Ending, BoxError> {
        let held = self.held.as_mut().ok_or(Internal("a program was used after it was dropped"))?;
        TokioContext::new(attend(&mut held.process, input, timer), self.reactor.clone()).await
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        let Some(mut held) = self.held.take() else { return };
        // There is an id only until the program has been waited for, so it cannot be someone else's.
        let Some(group) = held.process.id() else { return };
        kill_group(group);
        let _ = held.process.start_kill();
        self.reactor.spawn(async move {
            let _ = timeout(DYING, held.process.wait()).await;
            drop(held);
        });
    }
}

async fn attend(
    process: &mut tokio::process::Child,
    input: Option<String>,
    timer: Option<Timer>,
) -> Result<Ending, BoxError> {
    let missing = Internal("a program was started without its id or its pipes");
    let id = process.id().ok_or(missing)?;
    let (stdout, stderr) = process.stdout.take().zip(process.stderr.take()).ok_or(missing)?;
    let feeding = input.map(|input| process.stdin.take().zip(Some(input)).ok_or(missing));
    let mut complaint = vec![];
    let finished = {
        // All three at once, or a program that writes while it is being fed would jam.
        let pipes =
            try_join3(feed(feeding.transpose()?), whole(stdout), end_of(stderr, &mut complaint));
        // The pipes come first, since the children of a program that has succeeded may still write.
        let finish = async { io::Result::Ok((pipes.await?.1, process.wait().await?)) };
        match select(pin!(finish), pin!(watch::trouble(id, timer))).await {
            Either::Left((finished, _)) => Some(finished?),
            Either::Right((Trouble::Failed, finish)) => {
                timeout(LAST_WORDS, finish).await.ok().and_then(Result::ok)
            }
            Either::Right((Trouble::WantsTerminal, _)) => return Ok(Ending::WantsTerminal),
            Either::Right((Trouble::TimedOut(limit), _)) => return Ok(Ending::TimedOut(limit)),
        }
    };
    if let Some((output, _)) = finished.filter(|(_, status)| status.success()) {
        return Ok(Ending::Succeeded(output));
    }
    kill_group(id);
    Ok(Ending::Failed(process.wait().await?, complaint))
}

/// An id is not reused while its group has a member, but it may be some time after. So call this
/// before the group's leader is waited for, or straight afterwards.
#[cfg(unix)]
fn kill_group(leader: u32) {
    use rustix::process::{Pid, Signal, kill_process_group};
    if let Some(group) = Pid::from_raw(leader as i32) {
        let _ = kill_process_group(group, Signal::KILL);
    }
}

#[cfg(not(unix))]
fn kill_group(_: u32) {}
