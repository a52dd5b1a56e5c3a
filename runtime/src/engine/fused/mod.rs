//! The `fused` engine: one tokio task runs all the processes in turn.
//!
//! No order of turns is wrong, since rewriting is confluent. So a message needs no lock and no
//! wake-up from tokio: it goes on a queue, and its receiver on a list.

mod drain;
mod pool;
mod queues;
mod spare;
mod wakes;

use std::collections::VecDeque;

use std::sync::Arc;
use std::task::{Context, Poll, Waker};

use cornering_calculus::ir::Internal;
use cornering_calculus::{Side, Sides};
use futures::FutureExt;
use slab::Slab;

use self::queues::{EntryId, FusedPort, LocalQueues, MixedPorts};
use self::spare::Tables;
use self::wakes::Wakes;
use super::budget::Budget;
use super::process::{LiveProcess, NO_LINK, Need};
use super::supervisor::Supervised;
use super::tasks::yield_now;
use crate::call::{CallFuture, Scope};
use crate::endpoint::Loan;
use crate::link::{End, boxed_link};
use crate::run::Cause;
use crate::vm::{Item, Wait};

struct ProcessEntry {
    process: LiveProcess,
    ports: Sides<FusedPort>,
    parent: Option<Parent>,
    /// The queues between its branches.
    queues: smallvec::SmallVec<[u32; 4]>,
    /// Made when it first waits for something outside the run.
    external: Option<Box<ExternalWait>>,
    /// They stay unjoined, and the let never goes on.
    stopped_branches: u32,
}

/// The let that a process is a branch of.
struct Parent {
    id: EntryId,
    site: u32,
    branch: u32,
}

#[derive(Default)]
struct ExternalWait {
    /// A process that only waits on a boundary needs none of its own.
    waker: Option<Waker>,
    event: Option<ExternalEvent>,
}

enum ExternalEvent {
    Link(Side, Wait),
    /// With the loan of the process's ends, if the call is the host's code for it.
    Call(CallFuture, Option<Arc<Loan>>),
    /// A pool waits for its calls, and perhaps on the queue of its input too.
    Pool {
        on_queue: bool,
    },
}

/// Why no more turns are taken.
enum Over {
    Finished(Item),
    /// This process has failed, or a failure has reached it.
    Stopped(EntryId),
    /// The run has failed, and knows why.
    Failed,
}

#[cold]
#[inline(never)]
fn broken(scope: &Scope, invariant: Internal) -> Over {
    scope.control.fail(Cause::internal(invariant));
    Over::Failed
}

/// A whole run.
pub(super) struct Fused {
    entries: Slab<ProcessEntry>,
    queues: LocalQueues,
    /// The processes that can go on, longest waiting first.
    ready: VecDeque<EntryId>,
    /// New branches, and lets whose branches have finished. The newest runs first, so that a tree
    /// of processes is walked in depth and little of it is alive at once.
    fresh: VecDeque<EntryId>,
    fresh_goes_next: bool,
    /// The process that waits on each boundary. It is woken as the task, and looked at in every poll.
    at_boundary: Sides<Option<EntryId>>,
    wakes: Option<Arc<Wakes>>,
    woken: VecDeque<EntryId>,
    is_draining: bool,
    scope: Arc<Scope>,
}

impl ProcessEntry {
    fn new(process: LiveProcess, ports: Sides<FusedPort>, parent: Option<Parent>) -> ProcessEntry {
        ProcessEntry {
            process,
            ports,
            parent,
            queues: Default::default(),
            external: None,
            stopped_branches: 0,
        }
    }
}

