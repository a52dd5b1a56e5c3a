//! One run of a saga, under one schedule and with its faults.

use std::fmt;
use std::future::poll_fn;
use std::pin::Pin;
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::sync::{Arc, Mutex};
use std::task::Poll;
use std::time::Duration;

use cornering::{
    CancellationToken, Engine, Program, Recording, Run, RunError, RunOptions, Value, Workflow,
};
use fastrand::Rng;
use tokio::runtime::{Builder, Handle, Runtime};
use tokio::time::{Instant, sleep};

use super::audit::{is_balanced, may_be_left_behind};
use super::books::{Books, Deed, Origin, RUN};
use super::generate::Saga;
use super::host::{Opaque, Shelf, Token, host};
use super::ledger::{Control, Fault, Ledger};
use super::outside::Party;
use crate::support::{DEADLINE, LONG_DRAIN};

#[derive(Clone, Copy, Debug)]
pub(super) struct Schedule {
    pub(super) engine: Engine,
    pub(super) capacity: usize,
    pub(super) drains: bool,
    /// Otherwise the runtime has several threads and the real clock.
    pub(super) is_paused: bool,
    pub(super) shuffle: Option<u64>,
    pub(super) records: bool,
    /// What the outside says and when.
    pub(super) outside: u64,
}

impl Schedule {
    /// Threads and real waits cost far more than the rest, so they are rarer. They go by `number`,
    /// so that even a few schedules in a row have some.
    pub(super) fn draw(number: u64, random: &mut Rng) -> Schedule {
        let is_paused = !number.is_multiple_of(29);
        let engine = match number % 10 {
            0 => Engine::Threads,
            1 | 3 | 5 | 7 => Engine::Fused,
            _ => Engine::Tasks,
        };
        Schedule {
            engine,
            capacity: [0, 1, 256][random.usize(..3)],
            drains: random.bool(),
            is_paused,
            shuffle: (!is_paused || random.bool()).then(|| random.u64(..)),
            records: random.u8(..8) == 0,
            outside: random.u64(..),
        }
    }

    pub(super) fn on_one_thread(random: &mut Rng) -> Schedule {
        Schedule::draw(random.u64(1..=2), random)
    }

    fn options(&self) -> RunOptions {
        let options = (RunOptions::new().engine(self.engine).capacity(self.capacity))
            .drain(if self.drains { LONG_DRAIN } else { Duration::ZERO })
            .record(self.records);
        self.shuffle.into_iter().fold(options, RunOptions::shuffle)
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Plan {
    /// Each fault, after the number of its step.
    pub(super) faults: Vec<(usize, Fault)>,
    pub(super) limit: Option<Duration>,
    /// Whether the handle is dropped once the run has ended, with the outcome still in it.
    pub(super) ignores_outcome: bool,
}

pub(super) struct Trial {
    pub(super) books: Books,
    /// There is none if the handle was dropped.
    pub(super) outcome: Option<Result<(), RunError>>,
    /// The `Int`s on the left, on the right and in the result.
    pub(super) heard: [Vec<i64>; 3],
    pub(super) recording: Option<Recording>,
}

impl fmt::Display for Trial {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}the outcome is {:?}", self.books, self.outcome)
    }
}

/// The runtimes of one thread of a test.
pub(super) struct Runtimes {
    paused: Runtime,
    real: Runtime,
}

impl Runtimes {
    pub(super) fn new() -> Runtimes {
        Runtimes {
            paused: Builder::new_current_thread().enable_time().start_paused(true).build().unwrap(),
            real: Builder::new_multi_thread().worker_threads(2).enable_time().build().unwrap(),
        }
    }
}

/// A saga that is bound, and ready for any number of trials.
pub(super) struct Stage<'a> {
    pub(super) runtimes: &'a Runtimes,
    workflow: Workflow,
    shelf: Shelf,
    is_opaque: bool,
    /// A paused clock cannot time a hang, so a thread does. Each trial winds it up.
    alarm: (Sender<()>, CancellationToken),
}

impl<'a> Stage<'a> {
    pub(super) fn new(runtimes: &'a Runtimes, saga: &Saga, program: &Program, seed: u64) -> Self {
        let (shelf, is_opaque) = (Shelf::default(), !seed.is_multiple_of(3));
        let host = if is_opaque { host::<Opaque> } else { host::<Value> }(saga, &shelf);
        let workflow = (host.bind(program))
            .unwrap_or_else(|error| panic!("{error}\nwith seed {seed}:\n{}", saga.source));
        let ((wind, wound), rung) = (channel(), CancellationToken::new());
        let alarm = (wind, rung.clone());
        std::thread::spawn(move || {
            let mut waits = std::iter::repeat_with(|| wound.recv_timeout(DEADLINE));
            if waits.find_map(Result::err) == Some(RecvTimeoutError::Timeout) {
                rung.cancel();
            }
        });
        Stage { runtimes, workflow, shelf, is_opaque, alarm }
    }

