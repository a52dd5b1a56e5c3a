//! The `fused` engine: one tokio task runs all the processes in turn.
//!
//! No order of turns is wrong, since rewriting is confluent. So a message needs no lock and no
//! wake-up from tokio: it goes on a queue, and its receiver on a list.

mod drain;
mod external;
mod lets;
mod pool;
mod queues;
mod scheduler;
mod wakes;

use std::cell::Cell;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};

use cornering_calculus::Sides;
use cornering_calculus::ir::Internal;

use self::queues::EntryId;
use self::scheduler::Scheduler;
use super::process::LiveProcess;
use super::supervisor::Supervised;
use super::tasks::yield_now;
use crate::call::Scope;
use crate::link::End;
use crate::run::Cause;
use crate::vm::Item;

thread_local! {
    /// That of the last small run to end well here. Allocating one is much of the cost of the next.
    static SPARE: Cell<Option<Box<Scheduler>>> = const { Cell::new(None) };
}

/// A whole run.
pub(super) struct Fused {
    /// It is there at least until the run has finished.
    scheduler: Option<Box<Scheduler>>,
    scope: Arc<Scope>,
}

/// One poll of a run.
struct Polling<'a> {
    scope: &'a Arc<Scope>,
    task: &'a Waker,
}

/// Why no more turns are taken.
enum Over {
    Finished(Item),
    /// This process has failed, or a failure has reached it.
    Stopped(EntryId),
    /// The run has failed, and knows why.
    Failed,
}

impl Polling<'_> {
    #[cold]
    #[inline(never)]
    fn broken(&self, invariant: Internal) -> Over {
        self.scope.control.fail(Cause::internal(invariant));
        Over::Failed
    }
}

impl Fused {
    #[inline]
    pub(super) fn new(
        scope: Arc<Scope>,
        process: LiveProcess,
        ends: Sides<Option<Box<End>>>,
    ) -> Fused {
        let mut scheduler = SPARE.try_with(Cell::take).ok().flatten().unwrap_or_default();
        scheduler.begin(process, ends, scope.control.options.capacity);
        Fused { scheduler: Some(scheduler), scope }
    }
}

impl Supervised for Fused {
    fn scope(&self) -> &Scope {
        &self.scope
    }

    fn poll(&mut self, cx: &mut Context<'_>) -> Poll<Option<Item>> {
        let Some(scheduler) = &mut self.scheduler else { return Poll::Ready(None) };
        let (run, control) =
            (&Polling { scope: &self.scope, task: cx.waker() }, &self.scope.control);
        loop {
            let sliced = match control.is_draining() {
                true => scheduler.draining_slice(run),
                false => scheduler.slice::<false>(run),
            };
            match sliced {
                Err(Over::Finished(result)) => {
                    if scheduler.is_as_good_as_new() {
                        let _ = SPARE.try_with(|spare| spare.set(self.scheduler.take()));
                    }
                    return Poll::Ready(Some(result));
                }
                Err(Over::Stopped(id)) if control.is_draining() && scheduler.stop(id) => continue,
                Err(Over::Stopped(_) | Over::Failed) => return Poll::Ready(None),
                Ok(true) => yield_now(cx),
                Ok(false) => {}
            }
            return Poll::Pending;
        }
    }
}
