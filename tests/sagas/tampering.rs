//! The audit refuses books that have been tampered with.

use std::time::Duration;

use super::audit::audit;
use super::books::{Books, Call, Deed, End, News, Tick};
use super::conservation::failure;
use super::for_each_case;
use super::generate::Style;
use super::trial::{Plan, Schedule};

/// Gives `None` if the books have no place for this.
type Tampering = fn(&mut Books) -> Option<()>;

/// Each with something that the audit says of it.
const TAMPERINGS: [(&str, Tampering, &str); 8] = [
    ("an undo is missing", lose_undo, "is lost"),
    ("an undo is doubled", double_undo, "more than one fate"),
    ("what is consumed is undone too", undo_consumed, "more than one fate"),
    ("the arguments are undone first", undo_oldest_first, "which is newer"),
    ("an undo ends after its try", undo_after_try, "ends before receipt"),
    ("an undo ends after the run", undo_after_run, "outlives the run"),
    ("a call ends after its try", call_after_try, "outlives context"),
    ("a cancellation came first", cancel_first, "a later cause"),
];

fn is_good_undo(call: &Call) -> bool {
    call.is_undo() && call.ended_as(End::Returned)
}

fn lose_undo(books: &mut Books) -> Option<()> {
    // Receipts refer to calls by index, so the call stays but no longer succeeds.
    let undo = books.calls.iter_mut().find(|call| is_good_undo(call))?;
    undo.ended = Some((undo.end(), End::Stumbled));
    Some(())
}

fn double_undo(books: &mut Books) -> Option<()> {
    books.calls.push(books.calls.iter().find(|call| is_good_undo(call))?.clone());
    Some(())
}

fn undo_consumed(books: &mut Books) -> Option<()> {
    let undo = books.calls.iter().find(|call| is_good_undo(call))?;
    let spent = books.calls.iter().filter(|call| !call.is_undo() && call.ended_as(End::Returned));
    let mut serials = spent.flat_map(|call| &call.takes);
    let &serial = serials.find(|&&serial| books.receipts[serial].sort == undo.operation.sort)?;
    books.calls.push(Call { takes: vec![serial], ..undo.clone() });
    Some(())
}

/// The run's first argument changes places with a later `A` that the run itself undoes.
fn undo_oldest_first(books: &mut Books) -> Option<()> {
    let has_parts = !books.probes.is_empty();
    let undos = || books.calls.iter().filter(|call| is_good_undo(call));
    undos().find(|call| call.takes == [0]).filter(|_| !has_parts)?;
    let newer = undos().find(|call| call.operation.sort == 'A' && call.takes != [0])?.takes[0];
    for call in books.calls.iter_mut().filter(|call| call.is_undo()) {
        match call.takes[0] {
            0 => call.takes[0] = newer,
            serial if serial == newer => call.takes[0] = 0,
            _ => {}
        }
    }
    Some(())
}

/// The first `try` that catches something: its context, and when it ended.
fn first_catch(books: &Books) -> Option<(usize, Tick)> {
    let probe = books.probes.iter().find(|probe| matches!(probe.news, News::Caught(_)))?;
    Some((probe.context, probe.tick))
}

fn undo_after_try(books: &mut Books) -> Option<()> {
    let (context, tick) = first_catch(books)?;
    let named = books.probes.iter().find_map(|probe| match &probe.news {
        News::Entered { numbers, .. } if probe.context == context => Some(numbers),
        _ => None,
    })?;
    let is_named = |call: &Call| named.contains(&books.receipts[call.takes[0]].number);
    let at = books.calls.iter().position(|call| is_good_undo(call) && is_named(call))?;
    books.calls[at].ended = Some((tick + 1, End::Returned));
    Some(())
}

fn undo_after_run(books: &mut Books) -> Option<()> {
    let taken = books.first(Deed::TookOutcome)?;
    let undo = books.calls.iter_mut().find(|call| is_good_undo(call))?;
    undo.ended = Some((taken + 1, End::Returned));
    Some(())
}

fn call_after_try(books: &mut Books) -> Option<()> {
    let (context, tick) = first_catch(books)?;
    let call = books.calls.iter_mut().find(|call| {
        call.place.is_some_and(|place| place.context() == context)
            && call.takes.is_empty()
            && call.operation.style == Style::Async
            && call.ended_as(End::Returned)
    })?;
    call.ended = Some((tick + 1, End::Returned));
    Some(())
}

/// The run's error is then not its first cause. A retry would be refused for its own reason.
fn cancel_first(books: &mut Books) -> Option<()> {
    let has_failed =
        books.probes.is_empty() && books.calls.iter().any(|it| it.ended_as(End::Failed));
    let is_retried = books.calls.iter().any(|call| call.attempt > 1);
    (has_failed && !is_retried).then(|| books.deeds.push((0, Deed::Cancelled)))
}

#[test]
fn an_undo_that_is_missing_doubled_late_or_out_of_order_is_refused() {
    let tally = for_each_case(1000..1020, |mut case, tally| {
        let schedule = Schedule::on_one_thread(&mut case.random);
        for step in 0..case.run(&schedule, &Plan::default()).0.books.steps.len() {
            let plan = failure(step, Duration::ZERO, &mut case.random);
            let (trial, _) = case.run(&schedule, &plan);
            for (name, tamper, complaint) in TAMPERINGS {
                let mut books = trial.books.clone();
                if tamper(&mut books).is_none() {
                    continue;
                }
                match audit(&case.saga, &books, trial.outcome.as_ref()) {
                    Err(wrong) if wrong.contains(complaint) => tally.add(name),
                    other => case.fail(&schedule, &plan, format!("{name}: {other:?}\n{books}")),
                }
            }
        }
    });
    tally.at_least(TAMPERINGS.map(|(name, ..)| (name, 10)));
}
