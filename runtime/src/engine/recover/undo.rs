//! Undoing what is in a ledger, newest first.

use std::future::poll_fn;
use std::sync::{Arc, Mutex, Weak};
use std::time::Instant;

use cornering_calculus::Sides;

use super::shield::shielded;
use crate::call::{BoundProgram, Scope};
use crate::engine::process::LiveProcess;
use crate::engine::supervisor::{detach, start};
use crate::link::lock;
use crate::run::{
    Cause, Control, Emitter, Ledger, NestedRun, Node, NotUndone, Occasion, Purpose, undo_of,
};
use crate::vm::{Machine, Owner, Unspent};

const GIVEN_UP: &str = "the undoing was given up";

/// The process that undos are done for.
#[derive(Clone)]
pub(crate) struct Debtor {
    pub(crate) node: Node,
    pub(crate) emitter: Option<Emitter>,
    pub(crate) scope: Arc<Scope>,
}

/// The ledger of a `try` or a race. Unless it has been [cleared](Undoing::clear), dropping this hands
/// it over to the part round it.
pub(crate) struct Undoing {
    pub(crate) ledger: Option<Arc<Ledger>>,
    pub(crate) debtor: Debtor,
}

impl Undoing {
    pub(crate) fn new(debtor: Debtor) -> Undoing {
        Undoing { ledger: debtor.scope.ledger.as_ref().map(|outer| outer.for_a_part()), debtor }
    }

    /// Call this once nothing of the part is left. `after` is what it failed with, if it did.
    pub(crate) async fn clear(&self, after: Option<Cause>) -> Result<(), Cause> {
        let Some(ledger) = &self.ledger else { return Ok(()) };
        loop {
            // The part round it is stopping, and will undo the rest among its own.
            if self.debtor.scope.control.is_settled() {
                return Err(Cause::Cancelled);
            } else if let Some(unspent) = ledger.take_newest() {
                shielded(
                    &self.debtor.scope,
                    undo(self.debtor.clone(), ledger.clone(), unspent),
                    drop,
                )
                .await;
            } else if ledger.close_if_clear() {
                return Ok(());
            } else if !ledger.has_unspent() {
                return Err(Cause::UndoFailed { after: after.map(Box::new) });
            }
        }
    }
}

impl Drop for Undoing {
    fn drop(&mut self) {
        if let Some((ledger, outer)) = self.ledger.as_ref().zip(self.debtor.scope.ledger.as_ref()) {
            ledger.hand_over(outer);
        }
    }
}

/// The scope of a run that the application starts, with a ledger if the program has an `undo`.
pub(crate) fn whole_scope(control: Arc<Control>, bound: Arc<BoundProgram>) -> Arc<Scope> {
    let mut scope = Scope::new(control, bound);
    if scope.code().program.checked().undos.is_empty() {
        return Arc::new(scope);
    }
    let model = scope.model();
    Arc::new_cyclic(|run: &Weak<Scope>| {
        let last = Mutex::new(run.clone());
        scope.ledger = Some(Ledger::new(move |ledger, occasion| {
            // A run that is still going, or still undoing, waits for a latecomer too.
            let parent = lock(&last).upgrade();
            let undoing = Arc::new(model.undoing(ledger.clone(), occasion, parent));
            if let Occasion::End = occasion {
                *lock(&last) = Arc::downgrade(&undoing);
            }
            undo_unattended(undoing, ledger);
        }));
        scope
    })
}

fn undo_unattended(scope: Arc<Scope>, ledger: Arc<Ledger>) {
    let emitter = scope.control.tracer.as_ref().map(|run| run.emitter().clone());
    let debtor = Debtor { node: scope.control.first.clone(), emitter, scope: scope.clone() };
    // If this cannot start, or is dropped, the scope reports what is left.
    let _ = detach(&scope, async move {
        while let Some(unspent) = ledger.take_newest() {
            undo(debtor.clone(), ledger.clone(), unspent).await;
        }
        let (not_undone, latecomers) = ledger.close();
        debtor.scope.control.note_not_undone(not_undone);
        latecomers.for_each(|unspent| ledger.take_back(unspent));
    });
}

/// Gives one resource to its undo. If that does not succeed, for whatever reason, `ledger` is told.
fn undo(debtor: Debtor, ledger: Arc<Ledger>, unspent: Unspent) -> impl Future<Output = ()> {
    let program = debtor.scope.code().program.checked();
    let mut debt =
        Debt { resource: NotUndone::new(program, &unspent, ""), outcome: None, ledger, debtor };
    async move {
        debt.outcome = Some(debt.debtor.undo(unspent, &debt.ledger).await);
        drop(debt);
    }
}

/// Reports a resource when it is dropped, unless the undo has succeeded by then.
struct Debt {
    resource: NotUndone,
    outcome: Option<Result<(), String>>,
    ledger: Arc<Ledger>,
    debtor: Debtor,
}

impl Drop for Debt {
    fn drop(&mut self) {
        let reason = match self.outcome.take() {
            Some(Ok(())) => return,
            Some(Err(reason)) => reason,
            None if self.ledger.given_up().is_cancelled() => GIVEN_UP.to_owned(),
            None => Cause::shut_down().to_string(),
        };
        self.ledger.note_not_undone(NotUndone { reason, ..self.resource.clone() });
    }
}

impl Debtor {
    /// An undo is a run of its own, since its body may be a value with several calls in it.
    async fn undo(&self, unspent: Unspent, ledger: &Ledger) -> Result<(), String> {
        let (code, began) = (self.scope.code(), Instant::now());
        let operation =
            undo_of(code.program.checked(), unspent.sort).map_err(|it| it.to_string())?;
        let routine = code.operation_routine(operation);
        let entry = &code.routines[routine as usize];
        let report = self
            .emitter
            .clone()
            .map(|emitter| emitter.undo(code.last_call(routine), operation, &unspent));
        let node = self.node.nested(code, routine, 1, Purpose::Undo(unspent.age));
        let given_up = ledger.given_up();
        let outcome = match given_up.is_cancelled() {
            true => Err(Cause::Cancelled),
            false => {
                let run = NestedRun::undo(&self.scope.control, node.clone(), given_up.clone());
                self.see_through(run, Machine::new(entry, vec![unspent.item]), node).await
            }
        };
        let outcome = outcome.map_err(|cause| match cause {
            Cause::Cancelled => GIVEN_UP.to_owned(),
            cause => cause.to_string(),
        });
        report
            .into_iter()
            .for_each(|report| report(began.elapsed(), outcome.as_ref().err().map(String::as_str)));
        outcome
    }

    async fn see_through(&self, run: NestedRun, machine: Machine, node: Node) -> Result<(), Cause> {
        let whole = self.scope.control.whole().tracer.as_ref();
        let tracer = whole.zip(self.emitter.clone()).map(|(whole, emitter)| whole.undo(emitter));
        let scope = Arc::new(self.scope.of_undo(run.control.clone()));
        start(&scope, LiveProcess::new(machine, node, tracer), Sides([None, None]))?;
        drop(scope);
        let outcome = poll_fn(|cx| run.control.poll_outcome(cx)).await;
        outcome.map(drop).map_err(|error| error.into_cause())
    }
}
