//! The handle to a run.

use std::fmt;
use std::future::Future;
use std::marker::PhantomData;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

use cornering_calculus::ir::ProcessId;

use super::Recording;
use crate::endpoint::{Counterpart, block_on};
use crate::run::{Cause, Census, Control, Ledger, RunError};
use crate::vm::{Item, Misfit, RustType, SerdeValues};

/// A run in progress, whose result will be a `T`. Await it for the outcome.
///
/// The run goes on whether or not this is polled. The outcome comes only when every process has
/// stopped and dropped what it held, and all that has an `undo` has been undone. Dropping the handle
/// cancels the run, which then undoes by itself for as long as its runtime lasts.
///
/// # Cancel safety
///
/// Awaiting `&mut run` is cancel-safe.
#[must_use = "dropping a run cancels it"]
pub struct Run<T> {
    control: Arc<Control>,
    process: ProcessId,
    /// Only if the program has an `undo`.
    ledger: Option<Arc<Ledger>>,
    /// Whether it has given its outcome, and so has nothing to stop or to drop.
    is_over: bool,
    result: PhantomData<fn() -> T>,
}

impl<T: 'static> Run<T> {
    pub(super) fn new(
        control: Arc<Control>,
        process: ProcessId,
        ledger: Option<Arc<Ledger>>,
    ) -> Self {
        Run { control, process, ledger, is_over: false, result: PhantomData }
    }

    /// Stops the run, unless it has already ended. Await it to know that it is gone.
    ///
    /// What it holds is undone, and cancelling it again does not disturb that.
    pub fn cancel(&self) {
        self.control.fail(Cause::Cancelled);
    }

    /// Cancels the run, and stops its undoing and its waiting for calls in progress. Its error lists
    /// what is [left undone](RunError::not_undone). A blocking call is still waited for as usual.
    pub fn give_up(&self) {
        self.ledger.iter().for_each(|ledger| ledger.given_up().cancel());
        self.cancel();
    }

    /// All that the run was given and gave, if it was [recorded](crate::RunOptions::record) and has
    /// given its result. So await `&mut run`, and receive all that it has sent, before asking.
    pub fn recording(&self) -> Option<Recording> {
        let (inputs, behaviour) = self.control.journal.as_ref()?.read()?;
        let program = self.control.code.program.clone();
        Some(Recording { inputs, behaviour, program, process: self.process })
    }

    /// Who is waiting for what, at this moment.
    pub fn census(&self) -> Census {
        let census = (!self.control.is_settled()).then(|| Census::of(&self.control));
        census
            .filter(|_| !self.control.is_settled())
            .unwrap_or_else(|| Census::of_undos(&self.control))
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
        if let Some(journal) = &self.control.journal {
            let program = self.control.code.program.checked();
            journal.write_result(result.sketch(program, program.processes[self.process].result));
        }
        let result = match &self.ledger {
            None => self.control.codec.unpack(result, &mut SerdeValues::default()),
            Some(ledger) => self.take_over(result, ledger),
        };
        result.map_err(|misfit| match misfit {
            Misfit::OtherType => Cause::WrongResult(RustType::of::<T>().name).into(),
            Misfit::Data(flaw) => Cause::RefusedResult(flaw.to_string()).into(),
        })
    }

    /// A result that is not a `T` is not given out, and so is undone.
    fn take_over(&self, result: Item, ledger: &Arc<Ledger>) -> Result<T, Misfit> {
        let (codec, result, read) =
            (&self.control.codec, result.spent(), &mut SerdeValues::default());
        if let Err(misfit) = codec.inspect(&result, RustType::of::<T>(), read) {
            let program = self.control.code.program.checked();
            let ty = program.processes[self.process].result;
            drop(result.entered(program, ty, &ledger.for_a_part().as_owner()));
            return Err(misfit);
        }
        codec.unpack(result, read)
    }
}

impl<T: 'static> Future for Run<T> {
    type Output = Result<T, RunError>;

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let outcome = ready!(self.control.poll_outcome(cx));
        self.is_over = true;
        Poll::Ready(self.unpack(outcome?))
    }
}

impl<T> Drop for Run<T> {
    fn drop(&mut self) {
        if self.is_over {
            return;
        }
        if !self.control.is_settled() {
            self.control.fail(Cause::Cancelled);
        }
        match &self.ledger {
            Some(ledger) => {
                self.control.take_outcome().into_iter().for_each(|it| ledger.take_back_together(it))
            }
            None => self.control.discard_outcome(),
        }
    }
}

impl<T> fmt::Debug for Run<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Run").field(&self.control.first.name(&self.control.code)).finish()
    }
}
