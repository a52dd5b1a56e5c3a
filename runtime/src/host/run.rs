//! The handle to a run.

use std::fmt;
use std::future::Future;
use std::marker::PhantomData;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

use crate::endpoint::{Counterpart, block_on};
use crate::run::{Cause, Census, Control, RunError};
use crate::vm::{Item, Misfit, RustType, SerdeValues};

/// A run in progress, whose result will be a `T`. Await it for the outcome.
///
/// The run goes on whether or not this is polled. The outcome comes only when every process has
/// stopped and dropped what it held. Dropping the handle cancels the run.
///
/// # Cancel safety
///
/// Awaiting `&mut run` is cancel-safe.
#[must_use = "dropping a run cancels it"]
pub struct Run<T> {
    control: Arc<Control>,
    result: PhantomData<fn() -> T>,
}

impl<T: 'static> Run<T> {
    pub(super) fn new(control: Arc<Control>) -> Self {
        Run { control, result: PhantomData }
    }

    /// Stops the run, unless it has already ended. Await it to know that it is gone.
    pub fn cancel(&self) {
        self.control.fail(Cause::Cancelled);
    }

    /// Who is waiting for what, at this moment.
    pub fn census(&self) -> Census {
        let mut census = Census::of(&self.control);
        if self.control.is_settled() {
            (census.waiting, census.more) = Default::default();
        }
        census
    }

    /// How many processes and waiting lets there are, at this moment.
    pub fn processes(&self) -> usize {
        self.control.alive()
    }

    /// How many puts and picks the program has made so far, if the run's options have them counted.
    pub fn messages(&self) -> u64 {
        self.control.messages.load(std::sync::atomic::Ordering::Relaxed)
    }

    /// Blocks until the run ends, for code that is not async.
    ///
    /// On a worker of a multi-threaded runtime, the worker's other tasks move to another thread
    /// meanwhile. On the thread of the current-thread runtime that runs the processes, the wait
    /// could never end, so the run fails with [`Cause::WouldHang`]. Its processes then stop when
    /// the runtime next has its thread.
    pub fn wait(self) -> Result<T, RunError> {
        let outcome = block_on(&self.control, Counterpart::Run, |cx| self.control.poll_outcome(cx));
        self.unpack(outcome.unwrap_or_else(|_| {
            self.control.fail(Cause::WouldHang);
            self.control.take_outcome()
        })?)
    }

    fn unpack(&self, result: Item) -> Result<T, RunError> {
        let result = self.control.codec.unpack(result, &mut SerdeValues::default());
        result.map_err(|misfit| match misfit {
            Misfit::OtherType => Cause::WrongResult(RustType::of::<T>().name).into(),
            Misfit::Data(flaw) => Cause::RefusedResult(flaw.to_string()).into(),
        })
    }
}

impl<T: 'static> Future for Run<T> {
    type Output = Result<T, RunError>;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        Poll::Ready(self.unpack(ready!(self.control.poll_outcome(cx))?))
    }
}

impl<T> Drop for Run<T> {
    fn drop(&mut self) {
        self.control.fail(Cause::Cancelled);
        self.control.discard_outcome();
    }
}

impl<T> fmt::Debug for Run<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Run").field(&self.control.first.name(&self.control.code)).finish()
    }
}
