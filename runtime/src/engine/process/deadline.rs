//! A process that waits for a label which it may have to pick itself.

use std::future::{poll_fn, ready};
use std::pin::pin;
use std::sync::Arc;
use std::time::Instant;

use cornering_calculus::Side;
use cornering_calculus::ir::Entry;
use futures::FutureExt;
use futures::future::{Either, select};

use super::{LiveProcess, NO_LINK};
use crate::call::{CallFuture, CallOutput, Scope, Timer, duration};
use crate::link::End;
use crate::run::Cause;
use crate::vm::{DeadlineSite, Item, Wait};

impl LiveProcess {
    /// Borrows the end until a label has arrived, the link has closed, or the deadline has passed. In
    /// the first two cases the `Case` that comes next sees to it as usual.
    pub(super) fn wait_for_label(
        &mut self,
        scope: &Arc<Scope>,
        site: u32,
        mut lend: impl FnMut(Side) -> Option<End>,
    ) -> Result<CallFuture, Cause> {
        let DeadlineSite { side, expiry } = scope.code().deadlines[site as usize];
        let mut end = lend(side);
        let Some(expiry) = expiry else {
            end.iter_mut().filter(|end| end.at_boundary).for_each(End::be_patient);
            return Ok(ready(Ok(CallOutput::Waited { side, end, arm: None })).boxed());
        };
        let end = end.ok_or_else(|| Cause::internal(NO_LINK))?;
        let delay = self.milliseconds(expiry.after)?;
        self.note_timer(Some(("after", delay)));
        let emitter = self.tracer.as_mut().map(|tracer| {
            tracer.begin_wait();
            tracer.emitter().clone()
        });
        let (node, at, began) = (self.node.clone(), self.machine.at, Instant::now());
        // The run must outlast the end, which may have input to undo.
        let mut held = (Some(end), scope.clone());
        Ok(Box::pin(async move {
            let (lent, scope) = &mut held;
            let end = lent.as_mut().ok_or_else(|| Cause::internal(NO_LINK))?;
            let passed = pass(scope, side, delay);
            let has_passed =
                match select(poll_fn(|cx| end.poll(Wait::Message, cx)), pin!(passed)).await {
                    Either::Left(_) => false,
                    Either::Right((passed, _)) => passed.map(|()| true)?,
                };
            let has_expired = has_passed && end.offer(Item::label(expiry.label));
            if let Some(journal) = scope.journal() {
                journal.write(&node, if has_expired { Entry::Expired } else { Entry::InTime });
            }
            if let Some(emitter) = emitter.filter(|_| has_expired) {
                emitter.expire(at, side, expiry.label, began.elapsed());
            }
            Ok(CallOutput::Waited {
                side,
                end: lent.take(),
                arm: has_expired.then_some(expiry.arm),
            })
        }))
    }
}

/// The timer is set at the first poll, which a label that is there already makes needless.
async fn pass(scope: &Scope, side: Side, delay: i64) -> Result<(), Cause> {
    Timer::start(scope, duration(delay)).await?;
    if let Some(until) =
        scope.control.options.held_deadlines.as_ref().and_then(|held| held[side].as_ref())
    {
        until.cancelled().await;
    }
    Ok(())
}
