//! A process that comes to a `try` or a race, or that fails inside a `try` in place.

use std::sync::Arc;

use cornering_calculus::Sides;
use cornering_calculus::ir::{Internal, TypeId};
use futures::FutureExt;
use futures::channel::mpsc::unbounded;

use super::{LiveProcess, Need};
use crate::call::{CallOutput, Scope, Timer, blame_shutdown, duration, now};
use crate::engine::recover::{Branch, Caught, Debtor, Part, Undoing};
use crate::engine::supervisor;
use crate::run::{Cause, NestedRun, Purpose};
use crate::vm::{Item, PartKind, PartSite};

const UNCOPIED: Internal = Internal("a `try` or a race would copy a Rust value");

/// What a `try` in place has caught. It stands where the body's result would have.
struct Aftermath {
    caught: Caught,
    held: Vec<Item>,
}

impl LiveProcess {
    pub(super) fn start_part(
        &mut self,
        scope: &Arc<Scope>,
        index: u32,
    ) -> Result<Option<Need>, Cause> {
        let site = &scope.code().parts[index as usize];
        if let PartKind::TryInPlace { .. } = site.kind {
            // It has more to do after its body, as a let has, and so can nest as deep.
            scope.control.admit(1)?;
            scope.journal().into_iter().for_each(|journal| journal.begin_try(&self.node));
            self.machine.enter_try(scope.code(), site).ok_or_else(|| Cause::internal(UNCOPIED))?;
            return Ok(None);
        }
        let limit = match site.kind {
            PartKind::Try { has_limit: true, .. } => Some(self.milliseconds(site.slot)?),
            _ => None,
        };
        self.note_timer(limit.map(|limit| ("within", limit)));
        let part = self.start_branches(scope, index, limit)?;
        Ok(Some(Need::Call(part.attend().boxed())))
    }

    fn start_branches(
        &mut self,
        scope: &Arc<Scope>,
        index: u32,
        limit: Option<i64>,
    ) -> Result<Part, Cause> {
        let (code, (listener, news)) = (scope.code(), unbounded());
        let PartSite { kind, branches, .. } = &code.parts[index as usize];
        let mut part = Part {
            branches: vec![],
            news,
            timer: limit.map(|limit| Timer::start(scope, duration(limit))),
            site: index,
            at: self.machine.at,
            undoing: Undoing::new(self.debtor(scope)),
        };
        self.rounds = self.rounds.wrapping_add(1);
        for (branch, number) in branches.iter().zip(0..) {
            let mut machine =
                self.machine.branch(code, branch).ok_or_else(|| Cause::internal(UNCOPIED))?;
            if let Some(owner) = part.undoing.ledger.as_ref().map(|ledger| ledger.as_owner()) {
                machine.slots(0).iter_mut().for_each(|capture| capture.hand_to(&owner));
            }
            let purpose =
                if *kind == PartKind::Race { Purpose::Race(number) } else { Purpose::Try };
            let node = self.node.nested(code, branch.routine, self.rounds, purpose);
            let run = NestedRun::admit(
                &scope.control,
                node.clone(),
                false,
                (number.into(), listener.clone()),
            )?;
            // A limit that has passed already must not race with the body.
            if let Some(limit) = limit.filter(|&limit| limit <= 0) {
                run.control.fail(Cause::TryTimedOut { limit: duration(limit) });
            }
            scope.journal().into_iter().for_each(|journal| journal.open_pages(&node, 1));
            let tracer = self
                .tracer
                .as_ref()
                .map(|it| it.nested(node.name(code), number as usize, machine.at));
            let inner = Arc::new(scope.nested(run.control.clone(), part.undoing.ledger.clone()));
            part.branches
                .push(Branch { run, emitter: tracer.as_ref().map(|it| it.emitter().clone()) });
            supervisor::start(
                &inner,
                LiveProcess::new(machine, node, tracer),
                Sides([None, None]),
            )?;
        }
        Ok(part)
    }

