//! Work that must not be dropped half done.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

use futures::FutureExt;
use futures::future::BoxFuture;

use crate::call::Scope;
use crate::engine::supervisor::detach;

/// If whoever waits for the work is stopped, it goes on by itself, and its scope waits for that.
pub(super) struct Shielded<T: 'static, F: FnOnce(T) + Send + 'static> {
    /// The work is dropped before the scope.
    going: Option<(BoxFuture<'static, T>, F, Arc<Scope>)>,
}

/// `unclaimed` is given the output if nobody waits for it. Any receipts that it drops are undone.
pub(super) fn shielded<T, F: FnOnce(T) + Send>(
    scope: &Arc<Scope>,
    work: impl Future<Output = T> + Send + 'static,
    unclaimed: F,
) -> Shielded<T, F> {
    Shielded { going: Some((work.boxed(), unclaimed, scope.clone())) }
}

impl<T, F: FnOnce(T) + Send + Unpin> Future for Shielded<T, F> {
    type Output = T;

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<T> {
        let Some((work, ..)) = &mut self.going else { return Poll::Pending };
        let output = ready!(work.poll_unpin(cx));
        self.going = None;
        Poll::Ready(output)
    }
}

impl<T, F: FnOnce(T) + Send> Drop for Shielded<T, F> {
    fn drop(&mut self) {
        let Some((work, unclaimed, scope)) = self.going.take() else { return };
        let given_up = scope.ledger.as_ref().map(|it| it.given_up().clone()).unwrap_or_default();
        let mut going = (work.map(unclaimed), scope.clone());
        // If it cannot go on it is dropped, as when it is given up, and reports that itself.
        let _ = detach(&scope, async move {
            given_up.run_until_cancelled(&mut going.0).await;
            drop(going);
        });
    }
}
