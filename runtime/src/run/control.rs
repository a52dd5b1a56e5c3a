//! What the processes of one run share with each other, and with whoever started it.

use std::sync::atomic::{
    AtomicBool, AtomicU64, AtomicUsize,
    Ordering::{Acquire, Relaxed, Release},
};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock};
use std::task::{Context, Poll, Waker};
use std::time::{Duration, Instant};

use tokio::runtime::Handle;

use super::census::Census;
use super::counter::Counter;
use super::error::{Cause, RunError};
use super::journal::Journal;
use super::nested::{Nesting, News};
use super::not_undone::NotUndone;
use super::options::RunOptions;
use super::roster::Roster;
use super::stopping::Stopping;
use super::trace::RunTracer;
use super::tree::Node;
use crate::link::lock;
use crate::vm::{Code, Codec, Item};

pub(super) type Outcome = Result<Item, RunError>;

/// The state of a run, or of one nested in it. Its handle and endpoints keep this after the run is over.
#[derive(Debug)]
pub(crate) struct Control {
    pub(crate) code: Arc<Code>,
    pub(crate) codec: Arc<Codec>,
    pub(crate) options: RunOptions,
    /// The runtime that it was started in.
    pub(crate) runtime: Option<Handle>,
    /// When its time limit passes on the real clock.
    pub(crate) deadline: Option<Instant>,
    /// The task that all its processes share, if it is fused and has lent ends to the host.
    pub(crate) only_task: OnceLock<tokio::task::Id>,
    pub(crate) first: Node,
    pub(crate) tracer: Option<Arc<RunTracer>>,
    /// Only a whole run that is recorded has one.
    pub(crate) journal: Option<Box<Journal>>,
    /// How many processes and waiting lets there are. A nested run's are also counted by the whole run.
    alive: AtomicUsize,
    /// Set once the outcome is settled, and every process is to stop.
    is_settled: AtomicBool,
    is_draining: AtomicBool,
    draws: AtomicU64,
    pub(crate) messages: AtomicU64,
    nesting: Option<Nesting>,
    pub(super) roster: Roster,
    pub(super) state: Mutex<ControlState>,
}

#[derive(Debug, Default)]
pub(super) struct ControlState {
    /// Taken by the handle.
    outcome: Option<Outcome>,
    /// The outcome in words, which stays for the endpoints.
    summary: Option<Result<(), Arc<str>>>,
    all_gone: bool,
    handle: Option<Waker>,
    pub(super) stopping: Stopping,
}

impl ControlState {
    #[inline]
    fn take_outcome(&mut self) -> Outcome {
        let taken =
            || Err(Cause::Interrupted("its outcome has already been taken".to_owned()).into());
        self.outcome.take().unwrap_or_else(taken)
    }
}

impl Control {
    #[inline]
    pub(crate) fn new(
        code: Arc<Code>,
        codec: Arc<Codec>,
        options: RunOptions,
        runtime: Option<Handle>,
        first: Node,
        tracer: Option<Arc<RunTracer>>,
    ) -> Self {
        let (is_settled, is_draining, draws, messages, state) = Default::default();
        Control {
            code,
            codec,
            deadline: options.timeout.and_then(|limit| Instant::now().checked_add(limit)),
            options,
            runtime,
            only_task: OnceLock::new(),
            first,
            tracer,
            journal: None,
            alive: AtomicUsize::new(1),
            is_settled,
            is_draining,
            draws,
            messages,
            nesting: None,
            roster: Roster::default(),
            state,
        }
    }

    /// It has no tracer to report its failure, which is not yet the run's.
    pub(super) fn nested(first: Node, mut options: RunOptions, nesting: Nesting) -> Control {
        let whole = &nesting.whole;

        options.shuffle = whole.shuffled().map(u64::from);
        let (code, codec, runtime) =
            (whole.code.clone(), whole.codec.clone(), whole.runtime.clone());
        Control {
            deadline: whole.deadline,
            alive: AtomicUsize::new(0),
            nesting: Some(nesting),
            ..Control::new(code, codec, options, runtime, first, None)
        }
    }

