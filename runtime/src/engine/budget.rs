//! How long a task may keep its thread.

use std::time::{Duration, Instant};

use crate::call::Kept;
use crate::run::Control;

/// How many calls a process makes before it stops to look round.
const FUEL: u32 = 1024;
/// Yielding to tokio can cost a wake-up of another thread, so it is not done more often than this.
const LENGTH: Duration = Duration::from_micros(500);

/// What a task may spend in one poll.
pub(crate) struct Budget {
    pub(crate) fuel: u32,
    /// Made by the first call that needs it.
    pub(crate) kept: Option<Box<Kept>>,
    /// When the fuel first ran out. Most polls end sooner, and never read the clock.
    since: Option<Instant>,
}

impl Budget {
    #[inline(always)]
    pub(crate) fn new(control: &Control) -> Budget {
        Budget {
            fuel: control.shuffled().map_or(FUEL, |draw| 1 + draw % 4),
            kept: None,
            since: None,
        }
    }

    /// Gives more fuel, unless it is time to yield.
    pub(crate) fn refuel(&mut self, control: &Control) -> bool {
        self.fuel = FUEL;
        control.shuffled().is_none()
            && self.since.get_or_insert_with(Instant::now).elapsed() < LENGTH
    }
}
