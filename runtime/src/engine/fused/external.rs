//! A fused process that waits for something outside its task: a call, or a link that is shared.

use std::sync::Arc;
use std::task::{Context, Poll, Waker};

use cornering_calculus::Side;
use cornering_calculus::ir::Internal;
use futures::FutureExt;

use super::queues::EntryId;
use super::scheduler::{ProcessEntry, Scheduler};
use super::{Over, Polling};
use crate::call::CallFuture;
use crate::endpoint::Loan;
use crate::engine::process::{Borrower, NO_LINK};
use crate::vm::Wait;

pub(super) struct ExternalWait {
    pub(super) waker: Waker,
    pub(super) event: Option<ExternalEvent>,
}

pub(super) enum ExternalEvent {
    Link(Side, Wait),
    /// With the loan of the process's ends, if the call is the host's code for it.
    Call(CallFuture, Option<Arc<Loan>>),
    /// A pool waits for its calls, and perhaps on the queue of its input too.
    Pool {
        on_queue: bool,
    },
}

impl ExternalWait {
    pub(super) fn of(
        made: &mut Option<Box<ExternalWait>>,
        waker: impl FnOnce() -> Waker,
    ) -> &mut ExternalWait {
        made.get_or_insert_with(|| Box::new(ExternalWait { waker: waker(), event: None }))
    }
}

impl Scheduler {
    #[inline(never)]
    pub(super) fn lend_ends(
        &mut self,
        id: EntryId,
        borrower: Borrower,
        run: &Polling<'_>,
    ) -> Result<(), Over> {
        if let Some(task) = tokio::task::try_id() {
            run.scope.control.only_task.get_or_init(|| task);
        }
        let ProcessEntry { process, ports, .. } = &mut self.entries[id as usize];
        let lend = |side: Side| ports[side].shared.take().map(|end| *end);
        let (future, loan) = process.lend_ends(run.scope, borrower, lend).ok_or(Over::Failed)?;
        self.wait_external(id, ExternalEvent::Call(future, loan), run)
    }

    #[inline(never)]
    pub(super) fn wait_external(
        &mut self,
        id: EntryId,
        event: ExternalEvent,
        run: &Polling<'_>,
    ) -> Result<(), Over> {
        let external = &mut self.entries[id as usize].external;
        ExternalWait::of(external, || self.wakes.waker(id, run.task)).event = Some(event);
        self.poll_external(id, run)
    }

    #[inline(always)]
    pub(super) fn wait_at_boundary(
        &mut self,
        side: Side,
        id: EntryId,
        wait: Wait,
        run: &Polling<'_>,
    ) -> Result<(), Over> {
        let ProcessEntry { ports, .. } = &mut self.entries[id as usize];
        let Some(end) = &mut ports[side].shared else { return Err(run.broken(NO_LINK)) };
        match end.poll(wait, &Context::from_waker(run.task)) {
            Poll::Ready(Ok(())) => {
                self.at_boundary[side] = None;
                self.ready.push_back(id);
                Ok(())
            }
            waiting => {
                self.at_boundary[side] = Some((id, wait));
                if waiting.is_pending() { Ok(()) } else { self.find_closed(id, side, run) }
            }
        }
    }

    /// Whoever closes a link early has failed the run, and the first failure wins.
    #[cold]
    fn find_closed(&mut self, id: EntryId, side: Side, run: &Polling<'_>) -> Result<(), Over> {
        match self.entries[id as usize].process.is_cut(side) {
            true => self.review(id, run),
            false => Err(run.broken(Internal("a link closed for no reason"))),
        }
    }

    #[inline(always)]
    pub(super) fn poll_woken<const DRAINING: bool>(
        &mut self,
        run: &Polling<'_>,
    ) -> Result<(), Over> {
        self.wakes.collect(run.task);
        while let Some(id) = self.wakes.next() {
            if DRAINING {
                self.review(id, run)?;
            }
            self.poll_external(id, run)?;
        }
        for side in Side::BOTH {
            if let Some((id, wait)) = self.at_boundary[side] {
                self.wait_at_boundary(side, id, wait, run)?;
            }
        }
        Ok(())
    }

    /// A wake-up may be stale, even for a process whose place another has taken. That does no harm.
    fn poll_external(&mut self, id: EntryId, run: &Polling<'_>) -> Result<(), Over> {
        let Some(ProcessEntry { process, ports, external: Some(external), .. }) =
            self.entries.get_mut(id as usize)
        else {
            return Ok(());
        };
        let mut cx = Context::from_waker(&external.waker);
        match &mut external.event {
            None => return Ok(()),
            &mut Some(ExternalEvent::Link(side, wait)) => {
                let Some(end) = &mut ports[side].shared else { return Err(run.broken(NO_LINK)) };
                let Poll::Ready(open) = end.poll(wait, &cx) else { return Ok(()) };
                if open.is_err() {
                    return self.find_closed(id, side, run);
                }
            }
            Some(ExternalEvent::Call(future, _)) => {
                let Poll::Ready(output) = future.poll_unpin(&mut cx) else { return Ok(()) };
                let restore = |side, end| ports[side] = Some(Box::new(end)).into();
                process.resume(run.scope, output, restore).ok_or(Over::Stopped(id))?;
            }
            Some(ExternalEvent::Pool { on_queue }) => {
                // If it has left its queue, a message has made it ready already.
                if *on_queue && self.queues.wait_of(id, ports).is_none() {
                    return Ok(());
                }
                self.queues.forget(id, ports);
            }
        }
        external.event = None;
        self.ready.push_back(id);
        Ok(())
    }
}
