//! A bounded link between two neighbours that may be on different threads.
//!
//! Each end has a private [`Lane`], which it swaps with the shared one as a whole. So a batch of
//! any size costs one lock.

use std::sync::Arc;
use std::task::{Context, Poll, Waker};

use cornering_calculus::{Side, Sides};

use super::latch::Latch;
use crate::vm::{Item, Lane, Wait};

/// The other end has been dropped.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Closed;

#[derive(Debug)]
struct Shared {
    /// Its credit is the link's capacity.
    lane: Lane,
    closed: bool,
    /// The run waits for the outside's label with no deadline.
    is_patient: bool,
    /// Who last waited at each end, by the way that the end faces, and whether they still do.
    wakers: Sides<Option<Waker>>,
    is_waiting: Sides<bool>,
}

/// One end of a link.
#[derive(Debug)]
pub(crate) struct End {
    shared: Arc<Latch<Shared>>,
    /// What has been put and not yet delivered, or else what has arrived and not yet been got.
    pub(crate) lane: Lane,
    /// The way that this end's puts travel.
    pub(super) facing: Side,
    /// Whether the other end is outside the run.
    pub(crate) at_boundary: bool,
    /// A copy of the other end's waker. With one on each side, waking and waiting count no references.
    neighbour: Option<Waker>,
}

/// A new link's ends, by the side of its owner on which each one is.
#[inline]
pub(crate) fn link(capacity: u32) -> Sides<End> {
    let shared = Arc::new(Latch::new(Shared {
        lane: Lane::new(capacity),
        closed: false,
        is_patient: false,
        wakers: Sides([None, None]),
        is_waiting: Sides([false, false]),
    }));
    let end = |shared, facing| End {
        shared,
        lane: Lane::new(capacity),
        facing,
        at_boundary: false,
        neighbour: None,
    };
    Sides([end(shared.clone(), Side::Left), end(shared, Side::Right)])
}

/// The same, as processes hold them.
#[inline]
pub(crate) fn boxed_link(capacity: u32) -> Sides<Option<Box<End>>> {
    let Sides([left, right]) = link(capacity);
    Sides([Some(Box::new(left)), Some(Box::new(right))])
}

impl End {
    /// Puts an item and delivers it, whether or not there is room.
    pub(crate) fn send(&mut self, item: Item) {
        let facing = self.facing;
        self.visit(|shared, _| (_ = shared.lane.put(facing, item), true));
    }

    #[inline]
    pub(crate) fn get(&mut self) -> Option<Item> {
        self.lane.get(self.facing)
    }

    /// Gets the label that the run has [offered](End::offer), and leaves the rest on the link. At
    /// capacity 0 a put that follows it must go on waiting for its own get.
    pub(crate) fn get_expiry(&mut self) -> Option<Item> {
        let facing = self.facing;
        self.visit(|shared, lane| {
            let label = lane.get(facing).or_else(|| shared.lane.get(facing));
            shared.lane.credit = shared.lane.credit.saturating_sub(label.is_some().into());
            (label, true)
        })
    }

    /// What `get` would give.
    #[inline]
    pub(crate) fn peek(&self) -> Option<&Item> {
        self.lane.peek(self.facing)
    }

    pub(crate) fn peek_mut(&mut self) -> Option<&mut Item> {
        self.lane.items.as_mut_slice().first_mut().filter(|_| self.lane.toward != self.facing)
    }

    /// The next message, if it has arrived. If not, `cx` is woken when it does, which on a closed
    /// link is never.
    pub(crate) fn poll_peek(&mut self, cx: &Context<'_>) -> Option<&Item> {
        let _ = self.poll_message(cx);
        self.peek()
    }

    #[inline(never)]
    pub(crate) fn poll_message(&mut self, cx: &Context<'_>) -> Poll<Result<(), Closed>> {
        self.poll(Wait::Message, cx)
    }

    /// Delivers what has been put.
    #[inline(always)]
    pub(crate) fn flush(&mut self) {
        if self.lane.carries(self.facing) {
            self.deliver();
        }
    }

    #[inline(never)]
    fn deliver(&mut self) {
        self.visit(|_, _| ((), false));
    }

