//! A task or a thread after a failure, while the processes that are spared go on.

use std::task::{Context, Poll, ready};

use cornering_calculus::Sides;
use futures::FutureExt;

use super::{Awaited, Driver, Spawner};
use crate::call::Scope;
use crate::engine::process::Ports;
use crate::vm::Wait;

impl<S: Spawner> Driver<S> {
    /// As `poll_wait`, for a process that a failure has reached.
    #[cold]
    pub(super) fn poll_reached(&mut self, scope: &Scope, cx: &mut Context<'_>) -> Poll<Option<()>> {
        if !self.is_spared(scope) {
            return Poll::Ready(None);
        }
        let cut = self.on_link.filter(|&(side, _)| self.process.is_cut(side));
        match (self.poll_wait(scope, cx), cut) {
            (Poll::Pending | Poll::Ready(None), Some((side, Wait::Room))) => {
                Poll::Ready(self.ports[side].as_mut().map(|end| end.discard_sent()))
            }
            (Poll::Pending, Some((_, Wait::Message))) => Poll::Ready(None),
            // A let is judged only now that its branches are over.
            (Poll::Ready(Some(())), _) => Poll::Ready(self.is_spared(scope).then_some(())),
            (other, _) => other,
        }
    }

    fn is_spared(&self, scope: &Scope) -> bool {
        let loan =
            if let Some(Awaited::Call(_, loan)) = &self.awaited { loan.as_deref() } else { None };
        self.process.is_spared(scope, loan)
    }

    /// Stops the process. If its let has lent it this task, the let has the task again, and waits
    /// for its other branches. Says whether the task has more to do.
    #[cold]
    pub(super) fn stop(&mut self, scope: &Scope) -> bool {
        if !scope.control.is_draining() {
            return false;
        }
        self.ports.flush();
        self.process.stop(Sides::from_fn(|side| {
            self.ports[side].as_ref().is_some_and(|end| end.has_unread())
        }));
        (self.on_link, self.awaited, self.ports) = Default::default();
        let Some(lender) = self.lender.take() else { return false };
        (self.process, self.lender) = (lender.process, lender.lender);
        self.awaited = Some(Awaited::Survivors(lender.branches));
        true
    }

    /// Waits until the failure has been through a let's other branches. The let then stops.
    #[cold]
    pub(super) fn poll_survivors(
        branches: &mut super::Branches<S>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<()>> {
        while let Some(handle) = branches.last_mut() {
            drop(ready!(handle.poll_unpin(cx)));
            branches.pop();
        }
        Poll::Ready(None)
    }
}
