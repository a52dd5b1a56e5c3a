//! An endpoint whose protocol is a stream, as a `Stream` or a `Sink`.

use std::marker::PhantomData;
use std::pin::Pin;
use std::sync::{Mutex, PoisonError};
use std::task::{Context, Poll, ready};

use cornering_calculus::ir::TypeId;
use futures::{Sink, Stream};

use super::{Endpoint, EndpointError, Expected};
use crate::vm::{Item, SerdeValues};

/// The items that arrive at an endpoint. Made by [`Endpoint::into_stream`].
#[derive(Debug)]
#[must_use = "streams do nothing unless polled"]
pub struct ItemStream<T> {
    endpoint: Endpoint,
    /// Whether the label before an item has been heard, but the item not yet received.
    item_due: bool,
    failed: bool,
    items: PhantomData<fn() -> T>,
}

/// Sends items from an endpoint; closing it ends the stream. Made by [`Endpoint::into_sink`].
#[derive(Debug)]
#[must_use = "sinks do nothing unless polled"]
pub struct ItemSink<T> {
    endpoint: Endpoint,
    more: String,
    done: String,
    items: PhantomData<fn(T)>,
}

/// An endpoint's protocol is no stream, or its items travel the other way.
#[derive(Debug, thiserror::Error)]
#[error("`{protocol}` is not a stream whose items travel that way")]
pub struct NotAStream {
    protocol: String,
    /// The mutex is never locked. It makes the error `Sync` though an endpoint is not.
    endpoint: Box<Mutex<Endpoint>>,
}

impl NotAStream {
    fn new(endpoint: Endpoint) -> Self {
        let protocol = endpoint.protocol().to_string();
        NotAStream { protocol, endpoint: Box::new(Mutex::new(endpoint)) }
    }

    /// Takes the endpoint back.
    pub fn into_endpoint(self) -> Endpoint {
        self.endpoint.into_inner().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Endpoint {
    /// For a protocol of the shape `S = >{ more: >T S, done: end }` whose items arrive here.
    /// Any other gives the endpoint back.
    pub fn into_stream<T: Send + 'static>(self) -> Result<ItemStream<T>, NotAStream> {
        match self.protocol().as_stream() {
            Some(shape) if !self.sends(shape.toward) => Ok(ItemStream {
                endpoint: self,
                item_due: false,
                failed: false,
                items: PhantomData,
            }),
            _ => Err(NotAStream::new(self)),
        }
    }

    /// For a protocol of the shape `S = >{ more: >T S, done: end }` whose items leave from here.
    /// Any other gives the endpoint back.
    pub fn into_sink<T: Send + 'static>(self) -> Result<ItemSink<T>, NotAStream> {
        match self.protocol().as_stream() {
            Some(shape) if self.sends(shape.toward) => {
                let (more, done) = (shape.more.to_owned(), shape.done.to_owned());
                Ok(ItemSink { endpoint: self, more, done, items: PhantomData })
            }
            _ => Err(NotAStream::new(self)),
        }
    }
}

impl<T: Send + 'static> ItemStream<T> {
    fn poll_item(&mut self, cx: &mut Context<'_>) -> Poll<Result<Option<T>, EndpointError>> {
        if !self.item_due && !self.endpoint.protocol().is_end() {
            ready!(self.endpoint.budgeted(cx, Endpoint::poll_case))?;
            self.item_due = matches!(self.endpoint.expected(), Expected::Recv(_));
        }
        if !self.item_due {
            return Poll::Ready(Ok(None));
        }
        let item = ready!(self.endpoint.poll_recv(cx))?;
        self.item_due = false;
        Poll::Ready(Ok(Some(item)))
    }
}

/// It ends after an error.
impl<T: Send + 'static> Stream for ItemStream<T> {
    type Item = Result<T, EndpointError>;

    fn poll_next(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        if self.failed {
            return Poll::Ready(None);
        }
        let next = ready!(self.poll_item(cx));
        self.failed = next.is_err();
        Poll::Ready(next.transpose())
    }
}

impl<T: Send + 'static> Sink<T> for ItemSink<T> {
    type Error = EndpointError;

    fn poll_ready(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Result<(), EndpointError>> {
        self.endpoint.budgeted(cx, Endpoint::poll_ready)
    }

    fn start_send(self: Pin<&mut Self>, value: T) -> Result<(), EndpointError> {
        let ItemSink { endpoint, more, .. } = self.get_mut();
        let (label, between) = endpoint.label_due(more)?;
        let (ty, next) = endpoint.value_after(between)?;
        // The label goes only once the item is known to be good.
        let item =
            endpoint.prepare(value, ty, &mut SerdeValues::default()).map_err(|(error, _)| error)?;
        endpoint.push(Item::label(label), TypeId::UNIT, between)?;
        endpoint.push(item, ty, next)?;
        // A sink cannot give an item back, so one that comes too late is undone.
        match endpoint
            .is_careful
            .then(|| endpoint.stranded())
            .flatten()
            .zip(endpoint.ledger.as_ref())
        {
            Some((item, ledger)) => {
                ledger.take_back_together(item);
                Err(endpoint.ended_error())
            }
            None => Ok(()),
        }
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<Result<(), EndpointError>> {
        Poll::Ready(Ok(()))
    }

    fn poll_close(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Result<(), EndpointError>> {
        let ItemSink { endpoint, done, .. } = self.get_mut();
        if !endpoint.protocol().is_end() {
            ready!(endpoint.budgeted(cx, Endpoint::poll_ready))?;
            let (label, end) = endpoint.label_due(done)?;
            endpoint.push(Item::label(label), TypeId::UNIT, end)?;
            endpoint.release_if_over();
        }
        Poll::Ready(Ok(()))
    }
}