    /// Delivers what has been put, then waits for a message to get, or for the link to be back
    /// within its capacity. What was sent before the link closed can still be received.
    #[inline(always)]
    pub(crate) fn poll(&mut self, wait: Wait, cx: &Context<'_>) -> Poll<Result<(), Closed>> {
        let facing = self.facing;
        self.visit(
            #[inline(always)]
            |shared, lane| {
                let ready = match wait {
                    Wait::Message if !lane.items.is_empty() => true,
                    Wait::Message if shared.lane.carries(facing.opposite()) => {
                        // The sender waits for this only if it had gone past the capacity, or reached it.
                        let was_full = shared.lane.items.len() >= shared.lane.credit as usize;
                        std::mem::swap(&mut shared.lane.items, &mut lane.items);
                        lane.toward = facing.opposite();
                        return (Poll::Ready(Ok(())), was_full);
                    }
                    Wait::Message => false,
                    Wait::Room => shared.lane.travelling(facing) <= shared.lane.credit as usize,
                };
                (if ready { Poll::Ready(Ok(())) } else { shared.wait(facing, cx) }, false)
            },
        )
    }

    /// Waits until the link is open and one more message would fit; at capacity 0, until it is empty.
    pub(crate) fn poll_vacancy(&mut self, cx: &Context<'_>) -> Poll<Result<(), Closed>> {
        let facing = self.facing;
        self.visit(|shared, _| {
            let vacant = !shared.closed
                && shared.lane.travelling(facing) < shared.lane.credit.max(1) as usize;
            (if vacant { Poll::Ready(Ok(())) } else { shared.wait(facing, cx) }, false)
        })
    }

    /// Sends a label unless the other end has sent one first, and says whether it did. At a case with
    /// a deadline both ends may pick, and this is how exactly one of them wins.
    ///
    /// The run's label brings its own room, or an outside that is away would come to hold the run up.
    pub(crate) fn offer(&mut self, label: Item) -> bool {
        let (facing, room) = (self.facing, u32::from(self.at_boundary));
        self.visit(|shared, lane| {
            let is_first = !shared.has_message_for(facing, lane);
            if is_first {
                shared.lane.put(facing, label);
                shared.is_patient = false;
                shared.lane.credit = shared.lane.credit.saturating_add(room);
            }
            (is_first, is_first)
        })
    }

    /// Tells the other end that no deadline will make its pick for it, unless it has picked already.
    pub(crate) fn be_patient(&mut self) {
        let facing = self.facing;
        self.visit(|shared, lane| {
            shared.is_patient = !shared.has_message_for(facing, lane);
            ((), shared.is_patient)
        });
    }

    /// Waits, when this end is to pick, until the other has picked instead or never will.
    pub(crate) fn poll_overtaken(&mut self, cx: &Context<'_>) -> Poll<Result<bool, Closed>> {
        let facing = self.facing;
        self.visit(|shared, lane| {
            let is_overtaken = shared.has_message_for(facing, lane);
            match is_overtaken || shared.is_patient {
                true => (Poll::Ready(Ok(is_overtaken)), false),
                false => (shared.wait(facing, cx).map_ok(|()| false), false),
            }
        })
    }

    /// Shows `look` all that the other end has sent and this one has not got, oldest first, less the
    /// first `skipped`.
    pub(crate) fn look_ahead<R>(
        &self,
        skipped: usize,
        look: impl FnOnce(&mut dyn Iterator<Item = &Item>) -> R,
    ) -> R {
        let shared = self.shared.lock();
        let lanes =
            [&self.lane, &shared.lane].into_iter().filter(|lane| lane.toward != self.facing);
        look(&mut lanes.flat_map(|lane| lane.items.as_slice()).skip(skipped))
    }

    /// Closes the link, and takes all that was sent to this end before that.
    pub(crate) fn close(&mut self) -> Vec<Item> {
        let facing = self.facing;
        self.visit(|shared, lane| {
            shared.closed = true;
            let lanes = [lane, &mut shared.lane].into_iter().filter(|lane| lane.toward != facing);
            (lanes.flat_map(|lane| std::iter::from_fn(|| lane.items.pop())).collect(), true)
        })
    }

