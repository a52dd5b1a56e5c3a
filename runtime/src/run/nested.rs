//! A call that a pool makes, which is a small run inside the whole one.
//!
//! It has an outcome of its own. So it can fail, and drain, before the run hears of it, and it can
//! be stopped while the run goes on.

use std::sync::Arc;

use futures::channel::mpsc::UnboundedSender;

use super::control::{Control, Outcome};
use super::error::Cause;
use super::tree::Node;

/// What a pool is told of a call, which it knows by number.
#[derive(Clone, Copy, Debug)]
pub(crate) enum News {
    /// It has failed, and is draining.
    Failing(u64),
    /// It has its outcome. This may be told more than once.
    Settled(u64),
}

/// What makes a [`Control`] that of a call.
#[derive(Debug)]
pub(super) struct Nesting {
    /// The run that the application started, however deep the call is.
    pub(super) whole: Arc<Control>,
    number: u64,
    pool: UnboundedSender<News>,
}

impl Nesting {
    pub(super) fn tell(&self, news: fn(u64) -> News) {
        // A pool that has gone has no more use for the call.
        let _ = self.pool.unbounded_send(news(self.number));
    }
}

/// A pool's hold on a call. Until this is dropped, which stops the call, the call counts as a
/// process and is in the census.
#[derive(Debug)]
pub(crate) struct NestedRun {
    pub(crate) control: Arc<Control>,
}

impl NestedRun {
    /// `first` must come from [`Node::call`].
    pub(crate) fn admit(
        caller: &Arc<Control>,
        first: Node,
        number: u64,
        pool: UnboundedSender<News>,
    ) -> Result<NestedRun, Cause> {
        let whole = caller.outer().unwrap_or(caller);
        whole.admit(1)?;
        whole.roster.add(&first);
        let nesting = Nesting { whole: whole.clone(), number, pool };
        Ok(NestedRun { control: Arc::new(Control::nested(first, nesting)) })
    }

    /// Call this only once it is settled.
    pub(crate) fn take_outcome(&self) -> Outcome {
        self.control.take_outcome()
    }
}

impl Drop for NestedRun {
    fn drop(&mut self) {
        let (control, whole) = (&self.control, self.control.whole());
        if !control.is_settled() {
            control.fail(Cause::Cancelled);
        }
        control.discard_outcome();
        whole.roster.remove(&control.first);
        whole.release(1);
    }
}