    /// An error says that the run hung, or left something behind.
    pub(super) fn run(&self, schedule: &Schedule, plan: &Plan) -> Result<Trial, String> {
        _ = self.alarm.0.send(());
        let runtime = if schedule.is_paused { &self.runtimes.paused } else { &self.runtimes.real };
        match self.is_opaque {
            true => runtime.block_on(self.play::<Opaque>(schedule, plan)),
            false => runtime.block_on(self.play::<Value>(schedule, plan)),
        }
    }

    async fn play<T: Token>(&self, schedule: &Schedule, plan: &Plan) -> Result<Trial, String> {
        let handle = Arc::new(Mutex::new(None::<Run<(i64, Vec<(i64, T)>)>>));
        let ledger = self.new_ledger(schedule, plan, handle.clone());
        let options = schedule.options().cancel_on(ledger.cancel.clone());
        let workflow =
            self.workflow.with(plan.limit.into_iter().fold(options, RunOptions::timeout));

        let made = ['A', 'B', 'B'].map(|sort| ledger.make(sort, Origin::Sent(0), None));
        let [(number, first), rest @ ..] = made.map(|(n, ticket)| (n, T::new(&ledger, ticket)));
        let (left, right) = {
            // An operation on another thread may want the handle at once.
            let mut handle = handle.lock().unwrap();
            let started = workflow.start("main", (ledger.base, number, first, Vec::from(rest)));
            let (run, left, right) = started.map_err(|error| error.to_string())?;
            made.iter().for_each(|&(_, ticket)| ledger.accepted(ticket));
            *handle = Some(run);
            (left, right)
        };

        let [mut west, mut east, mut taker] =
            [0, 1, 2].map(|party| Party::new(&ledger, None, schedule.outside ^ party));
        let ended = left.run_ended();
        let outcome = async {
            let outcome = poll_fn(|context| match &mut *handle.lock().unwrap() {
                Some(run) => Pin::new(run).poll(context).map(Some),
                None => Poll::Ready(None),
            });
            let outcome = match plan.ignores_outcome {
                true => None,
                false => ledger.dropped.run_until_cancelled(outcome).await.flatten(),
            };
            let Some(outcome) = outcome else {
                _ = ended.await;
                ledger.let_go();
                return None;
            };
            ledger.did(Deed::TookOutcome);
            Some(outcome.map(|(digest, list)| {
                taker.heard.push(digest);
                taker.keep(list);
            }))
        };
        let whole =
            async { tokio::join!(outcome, west.serve::<T>(left), east.serve::<T>(right)).0 };
        let Some(outcome) = self.alarm.1.run_until_cancelled(whole).await else {
            let census = handle.lock().unwrap().as_ref().map(|run| run.census().to_string());
            return Err(format!("a hang:\n{}\n{}", census.unwrap_or_default(), ledger.books()));
        };
        let recording = handle.lock().unwrap().as_mut().and_then(|run| run.recording());
        ledger.let_go();
        self.until_quiet(&ledger, outcome.is_some()).await?;
        let (books, heard) = (ledger.books().clone(), [west.heard, east.heard, taker.heard]);
        Ok(Trial { books, outcome, heard, recording })
    }

    fn new_ledger(&self, schedule: &Schedule, plan: &Plan, run: Arc<dyn Control>) -> Arc<Ledger> {
        let is_one_thread = schedule.is_paused && schedule.engine != Engine::Threads;
        let books = Books {
            is_one_thread,
            is_clock_loose: !is_one_thread,
            limit: plan.limit,
            ..Books::default()
        };
        let mut shelf = self.shelf.0.lock().unwrap();
        let ledger = Arc::new(Ledger {
            base: shelf.len() as i64 * RUN,
            faults: plan.faults.clone(),
            run,
            cancel: CancellationToken::new(),
            dropped: CancellationToken::new(),
            copies: Arc::default(),
            runtime: Handle::current(),
            thread: std::thread::current().id(),
            is_paused: schedule.is_paused,
            start: Instant::now(),
            books: Mutex::new(books),
            cursed: Mutex::default(),
        });
        shelf.push(ledger.clone());
        ledger
    }

    /// Waits until no task, call or copy of a receipt is left. What had to be done before the
    /// outcome is judged by its tick, so waiting excuses nothing.
    async fn until_quiet(&self, ledger: &Ledger, was_awaited: bool) -> Result<(), String> {
        for round in 0.. {
            let tasks = ledger.runtime.metrics().num_alive_tasks();
            let copies = Arc::strong_count(&ledger.copies) - 1;
            {
                let books = ledger.books();
                let calls = books.calls.iter().filter(|call| call.ended.is_none()).count();
                let is_due =
                    was_awaited && !books.calls.iter().any(|call| may_be_left_behind(&books, call));
                let balance = if is_due { Ok(()) } else { is_balanced(&books) };
                if tasks + copies + calls == 0 && balance.is_ok() {
                    break;
                }
                if self.alarm.1.is_cancelled() {
                    return Err(format!(
                        "{tasks} tasks, {calls} calls and {copies} copies of receipts are left, \
                         with {balance:?}\n{books}"
                    ));
                }
            }
            if round > 50 {
                std::thread::sleep(Duration::from_micros(200));
            }
            sleep(Duration::from_millis(1)).await;
        }
        Ok(())
    }
}
