//! Sending values and picking labels.

use std::future::poll_fn;
use std::task::{Context, Poll, Waker, ready};

use cornering_calculus::ir::{Head, Internal, State, Symbol, TypeId};

use super::block::{Counterpart, block_on, needs_this_thread};
use super::{Endpoint, EndpointError, NO_END, SendError};
use crate::link::Closed;
use crate::run::Cause;
use crate::vm::{Item, SerdeValues, Wait, literal_copy};

impl Endpoint {
    /// Sends a value, waiting while the link is full. At capacity 0 it also waits to be received.
    ///
    /// # Cancel safety
    ///
    /// If this is cancelled while the link is full, nothing is sent and the value is dropped. To keep
    /// the value, wait with [`ready`](Endpoint::ready) and then call [`try_send`](Endpoint::try_send).
    /// If it is cancelled while waiting to be received, the value has been sent.
    pub async fn send<T: Send + 'static>(&mut self, value: T) -> Result<(), SendError<T>> {
        let ready = match self.value_due(true) {
            Ok(_) if self.may_send_at_once() => Ok(()),
            Ok(_) => poll_fn(|cx| self.budgeted(cx, Endpoint::poll_ready)).await,
            Err(error) => Err(error),
        };
        let (copy, originals) = (literal_copy(&value), &mut SerdeValues::default());
        match ready {
            Ok(()) => self.push_value(value, originals, |_| Ok(()))?,
            Err(error) => return Err(SendError::new(error, value)),
        }
        if !self.is_rendezvous {
            self.release_if_over();
            return Ok(());
        }
        let untaken = poll_fn(|cx| self.poll_taken(cx)).await;
        untaken.map_or(Ok(()), |item| self.give_back(self.ended_error(), item, copy, originals))
    }

    /// Sends a value if the link has room for it now.
    pub fn try_send<T: Send + 'static>(&mut self, value: T) -> Result<(), SendError<T>> {
        match self.value_due(true).and_then(|_| self.vacancy_now()) {
            Ok(()) => self.push_value(value, &mut SerdeValues::default(), |_| Ok(())),
            Err(error) => Err(SendError::new(error, value)),
        }
        .inspect(|()| self.release_if_over())
    }

    /// Chooses a label, waiting while the link is full. At capacity 0 it also waits to be heard.
    ///
    /// # Cancel safety
    ///
    /// If this is cancelled while the link is full, nothing is sent. At capacity 0,
    /// [`expected`](Endpoint::expected) tells whether it was.
    pub async fn pick(&mut self, label: &str) -> Result<(), EndpointError> {
        let (label, next) = self.label_due(label)?;
        if !self.may_send_at_once() {
            poll_fn(|cx| self.budgeted(cx, Endpoint::poll_ready)).await?;
        }
        self.push(Item::label(label), TypeId::UNIT, next)?;
        if !self.is_rendezvous {
            self.release_if_over();
            return Ok(());
        }
        poll_fn(|cx| self.poll_taken(cx)).await.map_or(Ok(()), |_| Err(self.ended_error()))
    }

    /// Chooses a label if the link has room for it now.
    pub fn try_pick(&mut self, label: &str) -> Result<(), EndpointError> {
        let (label, next) = self.label_due(label)?;
        self.vacancy_now()?;
        self.push(Item::label(label), TypeId::UNIT, next)?;
        self.release_if_over();
        Ok(())
    }

    /// [`send`](Endpoint::send), for code that is [not async](Endpoint#blocking).
    pub fn blocking_send<T: Send + 'static>(&mut self, value: T) -> Result<(), SendError<T>> {
        let (copy, originals) = (literal_copy(&value), &mut SerdeValues::default());
        match self.value_due(true).and_then(|_| self.block(Endpoint::poll_ready)) {
            Ok(()) => self.push_value(value, originals, Endpoint::may_block_until_taken)?,
            Err(error) => return Err(SendError::new(error, value)),
        }
        self.block_until_taken()
            .map_or(Ok(()), |item| self.give_back(self.ended_error(), item, copy, originals))
    }

    /// [`pick`](Endpoint::pick), for code that is [not async](Endpoint#blocking).
    pub fn blocking_pick(&mut self, label: &str) -> Result<(), EndpointError> {
        let (label, next) = self.label_due(label)?;
        self.block(Endpoint::poll_ready)?;
        self.may_block_until_taken()?;
        self.push(Item::label(label), TypeId::UNIT, next)?;
        self.block_until_taken().map_or(Ok(()), |_| Err(self.ended_error()))
    }

    #[inline(always)]
    pub(super) fn label_due(&self, label: &str) -> Result<(Symbol, State), EndpointError> {
        self.find_label(label).ok_or_else(|| self.cannot_pick(label))
    }

    fn find_label(&self, label: &str) -> Option<(Symbol, State)> {
        let (names, arms) = (&self.program().names, self.own_choice(self.state)?);
        // Most choices are short, and comparing a few names is quicker than hashing one.
        let early = arms.iter().take(4).find(|arm| &names[*arm.0] == label);
        early
            .or_else(|| arms.get_key_value(&names.find(label)?))
            .map(|(&symbol, &next)| (symbol, next))
    }

    #[cold]
    fn cannot_pick(&self, label: &str) -> EndpointError {
        self.out_of_turn(&format!("pick `{}`", label.escape_debug()))
    }

    /// Whether there is room, and some of tokio's budget, which it then draws on.
    #[inline(always)]
    fn may_send_at_once(&mut self) -> bool {
        self.has_room()
            && self
                .budgeted(&mut Context::from_waker(Waker::noop()), |_, _| Poll::Ready(()))
                .is_ready()
    }

    /// Only this end fills the link, so room that was there still is.
    #[inline(always)]
    fn has_room(&self) -> bool {
        self.end.as_ref().is_some_and(|end| end.lane.credit > 0) && !self.control.is_settled()
    }

    pub(super) fn poll_ready(&mut self, cx: &Context<'_>) -> Poll<Result<(), EndpointError>> {
        if self.has_room() {
            return Poll::Ready(Ok(()));
        }
        let Some(end) = &mut self.end else { return Poll::Ready(Err(self.out_of_turn("send"))) };
        // A run's links close one by one, and the other may already have told of its end.
        if self.control.is_settled() {
            return Poll::Ready(self.refusal_at_the_end());
        }
        match ready!(end.poll_vacancy(cx)) {
            Ok(()) => Poll::Ready(Ok(())),
            Err(Closed) => Poll::Ready(self.refusal_at_the_end()),
        }
    }

    /// A pick that is too late goes on to learn that, which says more than that the run has ended.
    #[cold]
    fn refusal_at_the_end(&self) -> Result<(), EndpointError> {
        if self.is_overtaken() { Ok(()) } else { Err(self.ended_error()) }
    }

    fn vacancy_now(&mut self) -> Result<(), EndpointError> {
        match self.poll_ready(&Context::from_waker(Waker::noop())) {
            Poll::Ready(result) => result,
            Poll::Pending => Err(EndpointError::Full),
        }
    }

    /// The item for a value. It comes back with the error, unless the run has failed for its loss.
    #[inline(always)]
    pub(super) fn prepare<T: Send + 'static>(
        &mut self,
        value: T,
        ty: TypeId,
        originals: &mut SerdeValues,
    ) -> Result<Item, (EndpointError, Option<T>)> {
        self.control.codec.supply(value, ty, &mut self.admitted, originals).map_err(
            |(value, reason)| match value {
                Some(_) => (EndpointError::WrongType(reason), value),
                None => (self.broken(Internal("a refused value could not be given back")), None),
            },
        )
    }

    /// `may_go` has the last word, once the value is known to be good.
    #[inline(always)]
    fn push_value<T: Send + 'static>(
        &mut self,
        value: T,
        originals: &mut SerdeValues,
        may_go: impl FnOnce(&Endpoint) -> Result<(), EndpointError>,
    ) -> Result<(), SendError<T>> {
        let copy = literal_copy(&value);
        let (ty, next) = match self.value_due(true) {
            Ok(due) => due,
            Err(error) => return Err(SendError::new(error, value)),
        };
        // A `SendError` must hold the value. Where that is lost, the run has the error instead.
        match self.prepare(value, ty, originals) {
            Ok(item) => match may_go(self) {
                Ok(()) => _ = self.push(item, ty, next),
                Err(error) => return self.give_back(error, item, copy, originals),
            },
            Err((error, Some(value))) => return Err(SendError::new(error, value)),
            Err((_, None)) => {}
        }
        match self.is_careful.then(|| self.stranded()).flatten() {
            Some(item) => self.give_back(self.ended_error(), item, copy, originals),
            None => Ok(()),
        }
    }

    /// The error for an item that was not sent, with the value that it was made from.
    #[cold]
    fn give_back<T: 'static>(
        &self,
        error: EndpointError,
        item: Item,
        copy: Option<T>,
        originals: &mut SerdeValues,
    ) -> Result<(), SendError<T>> {
        let Some(value) = copy.or_else(|| self.control.codec.unpack(item.spent(), originals).ok())
        else {
            self.broken(Internal("an unsent value could not be given back"));
            return Ok(());
        };
        Err(SendError::new(error, value))
    }

    /// The type of the value that follows a stream's label, and the state after it.
    pub(super) fn value_after(&self, state: State) -> Result<(TypeId, State), EndpointError> {
        match self.program().protocols.head(state) {
            Head::Message { ty, next, .. } => Ok((ty, next)),
            _ => Err(self.broken(Internal("a stream's label has no item after it"))),
        }
    }

    #[inline(always)]
    pub(super) fn push(
        &mut self,
        item: Item,
        ty: TypeId,
        next: State,
    ) -> Result<(), EndpointError> {
        match self.is_careful {
            true => self.push_carefully(item, ty, next),
            false => self.push_plainly(item, ty, next),
        }
    }

    #[inline(always)]
    pub(super) fn push_plainly(
        &mut self,
        item: Item,
        ty: TypeId,
        next: State,
    ) -> Result<(), EndpointError> {
        self.record(true, &item, ty, next);
        let Some(end) = &mut self.end else { return Err(self.broken(NO_END)) };
        end.send(item);
        Ok(())
    }

    /// A message cannot be unsent, so this is asked first.
    fn may_block_until_taken(&self) -> Result<(), EndpointError> {
        let waits = self.is_rendezvous && self.counterpart() == Counterpart::Run;
        match waits && (self.shares_task_with_neighbour() || needs_this_thread(&self.control)) {
            true => Err(EndpointError::WouldHang),
            false => Ok(()),
        }
    }

    fn block_until_taken(&mut self) -> Option<Item> {
        block_on(&self.control.clone(), self.counterpart(), |cx| self.poll_taken(cx))
            .unwrap_or_else(|_| {
                // The protocol has moved on, so the run cannot do without the message.
                self.control.fail(Cause::WouldHang);
                self.end.as_mut()?.retract()
            })
    }

    /// At capacity 0, waits for the last item to be taken, and gives it back if it never will be.
    fn poll_taken(&mut self, cx: &Context<'_>) -> Poll<Option<Item>> {
        let mut untaken = None;
        if let Some(end) = self.end.as_mut().filter(|_| self.is_rendezvous)
            && ready!(end.poll(Wait::Room, cx)).is_err()
        {
            untaken = end.retract();
        }
        self.release_if_over();
        Poll::Ready(untaken)
    }
}
