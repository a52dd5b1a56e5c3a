//! A call that may be tried again, or that takes or gives something with an `undo`.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::{Duration, Instant};

use cornering_calculus::ir::{Internal, Operation, OperationId, Policy, Shape, TypeId};
use futures::FutureExt;
use futures::future::ready;

use super::shield::shielded;
use crate::call::{
    Call, CallOutput, Implementation, Scope, Started, now, panicked, sleep, start_operation,
};
use crate::run::{Cause, Emitter, Node, NotUndone, Permanent};
use crate::vm::{Address, Item, OperationSite, Receipt};

/// The wait between attempts doubles until it is this many times the first.
const LONGEST_BACKOFF: u32 = 100;

/// It is then lengthened by up to this much, so that calls that failed together do not return together.
const JITTER: f64 = 0.25;

pub(crate) struct Attempts {
    pub(crate) arguments: Vec<Item>,
    pub(crate) site: OperationSite,
    pub(crate) at: Address,
    pub(crate) node: Node,
    pub(crate) emitter: Option<Emitter>,
    /// Last, since the run must outlast the arguments.
    pub(crate) scope: Arc<Scope>,
}

/// How an attempt has ended. The receipts of its arguments are spent only if it has succeeded.
type Attempted = Result<Item, (Cause, Vec<Receipt>)>;

impl Attempts {
    pub(crate) async fn make(mut self) -> Result<CallOutput, Cause> {
        let (site, policy) = (self.site, self.operation().policy);
        let (mut held, mut call) = (self.keep_receipts()?, Call::first());
        loop {
            let (began, is_last) = (Instant::now(), call.attempt() > policy.retries);
            let mut cause = match self.attempt(call, is_last, held)?.await {
                Ok(result) => return Ok(CallOutput::Operation { result, site }),
                Err((cause, receipts)) => {
                    held = receipts;
                    cause
                }
            };
            if is_last || !is_worth_retrying(&cause) || self.scope.control.is_settled() {
                if let Cause::Failed { attempts, .. } | Cause::OperationTimedOut { attempts, .. } =
                    &mut cause
                {
                    *attempts = call.attempt();
                }
                return Ok(CallOutput::Refused { cause, site, held });
            }
            let delay = backoff(policy, call);
            if let Some(emitter) = &self.emitter {
                emitter.retry(
                    self.at,
                    site.operation,
                    call.attempt(),
                    &cause,
                    [began.elapsed(), delay],
                );
            }
            let milliseconds = delay.as_millis().try_into().unwrap_or(i64::MAX);
            self.node.note_until(Some(now().saturating_add(milliseconds)));
            sleep(&self.scope, delay).await?;
            self.node.note_until(None);
            call = call.again();
        }
    }

    /// Blocking code cannot be dropped, so a `try` or a race must wait for it.
    pub(crate) fn would_outlive_part(scope: &Scope, operation: OperationId) -> bool {
        let implementation = &scope.bound.operations[operation].implementation;
        scope.is_a_part() && matches!(implementation, Some(Implementation::Blocking(_)))
    }

    fn operation(&self) -> &Operation {
        &self.scope.code().program.checked().operations[self.site.operation]
    }

    /// Leaves the arguments with a bare copy in the place of each.
    fn keep_receipts(&mut self) -> Result<Vec<Receipt>, Cause> {
        let (mut held, mut failure) = (vec![], None);
        for argument in self.arguments.iter_mut().filter(|argument| argument.has_receipt()) {
            *argument = argument.take().with_receipts(&mut |receipt| {
                let copy = copy(&self.scope, self.site.operation, receipt.item());
                held.push(receipt);
                copy.unwrap_or_else(|cause| {
                    failure.get_or_insert(cause);
                    Item::Vacant
                })
            });
        }
        failure.map_or(Ok(held), Err)
    }

