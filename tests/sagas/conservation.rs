//! Whatever goes wrong, and whenever, each receipt is consumed, given out or undone exactly once.

use std::ops::Range;
use std::time::Duration;

use cornering::{Cause, Program};
use fastrand::Rng;

use super::audit::Finding;
use super::generate::{Feature, generate};
use super::ledger::{Fault, STALL};
use super::trial::{Plan, Schedule, Trial};
use super::{Case, for_each_case};
use crate::support::seeds;
use crate::support::tally::Tally;

/// A program has about 210 runs, so `CORNERING_SWEEP=120` makes about a million.
const PROGRAMS: Range<u64> = 0..40;

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Seen {
    Run,
    Found(Finding),
    Ending(&'static str),
    Engine(&'static str),
    Capacity(usize),
    Drain,
    RealClock,
    LatePick,
}

/// Gives the plan that strikes at a step, which a clean run reached at that time.
type Injection = fn(usize, Duration, &mut Rng) -> Plan;

pub(super) fn failure(step: usize, _: Duration, random: &mut Rng) -> Plan {
    let faults = [Fault::FailOnce, Fault::FailEveryAttempt, Fault::FailPermanently];
    Plan { faults: vec![(step, faults[random.usize(..3)])], ..Plan::default() }
}

/// A stall passes the limit of its attempt, of a `within` or of an `after`, and here of the run too.
fn time_out(step: usize, time: Duration, random: &mut Rng) -> Plan {
    let limit = random.bool().then_some(time + STALL / 3);
    Plan { faults: vec![(step, Fault::Stall)], limit, ..Plan::default() }
}

fn cancellation(step: usize, _: Duration, random: &mut Rng) -> Plan {
    let faults = [Fault::Cancel, Fault::CancelToken, Fault::DropRun];
    Plan { faults: vec![(step, faults[random.usize(..3)])], ..Plan::default() }
}

fn ending(trial: &Trial) -> &'static str {
    match trial.outcome.as_ref().map(|outcome| outcome.as_ref().map_err(|error| error.cause())) {
        None => "dropped",
        Some(Ok(())) => "success",
        Some(Err(Cause::Failed { .. })) => "failed",
        Some(Err(Cause::Fail { .. })) => "fail",
        Some(Err(Cause::Fault(_))) => "arithmetic",
        Some(Err(Cause::OperationTimedOut { .. })) => "attempt timed out",
        Some(Err(Cause::TimedOut { .. })) => "run timed out",
        Some(Err(Cause::Cancelled)) => "cancelled",
        Some(Err(Cause::UndoFailed { .. })) => "undo failed",
        Some(Err(_)) => "hung up",
    }
}

fn inject_at_every_step(mut case: Case<'_>, tally: &mut Tally<Seen>) {
    const INJECTIONS: [Injection; 3] = [failure, time_out, cancellation];
    let mut random = case.random.fork();
    let mut run = |schedule: &Schedule, plan: &Plan| {
        let (trial, findings) = case.run(schedule, plan);
        tally.extend([Seen::Run, Seen::Ending(ending(&trial))]);
        tally.extend([Seen::Engine(schedule.engine.name()), Seen::Capacity(schedule.capacity)]);
        tally.extend(schedule.drains.then_some(Seen::Drain));
        tally.extend((!schedule.is_paused).then_some(Seen::RealClock));
        tally.extend((0..trial.books.late_picks).map(|_| Seen::LatePick));
        tally.extend(findings.into_iter().map(Seen::Found));
        trial.books.steps
    };
    // These are drawn first, since how many steps a run takes can depend on its threads.
    let schedules = [0, 1, 2].map(|index| Schedule::draw(3 * case.seed + index, &mut random));
    for (injection, schedule) in INJECTIONS.into_iter().zip(schedules) {
        run(&schedule, &Plan { ignores_outcome: true, ..Plan::default() });
        for (step, time) in run(&schedule, &Plan::default()).into_iter().enumerate() {
            let mut plan = injection(step, time, &mut random);
            let steps = run(&schedule, &plan).len();
            // Now and then a second fault follows, often among the undos of the first.
            if steps > step + 1 && random.u8(..3) == 0 {
                let second = [failure, cancellation][random.usize(..2)];
                let later = random.usize(step + 1..steps.min(step + 8));
                plan.faults.extend(second(later, time, &mut random).faults);
                run(&schedule, &plan);
            }
        }
    }
}

#[test]
fn every_receipt_meets_one_fate_whatever_is_injected_at_any_step() {
    use Finding::*;
    let tally = for_each_case(seeds(PROGRAMS), inject_at_every_step);
    let common = [Consumed, GivenOut, UndoneByTry, UndoneByRace, UndoneByRun, OrderedPair];
    let rarer = [
        LeftUndone,
        UndoneWithOuterPart,
        UndoneLate,
        UndoneInput,
        CaughtFailure,
        CaughtFail,
        CaughtAttemptTimeOut,
        CaughtDeadline,
        CrowdCompared,
        SecondCause,
    ];
    let endings = [
        "dropped",
        "success",
        "failed",
        "fail",
        "arithmetic",
        "attempt timed out",
        "run timed out",
        "cancelled",
        "undo failed",
        "hung up",
    ];
    let wanted = (common.map(|finding| (Seen::Found(finding), 1000)).into_iter())
        .chain(rarer.map(|finding| (Seen::Found(finding), 5)))
        .chain(endings.map(|ending| (Seen::Ending(ending), 5)))
        .chain(["tasks", "fused", "threads"].map(|engine| (Seen::Engine(engine), 300)))
        .chain([0, 1, 256].map(|capacity| (Seen::Capacity(capacity), 1000)))
        .chain([(Seen::Run, 4000), (Seen::Drain, 1000), (Seen::RealClock, 100)])
        .chain([(Seen::LatePick, 5)]);
    tally.at_least(wanted);
}

#[test]
fn the_sagas_are_well_typed_and_have_every_feature() {
    use Feature::*;
    let mut tally = Tally::default();
    for seed in seeds(PROGRAMS) {
        let saga = generate(seed);
        if let Err(error) = Program::parse(&saga.source) {
            panic!("{error}\nwith seed {seed}:\n{}", saga.source);
        }
        tally.extend(saga.features);
    }
    let parts = [Try, TryWithin, TryOperation, TryProcess, Race, NestedPart, Fail, FailInArm];
    let calls = [Division, Sleep, Retry, Timeout, ValueBody, UndoWithValueBody, UndoWithRetry];
    let processes = [Concurrently, All, Line, LineInPart, Call, Recursion, Supplied];
    let values = [Put, Get, StreamOnSide, After, Tuple, Struct, List, Option];
    let all = [&parts[..], &calls, &processes, &values].concat();
    tally.at_least(all.into_iter().map(|feature| (feature, 2)));
}
