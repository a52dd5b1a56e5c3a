//! Waiting for the real clock with no runtime. One thread serves every run, and ends when idle.

use std::collections::BTreeMap;
use std::sync::{Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};

use futures::channel::oneshot;

use crate::link::lock;
use crate::run::{Cause, start_thread};

/// How long the thread stays with no alarm set, so that a row of calls does not start one each.
const LINGER: Duration = Duration::from_millis(50);

static ALARMS: Mutex<Alarms> =
    Mutex::new(Alarms { set: BTreeMap::new(), count: 0, wakes_at: None });
static CHANGED: Condvar = Condvar::new();

struct Alarms {
    /// By time and number. Dropping a sender rings its alarm.
    set: BTreeMap<(Instant, u64), oneshot::Sender<()>>,
    count: u64,
    /// When the thread next looks, if there is a thread.
    wakes_at: Option<Instant>,
}

/// Takes an alarm off when it is dropped.
struct AlarmKey((Instant, u64));

pub(super) async fn alarm(time: Instant) -> Result<(), Cause> {
    let (ring, rung) = oneshot::channel();
    let _key = set(time, ring)?;
    let _ = rung.await;
    Ok(())
}

fn set(time: Instant, ring: oneshot::Sender<()>) -> Result<AlarmKey, Cause> {
    let mut alarms = lock(&ALARMS);
    if alarms.wakes_at.is_none() {
        start_thread(keep_time)?;
        alarms.wakes_at = Some(Instant::now());
    }
    alarms.count += 1;
    let key = (time, alarms.count);
    alarms.set.insert(key, ring);
    alarms.wake_by(time);
    Ok(AlarmKey(key))
}

impl Alarms {
    fn wake_by(&mut self, time: Instant) {
        if self.wakes_at.is_some_and(|planned| time < planned) {
            self.wakes_at = Some(time);
            CHANGED.notify_one();
        }
    }
}

impl Drop for AlarmKey {
    fn drop(&mut self) {
        let mut alarms = lock(&ALARMS);
        if alarms.set.remove(&self.0).is_some() && alarms.set.is_empty() {
            alarms.wake_by(Instant::now() + LINGER);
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
            // A waker may do anything, so it is not called under the lock.
            drop(alarms);
            drop(due);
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