    fn attempt(
        &mut self,
        call: Call,
        is_last: bool,
        held: Vec<Receipt>,
    ) -> Result<impl Future<Output = Attempted> + use<>, Cause> {
        let (scope, site, ty) = (self.scope.clone(), self.site, self.operation().result);
        if scope.control.is_settled() {
            return Err(Cause::Cancelled);
        }
        let mut arguments = match is_last {
            true => std::mem::take(&mut self.arguments),
            false => (self.arguments.iter().map(|it| copy(&scope, site.operation, it)))
                .collect::<Result<_, _>>()?,
        };
        let makes =
            scope.ledger.is_some() && scope.code().program.checked().types.contents(ty).undoable;
        let context = self.emitter.as_ref().map(Emitter::context);
        let work = match start_operation(&scope, site, &mut arguments, context, call) {
            Ok(Started::Going(work)) => work,
            Ok(Started::Finished(result)) => {
                return Ok(ready(conclude(&scope, ty, Ok(result), held)).boxed());
            }
            Err(cause) => return Ok(ready(Err((cause, held))).boxed()),
        };
        let has_receipts = makes || !held.is_empty();
        let is_shielded = has_receipts || Attempts::would_outlive_part(&scope, site.operation);
        let work = match is_shielded && !has_receipts {
            // The end of the whole run treats such a call as it always does.
            true => {
                let over = scope.control.whole().settled();
                over.run_until_cancelled_owned(work)
                    .map(|output| output.unwrap_or(Err(Cause::Cancelled)))
                    .boxed()
            }
            false => work,
        };
        let mut unfinished = Unfinished { operation: makes.then_some(site.operation), scope };
        let work = async move {
            let result = work.await.and_then(|output| match output {
                CallOutput::Operation { result, .. } => Ok(result),
                _ => Err(Cause::internal(Internal("an operation ended as something else"))),
            });
            unfinished.finish();
            conclude(&unfinished.scope, ty, result, held)
        };
        if !is_shielded {
            return Ok(work.boxed());
        }
        let (emitter, at, began) = (self.emitter.clone(), self.at, Instant::now());
        // The process is not there to report it, and the undo that follows would come from nowhere.
        let report = move |attempted: Attempted| {
            if let (Some(emitter), Ok(result)) = (emitter, attempted) {
                emitter.operation(at, site.operation, &result, began.elapsed(), Duration::ZERO);
            }
        };
        Ok(shielded(&self.scope, work, report).boxed())
    }
}

fn conclude(
    scope: &Scope,
    ty: TypeId,
    result: Result<Item, Cause>,
    held: Vec<Receipt>,
) -> Attempted {
    match result {
        Ok(result) => {
            held.into_iter().for_each(|receipt| drop(receipt.spend()));
            scope.take_in(result, ty).map_err(|cause| (cause, vec![]))
        }
        Err(cause) => Err((cause, held)),
    }
}

fn copy(scope: &Scope, operation: OperationId, item: &Item) -> Result<Item, Cause> {
    let name = scope.code().program.checked().operation_name(operation);
    let copy = catch_unwind(AssertUnwindSafe(|| scope.bound.codec.copy(item)));
    copy.map_err(|panic| panicked(name, &*panic))?.ok_or_else(|| {
        Cause::Interrupted(format!(
            "`{name}` must keep a copy of an argument in case it fails, so declare its Rust type with `Host::cloneable`"
        ))
    })
}

fn is_worth_retrying(cause: &Cause) -> bool {
    match cause {
        Cause::Failed { error, .. } => !Permanent::marks(&**error),
        other => matches!(other, Cause::OperationTimedOut { .. }),
    }
}

/// The wait after an attempt that has failed.
fn backoff(policy: Policy, failed: Call) -> Duration {
    let factor = 2_u32.saturating_pow(failed.attempt() - 1).min(LONGEST_BACKOFF);
    let wait = policy.backoff.saturating_mul(factor);
    wait.saturating_add(wait.mul_f64(JITTER * failed.chance()))
}

/// Reports a call that was abandoned while it may have been making something with an `undo`.
struct Unfinished {
    operation: Option<OperationId>,
    scope: Arc<Scope>,
}

impl Unfinished {
    fn finish(&mut self) {
        self.operation = None;
    }
}

impl Drop for Unfinished {
    fn drop(&mut self) {
        let Some((operation, ledger)) = self.operation.zip(self.scope.ledger.as_ref()) else {
            return;
        };
        let program = self.scope.code().program.checked();
        let made = program.types.sorts_in(program.operations[operation].result);
        let is_made = |&ty: &_| {
            program.types.contents(ty).undoable
                && matches!(program.types.shape(ty), Shape::Sort(name) if made.contains(&name))
        };
        for sort in program.types.all().filter(is_made) {
            let value = format!("{}(…)", program.operation_name(operation));
            let reason = "the call was abandoned, and may have taken effect".to_owned();
            ledger.note_not_undone(NotUndone::of_sort(program, sort, value, reason));
        }
    }
}
