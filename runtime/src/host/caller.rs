//! An async function of the application's as a [`Caller`].

use std::marker::PhantomData;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use cornering_calculus::ir::Internal;
use pin_project_lite::pin_project;

use super::erase::{store, unpack};
use crate::call::{Arguments, Caller, Stored};
use crate::run::BoxError;
use crate::vm::{Codec, Item, Signature};

const BUSY: Internal = Internal("an async call has been begun twice, or not at all");

pin_project! {
    /// A future that borrows from a shared `S` must own one. It gives that back with its result, so
    /// the next call need not count a reference that every other core is counting too.
    pub(super) struct TypedCaller<S, F, A, Fut> {
        shared: Option<S>,
        function: F,
        #[pin]
        future: Option<Fut>,
        arguments: PhantomData<fn(A)>,
    }
}

impl<S, F, A, Fut> TypedCaller<S, F, A, Fut> {
    pub(super) fn new(shared: S, function: F) -> Self {
        TypedCaller { shared: Some(shared), function, future: None, arguments: PhantomData }
    }
}

impl<S, F, A, Fut, R, E> Caller for TypedCaller<S, F, A, Fut>
where
    S: Send,
    F: Fn(S, A) -> Fut + Send,
    A: Arguments,
    Fut: Future<Output = (S, Result<R, E>)> + Send,
    R: Send + 'static,
    E: Into<BoxError>,
{
    #[inline(always)]
    fn begin(self: Pin<&mut Self>, arguments: &mut [Item], codec: &Codec) -> Result<(), BoxError> {
        let (mut this, arguments) = (self.project(), unpack(arguments, codec)?);
        this.future.set(Some((this.function)(this.shared.take().ok_or(BUSY)?, arguments)));
        Ok(())
    }

    #[inline(always)]
    fn poll(
        self: Pin<&mut Self>,
        slots: &mut [Item],
        signature: &Signature,
        codec: &Codec,
        cx: &mut Context<'_>,
    ) -> Poll<Stored> {
        let mut this = self.project();
        let (shared, result) = ready!(this.future.as_mut().as_pin_mut().ok_or(BUSY)?.poll(cx));
        this.future.set(None);
        *this.shared = Some(shared);
        Poll::Ready(store(result.map_err(Into::into)?, signature, slots, codec))
    }
}
