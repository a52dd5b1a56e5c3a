//! A `try` or a run fails just if something in it did, and says what failed first.

use cornering::Cause;

use super::parts::Parts;
use super::{Finding, Outcome};
use crate::sagas::books::{Call, Deed, End, Failure, News, Tick};
use crate::sagas::generate::{Kind, Style, Verb};

pub(super) fn check_parts(parts: &Parts<'_>, findings: &mut Vec<Finding>) -> Result<(), String> {
    for probe in &parts.books.probes {
        let context = probe.context;
        let failure = match &probe.news {
            News::Entered { .. } => continue,
            News::Passed => {
                check_success(parts, context)?;
                continue;
            }
            News::Caught(failure) => failure,
        };
        let Failure { message, operation, timed_out } = failure;
        let (finding, has_happened) = match (timed_out, operation.is_empty()) {
            (true, true) => (Finding::CaughtDeadline, parts.is_overdue(context, probe.tick)),
            (true, false) => {
                (Finding::CaughtAttemptTimeOut, time_out(parts, context, operation).is_some())
            }
            _ if message.contains("refused") => {
                (Finding::CaughtFailure, refusal(parts, context, operation, message).is_some())
            }
            (false, is_bare) => {
                let text = message.parse().ok();
                (Finding::CaughtFail, is_bare && doom(parts, context, text).is_some())
            }
        };
        if !has_happened {
            return Err(format!(
                "context {context} catches what did not happen in it: {failure:?}"
            ));
        }
        findings.push(finding);
    }
    Ok(())
}

fn is_fatal(parts: &Parts<'_>, call: &Call) -> bool {
    (call.ended_as(End::Failed) || call.ended_as(End::Doomed))
        && !super::may_be_left_behind(parts.books, call)
}

fn check_success(parts: &Parts<'_>, part: usize) -> Result<(), String> {
    let is_in_part = |call: &Call| call.place.is_some_and(|at| parts.part(at.context()) == part);
    match parts.books.calls.iter().find(|call| is_fatal(parts, call) && is_in_part(call)) {
        Some(call) => Err(format!("context {part} succeeds, but `{}` failed", call.operation.name)),
        None => Ok(()),
    }
}

/// `undoing` is when the run began to undo what no part inside it had a reason to.
pub(super) fn check_run(
    parts: &Parts<'_>,
    outcome: Outcome<'_>,
    undoing: Option<Tick>,
    findings: &mut Vec<Finding>,
) -> Result<(), String> {
    let books = parts.books;
    let error = match outcome {
        None => return Ok(()),
        Some(Ok(())) if undoing.is_some() => return Err("a run that succeeds undoes".to_owned()),
        Some(Ok(())) => return check_success(parts, 0),
        Some(Err(error)) => error,
    };
    let earliest = match error.cause() {
        Cause::Failed { name, error, .. } => refusal(parts, 0, name, &error.to_string()),
        Cause::Fail { message, .. } => message.parse().ok().and_then(|at| doom(parts, 0, Some(at))),
        Cause::Fault(_) => doom(parts, 0, None),
        Cause::OperationTimedOut { name, .. } => time_out(parts, 0, name),
        Cause::TimedOut { .. } => {
            (books.limit).and_then(|limit| books.times.iter().position(|&time| time >= limit))
        }
        Cause::Cancelled => books.first(Deed::Cancelling),
        Cause::Abandoned { .. } | Cause::Boundary { .. } => books.first(Deed::HangingUp),
        Cause::UndoFailed { .. } => {
            let failed = books.calls.iter().filter(|it| it.is_undo() && it.ended_as(End::Failed));
            failed.map(Call::end).min()
        }
        _ => None,
    };
    let earliest = earliest.ok_or_else(|| format!("nothing that happened explains: {error}"))?;
    // On one thread, such a failure is the run's before anything else can happen.
    let is_sudden = |call: &&Call| {
        let is_direct = |context| matches!(parts.kind(context), Kind::Run | Kind::Round);
        books.is_one_thread
            && !books.is_cancelled_from_afar
            && call.ended_as(End::Failed)
            && call.operation.style != Style::Blocking
            && call.place.is_some_and(|place| parts.outwards(place.context()).all(is_direct))
            && !is_in_stage(parts, call)
    };
    let sudden = books.calls.iter().filter(is_sudden).map(Call::end);
    let rivals: Vec<_> = sudden.chain(books.first(Deed::Cancelled)).collect();
    if let Some(tick) = rivals.iter().copied().chain(undoing).find(|&tick| tick < earliest) {
        return Err(format!("the run had failed by tick {tick}, but gives a later cause: {error}"));
    }
    if !matches!(error.cause(), Cause::Cancelled) && books.first(Deed::Cancelling).is_some() {
        findings.push(Finding::SecondCause);
    }
    Ok(())
}

/// The probe that opens a stage's call has the place of the stage, but fails as that call.
fn is_in_stage(parts: &Parts<'_>, call: &Call) -> bool {
    call.place.is_some_and(|place| parts.saga.sites[place.site()].opens == Some(Kind::Item))
}

/// The first end of a call that fits, among those whose failure would end `catcher`.
fn first(parts: &Parts<'_>, catcher: usize, fits: impl Fn(&Call) -> bool) -> Option<Tick> {
    let calls = parts.books.calls.iter();
    calls.filter(|call| fits(call) && parts.catcher(call) == Some(catcher)).map(Call::end).min()
}

fn refusal(parts: &Parts<'_>, catcher: usize, name: &str, message: &str) -> Option<Tick> {
    first(parts, catcher, |call| {
        let operation = &call.operation;
        call.ended_as(End::Failed)
            && (operation.name == name || operation.verb == Verb::Supplied && name.is_empty())
            && call.place.is_some_and(|place| message.ends_with(&format!(" at {}", place.0)))
    })
}

/// A `fail`, whose message is its place, or else a division by zero.
fn doom(parts: &Parts<'_>, catcher: usize, place: Option<i64>) -> Option<Tick> {
    first(parts, catcher, |call| {
        call.ended_as(End::Doomed)
            && match place {
                Some(place) => call.place.is_some_and(|at| at.0 == place),
                None => call.operation.verb == Verb::Divisor,
            }
    })
}

fn time_out(parts: &Parts<'_>, catcher: usize, name: &str) -> Option<Tick> {
    if parts.books.is_clock_loose {
        let mut operations = parts.saga.operations.iter();
        return operations.any(|it| it.name == name && it.limit.is_some()).then_some(0);
    }
    first(parts, catcher, |call| {
        call.operation.name == name
            && call.attempt > call.operation.retries
            && parts.has_timed_out(call)
    })
}
