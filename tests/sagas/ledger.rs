//! Keeping the books of a run as it goes, and injecting its faults.

use std::sync::{Arc, Mutex, MutexGuard};
use std::thread::{self, ThreadId};
use std::time::Duration;

use cornering::{BoxError, CancellationToken, Permanent, Run};
use futures::FutureExt;
use tokio::runtime::Handle;
use tokio::task::yield_now;
use tokio::time::{Instant, advance, sleep};

use super::books::{
    Books, CONTEXT, Call, Deed, End, News, Origin, Place, Probe, RUN, Receipt, Tick,
};
use super::generate::{Operation, Sort, Style, Verb};
use crate::support::DEADLINE;

/// Longer than an attempt's time limit, and than any short `within`.
pub(super) const STALL: Duration = Duration::from_millis(12);

/// Only a mutant that loops gets this far.
const MOST_STEPS: usize = 5000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Fault {
    /// At a boundary this drops the endpoint, and the next two call `Endpoint::fail`.
    FailOnce,
    FailEveryAttempt,
    FailPermanently,
    Stall,
    Cancel,
    CancelToken,
    DropRun,
}

impl Fault {
    pub(super) fn is_failure(self) -> bool {
        matches!(self, Fault::FailOnce | Fault::FailEveryAttempt | Fault::FailPermanently)
    }
}

/// A run's handle, whatever its result.
pub(super) trait Control: Send + Sync {
    fn cancel(&self);
    fn let_go(&self);
    fn processes(&self) -> usize;
}

impl<T: Send + 'static> Control for Mutex<Option<Run<T>>> {
    fn cancel(&self) {
        self.lock().unwrap().iter().for_each(Run::cancel);
    }

    fn let_go(&self) {
        let run = self.lock().unwrap().take();
        drop(run);
    }

    fn processes(&self) -> usize {
        self.lock().unwrap().as_ref().map_or(0, Run::processes)
    }
}

pub(super) struct Ledger {
    /// The number of the run's own context.
    pub(super) base: i64,
    /// Each fault, after the number of its step.
    pub(super) faults: Vec<(usize, Fault)>,
    pub(super) run: Arc<dyn Control>,
    pub(super) cancel: CancellationToken,
    pub(super) dropped: CancellationToken,
    /// Every copy of a receipt that is a Rust value holds this.
    pub(super) copies: Arc<()>,
    pub(super) runtime: Handle,
    pub(super) thread: ThreadId,
    pub(super) is_paused: bool,
    pub(super) start: Instant,
    pub(super) books: Mutex<Books>,
    /// The place and the arguments of each call that fails at every attempt.
    pub(super) cursed: Mutex<Vec<(Option<Place>, Vec<usize>)>>,
}

