//! Where programs wait when the system has no room for another.
//!
//! Every run shares the application's file descriptors, so there is one queue. It has no fixed
//! number of permits, because the limit and the application's own use can both change.

use std::io;
use std::sync::Mutex;
use std::time::Duration;

use tokio::sync::Notify;

use crate::link::lock;

/// Nothing tells the queue when the application closes a file, so it also looks this often.
const RETRY: Duration = Duration::from_millis(250);

static COUNTS: Mutex<Counts> = Mutex::new(Counts { running: 0, queued: 0 });
/// Held by the first in the queue. The lock is fair.
static FRONT: tokio::sync::Mutex<()> = tokio::sync::Mutex::const_new(());
static ENDED: Notify = Notify::const_new();

struct Counts {
    running: usize,
    queued: usize,
}

/// Counts a program as running.
pub(super) struct Permit(());

impl Permit {
    fn take(counts: &mut Counts) -> Permit {
        counts.running += 1;
        Permit(())
    }
}

impl Drop for Permit {
    fn drop(&mut self) {
        lock(&COUNTS).running -= 1;
        ENDED.notify_waiters();
    }
}

/// Counts a program as queued, which keeps newcomers from starting before it.
struct Ticket(());

impl Ticket {
    fn take() -> Ticket {
        lock(&COUNTS).queued += 1;
        Ticket(())
    }
}

impl Drop for Ticket {
    fn drop(&mut self) {
        lock(&COUNTS).queued -= 1;
    }
}

/// Starts a program as soon as there is room. A lack of room is an error only if no other program
/// is running, whose end would make some.
pub(super) async fn in_turn<T>(
    mut start: impl FnMut() -> io::Result<T>,
) -> io::Result<(T, Permit)> {
    let permit = {
        let mut counts = lock(&COUNTS);
        (counts.queued == 0).then(|| Permit::take(&mut counts))
    };
    if let Some(permit) = permit
        && let Some(started) = if_there_is_room(&mut start)?
    {
        return Ok((started, permit));
    }
    let _ticket = Ticket::take();
    let _front = FRONT.lock().await;
    loop {
        let ended = ENDED.notified();
        let is_alone = lock(&COUNTS).running == 0;
        let started = if is_alone { Some(start()?) } else { if_there_is_room(&mut start)? };
        if let Some(started) = started {
            return Ok((started, Permit::take(&mut lock(&COUNTS))));
        }
        let _ = tokio::time::timeout(RETRY, ended).await;
    }
}

#[cfg(unix)]
fn if_there_is_room<T>(start: impl FnOnce() -> io::Result<T>) -> io::Result<Option<T>> {
    use rustix::io::Errno;
    let started = leaves_a_reserve().and_then(|leaves| leaves.then(start).transpose());
    started.or_else(|error| match Errno::from_io_error(&error) {
        // Too many files, here or in the whole system, or too many processes.
        Some(Errno::MFILE | Errno::NFILE | Errno::AGAIN) => Ok(None),
        _ => Err(error),
    })
}

#[cfg(not(unix))]
fn if_there_is_room<T>(start: impl FnOnce() -> io::Result<T>) -> io::Result<Option<T>> {
    start().map(Some)
}

/// Whether a program's three pipes would leave the highest descriptors to the application.
/// The lowest free ones are given out first, so opening three shows where they would go.
#[cfg(unix)]
fn leaves_a_reserve() -> io::Result<bool> {
    use std::os::fd::AsRawFd;

    use rustix::process::{Resource, getrlimit};

    let Some(limit) = getrlimit(Resource::Nofile).current else { return Ok(true) };
    let [_, _, (_, highest)] = &[io::pipe()?, io::pipe()?, io::pipe()?];
    Ok((highest.as_raw_fd() as u64) < limit - (limit / 32).min(64))
}
