//! The links of a fused run. Both ends are in one task, so they share a single lane.

use std::collections::VecDeque;

use cornering_calculus::{Side, Sides};

use crate::engine::process::Ports;
use crate::link::End;
use crate::vm::{Item, Lane, Wait};

/// The most items that a queue may have room for, if it is to be kept for another run.
const SMALL: usize = 64;

/// A process, by its place in the engine's table.
pub(super) type EntryId = u32;

/// It has neither part if the protocol is `end`, or the endpoint is lent out.
#[derive(Default)]
pub(super) struct FusedPort {
    /// Zero for none.
    queue: usize,
    /// For a link whose other end the application's code may hold.
    pub(super) shared: Option<Box<End>>,
}

impl FusedPort {
    pub(super) fn on(queue: u32) -> FusedPort {
        FusedPort { queue: queue as usize, shared: None }
    }
}

impl From<Option<Box<End>>> for FusedPort {
    fn from(shared: Option<Box<End>>) -> FusedPort {
        FusedPort { queue: 0, shared }
    }
}

pub(super) struct LocalQueue {
    lane: Lane,
    /// Who waits on it, and for what. Whatever makes one end wait lets the other go on.
    waiting: Option<(EntryId, Wait)>,
}

#[derive(Default)]
pub(super) struct LocalQueues {
    /// The first two stand in for absent ports, so that every process has two different queues.
    all: Vec<LocalQueue>,
    vacant: Vec<u32>,
    capacity: u32,
}

impl LocalQueues {
    /// Comes before a run's first use of them.
    #[inline]
    pub(super) fn prepare(&mut self, capacity: u32) {
        self.capacity = capacity;
        while self.all.len() < Side::BOTH.len() {
            self.add();
        }
    }

    pub(super) fn open(&mut self) -> u32 {
        let index = self.vacant.pop().unwrap_or_else(|| self.add());
        self.all[index as usize].lane.credit = self.capacity;
        index
    }

    fn add(&mut self) -> u32 {
        self.all.push(LocalQueue { lane: Lane::new(0), waiting: None });
        self.all.len() as u32 - 1
    }

    /// Whether they are as good as new, and take little memory.
    pub(super) fn are_small_and_empty(&self) -> bool {
        let is_so = |LocalQueue { lane, waiting }: &LocalQueue| {
            lane.items.is_empty() && lane.items.places() <= SMALL && waiting.is_none()
        };
        self.all.iter().all(is_so)
    }

    /// Call this only when the processes at both ends have finished with the queue.
    pub(super) fn close(&mut self, index: u32) {
        self.vacant.push(index);
    }

    /// Whether no process has put to, or waited on, a port that it does not have.
    pub(super) fn stand_ins_are_unused(&self) -> bool {
        self.all.iter().take(2).all(|queue| queue.lane.items.is_empty() && queue.waiting.is_none())
    }

    /// The queue that a process waits on, and for what.
    pub(super) fn wait_of(&self, id: EntryId, ports: &Sides<FusedPort>) -> Option<(Side, Wait)> {
        Side::BOTH.into_iter().find_map(|side| {
            let (waiter, wait) = self.all[ports[side].queue].waiting?;
            (waiter == id).then_some((side, wait))
        })
    }

    pub(super) fn note_wait(&mut self, port: &FusedPort, id: EntryId, wait: Wait) {
        self.all[port.queue].waiting = Some((id, wait));
    }

    /// The next message for the process that has `port` on its `side`.
    pub(super) fn peek(&self, port: &FusedPort, side: Side) -> Option<&Item> {
        self.all[port.queue].lane.peek(side)
    }

    pub(super) fn forget(&mut self, id: EntryId, ports: &Sides<FusedPort>) {
        if let Some((side, _)) = self.wait_of(id, ports) {
            self.all[ports[side].queue].waiting = None;
        }
    }

    /// Empties a queue whose receiver has stopped, and ends its sender's wait.
    pub(super) fn discard(&mut self, port: &FusedPort) {
        let queue = &mut self.all[port.queue];
        queue.lane.items = Default::default();
        queue.waiting = None;
    }

    /// Whether a message waits for the process that has `port` on its `side`.
    pub(super) fn has_unread(&self, port: &FusedPort, side: Side) -> bool {
        match &port.shared {
            Some(end) => end.has_unread(),
            None => self.all[port.queue].lane.carries(side.opposite()),
        }
    }

    /// `None` only if both ports were the same queue, which in a line they never are.
    #[inline(always)]
    pub(super) fn at(&mut self, ports: &Sides<FusedPort>) -> Option<LocalPorts<'_>> {
        let indices = Side::BOTH.map(|side| ports[side].queue.max(side as usize));
        self.all.get_disjoint_mut(indices).ok().map(LocalPorts)
    }
}

/// The two queues of the process that is running.
pub(super) struct LocalPorts<'a>([&'a mut LocalQueue; 2]);

impl LocalPorts<'_> {
    /// Readies the neighbours that this turn has let go on.
    #[inline(always)]
    pub(super) fn wake_neighbours(&mut self, ready: &mut VecDeque<EntryId>) {
        for (side, queue) in Side::BOTH.into_iter().zip(&mut self.0) {
            let Some((neighbour, wait)) = queue.waiting else { continue };
            // A sender that found the queue full waits until it is empty, to make a whole batch.
            let can_go_on = match wait {
                Wait::Message => queue.lane.carries(side),
                Wait::Room => !queue.lane.carries(side.opposite()),
            };
            if can_go_on {
                queue.waiting = None;
                ready.push_back(neighbour);
            }
        }
    }

    /// Has `id` wait, unless it need not: a traced process stops after every put.
    #[inline(always)]
    pub(super) fn wait(&mut self, side: Side, id: EntryId, wait: Wait) -> bool {
        let queue = &mut *self.0[side as usize];
        let must = wait == Wait::Message || queue.lane.items.len() > queue.lane.credit as usize;
        if must {
            queue.waiting = Some((id, wait));
        }
        must
    }
}

impl Ports for LocalPorts<'_> {
    #[inline(always)]
    fn lanes(&mut self) -> Sides<Option<&mut Lane>> {
        let [left, right] = &mut self.0;
        Sides([Some(&mut left.lane), Some(&mut right.lane)])
    }

    #[inline(always)]
    fn lane(&mut self, side: Side) -> Option<&mut Lane> {
        Some(&mut self.0[side as usize].lane)
    }

    #[inline(always)]
    fn flush(&mut self) {}
}

/// The ports of a process that has at least one shared end.
pub(super) struct MixedPorts<'a, 'b>(
    pub(super) &'a mut LocalPorts<'b>,
    pub(super) &'a mut Sides<FusedPort>,
);

impl Ports for MixedPorts<'_, '_> {
    fn lanes(&mut self) -> Sides<Option<&mut Lane>> {
        let mut lanes = self.0.lanes();
        for (lane, port) in lanes.0.iter_mut().zip(&mut self.1.0) {
            if let Some(end) = &mut port.shared {
                *lane = Some(&mut end.lane);
            }
        }
        lanes
    }

    #[inline(always)]
    fn lane(&mut self, side: Side) -> Option<&mut Lane> {
        match &mut self.1[side].shared {
            Some(end) => Some(&mut end.lane),
            None => self.0.lane(side),
        }
    }

    #[inline(always)]
    fn flush(&mut self) {
        self.1.0.iter_mut().flat_map(|port| &mut port.shared).for_each(|end| end.flush());
    }
}
