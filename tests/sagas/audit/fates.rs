//! Each receipt is consumed, given out or undone, exactly once.

use super::Outcome;
use crate::sagas::books::{Books, Call, Deed, End, Origin, Tick};
use crate::sagas::generate::Style;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Fate {
    Consumed(Tick),
    GivenOut(Tick),
    Undone(Undo),
}

/// All the attempts to undo one receipt.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Undo {
    pub(crate) began: Tick,
    pub(crate) ended: Tick,
    pub(crate) has_failed: bool,
    /// It may be the result of a call that had timed out, which is undone on its own.
    pub(crate) is_late: bool,
}

impl Fate {
    pub(super) fn tick(self) -> Tick {
        match self {
            Fate::Consumed(tick) | Fate::GivenOut(tick) => tick,
            Fate::Undone(undo) => undo.ended,
        }
    }
}

/// Blocking code is not waited for past its time limit, or under any limit if it has no receipts.
pub(crate) fn may_be_left_behind(books: &Books, call: &Call) -> bool {
    let operation = &call.operation;
    operation.style == Style::Blocking
        && match call.handles_receipts() {
            true => operation.limit.is_some() && books.is_clock_loose,
            false => operation.limit.or(books.limit).is_some(),
        }
}

/// Whether the run took a call to have timed out, and so not to have happened, though it returned.
fn is_disowned(books: &Books, call: &Call) -> bool {
    let disowns = |other: &Call| match other.is_undo() {
        true => call.takes.contains(&other.takes[0]),
        false => other.place == call.place && other.attempt > call.attempt,
    };
    may_be_left_behind(books, call) && books.calls.iter().any(disowns)
}

pub(super) fn fates(books: &Books) -> Result<Vec<Fate>, String> {
    (0..books.receipts.len()).map(|serial| fate(books, serial)).collect()
}

fn fate(books: &Books, serial: usize) -> Result<Fate, String> {
    let receipt = &books.receipts[serial];
    let maker = match receipt.origin {
        Origin::Call(call) => Some(&books.calls[call]),
        Origin::Sent(_) => None,
    };
    let must_be_late = maker.is_some_and(|call| is_disowned(books, call));
    // With no arguments, nothing shows whether a call that was not retried came in time.
    let may_be_late = |call: &Call| may_be_left_behind(books, call) && call.takes.is_empty();
    let is_late = must_be_late || maker.is_some_and(may_be_late);

    let calls = || books.calls.iter().filter(|call| call.takes.contains(&serial));
    let mut fates: Vec<_> = receipt.given_out.iter().copied().map(Fate::GivenOut).collect();
    let mut undo_began = None;
    for call in calls() {
        let (has_returned, has_failed) = (call.ended_as(End::Returned), call.ended_as(End::Failed));
        if !call.is_undo() {
            if has_returned && !is_disowned(books, call) {
                fates.push(Fate::Consumed(call.end()));
            }
            continue;
        }
        if call.operation.sort != receipt.sort {
            return Err(format!("receipt {serial} is given to the undo of another sort"));
        }
        let began = *undo_began.get_or_insert(call.began);
        if has_returned || has_failed {
            fates.push(Fate::Undone(Undo { began, ended: call.end(), has_failed, is_late }));
        }
    }
    let fate = match fates[..] {
        [] => return Err(format!("receipt {serial} is lost")),
        [fate] => fate,
        _ => return Err(format!("receipt {serial} has more than one fate: {fates:?}")),
    };
    if !matches!(fate, Fate::Undone(_)) && (must_be_late || undo_began.is_some()) {
        return Err(format!("receipt {serial} was to be undone, but is {fate:?}"));
    }
    let gone = undo_began.unwrap_or(fate.tick());
    let is_too_late = |call: &Call| match call.is_undo() {
        true => call.end() > fate.tick(),
        false => call.end() > gone && !may_be_left_behind(books, call),
    };
    match calls().find(|call| is_too_late(call)) {
        Some(call) => {
            Err(format!("`{}` has receipt {serial} after it is gone", call.operation.name))
        }
        None => Ok(fate),
    }
}

/// A call with receipts is waited for up to its own limit, and a stopped call is not retried.
pub(super) fn check_calls(books: &Books) -> Result<(), String> {
    let cancelled = books.first(Deed::Cancelled).unwrap_or(Tick::MAX);
    for call in &books.calls {
        let (operation, name) = (&call.operation, &call.operation.name);
        if call.ended_as(End::Stopped) && call.handles_receipts() {
            let lasted = books.times[call.end()] - books.times[call.began];
            if !operation.limit.is_some_and(|limit| books.is_clock_loose || lasted >= limit) {
                return Err(format!("`{name}` is not waited for, at tick {}", call.end()));
            }
        }
        let is_retry = |next: &Call| next.place == call.place && next.attempt > call.attempt;
        if call.end() > cancelled
            && !call.is_undo()
            && !may_be_left_behind(books, call)
            && books.calls.iter().any(is_retry)
        {
            return Err(format!("`{name}` is retried after the run is cancelled"));
        }
    }
    Ok(())
}

/// Everything is done before the outcome is given, and it lists each undo that failed.
pub(super) fn check_outcome(
    books: &Books,
    fates: &[Fate],
    outcome: Outcome<'_>,
) -> Result<(), String> {
    let (Some(outcome), Some(taken)) = (outcome, books.first(Deed::TookOutcome)) else {
        return Ok(());
    };
    let is_of_late_result = |call: &Call| {
        call.is_undo() && matches!(fates[call.takes[0]], Fate::Undone(undo) if undo.is_late)
    };
    let outlives = |call: &&Call| {
        call.end() > taken && !may_be_left_behind(books, call) && !is_of_late_result(call)
    };
    if let Some(call) = books.calls.iter().find(outlives) {
        return Err(format!("`{}` outlives the run", call.operation.name));
    }
    let listed = outcome.as_ref().err().map_or(&[][..], |error| error.not_undone());
    for sort in ['A', 'B', 'C'] {
        let failed = |counts_late: bool| {
            let counts = |fate: &Fate| matches!(fate, Fate::Undone(undo) if undo.has_failed && (counts_late || !undo.is_late));
            let receipts = books.receipts.iter().zip(fates);
            receipts.filter(|(receipt, fate)| receipt.sort == sort && counts(fate)).count()
        };
        let listed = listed.iter().filter(|left| left.sort.starts_with(sort)).count();
        if !(failed(false)..=failed(true)).contains(&listed) {
            return Err(format!(
                "{} undos of {sort} failed, but {listed} are listed",
                failed(true)
            ));
        }
    }
    Ok(())
}
