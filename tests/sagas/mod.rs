//! Generated programs that fail, wait and undo, with a fault injected at every step.
//!
//! `generate` writes a program, `trial` runs it with the code of `host` and `outside`, `ledger`
//! injects the faults and keeps the `books`, and `audit` judges them.

mod agreement;
mod audit;
mod books;
mod conservation;
mod found;
mod generate;
mod host;
mod ledger;
mod mutants;
mod outside;
mod tampering;
mod trial;

use std::fmt::{Debug, Display};
use std::ops::Range;
use std::sync::Mutex;

use fastrand::Rng;

use self::audit::{Finding, audit};
use self::generate::{Saga, generate};
use self::trial::{Plan, Runtimes, Schedule, Stage, Trial};
use crate::support::parse;
use crate::support::tally::Tally;

/// One generated program, ready to run.
struct Case<'a> {
    seed: u64,
    saga: Saga,
    stage: Stage<'a>,
    random: Rng,
}

impl<'a> Case<'a> {
    fn new(runtimes: &'a Runtimes, seed: u64) -> Case<'a> {
        let saga = generate(seed);
        let stage = Stage::new(runtimes, &saga, &parse(&saga.source), seed);
        Case { seed, saga, stage, random: Rng::with_seed(!seed) }
    }

    /// Runs it, and insists that the books pass their audit.
    fn run(&self, schedule: &Schedule, plan: &Plan) -> (Trial, Vec<Finding>) {
        let trial =
            self.stage.run(schedule, plan).unwrap_or_else(|it| self.fail(schedule, plan, it));
        match audit(&self.saga, &trial.books, trial.outcome.as_ref()) {
            Ok(findings) => (trial, findings),
            Err(wrong) => self.fail(schedule, plan, format!("{wrong}\n{trial}")),
        }
    }

    fn fail(&self, schedule: &Schedule, plan: &Plan, wrong: impl Display) -> ! {
        let (seed, source) = (self.seed, &self.saga.source);
        panic!("{wrong}\nwith CORNERING_SEED={seed}, {schedule:?}, {plan:?}:\n{source}")
    }
}

/// Shares the seeds out among threads, until one fails. `CORNERING_SEED` picks out just one.
fn for_each_case<T: Ord + Debug + Send>(
    seeds: Range<u64>,
    test: impl Fn(Case<'_>, &mut Tally<T>) + Sync,
) -> Tally<T> {
    let only = std::env::var("CORNERING_SEED").ok().map(|seed| seed.parse().expect("a number"));
    let seeds = Mutex::new(only.map_or(seeds, |seed: u64| seed..seed + 1));
    let work = || {
        let (runtimes, mut tally) = (Runtimes::new(), Tally::default());
        let _stop = Stop(&seeds);
        for seed in std::iter::from_fn(|| seeds.lock().unwrap().next()) {
            test(Case::new(&runtimes, seed), &mut tally);
        }
        tally
    };
    // A run on the real clock mostly sleeps, so there are more threads than cores.
    let threads = 3 * std::thread::available_parallelism().map_or(1, usize::from);
    std::thread::scope(|scope| {
        let workers: Vec<_> = (0..threads).map(|_| scope.spawn(work)).collect();
        let tallies = workers.into_iter().map(|worker| worker.join().expect("every case passes"));
        tallies.fold(Tally::default(), Tally::merged)
    })
}

/// Leaves no seed for the other threads once one has stopped.
struct Stop<'a>(&'a Mutex<Range<u64>>);

impl Drop for Stop<'_> {
    fn drop(&mut self) {
        *self.0.lock().unwrap() = 0..0;
    }
}
