//! Calling an async function, again and again, without allocating or counting references.
//!
//! Such a call is often ready at once, and then a box and an `Arc` would cost more than it does.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

use super::bound::{Returned, Stored};
use crate::run::BoxError;
use crate::vm::{Codec, Item, Signature};

/// An async function with room for one call's future. It is free again once that has given a result.
pub(crate) trait Caller: Send {
    /// Makes the future.
    fn begin(self: Pin<&mut Self>, arguments: &mut [Item], codec: &Codec) -> Result<(), BoxError>;

    fn poll(
        self: Pin<&mut Self>,
        slots: &mut [Item],
        signature: &Signature,
        codec: &Codec,
        cx: &mut Context<'_>,
    ) -> Poll<Stored>;

    /// The two in one.
    fn start(
        mut self: Pin<&mut Self>,
        slots: &mut [Item],
        signature: &Signature,
        codec: &Codec,
        cx: &mut Context<'_>,
    ) -> Poll<Stored> {
        self.as_mut().begin(&mut slots[..signature.arity], codec)?;
        self.poll(slots, signature, codec, cx)
    }
}

pub(crate) type BoxCaller = Pin<Box<dyn Caller>>;

/// A call that has begun, as a future.
pub(super) struct Called {
    pub(super) caller: BoxCaller,
    pub(super) signature: Signature,
    pub(super) codec: Arc<Codec>,
}

impl Future for Called {
    type Output = Returned;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Returned> {
        let (Called { caller, signature, codec }, mut slots) = (self.get_mut(), [Item::Vacant]);
        let stored = ready!(caller.as_mut().poll(&mut slots, signature, codec, cx));
        Poll::Ready(stored.map(|()| slots[0].take()))
    }
}
