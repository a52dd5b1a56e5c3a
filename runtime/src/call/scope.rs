//! What keeps a run from being over.

use std::sync::Arc;

use super::bound::BoundProgram;
use super::clock::ClockHold;
use super::reactor::ReactorSlot;
use crate::run::{Control, Engine, probe};
use crate::vm::Code;

/// Held by everything that runs for a run, and dropped after all else that it holds. So when the
/// last one goes, nothing has outlived the run, and the outcome can be given.
///
/// It is aligned so that counting references to it does not evict it from other cores' caches.
#[derive(Debug)]
#[repr(align(64))]
pub(crate) struct Scope {
    pub(crate) control: Arc<Control>,
    pub(crate) bound: Arc<BoundProgram>,
    reactor: ReactorSlot,
    /// Whether its processes are tasks on several workers.
    pub(super) shares_workers: bool,
    /// Whether its processes are threads, started under a paused clock.
    pub(super) holds_clock: bool,
    /// The whole run's scope, if this is that of a pool's call.
    outer: Option<Arc<Scope>>,
}

impl Scope {
    pub(crate) fn new(control: Arc<Control>, bound: Arc<BoundProgram>) -> Scope {
        let (engine, runtime) = (control.options.engine, control.runtime.as_ref());
        let shares_workers = engine == Engine::Tasks
            && runtime.is_some_and(|runtime| runtime.metrics().num_workers() > 1);
        let holds_clock = engine == Engine::Threads
            && runtime.is_some_and(probe::is_single_threaded)
            && probe::clock_is_paused();
        let reactor = ReactorSlot::default();
        Scope { control, bound, reactor, shares_workers, holds_clock, outer: None }
    }

    /// The scope of a call that a pool in this one makes.
    pub(crate) fn nested(self: &Arc<Scope>, control: Arc<Control>) -> Scope {
        Scope {
            control,
            bound: self.bound.clone(),
            reactor: ReactorSlot::default(),
            outer: Some(self.outer.as_ref().unwrap_or(self).clone()),
            ..**self
        }
    }

    /// The whole run keeps the reactor, or it would be started anew for one call after another.
    pub(super) fn reactor(&self) -> &ReactorSlot {
        &self.outer.as_deref().unwrap_or(self).reactor
    }

    /// For a thread that is about to be started.
    pub(crate) fn hold_clock(&self) -> Option<ClockHold> {
        self.control.runtime.as_ref().filter(|_| self.holds_clock).map(ClockHold::new)
    }

    #[inline(always)]
    pub(crate) fn code(&self) -> &Code {
        &self.bound.code
    }
}

impl Drop for Scope {
    fn drop(&mut self) {
        self.control.note_all_gone();
    }
}
