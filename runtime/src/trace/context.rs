//! Carrying the starter's subscriber and span to whichever thread does the work.

use std::future::Future;

use tracing::dispatcher::{self, DefaultGuard};
use tracing::span::EnteredSpan;
use tracing::{Dispatch, Span};

#[derive(Clone, Debug)]
pub(crate) struct Context {
    dispatch: Dispatch,
    pub(super) span: Span,
}

/// While this lives, the thread is in a [`Context`].
pub(crate) struct Inside {
    _span: EnteredSpan,
    _dispatch: DefaultGuard,
}

impl Context {
    pub(super) fn current(span: Span) -> Context {
        Context { dispatch: dispatcher::get_default(Dispatch::clone), span }
    }

    /// The context of a span made inside this one. If nobody wants that span, it is this one still.
    pub(super) fn child(&self, make: impl FnOnce() -> Span) -> Context {
        let span = self.within(make);
        Context {
            dispatch: self.dispatch.clone(),
            span: if span.is_disabled() { self.span.clone() } else { span },
        }
    }

    pub(crate) fn enter(&self) -> Inside {
        let dispatch = dispatcher::set_default(&self.dispatch);
        Inside { _span: self.span.clone().entered(), _dispatch: dispatch }
    }

    pub(crate) fn within<T>(&self, work: impl FnOnce() -> T) -> T {
        dispatcher::with_default(&self.dispatch, || self.span.in_scope(work))
    }

    pub(crate) async fn around<T>(context: Option<Context>, future: impl Future<Output = T>) -> T {
        let mut future = std::pin::pin!(future);
        std::future::poll_fn(|cx| {
            let _inside = context.as_ref().map(Context::enter);
            future.as_mut().poll(cx)
        })
        .await
    }
}

/// A registry closes a span's parent through the thread's default subscriber, so that must be ours.
impl Drop for Context {
    fn drop(&mut self) {
        dispatcher::with_default(&self.dispatch, || self.span = Span::none());
    }
}
