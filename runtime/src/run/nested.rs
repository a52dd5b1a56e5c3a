//! A small run inside the whole one: a pool's call, the body of a `try`, a branch of a race, or an undo.
//!
//! It has an outcome of its own. So it can fail before the run hears of it, and it can be stopped
//! while the run goes on.

use std::sync::Arc;
use std::time::Duration;

use futures::channel::mpsc::UnboundedSender;
use tokio_util::sync::CancellationToken;

use super::control::{Control, Outcome};
use super::error::Cause;
use super::tree::Node;

/// What a process is told of a run that it has nested, and knows by number.
#[derive(Debug)]
pub(crate) enum News {
    /// It has failed, and is draining.
    Failing(u64),
    /// It has its outcome. This may be told more than once.
    Settled(u64),
    /// A call that has no run of its own has ended so.
    Over(u64, Outcome),
}

/// What makes a [`Control`] that of a nested run.
#[derive(Debug)]
pub(super) struct Nesting {
    /// The run that the application started, however deep this one is.
    pub(super) whole: Arc<Control>,
    listener: Option<(u64, UnboundedSender<News>)>,
}

impl Nesting {
    pub(super) fn tell(&self, news: fn(u64) -> News) {
        if let Some((number, listener)) = &self.listener {
            // A process that has gone has no more use for the run.
            let _ = listener.unbounded_send(news(*number));
        }
    }
}

/// Until this is dropped, a process from [`Node::nested`] counts as one, and is in the census.
#[derive(Debug)]
pub(crate) struct Enrolment {
    whole: Arc<Control>,
    first: Node,
}

impl Enrolment {
    pub(crate) fn admit(caller: &Arc<Control>, first: Node) -> Result<Enrolment, Cause> {
        caller.whole().admit(1)?;
        Ok(Enrolment::admitted(caller, first))
    }

    fn admitted(caller: &Arc<Control>, first: Node) -> Enrolment {
        let whole = caller.outer().unwrap_or(caller).clone();
        whole.roster.add(&first);
        Enrolment { whole, first }
    }
}

impl Drop for Enrolment {
    fn drop(&mut self) {
        self.whole.roster.remove(&self.first);
        self.whole.release(1);
    }
}

/// A hold on a nested run. Dropping it stops the run.
#[derive(Debug)]
pub(crate) struct NestedRun {
    pub(crate) control: Arc<Control>,
    _enrolment: Enrolment,
}

impl NestedRun {
    /// It is cancelled by the end of its caller's run. If it `may_drain`, it does so as that would.
    pub(crate) fn admit(
        caller: &Arc<Control>,
        first: Node,
        may_drain: bool,
        listener: (u64, UnboundedSender<News>),
    ) -> Result<NestedRun, Cause> {
        let enrolment = Enrolment::admit(caller, first)?;
        let drain = if may_drain { caller.options.drain } else { Duration::ZERO };
        Ok(NestedRun::new(enrolment, drain, caller.settled(), Some(listener)))
    }

    /// An undo outlasts its caller, and no limit refuses it.
    pub(crate) fn undo(
        caller: &Arc<Control>,
        first: Node,
        given_up: CancellationToken,
    ) -> NestedRun {
        caller.whole().admit_past_the_limit();
        NestedRun::new(Enrolment::admitted(caller, first), Duration::ZERO, given_up, None)
    }

    fn new(
        enrolment: Enrolment,
        drain: Duration,
        stopped_by: CancellationToken,
        listener: Option<(u64, UnboundedSender<News>)>,
    ) -> NestedRun {
        let (whole, first) = (enrolment.whole.clone(), enrolment.first.clone());
        let options = whole.options.clone().drain(drain).cancel_on(stopped_by);
        NestedRun {
            control: Arc::new(Control::nested(first, options, Nesting { whole, listener })),
            _enrolment: enrolment,
        }
    }

    /// Call this only once it is settled.
    pub(crate) fn take_outcome(&self) -> Outcome {
        self.control.take_outcome()
    }

    /// Stops it, and drops any result that it has.
    pub(crate) fn stop(&self) {
        if !self.control.is_settled() {
            self.control.fail(Cause::Cancelled);
        }
        self.control.discard_outcome();
    }
}

impl Drop for NestedRun {
    fn drop(&mut self) {
        self.stop();
    }
}
