//! With the record of a run that survived its faults, rewriting gives the same messages and result.

use std::time::Duration;

use cornering::{Message, Recording, RewriteOptions, Side, Value};
use cornering_calculus::ir::Entry;

use super::audit::Finding;
use super::books::Deed;
use super::conservation::failure;
use super::ledger::Fault;
use super::trial::{Plan, Schedule};
use super::{Case, for_each_case};
use crate::support::seeds;
use crate::support::tally::Tally;

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Seen {
    Verified,
    Found(Finding),
    Entry(&'static str),
}

fn name(entry: &Entry) -> &'static str {
    match entry {
        Entry::Call { .. } => "call",
        Entry::Let { .. } => "let",
        Entry::Succeeded => "succeeded",
        Entry::Caught(_) => "caught",
        Entry::Won(_) => "won",
        Entry::InTime => "in time",
        Entry::Expired => "expired",
        Entry::Sent(..) => "sent",
        Entry::Received(..) => "received",
        Entry::Returned { .. } => "returned",
    }
}

const ENTRIES: [&str; 10] = [
    "call",
    "let",
    "succeeded",
    "caught",
    "won",
    "in time",
    "expired",
    "sent",
    "received",
    "returned",
];

fn ints(value: &Value) -> Vec<i64> {
    match value {
        Value::Int(n) => vec![*n],
        Value::Tuple(parts) => parts.iter().flat_map(ints).collect(),
        Value::List(items) => items.iter().flat_map(ints).collect(),
        Value::Variant(variant) => variant.parts().iter().flat_map(ints).collect(),
        _ => vec![],
    }
}

/// The `Int`s on the left, on the right and in the result, as the run itself recorded them.
fn recorded_ints(recording: &Recording) -> [Vec<i64>; 3] {
    let [left, right] = Side::BOTH.map(|side| {
        let values = recording.behaviour.messages[side].iter().flat_map(|message| match message {
            Message::Value(value) => ints(value),
            _ => vec![],
        });
        values.collect()
    });
    [left, right, ints(&recording.behaviour.result)]
}

/// Gives the recording of a run that succeeds, once it has been verified.
fn verified(
    case: &Case<'_>,
    schedule: &Schedule,
    plan: &Plan,
    tally: &mut Tally<Seen>,
) -> (usize, Option<Recording>) {
    let (trial, findings) = case.run(schedule, plan);
    let fail = |wrong: &str| -> ! { case.fail(schedule, plan, format!("{wrong}\n{trial}")) };
    let has_hung_up = trial.books.first(Deed::HangingUp).is_some();
    if !matches!(trial.outcome, Some(Ok(()))) || has_hung_up {
        return (trial.books.steps.len(), None);
    }
    let Some(recording) = &trial.recording else { fail("a run that succeeds has no recording") };
    if recorded_ints(recording) != trial.heard {
        fail(&format!("the outside heard {:?}, and not {:?}", trial.heard, recording.behaviour));
    }
    if let Err(error) = recording.verify(RewriteOptions::new()) {
        fail(&format!("{error}\n{:?}", recording.inputs));
    }
    tally.add(Seen::Verified);
    tally.extend(findings.into_iter().map(Seen::Found));
    let entries = recording.inputs.record.processes.iter().flatten();
    tally.extend(entries.map(|entry| Seen::Entry(name(entry))));
    (trial.books.steps.len(), trial.recording)
}

#[test]
fn every_run_that_survives_its_faults_agrees_with_rewriting() {
    let tally = for_each_case(seeds(0..30), |mut case, tally| {
        let schedule = Schedule { records: true, ..Schedule::draw(case.seed, &mut case.random) };
        for step in 0..verified(&case, &schedule, &Plan::default(), tally).0 {
            let stall = Plan { faults: vec![(step, Fault::Stall)], ..Plan::default() };
            for plan in [failure(step, Duration::ZERO, &mut case.random), stall] {
                verified(&case, &schedule, &plan, tally);
            }
        }
    });
    use Finding::*;
    let caught = [CaughtFailure, CaughtFail, CaughtAttemptTimeOut, CaughtDeadline, UndoneByRace];
    let wanted = caught.map(Seen::Found).into_iter().chain(ENTRIES.map(Seen::Entry));
    tally.at_least(wanted.map(|seen| (seen, 5)).chain([(Seen::Verified, 800)]));
}

/// Another entry in place of one whose outcome the program goes on to show.
fn altered(entry: &Entry, is_last: bool) -> Option<Entry> {
    Some(match entry.clone() {
        // `main` ends with a call whose result is part of its own.
        Entry::Call { operation, arguments, result: Value::Int(n) } if is_last => {
            Entry::Call { operation, arguments, result: Value::Int(n + 1) }
        }
        Entry::Caught(Value::Struct(failure)) => {
            let fields = failure.fields().map(|(name, value)| match name {
                "message" => (name, Value::from("something else")),
                _ => (name, value.clone()),
            });
            Entry::Caught(Value::structure(failure.name(), fields))
        }
        Entry::Won(branch) => Entry::Won(usize::from(branch == 0)),
        Entry::InTime => Entry::Expired,
        Entry::Expired => Entry::InTime,
        _ => return None,
    })
}

/// The run's own process, and the first two branches of each let that it leads to.
fn reachable(processes: &[Vec<Entry>]) -> Vec<usize> {
    let (mut found, mut next) = (vec![0], 0);
    while let Some(&process) = found.get(next) {
        next += 1;
        for entry in &processes[process] {
            if let Entry::Let { first } = *entry {
                found.extend([first, first + 1]);
            }
        }
    }
    found
}

#[test]
fn a_record_with_an_entry_altered_dropped_or_added_is_refused() {
    let tally = for_each_case(seeds(2000..2100), |mut case, tally| {
        let schedule = Schedule { records: true, ..Schedule::on_one_thread(&mut case.random) };
        let plan = Plan::default();
        let (_, Some(mut recording)) = verified(&case, &schedule, &plan, &mut Tally::default())
        else {
            return;
        };
        let honest = recording.inputs.record.processes.clone();
        for process in reachable(&honest) {
            let entries = &honest[process];
            for (at, entry) in entries.iter().enumerate() {
                let is_last = process == 0 && at + 1 == entries.len();
                if matches!(entry, Entry::Call { .. }) && !is_last && case.random.u8(..6) > 0 {
                    continue;
                }
                let changes = [
                    altered(entry, is_last).map(|other| ("altered", vec![other])),
                    Some(("dropped", vec![])),
                    Some(("added", vec![entry.clone(); 2])),
                ];
                for (change, instead) in changes.into_iter().flatten() {
                    recording.inputs.record.processes[process] =
                        [&entries[..at], &instead, &entries[at + 1..]].concat();
                    if recording.verify(RewriteOptions::new()).is_ok() {
                        let wrong = format!("{entry:?} is {change}, at {at} of {entries:?}");
                        case.fail(&schedule, &plan, wrong);
                    }
                    tally.add((change, name(entry)));
                }
            }
            recording.inputs.record.processes[process].clone_from(entries);
        }
    });
    let altered = ["call", "caught", "won", "in time", "expired"].map(|entry| ("altered", entry));
    let moved = ENTRIES.into_iter().flat_map(|entry| [("dropped", entry), ("added", entry)]);
    tally.at_least(moved.chain(altered).map(|change| (change, 1)));
}
