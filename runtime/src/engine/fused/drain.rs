//! A fused run after a failure, while the processes that are spared go on.

use std::task::{Context, Poll, Waker};

use cornering_calculus::{Side, Sides};

use super::external::ExternalEvent;
use super::queues::EntryId;
use super::scheduler::{ProcessEntry, Scheduler};
use super::{Over, Polling};
use crate::engine::budget::Budget;
use crate::vm::Wait;

impl Scheduler {
    #[cold]
    pub(super) fn draining_slice(&mut self, run: &Polling<'_>) -> Result<bool, Over> {
        // Until now no process needed to be woken by a failure, so each is looked at once.
        if !std::mem::replace(&mut self.is_draining, true) {
            for (id, entry) in &self.entries {
                entry.process.watch(|| self.wakes.waker(id as EntryId, run.task));
                self.wakes.add(id as EntryId);
            }
        }
        self.slice::<true>(run)
    }

    pub(super) fn draining_turn(
        &mut self,
        id: EntryId,
        run: &Polling<'_>,
        budget: &mut Budget,
    ) -> Result<(), Over> {
        let process = &self.entries[id as usize].process;
        process.watch(|| self.wakes.waker(id, run.task));
        if !process.is_spared(run.scope, None) {
            return Err(Over::Stopped(id));
        }
        self.turn(id, run, budget)?;
        self.review(id, run)
    }

    /// Ends a wait that a failure has made pointless. A process that is ready is seen to at its turn.
    pub(super) fn review(&mut self, id: EntryId, run: &Polling<'_>) -> Result<(), Over> {
        let reached = self.entries.get_mut(id as usize).filter(|entry| entry.process.is_reached());
        let Some(ProcessEntry { process, ports, external, .. }) = reached else { return Ok(()) };
        let event = external.as_deref_mut().map(|external| &mut external.event);
        let outside = Side::BOTH.into_iter().find_map(|side| {
            let (waiter, wait) = self.at_boundary[side]?;
            (waiter == id).then_some((side, wait))
        });
        let (link, loan) = match &event {
            Some(Some(ExternalEvent::Link(side, wait))) => (Some((*side, *wait)), None),
            Some(Some(ExternalEvent::Call(_, loan))) => (None, loan.as_deref()),
            // Whatever wakes a pool gives it a turn.
            Some(Some(ExternalEvent::Pool { .. })) => return Ok(()),
            _ => match outside.or_else(|| self.queues.wait_of(id, ports)) {
                None => return Ok(()),
                link => (link, None),
            },
        };
        if !process.is_spared(run.scope, loan) {
            return Err(Over::Stopped(id));
        }
        let Some((side, wait)) = link.filter(|&(side, _)| process.is_cut(side)) else {
            return Ok(());
        };
        match (wait, &mut ports[side].shared) {
            (Wait::Message, None) => return Err(Over::Stopped(id)),
            (Wait::Message, Some(end)) => {
                if end.poll(wait, &Context::from_waker(Waker::noop())) != Poll::Ready(Ok(())) {
                    return Err(Over::Stopped(id));
                }
            }
            (Wait::Room, Some(end)) => end.discard_sent(),
            (Wait::Room, None) => self.queues.discard(&ports[side]),
        }
        event.into_iter().for_each(|event| *event = None);
        self.leave_boundary(id);
        self.ready.push_back(id);
        Ok(())
    }

    fn leave_boundary(&mut self, id: EntryId) {
        self.at_boundary
            .0
            .iter_mut()
            .for_each(|waiting| _ = waiting.take_if(|waiting| waiting.0 == id));
    }

    /// Stops a process that is not in a list of those that are ready, and each let that this leaves
    /// with no branch to wait for. Says whether any process is left.
    pub(super) fn stop(&mut self, mut id: EntryId) -> bool {
        loop {
            let ProcessEntry { process, ports, parent, .. } = &mut self.entries[id as usize];
            self.queues.forget(id, ports);
            process.stop(Sides::from_fn(|side: Side| self.queues.has_unread(&ports[side], side)));
            let parent = parent.take();
            self.entries.remove(id as usize);
            self.leave_boundary(id);
            let Some(parent) = parent else { return false };
            let entry = &mut self.entries[parent.id as usize];
            entry.stopped_branches += 1;
            if entry.stopped_branches < entry.process.unjoined {
                return true;
            }
            id = parent.id;
        }
    }
}