impl Ledger {
    pub(super) fn books(&self) -> MutexGuard<'_, Books> {
        self.books.lock().unwrap()
    }

    fn now(&self) -> Duration {
        let _clock = self.runtime.enter();
        self.start.elapsed()
    }

    fn write<T>(&self, entry: impl FnOnce(&mut Books, Tick) -> T) -> T {
        let mut books = self.books();
        let tick = books.times.len();
        books.times.push(self.now());
        entry(&mut books, tick)
    }

    pub(super) fn did(&self, deed: Deed) {
        self.write(|books, tick| books.deeds.push((tick, deed)));
    }

    /// Counts a step. A cancellation is carried out here, and any other fault is for the caller.
    pub(super) fn step(&self) -> Option<Fault> {
        let step = {
            let mut books = self.books();
            books.steps.push(self.now());
            books.steps.len() - 1
        };
        let planned = self.faults.iter().find(|(at, _)| *at == step).map(|&(_, fault)| fault);
        let fault = planned.or((step == MOST_STEPS).then_some(Fault::Cancel))?;
        if fault.is_failure() || fault == Fault::Stall {
            return Some(fault);
        }
        self.books().is_cancelled_from_afar |= thread::current().id() != self.thread;
        self.did(Deed::Cancelling);
        match fault {
            Fault::CancelToken => self.cancel.cancel(),
            Fault::DropRun => self.let_go(),
            _ => {
                self.run.cancel();
                self.did(Deed::Cancelled);
            }
        }
        None
    }

    pub(super) fn let_go(&self) {
        self.run.let_go();
        self.dropped.cancel();
    }

    /// A number that no place and no other receipt has.
    pub(super) fn new_number(&self) -> i64 {
        self.write(|_, tick| -1 - tick as i64)
    }

    /// Gives the new receipt's number and its ticket, which says which run it belongs to.
    pub(super) fn make(&self, sort: Sort, origin: Origin, number: Option<i64>) -> (i64, i64) {
        self.write(|books, made| {
            let serial = books.receipts.len() as i64;
            let (number, accepted, given_out) = (number.unwrap_or(-1 - made as i64), None, vec![]);
            books.receipts.push(Receipt { number, sort, origin, made, accepted, given_out });
            (number, self.base + serial)
        })
    }

    pub(super) fn accepted(&self, ticket: i64) {
        self.write(|books, tick| books.receipts[serial(ticket)].accepted = Some(tick));
    }

    pub(super) fn given_out(&self, ticket: i64) {
        self.write(|books, tick| books.receipts[serial(ticket)].given_out.push(tick));
    }

    /// Notes news of a context, or of a new one, and gives its number.
    pub(super) fn probe(&self, context: Option<i64>, news: News) -> i64 {
        let crowd = [self.runtime.metrics().num_alive_tasks(), self.run.processes()];
        self.write(|books, tick| {
            let is_entry = |probe: &&Probe| matches!(probe.news, News::Entered { .. });
            let next = || 1 + books.probes.iter().filter(is_entry).count();
            let context = context.map_or_else(next, |number| Place(number).context());
            books.probes.push(Probe { tick, context, news, crowd });
            self.base + context as i64 * CONTEXT
        })
    }

    /// Notes the start of an attempt, which is a step.
    pub(super) fn begin(
        self: &Arc<Self>,
        operation: &Arc<Operation>,
        place: Option<Place>,
        tickets: &[i64],
    ) -> Attempt {
        let attempt = match operation.verb {
            Verb::Supplied => 1,
            _ => cornering::Call::current().expect("an operation has a call").attempt(),
        };
        let takes: Vec<_> = tickets.iter().copied().map(serial).collect();
        let (operation, key) = (operation.clone(), (place, takes.clone()));
        let index = self.write(|books, began| {
            let operation = operation.clone();
            books.calls.push(Call { operation, place, attempt, takes, began, ended: None });
            books.calls.len() - 1
        });
        // The choices of a clean run depend on this, which does not depend on the schedule.
        let whim = place.map_or_else(|| serial(tickets[0]), Place::site);
        let is_flaky = attempt == 1 && operation.retries > 0 && whim.is_multiple_of(3);
        let mut fault = self.step().or(is_flaky.then_some(Fault::FailOnce));
        let mut cursed = self.cursed.lock().unwrap();
        if cursed.contains(&key) {
            fault = Some(Fault::FailOnce);
        } else if fault == Some(Fault::FailEveryAttempt) {
            cursed.push(key);
        }
        let ledger = self.clone();
        Attempt { ledger, operation, place, attempt, index, whim, fault, end: End::Stopped }
    }

    /// Lets time pass in code that cannot await.
    fn stall(&self, style: Style) {
        if !self.is_paused {
            return thread::sleep(STALL);
        }
        self.books().is_clock_loose = true;
        let _clock = self.runtime.enter();
        // The clock moves at the first poll.
        _ = advance(STALL).now_or_never();
        if style == Style::Blocking {
            // The runtime gets some turns in which to notice, so that the result is late.
            let (noticed, wait) = std::sync::mpsc::channel::<()>();
            self.runtime.spawn(async move {
                for _ in 0..4 {
                    yield_now().await;
                }
                drop(noticed);
            });
            _ = wait.recv_timeout(DEADLINE);
        }
    }
}

fn serial(ticket: i64) -> usize {
    (ticket % RUN) as usize
}

/// Waits for a turn, a little while, or not at all.
pub(super) async fn dawdle(whim: usize) {
    match whim % 5 {
        0 => {}
        1 | 2 => yield_now().await,
        more => sleep(Duration::from_millis(more as u64 - 2)).await,
    }
}

/// An attempt in progress. It takes effect at its end, so one that is dropped has had none.
pub(super) struct Attempt {
    pub(super) ledger: Arc<Ledger>,
    operation: Arc<Operation>,
    place: Option<Place>,
    attempt: u32,
    index: usize,
    pub(super) whim: usize,
    pub(super) fault: Option<Fault>,
    end: End,
}

impl Attempt {
    pub(super) async fn wait(&self) {
        match self.fault {
            Some(Fault::Stall) => sleep(STALL).await,
            _ => dawdle(self.whim).await,
        }
    }

    pub(super) fn block(&self) {
        if self.fault == Some(Fault::Stall) {
            self.ledger.stall(self.operation.style);
        }
    }

    pub(super) fn make(&self, number: Option<i64>) -> (i64, i64) {
        self.ledger.make(self.operation.sort, Origin::Call(self.index), number)
    }

    pub(super) fn finish<T>(mut self, result: impl FnOnce(&Self) -> T) -> Result<T, BoxError> {
        let (verb, fault) = (self.operation.verb, self.fault.filter(|fault| fault.is_failure()));
        if fault.is_none() || verb == Verb::Divisor {
            let is_doomed = fault.is_some() || verb == Verb::Doom;
            self.end = if is_doomed { End::Doomed } else { End::Returned };
            return Ok(result(&self));
        }
        let error = format!("refused at {}", self.place.map_or(0, |place| place.0));
        let is_permanent = fault == Some(Fault::FailPermanently);
        let is_last = is_permanent || self.attempt > self.operation.retries;
        self.end = if is_last { End::Failed } else { End::Stumbled };
        Err(if is_permanent { Permanent::new(error).into() } else { error.into() })
    }
}

impl Drop for Attempt {
    fn drop(&mut self) {
        self.ledger.write(|books, tick| books.calls[self.index].ended = Some((tick, self.end)));
    }
}
