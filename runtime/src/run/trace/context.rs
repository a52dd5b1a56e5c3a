//! Carrying the starter's subscriber and span to whichever thread does the work.

use tracing::Dispatch;
use tracing::dispatcher::{self, DefaultGuard};
use tracing::span::EnteredSpan;

#[derive(Clone, Debug)]
pub(crate) struct TraceContext {
    dispatch: Dispatch,
    pub(super) span: tracing::Span,
}

/// While this lives, the thread is in a [`TraceContext`].
pub(crate) struct ContextGuard {
    _span: EnteredSpan,
    _dispatch: DefaultGuard,
}

impl TraceContext {
    pub(super) fn current(span: tracing::Span) -> TraceContext {
        TraceContext { dispatch: dispatcher::get_default(Dispatch::clone), span }
    }

    /// The context of a span made inside this one. If nobody wants that span, it is this one still.
    pub(super) fn child(&self, make: impl FnOnce() -> tracing::Span) -> TraceContext {
        let span = self.within(make);
        TraceContext {
            dispatch: self.dispatch.clone(),
            span: if span.is_disabled() { self.span.clone() } else { span },
        }
    }

    pub(crate) fn enter(&self) -> ContextGuard {
        let dispatch = dispatcher::set_default(&self.dispatch);
        ContextGuard { _span: self.span.clone().entered(), _dispatch: dispatch }
    }

    pub(crate) fn within<T>(&self, work: impl FnOnce() -> T) -> T {
        dispatcher::with_default(&self.dispatch, || self.span.in_scope(work))
    }
}

/// A registry closes a span's parent through the thread's default subscriber, so that must be ours.
impl Drop for TraceContext {
    fn drop(&mut self) {
        dispatcher::with_default(&self.dispatch, || self.span = tracing::Span::none());
    }
}
