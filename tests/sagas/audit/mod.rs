//! Holding the books of a run against what the language promises.

mod causes;
mod fates;
mod order;
mod parts;

use cornering::RunError;

pub(super) use self::fates::{Fate, may_be_left_behind};
use self::parts::Parts;
use super::books::{Books, Origin};
use super::generate::{Kind, Saga};

/// There is none if the handle was dropped.
pub(super) type Outcome<'a> = Option<&'a Result<(), RunError>>;

/// What an audit met, so that a test can tell that it had something to judge.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Finding {
    Made,
    Consumed,
    GivenOut,
    Undone,
    /// Its undo failed, and the run's error says so.
    LeftUndone,
    UndoneByTry,
    UndoneByRace,
    UndoneByRun,
    /// The part that held it was stopped from outside, or was a race that failed.
    UndoneWithOuterPart,
    UndoneLate,
    UndoneInput,
    /// Two undos had to come in one order.
    OrderedPair,
    CaughtFailure,
    CaughtFail,
    CaughtAttemptTimeOut,
    CaughtDeadline,
    /// Tasks and processes were counted before and after a `try` or a race.
    CrowdCompared,
    /// A cause came after the run's first, and did not replace it.
    SecondCause,
}

/// Whether each receipt has met exactly one fate, by now.
pub(super) fn is_balanced(books: &Books) -> Result<(), String> {
    fates::fates(books).map(drop)
}

/// The part of the audit that needs no probes, and so holds of a mutant too.
pub(super) fn count(books: &Books, outcome: Outcome<'_>) -> Result<Vec<Fate>, String> {
    let fates = fates::fates(books)?;
    fates::check_calls(books)?;
    fates::check_outcome(books, &fates, outcome)?;
    Ok(fates)
}

pub(super) fn audit(
    saga: &Saga,
    books: &Books,
    outcome: Outcome<'_>,
) -> Result<Vec<Finding>, String> {
    let fates = count(books, outcome)?;
    let (parts, mut findings) = (Parts::new(saga, books), vec![]);
    let mut undone = vec![];
    for (serial, &fate) in fates.iter().enumerate() {
        findings.push(Finding::Made);
        findings.push(match fate {
            Fate::Consumed(_) => Finding::Consumed,
            Fate::GivenOut(_) => Finding::GivenOut,
            Fate::Undone(undo) if undo.has_failed => Finding::LeftUndone,
            Fate::Undone(_) => Finding::Undone,
        });
        if matches!(fate, Fate::Undone(undo) if undo.is_late) {
            findings.push(Finding::UndoneLate);
            continue;
        }
        let owner = parts.last_owner(serial, fate)?;
        let Fate::Undone(undo) = fate else { continue };
        let undoer = parts.undoer(owner, undo.began);
        findings.push(match parts.kind(undoer) {
            Kind::Run => Finding::UndoneByRun,
            Kind::Race => Finding::UndoneByRace,
            _ => Finding::UndoneByTry,
        });
        if undoer != owner && parts.kind(undoer) != Kind::Race {
            findings.push(Finding::UndoneWithOuterPart);
        }
        // The first three are the run's arguments.
        if serial >= 3 && books.receipts[serial].origin == Origin::Sent(0) {
            findings.push(Finding::UndoneInput);
        }
        undone.push(order::Undone { serial, owner, undoer, undo });
    }
    parts.check_nothing_outlives(&mut findings)?;
    order::check(&parts, &undone, &mut findings)?;
    causes::check_parts(&parts, &mut findings)?;
    let by_run = undone.iter().filter(|undone| undone.undoer == 0);
    causes::check_run(&parts, outcome, by_run.map(|it| it.undo.began).min(), &mut findings)?;
    Ok(findings)
}
