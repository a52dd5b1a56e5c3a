//! A bounded link between two neighbours that may be on different threads.
//!
//! A protocol gives a link one sender, one receiver, and traffic in one direction at a time. So
//! one queue serves both ways, and each end needs one private buffer, which it swaps with the queue
//! as a whole: a batch of any size costs one lock.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Waker};

use cornering_calculus::{Side, Sides};

use crate::item::Item;
use crate::lock;
use crate::machine::Wait;

/// The other end has been dropped.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Closed;

#[derive(Debug)]
struct Shared {
    queue: VecDeque<Item>,
    /// The way that the queued items travel.
    toward: Side,
    closed: bool,
    capacity: u32,
    /// Who waits at each end, by the way that the end faces.
    wakers: Sides<Option<Waker>>,
}

/// One end of a link.
#[derive(Debug)]
pub(crate) struct End {
    shared: Arc<Mutex<Shared>>,
    /// What has been put and not yet delivered, or else what has arrived and not yet been got.
    buffer: VecDeque<Item>,
    sending: bool,
    /// How long the buffer may grow before the queue must be looked at again.
    credit: u32,
    /// The way that this end's puts travel.
    facing: Side,
}

/// A new link's ends, by the side of its owner on which each one is.
pub(crate) fn link(capacity: usize) -> Sides<End> {
    let capacity = u32::try_from(capacity).unwrap_or(u32::MAX);
    let wakers = Sides([None, None]);
    let shared =
        Shared { queue: VecDeque::new(), toward: Side::Right, closed: false, capacity, wakers };
    let shared = Arc::new(Mutex::new(shared));
    let end = |shared, facing| End {
        shared,
        buffer: VecDeque::new(),
        sending: false,
        credit: capacity,
        facing,
    };
    Sides([end(shared.clone(), Side::Left), end(shared, Side::Right)])
}

impl Shared {
    /// How many of the queued items travel this way.
    fn queued(&self, toward: Side) -> usize {
        if self.toward == toward { self.queue.len() } else { 0 }
    }
}

impl End {
    /// Takes an item, and says whether the sender may go on without waiting for room.
    #[inline(always)]
    pub(crate) fn put(&mut self, item: Item) -> bool {
        self.sending = true;
        self.buffer.push_back(item);
        self.buffer.len() <= self.credit as usize
    }

    #[inline(always)]
    pub(crate) fn get(&mut self) -> Option<Item> {
        if self.sending { None } else { self.buffer.pop_front() }
    }

    /// What `get` would give.
    pub(crate) fn peek(&self) -> Option<&Item> {
        self.buffer.front().filter(|_| !self.sending)
    }

    #[inline]
    pub(crate) fn flush(&mut self) {
        if self.sending {
            self.visit(|_, _| ((), false));
        }
    }

    /// Delivers what has been put, then waits for a message to get, or for the queue to be back
    /// within its capacity. What was sent before the link closed can still be received.
    #[inline]
    pub(crate) fn poll(&mut self, wait: Wait, cx: &Context<'_>) -> Poll<Result<(), Closed>> {
        let facing = self.facing;
        self.visit(|shared, buffer| {
            let ready = match wait {
                Wait::Message if !buffer.is_empty() => true,
                Wait::Message if shared.queued(facing.opposite()) > 0 => {
                    std::mem::swap(&mut shared.queue, buffer);
                    return (Poll::Ready(Ok(())), true);
                }
                Wait::Message => false,
                Wait::Room => shared.queued(facing) <= shared.capacity as usize,
            };
            (if ready { Poll::Ready(Ok(())) } else { shared.wait(facing, cx) }, false)
        })
    }

    /// Waits until the link is open and one more message would fit; at capacity 0, until it is empty.
    pub(crate) fn poll_vacancy(&mut self, cx: &Context<'_>) -> Poll<Result<(), Closed>> {
        let facing = self.facing;
        self.visit(|shared, _| {
            let vacant = !shared.closed && shared.queued(facing) < shared.capacity.max(1) as usize;
            (if vacant { Poll::Ready(Ok(())) } else { shared.wait(facing, cx) }, false)
        })
    }

    /// Takes back the last item sent, if the other end never took it.
    pub(crate) fn retract(&mut self) -> Option<Item> {
        let facing = self.facing;
        self.visit(|shared, _| {
            ((shared.queued(facing) > 0).then(|| shared.queue.pop_back()).flatten(), false)
        })
    }

    /// Under one lock, delivers what has been put and runs `look`, which says whether it made a
    /// change that the other end may be waiting for.
    #[inline(always)]
    fn visit<R>(&mut self, look: impl FnOnce(&mut Shared, &mut VecDeque<Item>) -> (R, bool)) -> R {
        let mut shared = lock(&self.shared);
        let delivered = std::mem::take(&mut self.sending);
        if delivered {
            shared.toward = self.facing;
            if shared.queue.is_empty() {
                std::mem::swap(&mut shared.queue, &mut self.buffer);
            } else {
                shared.queue.append(&mut self.buffer);
            }
        }
        let (result, changed) = look(&mut shared, &mut self.buffer);
        self.credit = (shared.capacity as usize).saturating_sub(shared.queued(self.facing)) as u32;
        let other =
            if delivered || changed { shared.wakers[self.facing.opposite()].take() } else { None };
        drop(shared);
        if let Some(other) = other {
            other.wake();
        }
        result
    }
}

impl Shared {
    #[inline(always)]
    fn wait(&mut self, facing: Side, cx: &Context<'_>) -> Poll<Result<(), Closed>> {
        if self.closed {
            return Poll::Ready(Err(Closed));
        }
        self.wakers[facing] = Some(cx.waker().clone());
        Poll::Pending
    }
}

impl Drop for End {
    fn drop(&mut self) {
        let facing = self.facing;
        // Our own waker goes too, or it would keep a finished task's memory alive.
        self.visit(|shared, _| {
            shared.closed = true;
            (shared.wakers[facing].take(), true)
        });
    }
}
