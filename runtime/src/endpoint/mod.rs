//! The application's end of a link, which holds it to its protocol.
//! It may use `vm`, `link` and `run`.

mod loan;
mod stream;
mod turn;

use std::future::{Future, poll_fn};
use std::sync::Arc;
use std::task::{Context, Poll, Waker, ready};

use cornering_calculus::ir::{Checked, Head, State, TypeId};
use cornering_calculus::{Next, Protocol, Side};

pub(crate) use self::loan::{Lent, Loan};
pub use self::stream::{ItemSink, ItemStream, NotAStream};
pub use self::turn::{EndpointError, Expected, Label, SendError};
use crate::link::{Closed, End};
use crate::run::{BoxError, Cause, Control, EndpointTracer};
use crate::vm::{Item, RustType, Wait};

#[derive(Debug)]
pub(crate) enum Holder {
    /// Whoever serves a boundary of the run.
    Boundary,
    /// A process that the host supplies.
    Process(Arc<Loan>),
}

/// One side of a conversation with a running process.
///
/// It follows its protocol: a call out of turn, or of the wrong type, returns an error and changes
/// nothing. Dropping it before the protocol is over fails the run.
///
/// Serve a run's two endpoints independently, as with `tokio::join!`. The order of messages is
/// fixed on each side, but not between the two.
#[derive(Debug)]
#[must_use = "dropping an endpoint in mid-protocol fails its run"]
pub struct Endpoint {
    /// `None` once the protocol is over.
    end: Option<End>,
    state: State,
    side: Side,
    /// The way that its sends travel.
    facing: Side,
    holder: Holder,
    tracer: Option<Box<EndpointTracer>>,
    control: Arc<Control>,
}

impl Endpoint {
    pub(crate) fn new(
        control: Arc<Control>,
        holder: Holder,
        side: Side,
        state: State,
        end: Option<End>,
        tracer: Option<Box<EndpointTracer>>,
    ) -> Endpoint {
        let facing = if let Holder::Boundary = holder { side.opposite() } else { side };
        Endpoint { end, state, side, facing, holder, tracer, control }
    }

    /// The side of the run, or of the hosted process, that this endpoint serves.
    pub fn side(&self) -> Side {
        self.side
    }

