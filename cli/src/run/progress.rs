//! A line at the terminal that shows how a long run is getting on.

use std::io::{self, IsTerminal};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{HumanCount, ProgressBar};

pub(super) const TICK: Duration = Duration::from_millis(200);
/// The line appears only after the terminal has been quiet for this long.
const QUIET: Duration = Duration::from_secs(1);

pub(super) struct Progress(Option<Mutex<State>>);

struct State {
    line: Option<ProgressBar>,
    quiet_since: Instant,
    last: (Instant, u64),
}

impl Progress {
    /// It shows nothing unless it is `wanted` and standard error is a terminal.
    pub(super) fn new(wanted: bool) -> Progress {
        let state = || {
            Mutex::new(State { line: None, quiet_since: Instant::now(), last: (Instant::now(), 0) })
        };
        Progress((wanted && io::stderr().is_terminal()).then(state))
    }

    pub(super) fn is_on(&self) -> bool {
        self.0.is_some()
    }

    pub(super) fn tick(&self, messages: u64, processes: usize) {
        let Some(mut state) = self.lock() else { return };
        let (then, before) = std::mem::replace(&mut state.last, (Instant::now(), messages));
        if state.quiet_since.elapsed() >= QUIET {
            let rate = (messages - before) as f64 / then.elapsed().as_secs_f64();
            let [messages, rate, processes] =
                [messages, rate as u64, processes as u64].map(HumanCount);
            let line = state.line.get_or_insert_with(ProgressBar::new_spinner);
            line.set_message(format!(
                "{messages} messages, {rate} a second, {processes} processes"
            ));
            line.tick();
        }
    }

    /// Makes way for something else to be written to the terminal.
    pub(super) fn clear(&self) {
        if let Some(mut state) = self.lock() {
            state.line.take().iter().for_each(ProgressBar::finish_and_clear);
            state.quiet_since = Instant::now();
        }
    }

    fn lock(&self) -> Option<MutexGuard<'_, State>> {
        self.0.as_ref().map(|state| state.lock().unwrap_or_else(PoisonError::into_inner))
    }
}