    /// The run that the application started, if this one is nested in it.
    #[inline(always)]
    pub(crate) fn outer(&self) -> Option<&Arc<Control>> {
        self.nesting.as_ref().map(|nesting| &nesting.whole)
    }

    /// The run that the application started.
    #[inline(always)]
    pub(crate) fn whole(&self) -> &Control {
        self.outer().map_or(self, |whole| whole)
    }

    /// Gives the run its outcome, unless it has one, and stops it.
    pub(crate) fn settle(&self, outcome: Outcome) {
        if self.record(outcome, false).is_ok() {
            self.stop();
        } else if self.is_draining() {
            self.end_drain();
        }
    }

    /// Fails the run in a way that leaves it time to drain, if its options give it any. Whoever
    /// failed must then pass the failure to its neighbours.
    pub(crate) fn fail_and_drain(&self, error: RunError) {
        if !self.options.drains() || matches!(error.cause(), Cause::Interrupted(_)) {
            self.settle(Err(error));
            return;
        }
        match self.record(Err(error), true) {
            Ok(()) => {
                let supervisor = lock(&self.state).stopping.supervisor.clone();
                supervisor.into_iter().for_each(Waker::wake);
                self.nesting.iter().for_each(|nesting| nesting.tell(News::Failing));
            }
            Err(refused) => refused.err().into_iter().for_each(|error| self.note_later(error)),
        }
    }

    /// A process that only passes the first failure on, or a boundary, has nothing to add to it.
    fn note_later(&self, error: RunError) {
        let is_echo = |first: Arc<str>| error.to_string().contains(&*first);
        if error.process().is_some()
            && !self.is_settled()
            && !matches!(error.cause(), Cause::Abandoned { .. })
            && !self.failure().is_some_and(is_echo)
            && let Some(Err(first)) = &mut lock(&self.state).outcome
        {
            first.note_later(error);
        }
    }

    /// Only the first outcome counts, so a failure is never hidden by those that it causes. Any other
    /// is given back.
    fn record(&self, outcome: Outcome, drains: bool) -> Result<(), Outcome> {
        if self.is_settled() || self.is_draining() {
            return Err(outcome);
        }
        let summary = outcome.as_ref().map(drop).map_err(|error| error.to_string().into());
        let report = self
            .tracer
            .as_ref()
            .zip(outcome.as_ref().err())
            .map(|(tracer, error)| tracer.failure(error));
        {
            let mut state = lock(&self.state);
            if state.summary.is_some() {
                return Err(outcome);
            }
            (state.outcome, state.summary) = (Some(outcome), Some(summary));
            self.is_draining.store(drains, Release);
        }
        report.into_iter().for_each(|report| report());
        Ok(())
    }

    /// Stops a run that is draining. Its error names any process that has not stopped by itself.
    pub(crate) fn end_drain(&self) {
        if !self.is_settled() {
            let census = Census::of(self);
            if let Some(Err(error)) = &mut lock(&self.state).outcome {
                error.note_unhandled(census);
            }
            self.stop();
        }
    }

    fn stop(&self) {
        let mut state = lock(&self.state);
        self.is_settled.store(true, Release);
        let stopping = std::mem::take(&mut state.stopping);
        drop(state);
        stopping.tell();
        self.nesting.iter().for_each(|nesting| nesting.tell(News::Settled));
    }

    /// Whether it has failed and been given time to drain, even if that is now over.
    #[inline(always)]
    pub(crate) fn is_draining(&self) -> bool {
        self.is_draining.load(Acquire)
    }

    #[inline(always)]
    pub(crate) fn is_settled(&self) -> bool {
        self.is_settled.load(Acquire)
    }

    pub(crate) fn fail(&self, cause: Cause) {
        self.settle(Err(cause.into()));
    }

    pub(crate) fn time_out(&self, limit: Duration) {
        self.fail(Cause::TimedOut { limit, census: Census::of(self) });
    }

    /// Why the run failed, if it did.
    pub(crate) fn failure(&self) -> Option<Arc<str>> {
        lock(&self.state).summary.clone()?.err()
    }

