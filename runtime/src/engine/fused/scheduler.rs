//! Whose turn it is in a fused run.

use std::collections::VecDeque;

use cornering_calculus::Sides;
use cornering_calculus::ir::Internal;
use slab::Slab;
use smallvec::SmallVec;

use super::external::{ExternalEvent, ExternalWait};
use super::lets::Parent;
use super::queues::{EntryId, FusedPort, LocalQueues, MixedPorts};
use super::wakes::Wakes;
use super::{Over, Polling};
use crate::engine::budget::Budget;
use crate::engine::process::{LiveProcess, NO_LINK, Need};
use crate::link::End;
use crate::vm::Wait;

/// One that has had room for more processes than this is not kept for another run.
const FEW_PROCESSES: usize = 32;

pub(super) struct ProcessEntry {
    pub(super) process: LiveProcess,
    pub(super) ports: Sides<FusedPort>,
    pub(super) parent: Option<Parent>,
    /// The queues between its branches.
    pub(super) queues: SmallVec<[u32; 4]>,
    /// Made when it first waits for a call, or for a neighbour that the host supplies.
    pub(super) external: Option<Box<ExternalWait>>,
    /// They stay unjoined, and the let never goes on.
    pub(super) stopped_branches: u32,
}

#[derive(Default)]
pub(super) struct Scheduler {
    pub(super) entries: Slab<ProcessEntry>,
    pub(super) queues: LocalQueues,
    /// The processes that can go on, longest waiting first.
    pub(super) ready: VecDeque<EntryId>,
    /// New branches, and lets whose branches have finished. The newest runs first, so that a tree
    /// of processes is walked in depth and little of it is alive at once.
    pub(super) fresh: VecDeque<EntryId>,
    fresh_goes_next: bool,
    /// Who waits on each boundary. The link wakes the task, which looks at both whenever it is polled.
    pub(super) at_boundary: Sides<Option<(EntryId, Wait)>>,
    pub(super) wakes: Wakes,
    pub(super) is_draining: bool,
}

impl Scheduler {
    #[inline]
    pub(super) fn begin(
        &mut self,
        first: LiveProcess,
        Sides([left, right]): Sides<Option<Box<End>>>,
        capacity: u32,
    ) {
        self.queues.prepare(capacity);
        // The order of turns must not depend on the run before.
        self.entries.clear();
        self.fresh_goes_next = false;
        let id = self.add(first, Sides([left.into(), right.into()]), None);
        self.ready.push_back(id);
    }

    #[inline(always)]
    pub(super) fn add(
        &mut self,
        process: LiveProcess,
        ports: Sides<FusedPort>,
        parent: Option<Parent>,
    ) -> EntryId {
        let (queues, external, stopped_branches) = Default::default();
        self.entries.insert(ProcessEntry {
            process,
            ports,
            parent,
            queues,
            external,
            stopped_branches,
        }) as EntryId
    }

    /// Whether another run could begin with it, and it takes little memory.
    pub(super) fn is_as_good_as_new(&self) -> bool {
        self.entries.is_empty()
            && self.entries.capacity() <= FEW_PROCESSES
            && self.ready.is_empty()
            && self.fresh.is_empty()
            && self.at_boundary == Sides([None, None])
            && !self.is_draining
            && self.queues.are_small_and_empty()
    }

    /// The two lists take turns, so that neither starves the other.
    #[inline(always)]
    fn next(&mut self) -> Option<EntryId> {
        if !self.fresh.is_empty() {
            self.fresh_goes_next = !self.fresh_goes_next || self.ready.is_empty();
            if self.fresh_goes_next {
                return self.fresh.pop_back();
            }
        }
        self.ready.pop_front()
    }

    /// Runs processes until none can go on, or it is time to let tokio have a turn. Says whether it is.
    pub(super) fn slice<const DRAINING: bool>(&mut self, run: &Polling<'_>) -> Result<bool, Over> {
        let control = &run.scope.control;
        let mut budget = Budget::new(control);
        loop {
            self.poll_woken::<DRAINING>(run)?;
            while budget.fuel > 0 {
                let Some(id) = self.next() else {
                    return self.check_stand_ins(run).map(|()| false);
                };
                budget.fuel -= 1;
                match DRAINING {
                    true => self.draining_turn(id, run, &mut budget)?,
                    false => self.turn(id, run, &mut budget)?,
                }
            }
            if !budget.refuel(control) || DRAINING != control.is_draining() {
                // Endless forking must not keep the oldest branches waiting for ever.
                self.ready.extend(self.fresh.pop_front());
                return Ok(true);
            }
        }
    }

    /// Done only when the run idles or ends, so that a message pays nothing for it.
    #[inline]
    pub(super) fn check_stand_ins(&self, run: &Polling<'_>) -> Result<(), Over> {
        if self.queues.stand_ins_are_unused() { Ok(()) } else { Err(run.broken(NO_LINK)) }
    }

    #[inline(always)]
    pub(super) fn turn(
        &mut self,
        id: EntryId,
        run: &Polling<'_>,
        budget: &mut Budget,
    ) -> Result<(), Over> {
        match self.entries[id as usize].ports.0.iter().all(|port| port.shared.is_none()) {
            true => self.take_turn::<false>(id, run, budget),
            false => self.turn_beside_the_host(id, run, budget),
        }
    }

    #[inline(never)]
    fn turn_beside_the_host(
        &mut self,
        id: EntryId,
        run: &Polling<'_>,
        budget: &mut Budget,
    ) -> Result<(), Over> {
        self.take_turn::<true>(id, run, budget)
    }

    #[inline(always)]
    fn take_turn<const HAS_SHARED_END: bool>(
        &mut self,
        id: EntryId,
        run: &Polling<'_>,
        budget: &mut Budget,
    ) -> Result<(), Over> {
        let ProcessEntry { process, ports, external, .. } = &mut self.entries[id as usize];
        let waker = external.as_ref().map(|external| &external.waker);
        let Some(mut local) = self.queues.at(ports) else {
            return Err(run.broken(Internal("a process is its own neighbour")));
        };
        let need = match HAS_SHARED_END {
            false => process.advance(run.scope, &mut local, budget, waker),
            true => process.advance(run.scope, &mut MixedPorts(&mut local, ports), budget, waker),
        };
        local.wake_neighbours(&mut self.ready);
        let Need::Link(side, wait) = need else { return self.supply(id, need, run) };
        if HAS_SHARED_END {
            // Waiting on a link delivers what has been put on it.
            ports[side.opposite()].shared.iter_mut().for_each(|end| end.flush());
            match &ports[side].shared {
                Some(end) if end.at_boundary => return self.wait_at_boundary(side, id, wait, run),
                Some(_) => return self.supply(id, need, run),
                None => {}
            }
        }
        if !local.wait(side, id, wait) {
            self.ready.push_back(id);
        }
        Ok(())
    }

    #[inline(always)]
    fn supply(&mut self, id: EntryId, need: Need, run: &Polling<'_>) -> Result<(), Over> {
        match need {
            Need::Link(side, wait) => self.wait_external(id, ExternalEvent::Link(side, wait), run),
            Need::Yield => {
                self.ready.push_back(id);
                Ok(())
            }
            Need::Fork { site } => self.fork(id, site, run),
            Need::Finished(result) => self.finish(id, result, run),
            Need::Call(future) => self.wait_external(id, ExternalEvent::Call(future, None), run),
            Need::Ends(borrower) => self.lend_ends(id, borrower, run),
            Need::Pool { input } => self.serve_pool(id, input, run),
            Need::Stopped => Err(Over::Stopped(id)),
        }
    }
}
