//! Waiting for the real clock with no runtime. One thread serves every run, and ends when idle.

use std::collections::BTreeMap;
use std::pin::Pin;
use std::sync::{Condvar, Mutex, PoisonError};
use std::task::{Context, Poll, Waker};
use std::time::{Duration, Instant};

use crate::link::lock;
use crate::run::{Cause, start_thread};

/// How long the thread stays with no alarm set, so that a row of calls does not start one each.
const LINGER: Duration = Duration::from_millis(50);

static ALARMS: Mutex<Alarms> =
    Mutex::new(Alarms { set: BTreeMap::new(), count: 0, wakes_at: None });
static CHANGED: Condvar = Condvar::new();

struct Alarms {
    /// By time and number, each with whom to wake. An alarm has rung once it is no longer here.
    set: BTreeMap<Key, Waker>,
    count: u64,
    /// When the thread next looks, if there is a thread.
    wakes_at: Option<Instant>,
}

type Key = (Instant, u64);

/// Ready at its time. There may be millions, so it owns nothing but its place in the table.
pub(super) struct Alarm {
    time: Instant,
    /// Zero while it is not in the table.
    number: u64,
}

pub(super) fn alarm(time: Instant) -> Alarm {
    Alarm { time, number: 0 }
}

impl Future for Alarm {
    type Output = Result<(), Cause>;

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        // A waker may do anything, so none is made or dropped under the lock.
        let mut waker = cx.waker().clone();
        let mut alarms = lock(&ALARMS);
        if self.number == 0 {
            if alarms.wakes_at.is_none() {
                start_thread(keep_time)?;
                alarms.wakes_at = Some(Instant::now());
            }
            alarms.count += 1;
            self.number = alarms.count;
            alarms.set.insert((self.time, self.number), waker);
            alarms.wake_by(self.time);
        } else if let Some(known) = alarms.set.get_mut(&(self.time, self.number)) {
            std::mem::swap(known, &mut waker);
        } else {
            self.number = 0;
            return Poll::Ready(Ok(()));
        }
        Poll::Pending
    }
}

impl Alarms {
    fn wake_by(&mut self, time: Instant) {
        if self.wakes_at.is_some_and(|planned| time < planned) {
            self.wakes_at = Some(time);
            CHANGED.notify_one();
        }
    }
}

impl Drop for Alarm {
    fn drop(&mut self) {
        if self.number != 0 {
            let mut alarms = lock(&ALARMS);
            let waker = alarms.set.remove(&(self.time, self.number));
            if waker.is_some() && alarms.set.is_empty() {
                alarms.wake_by(Instant::now() + LINGER);
            }
            drop(alarms);
        }
    }
}

fn keep_time() {
    let (mut alarms, mut lingered) = (lock(&ALARMS), false);
    loop {
        let now = Instant::now();
        let next = alarms.set.first_key_value().map(|(&(time, _), _)| time);
        if next.is_some_and(|time| time <= now) {
            let due = alarms.set.pop_first();
            drop(alarms);
            due.into_iter().for_each(|(_, waker)| waker.wake());
            (alarms, lingered) = (lock(&ALARMS), false);
        } else if next.is_none() && lingered {
            alarms.wakes_at = None;
            return;
        } else {
            let time = next.unwrap_or(now + LINGER);
            (alarms.wakes_at, lingered) = (Some(time), next.is_none());
            let waited = CHANGED.wait_timeout(alarms, time - now);
            alarms = waited.unwrap_or_else(PoisonError::into_inner).0;
        }
    }
}
