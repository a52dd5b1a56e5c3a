//! Receiving values and hearing labels.

use std::future::poll_fn;
use std::task::{Context, Poll, ready};

use cornering_calculus::ir::{Head, Internal, TypeId};

use super::turn::Due;
use super::{Endpoint, EndpointError, Label, NO_END};
use crate::link::End;
use crate::vm::{Item, Misfit, RustType, SerdeValues};

const GONE: Internal = Internal("an item that had arrived is gone");

impl Endpoint {
    /// Receives a value. What was put before the run failed can still be received.
    ///
    /// # Cancel safety
    ///
    /// This is cancel-safe: if it is cancelled, the value is still there for the next call.
    pub async fn recv<T: Send + 'static>(&mut self) -> Result<T, EndpointError> {
        poll_fn(|cx| self.budgeted(cx, Endpoint::poll_recv)).await
    }

    /// Learns which label the other side chose.
    ///
    /// # Cancel safety
    ///
    /// This is cancel-safe: if it is cancelled, the label is still there for the next call.
    pub async fn case(&mut self) -> Result<Label, EndpointError> {
        poll_fn(|cx| self.budgeted(cx, Endpoint::poll_case)).await
    }

    /// [`recv`](Endpoint::recv), for code that is [not async](Endpoint#blocking).
    pub fn blocking_recv<T: Send + 'static>(&mut self) -> Result<T, EndpointError> {
        self.block(Endpoint::poll_recv)
    }

    /// [`case`](Endpoint::case), for code that is [not async](Endpoint#blocking).
    pub fn blocking_case(&mut self) -> Result<Label, EndpointError> {
        self.block(Endpoint::poll_case)
    }

    #[inline(always)]
    pub(super) fn poll_item(&mut self, cx: &Context<'_>) -> Poll<Result<(), EndpointError>> {
        let Some(end) = &mut self.end else { return Poll::Ready(Err(self.broken(NO_END))) };
        let arrived = end.peek().is_some() || ready!(end.poll_message(cx)).is_ok();
        Poll::Ready(if arrived { Ok(()) } else { Err(self.ended_error()) })
    }

    #[inline]
    pub(super) fn poll_recv<T: Send + 'static>(
        &mut self,
        cx: &Context<'_>,
    ) -> Poll<Result<T, EndpointError>> {
        let (ty, next) = self.value_due(false)?;
        let rust = RustType::of::<T>();
        self.control.codec.admits_again::<T>(ty, &mut self.admitted).or_else(|reason| {
            match rust.is::<cornering_calculus::Value>() {
                // A sort that has a Rust type may still arrive as a description.
                true => Ok(()),
                false => Err(EndpointError::WrongType(reason)),
            }
        })?;
        ready!(self.poll_item(cx))?;
        if self.is_careful {
            self.take_over_arrival();
        }
        let Some(item) = self.end.as_ref().and_then(End::peek) else {
            return Poll::Ready(Err(self.broken(GONE)));
        };
        let read = &mut SerdeValues::default();
        if let Err(misfit) = self.control.codec.inspect(item, rust, read) {
            let error = self.wrong_arrival(item, ty, rust, misfit);
            self.leave_arrival(ty);
            return Poll::Ready(Err(error));
        }
        let item = self.end.as_mut().and_then(End::get).ok_or_else(|| self.broken(GONE))?;
        self.record(false, &item, ty, next);
        self.release_if_over();
        let value = self.control.codec.unpack(item, read);
        Poll::Ready(value.map_err(|_| self.broken(Internal("an item is not what it seemed"))))
    }

    #[cold]
    fn wrong_arrival(&self, item: &Item, ty: TypeId, rust: RustType, why: Misfit) -> EndpointError {
        let found = item.sketch(self.program(), ty).brief(100);
        let problem = format!("what has arrived, {found}, is not a `{}`", rust.name);
        EndpointError::WrongType(match why {
            Misfit::OtherType => problem,
            Misfit::Data(flaw) => format!("{problem}: {flaw}"),
        })
    }

    pub(super) fn poll_case(&mut self, cx: &Context<'_>) -> Poll<Result<Label, EndpointError>> {
        let incoming = self.facing.opposite();
        if self.due != Due::Case && !self.catch_up(|next| next == Some((incoming, true))) {
            return Poll::Ready(Err(self.out_of_turn("wait for a label")));
        }
        self.await_label_patiently();
        ready!(self.poll_item(cx))?;
        let label = self.end.as_mut().and_then(End::get).and_then(Item::into_label);
        let (label, next) = if let Some(label) = label
            && let Head::Choice { arms, .. } = self.program().protocols.head(self.state)
            && let Some(&next) = arms.get(&label)
        {
            (label, next)
        } else {
            return Poll::Ready(Err(
                self.broken(Internal("what arrived is no label of the choice"))
            ));
        };
        self.record(false, &Item::label(label), TypeId::UNIT, next);
        self.release_if_over();
        Poll::Ready(Ok(Label(self.program().names.shared(label).clone())))
    }
}
