//! The `fused` engine: one tokio task runs all the processes in turn.
//!
//! No order of turns is wrong, since rewriting is confluent. So a message needs no lock and no
//! wake-up from tokio: it goes on a queue, and its receiver on a list.

mod queues;
mod wakes;

use std::collections::VecDeque;
use std::future::Future;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};

use cornering_calculus::{Side, Sides};
use futures::FutureExt;
use slab::Slab;

use self::queues::{Id, Mixed, Port, Queues};
use self::wakes::Wakes;
use super::tasks::breathe;
use crate::call::Errand;
use crate::item::Item;
use crate::link::{End, Wait, link};
use crate::process::{Need, Ports, Process};
use crate::scope::Scope;
use crate::stint::Stint;

struct Entry {
    process: Process,
    ports: Sides<Port>,
    /// The process whose let this is a branch of, and which branch.
    parent: Option<(Id, u32)>,
    /// The queues between its branches.
    queues: smallvec::SmallVec<[u32; 4]>,
    /// Made when it first waits for something outside the run.
    outside: Option<Box<Outside>>,
}

struct Outside {
    waker: Waker,
    awaited: Option<Awaited>,
}

enum Awaited {
    Link(Side, Wait),
    Errand(Errand),
}

/// The run has its result, or else has failed.
struct Over(Option<Item>);

/// A whole run as a future. It gives `None` if the run has failed.
pub(super) struct Fused {
    entries: Slab<Entry>,
    queues: Queues,
    /// The processes that can go on, longest waiting first.
    ready: VecDeque<Id>,
    /// New branches, and lets whose branches have finished. The newest runs first, so that a tree
    /// of processes is walked in depth and little of it is alive at once.
    fresh: VecDeque<Id>,
    fresh_goes_next: bool,
    wakes: Option<Arc<Wakes>>,
    woken: Vec<Id>,
    scope: Arc<Scope>,
}

impl Entry {
    fn new(process: Process, ports: Sides<Port>, parent: Option<(Id, u32)>) -> Entry {
        Entry { process, ports, parent, queues: Default::default(), outside: None }
    }
}

impl Fused {
    pub(super) fn new(scope: Arc<Scope>, process: Process, ends: Sides<Option<End>>) -> Fused {
        let (mut entries, queues) = (Slab::new(), Queues::new(scope.control.options.capacity));
        let ready =
            [entries.insert(Entry::new(process, Sides(ends.0.map(Port::from)), None)) as Id].into();
        Fused {
            entries,
            queues,
            ready,
            fresh: VecDeque::new(),
            fresh_goes_next: false,
            wakes: None,
            woken: vec![],
            scope,
        }
    }

    /// The two lists take turns, so that neither starves the other.
    #[inline(always)]
    fn next(&mut self) -> Option<Id> {
        if !self.fresh.is_empty() {
            self.fresh_goes_next = !self.fresh_goes_next || self.ready.is_empty();
            if self.fresh_goes_next {
                return self.fresh.pop_back();
            }
        }
        self.ready.pop_front()
    }

    /// Runs processes until none can go on, or it is time to let tokio have a turn.
    fn slice(&mut self, task: &Waker) -> Result<bool, Over> {
        let mut stint = Stint::new(&self.scope.control);
        loop {
            self.attend_to_wakes(task)?;
            while stint.fuel > 0 {
                let Some(id) = self.next() else { return Ok(false) };
                stint.fuel -= 1;
                self.turn(id, task, &mut stint.fuel)?;
            }
            if !stint.refuel(&self.scope.control) {
                // Endless forking must not keep the oldest branches waiting for ever.
                self.ready.extend(self.fresh.pop_front());
                return Ok(true);
            }
        }
    }

