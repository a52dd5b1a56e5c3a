//! Work that must not be dropped half done.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

use futures::FutureExt;
use futures::future::BoxFuture;

use crate::call::Scope;
use crate::engine::supervisor::detach;

/// If whoever waits for the work is stopped, it goes on by itself, and its scope waits for that. Its
/// output is then dropped, which leaves any receipts in it to be undone.
pub(super) struct Shielded<T: 'static> {
    /// The work is dropped before the scope.
    going: Option<(BoxFuture<'static, T>, Arc<Scope>)>,
}

pub(super) fn shielded<T>(
    scope: &Arc<Scope>,
    work: impl Future<Output = T> + Send + 'static,
) -> Shielded<T> {
    Shielded { going: Some((work.boxed(), scope.clone())) }
}

impl<T> Future for Shielded<T> {
    type Output = T;

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<T> {
        let Some((work, _)) = &mut self.going else { return Poll::Pending };
        let output = ready!(work.poll_unpin(cx));
        self.going = None;
        Poll::Ready(output)
    }
}

impl<T> Drop for Shielded<T> {
    fn drop(&mut self) {
        let Some(mut going) = self.going.take() else { return };
        let scope = going.1.clone();
        let given_up =
            scope.ledger.as_ref().map(|ledger| ledger.given_up().clone()).unwrap_or_default();
        // If it cannot go on it is dropped, as when it is given up, and reports that itself.
        let _ = detach(&scope, async move {
            let (work, _) = &mut going;
            given_up.run_until_cancelled(work.map(drop)).await;
            drop(going);
        });
    }
}
