//! Newest first.

use super::Finding;
use super::fates::Undo;
use super::parts::Parts;
use crate::sagas::books::{Call, Origin, Tick};
use crate::sagas::generate::{Kind, Style, Verb};

pub(super) struct Undone {
    pub(super) serial: usize,
    pub(super) owner: usize,
    /// This part undid it, or else one round this.
    pub(super) undoer: usize,
    pub(super) undo: Undo,
}

/// Before a part begins to undo a receipt, it has finished with every newer one that was inside it.
pub(super) fn check(
    parts: &Parts<'_>,
    undone: &[Undone],
    findings: &mut Vec<Finding>,
) -> Result<(), String> {
    for older in undone {
        let entered = entered_by(parts, older.serial);
        for newer in undone {
            if parts.books.receipts[newer.serial].made <= entered
                || !is_undone_with(parts, older, newer)
            {
                continue;
            }
            findings.push(Finding::OrderedPair);
            if newer.undo.ended > older.undo.began {
                return Err(format!(
                    "receipt {} is undone before receipt {}, which is newer",
                    older.serial, newer.serial
                ));
            }
        }
    }
    Ok(())
}

fn is_undone_with(parts: &Parts<'_>, older: &Undone, newer: &Undone) -> bool {
    let below = parts.outwards(newer.owner).take_while(|&context| context != older.undoer).last();
    // If a race is stopped while it undoes its losers, no probe says who had won.
    let may_be_winner_s = parts.kind(older.undoer) == Kind::Race
        && below.is_some_and(|branch| {
            parts.may_have_won(branch, older.undo.began) && !parts.is_inside(older.owner, branch)
        });
    parts.is_inside(newer.owner, older.undoer) && !may_be_winner_s
}

/// A receipt enters the run a little after it is made. This is a tick by which it must have.
fn entered_by(parts: &Parts<'_>, serial: usize) -> Tick {
    let (books, receipt) = (parts.books, &parts.books.receipts[serial]);
    let Origin::Call(maker) = receipt.origin else { return receipt.accepted.unwrap_or(Tick::MAX) };
    let maker = &books.calls[maker];
    if books.is_one_thread && maker.operation.style != Style::Blocking {
        return maker.end();
    }
    let path = maker.place.map(|place| parts.path(place)).unwrap_or_default();
    let follows = |call: &&Call| {
        // The calls of a stage all enter from one place, at the same time.
        let is_item = |site: usize| parts.saga.sites[site].opens == Some(Kind::Item);
        call.began > maker.end()
            && !super::may_be_left_behind(books, call)
            && call.place.is_some_and(|place| {
                let other = parts.path(place);
                match call.operation.verb == Verb::Enter && is_item(place.site()) {
                    true => other.starts_with(&path),
                    false => other.starts_with(&path) || path.starts_with(&other),
                }
            })
    };
    books.calls.iter().find(follows).map_or(Tick::MAX, |call| call.began)
}
