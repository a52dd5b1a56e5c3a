//! The handle to a run.

use std::fmt;
use std::future::Future;
use std::marker::PhantomData;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

use crate::run::{Cause, Census, Control, RunError};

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
        let mut census = Census::of(&self.control.first, &self.control.code);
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
    pub fn wait(self) -> Result<T, RunError> {
        pollster::block_on(self)
    }
}

impl<T: 'static> Future for Run<T> {
    type Output = Result<T, RunError>;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let result = self.control.codec.unpack(ready!(self.control.poll_outcome(cx))?);
        Poll::Ready(result.ok_or_else(|| Cause::WrongResult(std::any::type_name::<T>()).into()))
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
