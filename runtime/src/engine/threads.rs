//! The `threads` engine: a process is an OS thread, and a link is a pair of crossbeam channels.
//!
//! A thread blocked on a channel cannot be told to stop, and need not be. Checked programs do not
//! deadlock, so it waits, through its neighbours, on some process that is not blocked that way.
//! When that one stops its channels close, and the closing travels along the line.

use std::future::Future;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::thread;

use cornering_calculus::{Side, Sides};
use crossbeam_channel::{Receiver, Sender, bounded};
use futures::channel::oneshot;

use super::spawned::{Port, Spawner};
use crate::call::Scope;
use crate::link::{Closed, End, link};
use crate::run::{Cause, start_thread};
use crate::vm::{Item, Lane, Wait};

/// Crossbeam allocates a channel's whole capacity at once, and no process gains from more than this.
const LARGEST_CHANNEL: u32 = 4096;

pub(super) struct Threads;

pub(super) enum ThreadPort {
    /// The lane has no credit, so each item is sent as soon as it is put.
    Channels { sender: Sender<Item>, receiver: Receiver<Item>, lane: Lane, facing: Side },
    /// For a link whose other end the application's code may hold.
    Shared(End),
}

impl Spawner for Threads {
    type LinkPort = ThreadPort;
    type JoinHandle<T: Send + 'static> = oneshot::Receiver<T>;
    type Lost = oneshot::Canceled;

    fn link(capacity: u32, host_may_hold: bool) -> Sides<ThreadPort> {
        if host_may_hold {
            return Sides(link(capacity).0.map(ThreadPort::Shared));
        }
        let [leftward, rightward] =
            [(); 2].map(|()| bounded(capacity.min(LARGEST_CHANNEL) as usize));
        let port = |sender, receiver, facing| ThreadPort::Channels {
            sender,
            receiver,
            lane: Lane::new(0),
            facing,
        };
        Sides([
            port(leftward.0, rightward.1, Side::Left),
            port(rightward.0, leftward.1, Side::Right),
        ])
    }

    fn spawn<F>(scope: &Arc<Scope>, branch: F) -> Result<Self::JoinHandle<F::Output>, Cause>
    where
        F: Future<Output: Send + 'static> + Send + 'static,
    {
        let (done, handle) = oneshot::channel();
        let settled = scope.control.settled.clone();
        Threads::detach(scope, async move {
            if let Some(finished) = settled.run_until_cancelled(branch).await {
                let _ = done.send(finished);
            }
        })?;
        Ok(handle)
    }

    fn detach(
        scope: &Arc<Scope>,
        run: impl Future<Output = ()> + Send + 'static,
    ) -> Result<(), Cause> {
        let (runtime, hold) = (scope.control.runtime.clone(), scope.hold_clock());
        start_thread(move || {
            // Async operations may use the starter's runtime for timers and I/O.
            let _entered = runtime.as_ref().map(|runtime| runtime.enter());
            match hold {
                Some(hold) => hold.block_on(run),
                None => pollster::block_on(run),
            }
        })
    }

    fn yield_now(cx: &mut Context<'_>) {
        thread::yield_now();
        cx.waker().wake_by_ref();
    }
}

impl From<End> for ThreadPort {
    fn from(end: End) -> Self {
        ThreadPort::Shared(end)
    }
}

impl Port for ThreadPort {
    fn lane(&mut self) -> &mut Lane {
        match self {
            ThreadPort::Shared(End { lane, .. }) | ThreadPort::Channels { lane, .. } => lane,
        }
    }

    fn flush(&mut self) {
        if let ThreadPort::Shared(end) = self {
            end.flush();
        }
    }

    /// Blocks the thread, which is the process's own.
    fn poll(&mut self, wait: Wait, cx: &Context<'_>) -> Poll<Result<(), Closed>> {
        match (self, wait) {
            (ThreadPort::Shared(end), _) => end.poll(wait, cx),
            (ThreadPort::Channels { sender, lane, .. }, Wait::Room) => Poll::Ready(
                lane.items.pop_front().map_or(Ok(()), |item| sender.send(item).or(Err(Closed))),
            ),
            (ThreadPort::Channels { receiver, lane, facing, .. }, Wait::Message) => Poll::Ready(
                receiver.recv().map(|item| _ = lane.put(facing.opposite(), item)).or(Err(Closed)),
            ),
        }
    }

    fn into_end(self) -> Option<End> {
        if let ThreadPort::Shared(end) = self { Some(end) } else { None }
    }

    fn as_end(&mut self) -> Option<&mut End> {
        if let ThreadPort::Shared(end) = self { Some(end) } else { None }
    }
}
