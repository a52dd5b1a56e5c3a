//! Blocking a thread until a run has done something, unless that would keep the run from doing it.

use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Wake, Waker};
use std::time::{Duration, Instant};

use crossbeam_utils::sync::{Parker, Unparker};
use tokio::runtime::{self, Handle};

use crate::link::lock;
use crate::run::{Control, Engine, on_own_thread, probe};

/// How often a wait that may have become hopeless looks again.
const RECHECK: Duration = Duration::from_millis(100);

/// The current-thread runtimes whose thread is blocked here.
static STALLED: Mutex<Vec<runtime::Id>> = Mutex::new(vec![]);

/// Why a wait was given up.
pub(crate) enum GaveUp {
    /// It would never have ended. The run is as it was.
    WouldHang,
    /// The run has failed, but no thread drives its runtime, so its processes are still there.
    Overdue,
}

/// Who must act for a wait to end.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Counterpart {
    Run,
    /// Whoever serves a boundary, which may be a thread that has no need of the run's runtime.
    Outside,
}

/// What the calling thread is to tokio.
enum Role {
    /// It runs no tasks.
    Free,
    /// It is a worker, and can hand its tasks to another thread.
    Worker,
    /// It runs tasks and cannot hand them over. Unless `sure`, they may not be this runtime's.
    Driver { runtime: Handle, sure: bool },
}

impl Role {
    fn of_this_thread() -> Role {
        let Some(runtime) = Handle::try_current().ok().filter(|_| probe::thread_runs_tasks())
        else {
            return Role::Free;
        };
        match probe::tasks_belong_to(&runtime) {
            true if !probe::is_single_threaded(&runtime) => Role::Worker,
            sure => Role::Driver { runtime, sure },
        }
    }

    fn is_needed_by(&self, control: &Control) -> bool {
        let Role::Driver { runtime, sure } = self else { return false };
        runs_on(control).is_some_and(|theirs| theirs.id() == runtime.id())
            && (*sure || !probe::goes_on_alone(runtime))
    }
}

/// The runtime whose tasks are the run's processes.
fn runs_on(control: &Control) -> Option<&Handle> {
    control.runtime.as_ref().filter(|_| control.options.engine != Engine::Threads)
}

/// Whether the run cannot go on while this thread is blocked.
pub(super) fn needs_this_thread(control: &Control) -> bool {
    Role::of_this_thread().is_needed_by(control)
}

/// Blocks until `poll` is ready. It must not draw on tokio's budget, which nothing here refills.
pub(crate) fn block_on<T>(
    control: &Control,
    counterpart: Counterpart,
    mut poll: impl FnMut(&Context<'_>) -> Poll<T>,
) -> Result<T, GaveUp> {
    if let Poll::Ready(output) = poll(&Context::from_waker(Waker::noop())) {
        return Ok(output);
    }
    match Role::of_this_thread() {
        role if counterpart == Counterpart::Run && role.is_needed_by(control) => {
            Err(GaveUp::WouldHang)
        }
        Role::Worker => tokio::task::block_in_place(|| park(control, poll)),
        Role::Driver { runtime, .. } => {
            let _stall = Stall::of(&runtime);
            park(control, poll)
        }
        Role::Free => park(control, poll),
    }
}

fn park<T>(control: &Control, mut poll: impl FnMut(&Context<'_>) -> Poll<T>) -> Result<T, GaveUp> {
    let parker = Parker::new();
    let waker = Waker::from(Arc::new(Unpark(parker.unparker().clone())));
    // Only a current-thread runtime can be left with no thread to drive it.
    let watched = runs_on(control).filter(|runtime| probe::is_single_threaded(runtime));
    let mut check_at = watched.and_then(|_| {
        if on_own_thread() { Some(Instant::now() + RECHECK) } else { control.deadline }
    });
    loop {
        if let Poll::Ready(output) = poll(&Context::from_waker(&waker)) {
            return Ok(output);
        }
        match watched.zip(check_at) {
            None => parker.park(),
            Some((_, time)) if Instant::now() < time => parker.park_deadline(time),
            Some((runtime, _)) => {
                check_driven(control, runtime)?;
                check_at = Some(Instant::now() + RECHECK);
            }
        }
    }
}

/// A runtime that stands still may yet be driven, so a wait for it is given up only for a reason.
fn check_driven(control: &Control, runtime: &Handle) -> Result<(), GaveUp> {
    let overdue = control.deadline.is_some_and(|deadline| deadline <= Instant::now());
    // This is an operation of a run on threads, and the runtime's thread is waiting for such a run.
    let circular = || on_own_thread() && lock(&STALLED).contains(&runtime.id());
    if !(overdue || circular()) || probe::goes_on_alone(runtime) {
        return Ok(());
    }
    match control.options.timeout.filter(|_| overdue) {
        Some(limit) => {
            control.time_out(limit);
            Err(GaveUp::Overdue)
        }
        None if circular() => Err(GaveUp::WouldHang),
        None => Ok(()),
    }
}

struct Unpark(Unparker);

impl Wake for Unpark {
    fn wake(self: Arc<Self>) {
        self.0.unpark();
    }
}

/// Keeps a runtime in [`STALLED`].
struct Stall(runtime::Id);

impl Stall {
    fn of(runtime: &Handle) -> Stall {
        lock(&STALLED).push(runtime.id());
        Stall(runtime.id())
    }
}

impl Drop for Stall {
    fn drop(&mut self) {
        let mut stalled = lock(&STALLED);
        if let Some(index) = stalled.iter().position(|&id| id == self.0) {
            stalled.swap_remove(index);
        }
    }
}