    #[inline(always)]
    fn turn(&mut self, id: Id, task: &Waker, fuel: &mut u32) -> Result<(), Over> {
        let Entry { process, ports, .. } = &mut self.entries[id as usize];
        let mut local = self.queues.at(ports).ok_or(Over(None))?;
        let need = match ports.0.iter().all(|port| port.shared.is_none()) {
            true => process.advance(&self.scope, &mut local, fuel),
            false => advance_beside_the_host(process, &self.scope, Mixed(&mut local, ports), fuel),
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
    fn supply(&mut self, id: Id, need: Need, task: &Waker) -> Result<(), Over> {
        let Entry { process, ports, .. } = &mut self.entries[id as usize];
        let awaited = match need {
            Need::Link(side, wait) => Awaited::Link(side, wait),
            Need::Errand(errand) => Awaited::Errand(errand),
            Need::Ends => Awaited::Errand(
                process.run_hosted(&self.scope, |side| ports[side].shared.take().map(|end| *end)),
            ),
            Need::Breather => {
                self.ready.push_back(id);
                return Ok(());
            }
            Need::Fork => {
                self.fork(id);
                return Ok(());
            }
            Need::Finished(result) => return self.finish(id, result),
            Need::Stopped => return Err(Over(None)),
        };
        self.wait_outside(id, awaited, task)
    }

    fn wait_outside(&mut self, id: Id, awaited: Awaited, task: &Waker) -> Result<(), Over> {
        let wakes = self.wakes.get_or_insert_with(|| {
            let wakes = Arc::<Wakes>::default();
            wakes.collect(&mut vec![], task);
            wakes
        });
        let outside = &mut self.entries[id as usize].outside;
        outside
            .get_or_insert_with(|| Box::new(Outside { waker: wakes.waker(id), awaited: None }))
            .awaited = Some(awaited);
        self.poll_outside(id)
    }

    fn attend_to_wakes(&mut self, task: &Waker) -> Result<(), Over> {
        if let Some(wakes) = &self.wakes {
            wakes.collect(&mut self.woken, task);
        }
        for index in 0..self.woken.len() {
            self.poll_outside(self.woken[index])?;
        }
        self.woken.clear();
        Ok(())
    }

    /// A wake-up may be stale, even for a process whose place another has taken. That does no harm.
    fn poll_outside(&mut self, id: Id) -> Result<(), Over> {
        let Some(Entry { process, ports, outside: Some(outside), .. }) =
            self.entries.get_mut(id as usize)
        else {
            return Ok(());
        };
        let mut cx = Context::from_waker(&outside.waker);
        match &mut outside.awaited {
            None => return Ok(()),
            Some(Awaited::Link(side, wait)) => {
                let Some(end) = &mut ports[*side].shared else { return Err(Over(None)) };
                let Poll::Ready(open) = end.poll(*wait, &cx) else { return Ok(()) };
                // A link closes early only after the run has failed, so there is nothing to report.
                open.or(Err(Over(None)))?;
            }
            Some(Awaited::Errand(errand)) => {
                let Poll::Ready(outcome) = errand.poll_unpin(&mut cx) else { return Ok(()) };
                process
                    .resume(&self.scope, outcome, |side, end| ports[side] = Some(end).into())
                    .ok_or(Over(None))?;
            }
        }
        outside.awaited = None;
        self.ready.push_back(id);
        Ok(())
    }

    fn fork(&mut self, id: Id) {
        let parent = &mut self.entries[id as usize];
        let mut forking = parent.process.fork(&self.scope, std::mem::take(&mut parent.ports));
        let first = self.fresh.len();
        for index in 0..forking.count() {
            let parent = &mut self.entries[id as usize];
            let (process, ports) =
                parent.process.branch(&self.scope, &mut forking, index, |host_may_hold| {
                    if host_may_hold {
                        return Sides(
                            link(self.scope.control.options.capacity).0.map(|end| Some(end).into()),
                        );
                    }
                    let queue = self.queues.open();
                    parent.queues.push(queue);
                    Sides::from_fn(|_| Port::on(queue))
                });
            self.fresh.push_back(self.entries.insert(Entry::new(
                process,
                ports,
                Some((id, index as u32)),
            )) as Id);
        }
        // The leftmost branch starts first, as a reader would expect.
        let last = self.fresh.len() - 1;
        (0..forking.count() / 2).for_each(|offset| self.fresh.swap(first + offset, last - offset));
    }

    fn finish(&mut self, id: Id, result: Item) -> Result<(), Over> {
        let Entry { mut process, mut ports, parent, .. } = self.entries.remove(id as usize);
        let Some((parent_id, index)) = parent else { return Err(Over(Some(result))) };
        let parent = &mut self.entries[parent_id as usize];
        parent.process.join(&self.scope, index as usize, result, process.tracer.take(), |side| {
            parent.ports[side] = std::mem::take(&mut ports[side]);
        });
        if parent.process.unjoined == 0 {
            parent.queues.drain(..).for_each(|queue| self.queues.close(queue));
            self.fresh.push_back(parent_id);
        }
        Ok(())
    }
}

#[inline(never)]
fn advance_beside_the_host(
    process: &mut Process,
    scope: &Arc<Scope>,
    mut ports: Mixed<'_, '_>,
    fuel: &mut u32,
) -> Need {
    let need = process.advance(scope, &mut ports, fuel);
    ports.flush();
    need
}

impl Future for Fused {
    type Output = Option<Item>;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Item>> {
        match self.get_mut().slice(cx.waker()) {
            Err(Over(result)) => return Poll::Ready(result),
            Ok(true) => breathe(cx),
            Ok(false) => {}
        }
        Poll::Pending
    }
}