    /// What remains of its protocol.
    pub fn protocol(&self) -> Protocol<'_> {
        Protocol::new(self.program(), self.state)
    }

    /// The call that the protocol asks for next.
    pub fn expected(&self) -> Expected<'_> {
        match self.protocol().next() {
            Next::Value { toward, ty, .. } if toward == self.facing => Expected::Send(ty),
            Next::Value { ty, .. } => Expected::Recv(ty),
            Next::Label { toward, arms, .. } => {
                let labels = arms.into_iter().map(|(label, _)| label).collect();
                if toward == self.facing { Expected::Pick(labels) } else { Expected::Case(labels) }
            }
            _ => Expected::End,
        }
    }

    /// Sends a value, waiting while the link is full. At capacity 0 it also waits to be received.
    ///
    /// # Cancel safety
    ///
    /// If this is cancelled while the link is full, nothing is sent and the value is dropped. To keep
    /// the value, wait with [`ready`](Endpoint::ready) and then call [`try_send`](Endpoint::try_send).
    /// If it is cancelled while waiting to be received, the value has been sent.
    pub async fn send<T: Send + 'static>(&mut self, value: T) -> Result<(), SendError<T>> {
        let ready = match self.value_due(true) {
            Ok(_) => poll_fn(|cx| self.poll_ready(cx)).await,
            Err(error) => Err(error),
        };
        match ready {
            Ok(()) => self.push_value(value)?,
            Err(error) => return Err(SendError::new(error, value)),
        }
        let untaken = poll_fn(|cx| self.poll_taken(cx)).await;
        match untaken.and_then(|item| self.control.codec.unpack(item)) {
            Some(value) => Err(SendError::new(self.ended_error(), value)),
            None => Ok(()),
        }
    }

    /// Sends a value if the link has room for it now.
    pub fn try_send<T: Send + 'static>(&mut self, value: T) -> Result<(), SendError<T>> {
        match self.value_due(true).and_then(|_| self.vacancy_now()) {
            Ok(()) => self.push_value(value),
            Err(error) => Err(SendError::new(error, value)),
        }
        .inspect(|()| self.release_if_over())
    }

    /// Waits until the call that the protocol asks for need not wait: until a message has arrived,
    /// or the link has room for one.
    ///
    /// # Cancel safety
    ///
    /// This is cancel-safe.
    pub async fn ready(&mut self) -> Result<(), EndpointError> {
        match self.program().protocols.head(self.state) {
            Head::Message { toward, .. } | Head::Choice { toward, .. } if !self.sends(toward) => {
                poll_fn(|cx| self.poll_item(cx)).await
            }
            _ => poll_fn(|cx| self.poll_ready(cx)).await,
        }
    }

    /// Receives a value. What was put before the run failed can still be received.
    ///
    /// # Cancel safety
    ///
    /// This is cancel-safe: if it is cancelled, the value is still there for the next call.
    pub async fn recv<T: Send + 'static>(&mut self) -> Result<T, EndpointError> {
        poll_fn(|cx| self.poll_recv(cx)).await
    }

    /// Chooses a label, waiting while the link is full. At capacity 0 it also waits to be heard.
    ///
    /// # Cancel safety
    ///
    /// If this is cancelled while the link is full, nothing is sent. At capacity 0,
    /// [`expected`](Endpoint::expected) tells whether it was.
    pub async fn pick(&mut self, label: &str) -> Result<(), EndpointError> {
        let (label, next) = self.label_due(label)?;
        poll_fn(|cx| self.poll_ready(cx)).await?;
        self.push(label, TypeId::UNIT, next);
        poll_fn(|cx| self.poll_taken(cx)).await.map_or(Ok(()), |_| Err(self.ended_error()))
    }

    /// Chooses a label if the link has room for it now.
    pub fn try_pick(&mut self, label: &str) -> Result<(), EndpointError> {
        let (label, next) = self.label_due(label)?;
        self.vacancy_now()?;
        self.push(label, TypeId::UNIT, next);
        self.release_if_over();
        Ok(())
    }

    /// Learns which label the other side chose.
    ///
    /// # Cancel safety
    ///
    /// This is cancel-safe: if it is cancelled, the label is still there for the next call.
    pub async fn case(&mut self) -> Result<Label, EndpointError> {
        poll_fn(|cx| self.poll_case(cx)).await
    }

    /// [`send`](Endpoint::send), for code that is not async.
    pub fn blocking_send<T: Send + 'static>(&mut self, value: T) -> Result<(), SendError<T>> {
        pollster::block_on(self.send(value))
    }

    /// [`recv`](Endpoint::recv), for code that is not async.
    pub fn blocking_recv<T: Send + 'static>(&mut self) -> Result<T, EndpointError> {
        pollster::block_on(self.recv())
    }

    /// [`pick`](Endpoint::pick), for code that is not async.
    pub fn blocking_pick(&mut self, label: &str) -> Result<(), EndpointError> {
        pollster::block_on(self.pick(label))
    }

    /// [`case`](Endpoint::case), for code that is not async.
    pub fn blocking_case(&mut self) -> Result<Label, EndpointError> {
        pollster::block_on(self.case())
    }

    /// Waits for the run to end, and gives the reason if it failed. It does not borrow the endpoint.
    pub fn run_ended(&self) -> impl Future<Output = Result<(), EndpointError>> + Send + use<> {
        let control = self.control.clone();
        async move {
            control.settled.cancelled().await;
            control.failure().map_or(Ok(()), |reason| Err(EndpointError::Ended(reason)))
        }
    }

    /// Fails the run with the application's own error.
    pub fn fail(self, error: impl Into<BoxError>) {
        self.control.fail(Cause::Boundary { side: self.side, error: error.into() });
    }

    fn program(&self) -> &Checked {
        self.control.code.program.checked()
    }

    fn sends(&self, toward: Side) -> bool {
        toward == self.facing
    }

    #[cold]
    fn out_of_turn(&self, attempt: &str) -> EndpointError {
        let (side, expected) = (self.side, self.expected());
        EndpointError::OutOfTurn(format!(
            "cannot {attempt}: the {side} endpoint expects {expected}"
        ))
    }

    #[cold]
    fn ended_error(&self) -> EndpointError {
        EndpointError::Ended(self.control.failure().unwrap_or_else(|| "it is stopping".into()))
    }

    /// The type of the value that is next to be sent or received, and the state after it.
    #[inline]
    fn value_due(&self, sending: bool) -> Result<(TypeId, State), EndpointError> {
        match self.program().protocols.head(self.state) {
            Head::Message { toward, ty, next } if self.sends(toward) == sending => Ok((ty, next)),
            _ => Err(self.out_of_turn(if sending { "send" } else { "receive" })),
        }
    }

    fn label_due(&self, label: &str) -> Result<(Item, State), EndpointError> {
        let program = self.program();
        if let Head::Choice { toward, arms, .. } = program.protocols.head(self.state)
            && self.sends(toward)
            // Most choices are short, and comparing a few names is quicker than hashing one.
            && let Some((&symbol, &next)) = (arms.iter().take(4).find(|arm| &program.names[*arm.0] == label))
                .or_else(|| arms.get_key_value(&program.names.find(label)?))
        {
            return Ok((Item::label(symbol), next));
        }
        Err(self.out_of_turn(&format!("pick `{}`", label.escape_debug())))
    }

    fn poll_ready(&mut self, cx: &Context<'_>) -> Poll<Result<(), EndpointError>> {
        let Some(end) = &mut self.end else { return Poll::Ready(Err(self.out_of_turn("send"))) };
        // Only this end fills the link, so room that was there still is.
        if end.lane.credit > 0 && !self.control.is_settled() {
            return Poll::Ready(Ok(()));
        }
        match ready!(end.poll_vacancy(cx)) {
            Ok(()) => Poll::Ready(Ok(())),
            Err(Closed) => Poll::Ready(Err(self.ended_error())),
        }
    }

    fn vacancy_now(&mut self) -> Result<(), EndpointError> {
        match self.poll_ready(&Context::from_waker(Waker::noop())) {
            Poll::Ready(result) => result,
            Poll::Pending => Err(EndpointError::Full),
        }
    }

    /// The item for the value that is due, and the state after it.
    fn prepare<T: Send + 'static>(&self, value: T, ty: TypeId) -> Result<Item, SendError<T>> {
        let supplied = self.control.codec.supply(self.program(), value, ty);
        supplied.map_err(|(value, reason)| SendError::new(EndpointError::WrongType(reason), value))
    }

    fn push_value<T: Send + 'static>(&mut self, value: T) -> Result<(), SendError<T>> {
        match self.value_due(true) {
            Ok((ty, next)) => self.prepare(value, ty).map(|item| self.push(item, ty, next)),
            Err(error) => Err(SendError::new(error, value)),
        }
    }

    fn value_after(&self, state: State) -> Option<(TypeId, State)> {
        match self.program().protocols.head(state) {
            Head::Message { ty, next, .. } => Some((ty, next)),
            _ => None,
        }
    }

    fn push(&mut self, item: Item, ty: TypeId, next: State) {
        self.record(true, &item, ty, next);
        if let Some(end) = &mut self.end {
            end.put(item);
            end.flush();
        }
    }

    /// At capacity 0, waits for the last item to be taken, and gives it back if it never will be.
    fn poll_taken(&mut self, cx: &Context<'_>) -> Poll<Option<Item>> {
        let mut untaken = None;
        if let Some(end) = self.end.as_mut().filter(|_| self.control.options.capacity == 0)
            && ready!(end.poll(Wait::Room, cx)).is_err()
        {
            untaken = end.retract();
        }
        self.release_if_over();
        Poll::Ready(untaken)
    }

    fn poll_item(&mut self, cx: &Context<'_>) -> Poll<Result<(), EndpointError>> {
        let arrived = match &mut self.end {
            Some(end) => end.peek().is_some() || ready!(end.poll(Wait::Message, cx)).is_ok(),
            None => false,
        };
        Poll::Ready(if arrived { Ok(()) } else { Err(self.ended_error()) })
    }

    fn poll_recv<T: Send + 'static>(&mut self, cx: &Context<'_>) -> Poll<Result<T, EndpointError>> {
        let (ty, next) = self.value_due(false)?;
        let rust = RustType::of::<T>();
        self.control.codec.admits(self.program(), rust, ty).or_else(|reason| {
            match rust.is::<cornering_calculus::Value>() {
                // A sort that has a Rust type may still arrive as a description.
                true => Ok(()),
                false => Err(EndpointError::WrongType(reason)),
            }
        })?;
        ready!(self.poll_item(cx))?;
        let codec = &self.control.codec;
        let item = self
            .end
            .as_mut()
            .filter(|end| end.peek().is_some_and(|item| codec.holds(item, rust)))
            .and_then(End::get);
        let value = item.and_then(|item| {
            self.record(false, &item, ty, next);
            self.release_if_over();
            self.control.codec.unpack(item)
        });
        Poll::Ready(value.ok_or_else(|| {
            let found = self
                .end
                .as_ref()
                .and_then(End::peek)
                .map(|item| item.sketch(self.program(), ty).brief(100));
            EndpointError::WrongType(format!(
                "what has arrived, {}, is not a `{}`",
                found.unwrap_or_default(),
                rust.name
            ))
        }))
    }

    fn poll_case(&mut self, cx: &Context<'_>) -> Poll<Result<Label, EndpointError>> {
        if !matches!(self.program().protocols.head(self.state), Head::Choice { toward, .. } if !self.sends(toward))
        {
            return Poll::Ready(Err(self.out_of_turn("wait for a label")));
        }
        ready!(self.poll_item(cx))?;
        let (Some(label), Head::Choice { arms, .. }) = (
            self.end.as_mut().and_then(End::get).and_then(Item::into_label),
            self.program().protocols.head(self.state),
        ) else {
            return Poll::Ready(Err(self.ended_error()));
        };
        self.record(
            false,
            &Item::label(label),
            TypeId::UNIT,
            arms.get(&label).copied().unwrap_or(State::END),
        );
        self.release_if_over();
        Poll::Ready(Ok(Label(self.program().names.shared(label).clone())))
    }

    #[inline]
    fn record(&mut self, sent: bool, item: &Item, ty: TypeId, next: State) {
        self.state = next;
        if let Some(tracer) = &mut self.tracer {
            tracer.message(self.facing, sent, item, ty);
        }
        if let Holder::Process(loan) = &self.holder {
            loan.note_progress(self.side, next);
        }
    }

    /// A hosted process's end goes back as soon as its protocol is over.
    fn release_if_over(&mut self) {
        if matches!(self.holder, Holder::Process(_)) && self.protocol().is_end() {
            self.release();
        }
    }

    fn release(&mut self) {
        let finished = self.protocol().is_end();
        let Some(end) = self.end.take() else { return };
        match &self.holder {
            Holder::Process(loan) => loan.give_back(
                self.side,
                end,
                self.tracer.take().map(|tracer| tracer.trace),
                finished,
            ),
            Holder::Boundary if finished => {}
            Holder::Boundary => {
                self.control.fail(Cause::Abandoned {
                    side: self.side,
                    remaining: self.program().show_protocol(self.state),
                });
            }
        }
    }
}

impl Drop for Endpoint {
    fn drop(&mut self) {
        self.release();
    }
}
