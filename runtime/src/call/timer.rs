//! Sleeps, time limits, and the time itself.
//!
//! Tokio cannot be asked whether a runtime has timers, and panics if it has none. So its timers are
//! used only when its clock is paused, which is done for their sake.

use std::future::{Future, pending};
use std::pin::{Pin, pin};
use std::sync::LazyLock;
use std::task::{Context, Poll};
use std::time::{Duration, Instant, SystemTime};

use futures::FutureExt;
use futures::future::{BoxFuture, Either, select};
use tokio::runtime::Handle;
use tokio::task::{unconstrained, yield_now};
use tokio_util::context::TokioContext;
use tokio_util::task::AbortOnDropHandle;

use super::alarm::alarm;
use super::scope::Scope;
use crate::run::{Cause, Engine, probe};

/// Nothing announces that a clock has been paused. A timer looks this soon, and then ever less often.
const FIRST_LOOK: Duration = Duration::from_millis(10);

/// Gives its time limit once that has passed, or else why it cannot keep time.
pub(crate) struct Timer {
    limit: Duration,
    sleep: BoxFuture<'static, Result<(), Cause>>,
}

/// The end of a limit, on the real clock and on tokio's.
#[derive(Clone, Copy)]
struct Deadline {
    real: Instant,
    tokio: tokio::time::Instant,
}

/// A duration of the language. A time that is already past is no wait at all.
pub(crate) fn duration(milliseconds: i64) -> Duration {
    Duration::from_millis(milliseconds.max(0) as u64)
}

/// Milliseconds since 1970, by the clock that timers follow.
pub(crate) fn now() -> i64 {
    static START: LazyLock<(SystemTime, Instant)> =
        LazyLock::new(|| (SystemTime::now(), Instant::now()));
    let (before, tokio, after) =
        (Instant::now(), tokio::time::Instant::now().into_std(), Instant::now());
    // Tokio's clock is the real one unless it has been paused. Only then is the time worked out from
    // a fixed start, which would miss any setting of the system's clock.
    let time = match (*START, (before..=after).contains(&tokio)) {
        (_, true) => Some(SystemTime::now()),
        ((time, start), false) if tokio >= start => time.checked_add(tokio - start),
        ((time, start), false) => time.checked_sub(start - tokio),
    };
    match time.map(|time| time.duration_since(SystemTime::UNIX_EPOCH)) {
        Some(Ok(since)) => since.as_millis().try_into().unwrap_or(i64::MAX),
        Some(Err(before)) => {
            before.duration().as_millis().try_into().map_or(i64::MIN, i64::wrapping_neg)
        }
        None => i64::MAX,
    }
}

/// Waits for `limit` from now. There may be millions of these, so the rare ways to wait are boxed.
pub(crate) fn sleep(
    scope: &Scope,
    limit: Duration,
) -> impl Future<Output = Result<(), Cause>> + use<> {
    let deadline = (Instant::now().checked_add(limit))
        .zip(tokio::time::Instant::now().checked_add(limit))
        .map(|(real, tokio)| Deadline { real, tokio });
    let pausable = scope.control.runtime.clone().filter(probe::is_single_threaded);
    let on_threads = scope.control.options.engine == Engine::Threads;
    // Threads that do not hold a paused clock would see it leap to the limit as they worked.
    let may_leap = !on_threads || scope.holds_clock;
    match (deadline, pausable) {
        (None, _) => pending().boxed().right_future(),
        (Some(deadline), None) => alarm(deadline.real).left_future(),
        (Some(deadline), Some(runtime)) => {
            // Whoever polls this may have entered another runtime, with another clock.
            let watch = deadline.watch(runtime.clone(), on_threads, may_leap);
            TokioContext::new(watch, runtime).boxed().right_future()
        }
    }
}

impl Timer {
    pub(crate) fn start(scope: &Scope, limit: Duration) -> Timer {
        let sleep = sleep(scope, limit);
        let sleep = async move {
            sleep.await?;
            // A runtime that was held up first wakes what became ready within the limit.
            yield_now().await;
            Ok(())
        };
        // The work that is being timed may have used up tokio's budget.
        Timer { limit, sleep: unconstrained(sleep).boxed() }
    }
}

impl Future for Timer {
    type Output = Result<Duration, Cause>;

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        self.sleep.poll_unpin(cx).map_ok(|()| self.limit)
    }
}

impl Deadline {
    /// Waits by a clock that may come to be paused.
    async fn watch(self, runtime: Handle, on_threads: bool, may_leap: bool) -> Result<(), Cause> {
        let mut nap = FIRST_LOOK;
        while !(may_leap && probe::clock_is_paused()) {
            let mut left = self.tokio.saturating_duration_since(tokio::time::Instant::now());
            if !may_leap {
                left = left.min(self.real.saturating_duration_since(Instant::now()));
            }
            if left.is_zero() {
                return Ok(());
            }
            alarm(Instant::now() + left.min(nap)).await?;
            nap = nap.saturating_mul(2);
        }
        if on_threads {
            return Box::pin(self.watch_from_a_thread(&runtime)).await;
        }
        Box::pin(tokio::time::sleep_until(self.tokio)).await;
        Ok(())
    }

    async fn watch_from_a_thread(self, runtime: &Handle) -> Result<(), Cause> {
        // A sleep that another thread polled would panic if the runtime shut down.
        let sleep = runtime.spawn(async move { tokio::time::sleep_until(self.tokio).await });
        match select(AbortOnDropHandle::new(sleep), pin!(self.unattended(runtime))).await {
            Either::Left((Ok(()), _)) => Ok(()),
            Either::Left((Err(_), _)) => alarm(self.real).await,
            Either::Right((passed, _)) => passed,
        }
    }

    /// Waits until the limit has really passed, and no thread drives the runtime to move its clock.
    async fn unattended(self, runtime: &Handle) -> Result<(), Cause> {
        alarm(self.real).await?;
        loop {
            let task = runtime.spawn(async {});
            alarm(Instant::now() + probe::PATIENCE).await?;
            if !task.is_finished() {
                return Ok(());
            }
        }
    }
}