    /// Gives the outcome once nothing of the run is left.
    pub(crate) fn poll_outcome(&self, cx: &Context<'_>) -> Poll<Outcome> {
        self.poll_gone(cx).map(|mut state| state.take_outcome())
    }

    pub(crate) fn poll_all_gone(&self, cx: &Context<'_>) -> Poll<()> {
        self.poll_gone(cx).map(drop)
    }

    #[inline]
    fn poll_gone(&self, cx: &Context<'_>) -> Poll<MutexGuard<'_, ControlState>> {
        let mut state = lock(&self.state);
        if !state.all_gone {
            state.handle = Some(cx.waker().clone());
            return Poll::Pending;
        }
        Poll::Ready(state)
    }

    /// Adds to the run's error what could not be undone. A run that had not failed does so now.
    pub(crate) fn note_not_undone(&self, resources: Vec<NotUndone>) {
        if resources.is_empty() {
            return;
        }
        let cause = || Cause::UndoFailed { after: None };
        self.fail(cause());
        let mut state = lock(&self.state);
        let result = state.outcome.take_if(|outcome| outcome.is_ok());
        if result.is_some() {
            (state.outcome, state.summary) =
                (Some(Err(cause().into())), Some(Err(cause().to_string().into())));
        }
        if let Some(Err(error)) = &mut state.outcome {
            error.note_not_undone(resources);
        }
        // The result may be the application's, and so is dropped outside the lock.
        drop(state);
    }

    /// Call this only once the run is settled.
    pub(crate) fn take_outcome(&self) -> Outcome {
        lock(&self.state).take_outcome()
    }

    /// Drops the result, when nobody is left to take it.
    pub(crate) fn discard_outcome(&self) {
        let outcome = lock(&self.state).outcome.take();
        drop(outcome);
    }

    /// In a shuffled run, the next of the numbers that it draws from its seed.
    #[inline(always)]
    pub(crate) fn shuffled(&self) -> Option<u32> {
        #[cold]
        fn draw(seed: u64, draws: &AtomicU64) -> u32 {
            fastrand::Rng::with_seed(seed ^ draws.fetch_add(1, Relaxed).rotate_left(32)).u32(..)
        }
        self.options.shuffle.map(|seed| draw(seed, &self.draws))
    }

    pub(crate) fn counter(&self) -> Counter<'_> {
        Counter { total: self.options.count_messages.then(|| &self.whole().messages), sent: 0 }
    }

    pub(crate) fn alive(&self) -> usize {
        if self.is_settled() { 0 } else { self.alive.load(Relaxed) }
    }

    pub(crate) fn admit(&self, count: usize) -> Result<(), Cause> {
        let limit = self.options.process_limit();
        let mut alive = self.alive.fetch_add(count, Relaxed);
        if let Some(whole) = self.outer() {
            alive = whole.alive.fetch_add(count, Relaxed);
        }
        if alive + count > limit {
            self.release(count);
            Err(Cause::TooManyProcesses(limit))
        } else {
            Ok(())
        }
    }

    pub(super) fn admit_past_the_limit(&self) {
        self.alive.fetch_add(1, Relaxed);
    }

    pub(crate) fn release(&self, count: usize) {
        self.alive.fetch_sub(count, Relaxed);
        if let Some(whole) = self.outer() {
            whole.alive.fetch_sub(count, Relaxed);
        }
    }

    /// Nothing of the run is left, so its outcome can be given.
    pub(crate) fn note_all_gone(&self) {
        if !self.is_settled() {
            self.fail(Cause::shut_down());
        }
        // The lets of a nested run that was stopped never got to release their branches.
        if self.outer().is_some() {
            self.release(self.alive.load(Relaxed));
        }
        // A waker would keep a finished task's memory for as long as the handle is kept.
        if self.options.drains() {
            self.first.take_waker();
        }
        let mut state = lock(&self.state);
        state.all_gone = true;
        let handle = state.handle.take();
        drop(state);
        handle.into_iter().for_each(Waker::wake);
    }
}
