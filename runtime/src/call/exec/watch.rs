//! Noticing what a program's pipes do not show.
//!
//! This polls. Only SIGCHLD tells of a stop, and its handler is the application's to choose.

use std::pin::pin;
use std::time::Duration;

use futures::future::{Either, select};

use crate::call::timer::Timer;
use crate::run::Cause;

const FIRST_PAUSE: Duration = Duration::from_millis(10);
const LONGEST_PAUSE: Duration = Duration::from_millis(200);
/// A program's descendants cost more to look at, so they get one look in this many.
#[cfg(target_os = "linux")]
const LOOKS_FOR_EACH_SEARCH: u64 = 8;

pub(super) enum Trouble {
    /// It has ended badly, though its children may hold its pipes open.
    Failed,
    /// It is stopped until its group is in the terminal's foreground, which it never will be.
    WantsTerminal,
    TimedOut(Result<Duration, Cause>),
}

/// Never ends for a program that does well.
pub(super) async fn trouble(id: u32, timer: Option<Timer>) -> Trouble {
    let Some(timer) = timer else { return keep_looking(id).await };
    match select(pin!(keep_looking(id)), timer).await {
        Either::Left((trouble, _)) => trouble,
        // What has happened since the last look says more than a time-out would.
        Either::Right((limit, _)) => look(id).unwrap_or(Trouble::TimedOut(limit)),
    }
}

async fn keep_looking(id: u32) -> Trouble {
    let (mut pause, mut looks) = (FIRST_PAUSE, 0_u64);
    loop {
        tokio::time::sleep(pause).await;
        (pause, looks) = (LONGEST_PAUSE.min(2 * pause), looks + 1);
        if let Some(trouble) = look(id) {
            return trouble;
        }
        #[cfg(target_os = "linux")]
        if looks % LOOKS_FOR_EACH_SEARCH == 0 && super::terminal::is_wanted_under(id) {
            return Trouble::WantsTerminal;
        }
    }
}

/// This leaves the program to be waited for, so that its id stays its own.
#[cfg(all(unix, not(any(target_os = "netbsd", target_os = "openbsd"))))]
fn look(id: u32) -> Option<Trouble> {
    use rustix::process::{Pid, Signal, WaitId, WaitIdOptions as Options, waitid};
    let options = Options::EXITED | Options::STOPPED | Options::NOHANG | Options::NOWAIT;
    let status = waitid(WaitId::Pid(Pid::from_raw(id as i32)?), options).ok()??;
    match status.stopping_signal().and_then(Signal::from_named_raw) {
        Some(Signal::TTIN | Signal::TTOU) => Some(Trouble::WantsTerminal),
        // Whoever stopped it in another way may also let it go on.
        _ if status.stopped() || status.trapped() || status.exit_status() == Some(0) => None,
        _ => Some(Trouble::Failed),
    }
}

#[cfg(not(all(unix, not(any(target_os = "netbsd", target_os = "openbsd")))))]
fn look(_: u32) -> Option<Trouble> {
    None
}
