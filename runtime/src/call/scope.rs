//! What keeps a run from being over.

use std::sync::Arc;

use cornering_calculus::ir::{TypeId, deep};

use super::bound::BoundProgram;
use super::clock::ClockHold;
use super::reactor::ReactorSlot;
use crate::endpoint::Surroundings;
use crate::run::{Cause, Control, Engine, Journal, Ledger, NotUndone, Occasion, probe};
use crate::vm::{Code, Item};

/// Held by everything that runs for a run, and dropped after all else that it holds. So when the
/// last one goes, nothing has outlived the run, all that it held is in its ledger, and once that is
/// undone the outcome can be given.
#[derive(Debug)]
pub(crate) struct Scope {
    pub(crate) control: Arc<Control>,
    pub(crate) bound: Arc<BoundProgram>,
    /// The owner of the resources here, if the program has an `undo`. An undo itself has none.
    pub(crate) ledger: Option<Arc<Ledger>>,
    reactor: ReactorSlot,
    /// Whether its processes are tasks on several workers.
    pub(super) shares_workers: bool,
    /// Whether its processes are threads, started under a paused clock.
    pub(super) holds_clock: bool,
    /// Whether its calls may be stopped, retried, undone or recorded. If not, they skip all that.
    pub(crate) is_careful: bool,
    is_recorded: bool,
    /// Whether nothing counts, records or traces its messages and calls one by one.
    pub(crate) is_unobserved: bool,
    /// Whether an async call needs no timer, and no runtime entered for it.
    pub(super) polls_directly: bool,
    duty: Duty,
    /// The scope that is not over until this one is.
    parent: Option<Arc<Scope>>,
    /// The outermost of those.
    outermost: Option<Arc<Scope>>,
}

/// What the end of a scope means.
#[derive(Clone, Copy, Debug)]
enum Duty {
    /// The processes of a whole run are gone.
    Run,
    Nested,
    /// One undo is over.
    Undo,
    /// A ledger that no process waits for has been undone.
    Undoing(Occasion),
    /// Nothing: it is only a model for others.
    Model,
}

impl Scope {
    #[inline]
    pub(crate) fn new(control: Arc<Control>, bound: Arc<BoundProgram>) -> Scope {
        let (engine, runtime) = (control.options.engine, control.runtime.as_ref());
        let shares_workers = engine == Engine::Tasks
            && runtime.is_some_and(|runtime| runtime.metrics().num_workers() > 1);
        let holds_clock = engine == Engine::Threads
            && runtime.is_some_and(probe::is_single_threaded)
            && probe::clock_is_paused();
        let is_recorded = control.options.record && bound.learns_from_outside;
        Scope {
            is_careful: bound.is_careful || is_recorded,
            is_recorded,
            is_unobserved: !(is_recorded
                || control.options.count_messages
                || control.tracer.as_ref().is_some_and(|tracer| tracer.detailed)),
            polls_directly: engine != Engine::Threads && control.options.op_timeout.is_none(),
            control,
            bound,
            ledger: None,
            reactor: ReactorSlot::default(),
            shares_workers,
            holds_clock,
            duty: Duty::Run,
            parent: None,
            outermost: None,
        }
    }

    /// The scope of a run nested in this one's.
    pub(crate) fn nested(
        self: &Arc<Scope>,
        control: Arc<Control>,
        ledger: Option<Arc<Ledger>>,
    ) -> Scope {
        self.derive(Duty::Nested, control, ledger, Some(self.clone()))
    }

    /// The scope of one undo. What it does is no part of the run's record.
    pub(crate) fn of_undo(self: &Arc<Scope>, control: Arc<Control>) -> Scope {
        let mut scope = self.derive(Duty::Undo, control, None, Some(self.clone()));
        scope.is_recorded = false;
        scope
    }

    /// One to keep for [`Scope::undoing`], which does not keep the run from being over.
    pub(crate) fn model(&self) -> Scope {
        self.derive(Duty::Model, self.control.clone(), None, None)
    }

    /// The scope in which to undo a ledger that no process waits for.
    pub(crate) fn undoing(
        &self,
        ledger: Arc<Ledger>,
        occasion: Occasion,
        parent: Option<Arc<Scope>>,
    ) -> Scope {
        self.derive(Duty::Undoing(occasion), self.control.clone(), Some(ledger), parent)
    }

    fn derive(
        &self,
        duty: Duty,
        control: Arc<Control>,
        ledger: Option<Arc<Ledger>>,
        parent: Option<Arc<Scope>>,
    ) -> Scope {
        let outermost =
            parent.as_ref().map(|parent| parent.outermost.as_ref().unwrap_or(parent).clone());
        let (bound, reactor) = (self.bound.clone(), ReactorSlot::default());
        Scope { control, bound, ledger, reactor, duty, parent, outermost, ..*self }
    }

    /// The whole run keeps the reactor, or it would be started anew for one call after another.
    pub(super) fn reactor(&self) -> &ReactorSlot {
        &self.outermost.as_deref().unwrap_or(self).reactor
    }

    /// Whether it can be stopped while the whole run goes on.
    pub(crate) fn is_a_part(&self) -> bool {
        matches!(self.duty, Duty::Nested)
    }

    /// Where its processes write what they learn from outside, if they do.
    #[inline(always)]
    pub(crate) fn journal(&self) -> Option<&Journal> {
        if self.is_recorded { self.control.whole().journal.as_deref() } else { None }
    }

    /// Has a value enter the run here.
    pub(crate) fn take_in(&self, item: Item, ty: TypeId) -> Result<Item, Cause> {
        let Some(ledger) = &self.ledger else { return Ok(item) };
        item.entered(self.code().program.checked(), ty, &ledger.as_owner()).map_err(Cause::internal)
    }

    /// What an endpoint that is made here must know.
    pub(crate) fn surroundings(&self) -> Surroundings {
        let is_careful = self.is_careful || self.control.options.record;
        Surroundings { control: self.control.clone(), ledger: self.ledger.clone(), is_careful }
    }

    /// For a thread that is about to be started.
    pub(crate) fn hold_clock(&self) -> Option<ClockHold> {
        self.control.runtime.as_ref().filter(|_| self.holds_clock).map(ClockHold::new)
    }

    #[inline(always)]
    pub(crate) fn code(&self) -> &Code {
        &self.bound.code
    }

    /// Says whether the run, or the nested run, is now over.
    #[inline(never)]
    fn settle_accounts(&self, ledger: &Arc<Ledger>) -> bool {
        match self.duty {
            Duty::Run => {
                if !self.control.is_settled() {
                    self.control.fail(Cause::shut_down());
                }
                let is_clear = ledger.close_if_clear();
                if !is_clear {
                    ledger.start_undoing(Occasion::End);
                }
                is_clear
            }
            Duty::Undoing(occasion) => {
                let (mut not_undone, untried) = ledger.close();
                let program = self.code().program.checked();
                let reason = Cause::shut_down().to_string();
                not_undone.extend(untried.map(|it| NotUndone::new(program, &it, &reason)));
                self.control.note_not_undone(not_undone);
                matches!(occasion, Occasion::End)
            }
            Duty::Nested | Duty::Undo | Duty::Model => true,
        }
    }
}

impl Drop for Scope {
    fn drop(&mut self) {
        let is_over = self.ledger.as_ref().is_none_or(|ledger| self.settle_accounts(ledger));
        if is_over && !matches!(self.duty, Duty::Model) {
            self.control.note_all_gone();
        }
        // Runs nest without limit.
        if let Some(parent) = self.parent.take() {
            deep(|| drop(parent));
        }
    }
}