    fn debtor(&self, scope: &Arc<Scope>) -> Debtor {
        let emitter = self.tracer.as_ref().map(|tracer| tracer.emitter().clone());
        Debtor { node: self.node.clone(), emitter, scope: scope.clone() }
    }

    pub(super) fn milliseconds(&mut self, slot: u32) -> Result<i64, Cause> {
        match self.machine.slots(slot)[0] {
            Item::Int(milliseconds) => Ok(milliseconds),
            _ => Err(Cause::internal(Internal("a duration is not an Int"))),
        }
    }

    /// Tells the census and the trace of the wait that begins now, if it has a time.
    pub(super) fn note_timer(&self, timer: Option<(&str, i64)>) {
        self.node.note_until(timer.map(|(_, delay)| now().saturating_add(delay.max(0))));
        if let Some((tracer, (timer, delay))) = self.tracer.as_ref().zip(timer) {
            tracer.emitter().timer(self.machine.at, timer, duration(delay));
        }
    }

    /// Has the nearest `try` in place catch a failure, or else fails the run. `None` means that.
    #[cold]
    pub(super) fn raise(&mut self, scope: &Scope, cause: Cause) -> Option<()> {
        let cause = blame_shutdown(&scope.control, cause);
        let may_catch = Caught::can_be(&cause) && !scope.control.is_settled();
        let uncaught = match may_catch.then(|| self.machine.unwind(scope.code())).flatten() {
            None => cause,
            Some(unwound) => {
                // The `try` itself is released where it ends.
                scope.control.release(unwound.waiting_lets);
                match self.catch(scope, unwound.site, cause, unwound.held) {
                    Ok(()) => return Some(()),
                    Err(broken) => broken,
                }
            }
        };
        if let Some(cause) = self.keep_failure(scope, uncaught) {
            self.fail(scope, cause);
        }
        None
    }

    fn catch(
        &mut self,
        scope: &Scope,
        index: u32,
        cause: Cause,
        held: Vec<Item>,
    ) -> Result<(), Cause> {
        let (program, site) = (scope.code().program.checked(), &scope.code().parts[index as usize]);
        let caught = Caught::new(program, result_of(site)?, cause)?;
        if let Some(tracer) = &mut self.tracer {
            tracer.forget_wait();
            tracer.emitter().catch(self.machine.at, caught.operation(program), &caught.cause);
        }
        self.machine.slots(site.slot)[0].set(Item::state(Some(Aftermath { caught, held })));
        Ok(())
    }

    /// The body of a `try` in place has returned, or its failure has been caught.
    pub(super) fn end_try(
        &mut self,
        scope: &Arc<Scope>,
        index: u32,
    ) -> Result<Option<Need>, Cause> {
        let (program, site) = (scope.code().program.checked(), &scope.code().parts[index as usize]);
        let (ty, mut left) = (result_of(site)?, self.machine.slots(site.slot)[0].take());
        let aftermath = left.state_mut::<Option<Aftermath>>().and_then(Option::take);
        scope.control.release(1);
        if let Some(journal) = scope.journal() {
            journal.end_try(&self.node, aftermath.as_ref().map(|it| it.caught.failure.clone()));
        }
        let Some(Aftermath { caught, held }) = aftermath else {
            self.machine.slots(site.slot)[0].set(Caught::nothing(program, ty, left)?);
            return Ok(None);
        };
        let result = caught.as_result(program, ty)?;
        if held.is_empty() {
            self.machine.slots(site.slot)[0].set(result);
            return Ok(None);
        }
        let undoing = Undoing::new(self.debtor(scope));
        if let Some(owner) = undoing.ledger.as_ref().map(|ledger| ledger.as_owner()) {
            for mut item in held {
                item.hand_to(&owner);
                drop(item);
            }
        }
        Ok(Some(Need::Call(Box::pin(async move {
            undoing.clear(Some(caught.cause)).await?;
            Ok(CallOutput::Part { result, site: index })
        }))))
    }
}

fn result_of(site: &PartSite) -> Result<TypeId, Cause> {
    site.kind.result().ok_or_else(|| Cause::internal(Internal("a race is taken for a `try`")))
}
