//! What a part of a run has dropped, and has yet to undo.
//!
//! The whole run has a ledger, and so does each `try` and race. A part that is stopped from outside
//! hands its ledger over to the part round it, so that all they held is undone in one order.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use cornering_calculus::ir::deep;
use tokio_util::sync::CancellationToken;

use super::not_undone::NotUndone;
use crate::link::lock;
use crate::vm::{Item, Owner, Unspent};

#[derive(Debug)]
pub(crate) struct Ledger {
    book: Mutex<Book>,
    common: Arc<Common>,
}

#[derive(Debug)]
enum Book {
    Open(Debts),
    HandedTo(Arc<Ledger>),
    /// Its part is over, so what is dropped now is undone on its own.
    Closed,
}

#[derive(Debug, Default)]
struct Debts {
    by_age: BTreeMap<u64, Unspent>,
    not_undone: Vec<NotUndone>,
}

/// Why a ledger is undone with no process to wait for that.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Occasion {
    /// All the run's processes are gone.
    End,
    /// A resource has turned up after its part was over.
    Late,
}

type StartUndoing = dyn Fn(Arc<Ledger>, Occasion) + Send + Sync;

/// What the ledgers of one run share.
struct Common {
    ages: AtomicU64,
    given_up: CancellationToken,
    start_undoing: Box<StartUndoing>,
}

impl Ledger {
    /// The ledger of a whole run.
    pub(crate) fn new(
        start_undoing: impl Fn(Arc<Ledger>, Occasion) + Send + Sync + 'static,
    ) -> Arc<Ledger> {
        let (ages, given_up) = Default::default();
        let common = Arc::new(Common { ages, given_up, start_undoing: Box::new(start_undoing) });
        Arc::new(Ledger { book: Mutex::new(Book::Open(Debts::default())), common })
    }

    /// An empty one for a part of the same run. If it is dropped with anything in it, that is undone.
    pub(crate) fn for_a_part(&self) -> Arc<Ledger> {
        self.beside(Book::Open(Debts::default()))
    }

    fn beside(&self, book: Book) -> Arc<Ledger> {
        Arc::new(Ledger { book: Mutex::new(book), common: self.common.clone() })
    }

    pub(crate) fn as_owner(self: &Arc<Ledger>) -> Arc<dyn Owner> {
        self.clone()
    }

    /// Cancelled when the application wants no more waiting and no more undoing.
    pub(crate) fn given_up(&self) -> &CancellationToken {
        &self.common.given_up
    }

    pub(crate) fn start_undoing(self: &Arc<Ledger>, occasion: Occasion) {
        (self.common.start_undoing)(self.clone(), occasion);
    }

    pub(crate) fn take_newest(&self) -> Option<Unspent> {
        let Book::Open(debts) = &mut *lock(&self.book) else { return None };
        debts.by_age.pop_last().map(|(_, newest)| newest)
    }

    pub(crate) fn note_not_undone(&self, resource: NotUndone) {
        self.add(Debts { by_age: BTreeMap::new(), not_undone: vec![resource] });
    }

    /// Closes it if it has nothing to undo and nothing to report, and says whether it did.
    pub(crate) fn close_if_clear(&self) -> bool {
        let mut book = lock(&self.book);
        let owes =
            matches!(&*book, Book::Open(it) if !it.by_age.is_empty() || !it.not_undone.is_empty());
        if !owes && let Book::Open(_) = &*book {
            *book = Book::Closed;
        }
        !owes
    }

    pub(crate) fn has_unspent(&self) -> bool {
        matches!(&*lock(&self.book), Book::Open(debts) if !debts.by_age.is_empty())
    }

    /// Gives what could not be undone, and then what was never tried, newest first.
    pub(crate) fn close(&self) -> (Vec<NotUndone>, impl Iterator<Item = Unspent>) {
        let Debts { by_age, not_undone } = self.replace(Book::Closed);
        (not_undone, by_age.into_values().rev())
    }

    /// What it has, and whatever is dropped later, goes to `outer`.
    pub(crate) fn hand_over(&self, outer: &Arc<Ledger>) {
        // Parts nest without limit, and the chain of those that have handed over must not.
        let mut heir = outer.clone();
        while let Some(next) = heir.heir() {
            heir = next;
        }
        heir.add(self.replace(Book::HandedTo(heir.clone())));
    }

    /// Drops a value so that its resources are undone in one order, even if this is closed.
    pub(crate) fn take_back_together(self: &Arc<Ledger>, mut item: Item) {
        let together = self.for_a_part();
        item.hand_to(&together.as_owner());
        drop(item);
        together.hand_over(self);
    }

    fn heir(&self) -> Option<Arc<Ledger>> {
        if let Book::HandedTo(heir) = &*lock(&self.book) { Some(heir.clone()) } else { None }
    }

    /// Does nothing unless it is open.
    fn replace(&self, new: Book) -> Debts {
        let mut book = lock(&self.book);
        let Book::Open(debts) = &mut *book else { return Debts::default() };
        let debts = std::mem::take(debts);
        *book = new;
        debts
    }

    fn add(&self, mut new: Debts) {
        if new.by_age.is_empty() && new.not_undone.is_empty() {
            return;
        }
        let heir = match &mut *lock(&self.book) {
            Book::Open(debts) => {
                if debts.by_age.len() < new.by_age.len() {
                    std::mem::swap(&mut debts.by_age, &mut new.by_age);
                }
                debts.by_age.extend(new.by_age);
                return debts.not_undone.append(&mut new.not_undone);
            }
            Book::HandedTo(heir) => Some(heir.clone()),
            Book::Closed => None,
        };
        match heir {
            Some(heir) => deep(|| heir.add(new)),
            None => self.beside(Book::Open(new)).start_undoing(Occasion::Late),
        }
    }
}

impl Owner for Ledger {
    fn next_age(&self) -> u64 {
        self.common.ages.fetch_add(1, Relaxed)
    }

    fn take_back(&self, unspent: Unspent) {
        self.add(Debts { by_age: [(unspent.age, unspent)].into(), not_undone: vec![] });
    }
}

impl Drop for Ledger {
    fn drop(&mut self) {
        let book = std::mem::replace(&mut *lock(&self.book), Book::Closed);
        match book {
            Book::Open(debts) => self.add(debts),
            other => deep(|| drop(other)),
        }
    }
}

impl fmt::Debug for Common {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Common").finish_non_exhaustive()
    }
}