    /// Whether the other end has sent something that this one has not got.
    pub(crate) fn has_unread(&self) -> bool {
        self.peek().is_some() || self.shared.lock().lane.carries(self.facing.opposite())
    }

    /// Drops what has been put and not taken, since it never will be.
    pub(crate) fn discard_sent(&mut self) {
        let facing = self.facing;
        let untaken =
            |lane: &mut Lane| (lane.toward == facing).then(|| std::mem::take(&mut lane.items));
        // An item may be the host's, and so is dropped outside the lock.
        drop(self.visit(|shared, _| (untaken(&mut shared.lane), false)));
    }

    /// Takes back the last item sent, if the other end never took it.
    pub(crate) fn retract(&mut self) -> Option<Item> {
        let facing = self.facing;
        self.visit(|shared, _| {
            (shared.lane.items.pop_last_if(|_| shared.lane.toward == facing), false)
        })
    }

    /// Takes back the last item sent, if it has a receipt and came too late to be reclaimed.
    pub(crate) fn retract_stranded(&mut self) -> Option<Item> {
        let facing = self.facing;
        self.visit(|Shared { lane, closed, .. }, _| {
            let is_stranded = *closed && lane.toward == facing;
            (lane.items.pop_last_if(|item| is_stranded && item.has_receipt()), false)
        })
    }

    /// The outside may keep a link long after its run. So the run takes out what it must undo: its
    /// unread input, and what it put once nobody was there.
    #[inline(never)]
    fn reclaim_receipts(&mut self) {
        let facing = self.facing;
        // They are dropped outside the lock.
        drop(self.visit(|Shared { lane, closed, .. }, _| {
            let is_the_runs = std::mem::replace(closed, true) || lane.toward != facing;
            let has_any = is_the_runs && lane.items.as_slice().iter().any(Item::has_receipt);
            (has_any.then(|| std::mem::take(&mut lane.items)), false)
        }));
    }

    /// Under one lock, delivers what has been put and runs `look`, which says whether it made a
    /// change that the other end may be waiting for.
    #[inline(always)]
    fn visit<R>(&mut self, look: impl FnOnce(&mut Shared, &mut Lane) -> (R, bool)) -> R {
        let mut shared = self.shared.lock();
        let delivers = self.lane.carries(self.facing);
        if delivers {
            shared.lane.toward = self.facing;
            shared.lane.items.append(&mut self.lane.items);
        }
        let (result, changed) = look(&mut shared, &mut self.lane);
        self.lane.credit = (shared.lane.credit as usize)
            .saturating_sub(shared.lane.travelling(self.facing)) as u32;
        let other = self.facing.opposite();
        let wakes = (delivers || changed) && std::mem::take(&mut shared.is_waiting[other]);
        if wakes && let Some(waker) = &shared.wakers[other] {
            update(&mut self.neighbour, waker);
        }
        drop(shared);
        if wakes && let Some(neighbour) = &self.neighbour {
            neighbour.wake_by_ref();
        }
        result
    }
}

impl Shared {
    /// Whether a message is on its way to the end that is `facing` so, or is in that end's `own` lane.
    fn has_message_for(&self, facing: Side, own: &Lane) -> bool {
        self.lane.carries(facing.opposite()) || !own.items.is_empty()
    }

    #[inline(always)]
    fn wait(&mut self, facing: Side, cx: &Context<'_>) -> Poll<Result<(), Closed>> {
        if self.closed {
            return Poll::Ready(Err(Closed));
        }
        update(&mut self.wakers[facing], cx.waker());
        self.is_waiting[facing] = true;
        Poll::Pending
    }
}

#[inline(always)]
fn update(kept: &mut Option<Waker>, waker: &Waker) {
    if !kept.as_ref().is_some_and(|kept| kept.will_wake(waker)) {
        *kept = Some(waker.clone());
    }
}

impl Drop for End {
    fn drop(&mut self) {
        let facing = self.facing;
        if self.at_boundary {
            self.reclaim_receipts();
        }
        // Our own waker goes too. Only the other end's copy then keeps a finished task's memory.
        self.visit(|shared, _| {
            shared.closed = true;
            (shared.wakers[facing].take(), true)
        });
    }
}