impl Fused {
    #[inline]
    pub(super) fn new(
        scope: Arc<Scope>,
        process: LiveProcess,
        Sides([left, right]): Sides<Option<Box<End>>>,
    ) -> Fused {
        let Tables { mut entries, mut queues, mut ready, fresh } = Tables::spare();
        queues.prepare(scope.control.options.capacity);
        let first = ProcessEntry::new(process, Sides([left.into(), right.into()]), None);
        ready.push_back(entries.insert(first) as EntryId);
        Fused {
            entries,
            queues,
            ready,
            fresh,
            fresh_goes_next: false,
            at_boundary: Sides([None, None]),
            wakes: None,
            woken: VecDeque::new(),
            is_draining: false,
            scope,
        }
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

    /// Runs processes until none can go on, or it is time to let tokio have a turn.
    fn slice<const DRAINING: bool>(&mut self, task: &Waker) -> Result<bool, Over> {
        let mut budget = Budget::new(&self.scope.control);
        loop {
            self.poll_woken(task)?;
            while budget.fuel > 0 {
                let Some(id) = self.next() else { return self.check_stand_ins().map(|()| false) };
                budget.fuel -= 1;
                match DRAINING {
                    true => self.draining_turn(id, task, &mut budget)?,
                    false => self.turn(id, task, &mut budget)?,
                }
            }
            if !budget.refuel(&self.scope.control) || DRAINING != self.scope.control.is_draining() {
                // Endless forking must not keep the oldest branches waiting for ever.
                self.ready.extend(self.fresh.pop_front());
                return Ok(true);
            }
        }
    }

    /// Done only when the run idles or ends, so that a message pays nothing for it.
    fn check_stand_ins(&self) -> Result<(), Over> {
        if self.queues.stand_ins_are_unused() { Ok(()) } else { Err(broken(&self.scope, NO_LINK)) }
    }

    #[inline(always)]
    fn turn(&mut self, id: EntryId, task: &Waker, budget: &mut Budget) -> Result<(), Over> {
        let ProcessEntry { process, ports, external, .. } = &mut self.entries[id as usize];
        let waker = external.as_ref().and_then(|external| external.waker.as_ref());
        let Some(mut local) = self.queues.at(ports) else {
            return Err(broken(&self.scope, Internal("a process is its own neighbour")));
        };
        let need = match ports.0.iter().all(|port| port.shared.is_none()) {
            true => process.advance(&self.scope, &mut local, budget, waker),
            false => advance_beside_the_host(
                process,
                &self.scope,
                MixedPorts(&mut local, ports),
                budget,
                waker,
            ),
        };
        local.wake_neighbours(&mut self.ready);
        match need {
            Need::Link(side, wait) if ports[side].shared.is_none() => {
                if !local.wait(side, id, wait) {
                    self.ready.push_back(id);
                }
                Ok(())
            }
            need => self.supply(id, need, task),
        }
    }

    /// Sees to any need but a wait on a queue.
    #[inline(never)]
    fn supply(&mut self, id: EntryId, need: Need, task: &Waker) -> Result<(), Over> {
        let ProcessEntry { process, ports, .. } = &mut self.entries[id as usize];
        let event = match need {
            Need::Link(side, wait) => ExternalEvent::Link(side, wait),
            Need::Call(future) => ExternalEvent::Call(future, None),
            Need::Ends(borrower) => {
                if let Some(task) = tokio::task::try_id() {
                    self.scope.control.only_task.get_or_init(|| task);
                }
                let lend = |side: Side| ports[side].shared.take().map(|end| *end);
                let (future, loan) =
                    process.lend_ends(&self.scope, borrower, lend).ok_or(Over::Failed)?;
                ExternalEvent::Call(future, loan)
            }
            Need::Yield => {
                self.ready.push_back(id);
                return Ok(());
            }
            Need::Fork { site } => return self.fork(id, site),
            Need::Pool { input } => return self.serve_pool(id, input, task),
            Need::Finished(result) => return self.finish(id, result),
            Need::Stopped => return Err(Over::Stopped(id)),
        };
        self.wait_external(id, event, task)
    }

    fn wait_external(
        &mut self,
        id: EntryId,
        event: ExternalEvent,
        task: &Waker,
    ) -> Result<(), Over> {
        self.entries[id as usize].external.get_or_insert_default().event = Some(event);
        self.poll_external(id, task)
    }

    #[inline(always)]
    fn poll_woken(&mut self, task: &Waker) -> Result<(), Over> {
        if let Some(wakes) = &self.wakes {
            wakes.collect(&mut self.woken, task);
        }
        for side in Side::BOTH {
            if let Some(id) = self.at_boundary[side].take() {
                self.see_to(id, task)?;
            }
        }
        while let Some(id) = self.woken.pop_front() {
            self.see_to(id, task)?;
        }
        Ok(())
    }

    #[inline(always)]
    fn see_to(&mut self, woken: EntryId, task: &Waker) -> Result<(), Over> {
        if self.is_draining {
            self.review(woken)?;
        }
        self.poll_external(woken, task)
    }

    /// A wake-up may be stale, even for a process whose place another has taken. That does no harm.
    fn poll_external(&mut self, id: EntryId, task: &Waker) -> Result<(), Over> {
        let Some(ProcessEntry { process, ports, external: Some(external), .. }) =
            self.entries.get_mut(id as usize)
        else {
            return Ok(());
        };
        let own_waker = || wakes_of(&mut self.wakes, task).waker(id);
        match &mut external.event {
            None => return Ok(()),
            Some(ExternalEvent::Link(side, wait)) => {
                let Some(end) = &mut ports[*side].shared else {
                    return Err(broken(&self.scope, NO_LINK));
                };
                let waker = if end.at_boundary {
                    task
                } else {
                    external.waker.get_or_insert_with(own_waker)
                };
                let Poll::Ready(open) = end.poll(*wait, &Context::from_waker(waker)) else {
                    if end.at_boundary {
                        self.at_boundary[*side] = Some(id);
                    }
                    return Ok(());
                };
                if open.is_err() && process.is_cut(*side) {
                    return self.review(id);
                }
                // Whoever closes a link early has failed the run, and the first failure wins.
                open.map_err(|_| broken(&self.scope, Internal("a link closed for no reason")))?;
            }
            Some(ExternalEvent::Call(future, _)) => {
                let cx = &mut Context::from_waker(external.waker.get_or_insert_with(own_waker));
                let Poll::Ready(output) = future.poll_unpin(cx) else { return Ok(()) };
                process
                    .resume(&self.scope, output, |side, end| {
                        ports[side] = Some(Box::new(end)).into()
                    })
                    .ok_or(Over::Stopped(id))?;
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

    fn fork(&mut self, id: EntryId, site: u32) -> Result<(), Over> {
        let parent = &mut self.entries[id as usize];
        let mut forking = parent.process.fork(&self.scope, site, std::mem::take(&mut parent.ports));
        let first = self.fresh.len();
        for index in 0..forking.count() {
            let parent = &mut self.entries[id as usize];
            let branch = parent.process.branch(&self.scope, &mut forking, index, |site| {
                if site.host_may_hold(self.scope.code(), index) {
                    return Sides(
                        boxed_link(self.scope.control.options.capacity).0.map(FusedPort::from),
                    );
                }
                let queue = self.queues.open();
                parent.queues.push(queue);
                Sides::from_fn(|_| FusedPort::on(queue))
            });
            let Some((process, ports)) = branch else { return Err(Over::Failed) };
            let entry =
                ProcessEntry::new(process, ports, Some(Parent { id, site, branch: index as u32 }));
            self.fresh.push_back(self.entries.insert(entry) as EntryId);
        }
        // The leftmost branch starts first, as a reader would expect.
        let last = self.fresh.len() - 1;
        (0..forking.count() / 2).for_each(|offset| self.fresh.swap(first + offset, last - offset));
        Ok(())
    }

    fn finish(&mut self, id: EntryId, result: Item) -> Result<(), Over> {
        let ProcessEntry { mut process, mut ports, parent, .. } = self.entries.remove(id as usize);
        let Some(Parent { id: parent_id, site, branch }) = parent else {
            self.check_stand_ins()?;
            return Err(Over::Finished(result));
        };
        let parent = &mut self.entries[parent_id as usize];
        parent.process.join(
            &self.scope,
            site,
            branch as usize,
            result,
            process.tracer.take(),
            |side| {
                parent.ports[side] = std::mem::take(&mut ports[side]);
            },
        );
        if parent.process.unjoined == 0 {
            parent.queues.drain(..).for_each(|queue| self.queues.close(queue));
            self.fresh.push_back(parent_id);
        } else if parent.process.unjoined == parent.stopped_branches {
            return Err(Over::Stopped(parent_id));
        }
        Ok(())
    }
}

fn wakes_of<'a>(wakes: &'a mut Option<Arc<Wakes>>, task: &Waker) -> &'a Arc<Wakes> {
    wakes.get_or_insert_with(|| {
        let wakes = Arc::<Wakes>::default();
        wakes.collect(&mut VecDeque::new(), task);
        wakes
    })
}

#[inline(never)]
fn advance_beside_the_host(
    process: &mut LiveProcess,
    scope: &Arc<Scope>,
    mut ports: MixedPorts<'_, '_>,
    budget: &mut Budget,
    waker: Option<&Waker>,
) -> Need {
    let need = process.advance(scope, &mut ports, budget, waker);
    // Waiting on a link delivers what has been put on it.
    if let Need::Link(side, _) = need {
        ports.1[side.opposite()].shared.iter_mut().for_each(|end| end.flush());
    }
    need
}

impl Supervised for Fused {
    fn scope(&self) -> &Scope {
        &self.scope
    }

    fn poll(&mut self, cx: &mut Context<'_>) -> Poll<Option<Item>> {
        let task = cx.waker();
        loop {
            if !self.is_draining && self.scope.control.is_draining() {
                self.begin_draining(task);
            }
            match if self.is_draining {
                self.slice::<true>(task)
            } else {
                self.slice::<false>(task)
            } {
                Err(Over::Finished(result)) => {
                    self.leave_tables();
                    return Poll::Ready(Some(result));
                }
                Err(Over::Stopped(id)) if self.scope.control.is_draining() && self.stop(id) => {
                    continue;
                }
                Err(Over::Stopped(_) | Over::Failed) => return Poll::Ready(None),
                Ok(true) => yield_now(cx),
                Ok(false) => {}
            }
            return Poll::Pending;
        }
    }
}
