//! The application's end of a link, which holds it to its protocol.
//! It may use `vm`, `link` and `run`.

mod block;
mod careful;
mod deadline;
mod error;
mod loan;
mod recv;
mod send;
mod stream;
mod turn;

use std::cell::Cell;
use std::future::{Future, poll_fn};
use std::sync::Arc;
use std::task::{Context, Poll, Waker, ready};
use std::time::Duration;

use cornering_calculus::ir::{Checked, Internal, ProcessId, State, TypeId};
use cornering_calculus::{Next, Protocol, Side};
use tokio::task::coop;

use self::block::GaveUp;
pub(crate) use self::block::{Counterpart, block_on};
pub(crate) use self::careful::Surroundings;
pub use self::error::{EndpointError, PickError, SendError};
pub(crate) use self::loan::{Lent, Loan};
pub use self::stream::{ItemSink, ItemStream, NotAStream};
use self::turn::Due;
pub use self::turn::{Expected, Label};
use crate::link::End;
use crate::run::{BoxError, Cause, Control, EndpointTracer, Ledger};
use crate::vm::{Admitted, Item};

const NO_END: Internal = Internal("an endpoint has no link in mid-protocol");

#[derive(Debug)]
pub(crate) enum Holder {
    /// Whoever serves a boundary of a run of this process.
    Boundary(ProcessId),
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
///
/// Its async calls draw on tokio's cooperative budget, as tokio's channels do, so a loop of them lets
/// other tasks run. The `try_` and `blocking_` calls do not.
///
/// # Deadlines
///
/// A case with `after` picks a label itself if none has come in time. A pick after that gives
/// [`EndpointError::TooLate`]. Any other call first moves on along that label, and
/// [`expired`](Endpoint::expired) waits for it.
///
/// # Blocking
///
/// The `blocking_` calls work wherever [`Run::wait`](crate::Run::wait) does. Elsewhere, one that
/// would have to wait returns [`EndpointError::WouldHang`].
#[derive(Debug)]
#[must_use = "dropping an endpoint in mid-protocol fails its run"]
pub struct Endpoint {
    /// `None` once the protocol is over.
    end: Option<End>,
    state: State,
    due: Due,
    side: Side,
    /// The way that its sends travel.
    facing: Side,
    holder: Holder,
    /// Whether `ready` has drawn on the budget for the next call, which then must not yield.
    prepaid: bool,
    /// Whether the run has undos, deadlines or a record.
    is_careful: bool,
    /// Whether a record, a trace or a lender is told of each message.
    is_followed: bool,
    /// Whether each message waits to be received.
    is_rendezvous: bool,
    /// How many passed deadlines have been seen ahead, and the state after them.
    seen_ahead: Cell<(usize, State)>,
    ledger: Option<Arc<Ledger>>,
    admitted: Admitted,
    tracer: Option<Box<EndpointTracer>>,
    control: Arc<Control>,
}

impl Endpoint {
    #[inline]
    pub(crate) fn new(
        Surroundings { control, ledger, is_careful }: Surroundings,
        holder: Holder,
        side: Side,
        state: State,
        end: Option<End>,
        tracer: Option<Box<EndpointTracer>>,
    ) -> Endpoint {
        let facing = if let Holder::Boundary(_) = holder { side.opposite() } else { side };
        let admitted = Admitted::default();
        Endpoint {
            end,
            state,
            due: Due::at(control.code.program.checked(), state, facing),
            side,
            facing,
            is_followed: is_careful || tracer.is_some() || matches!(holder, Holder::Process(_)),
            is_rendezvous: control.options.capacity == 0,
            holder,
            prepaid: false,
            is_careful,
            seen_ahead: Cell::new((0, state)),
            ledger,
            admitted,
            tracer,
            control,
        }
    }

    /// The side of the run, or of the hosted process, that this endpoint serves.
    pub fn side(&self) -> Side {
        self.side
    }

    /// What remains of its protocol.
    pub fn protocol(&self) -> Protocol<'_> {
        let protocol = Protocol::new(self.program(), self.shown_state());
        match self.holder {
            Holder::Boundary(process) => protocol.of_boundary(process, self.side),
            Holder::Process(_) => protocol,
        }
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

    /// Waits until the call that the protocol asks for need not wait: until a message has arrived,
    /// or the link has room for one. A pick whose deadline has passed need not wait.
    ///
    /// # Cancel safety
    ///
    /// This is cancel-safe.
    pub async fn ready(&mut self) -> Result<(), EndpointError> {
        self.await_label_patiently();
        let poll = match self.due {
            Due::Recv(..) | Due::Case => Endpoint::poll_item,
            _ => Endpoint::poll_ready,
        };
        let ready = coop::cooperative(poll_fn(|cx| poll(self, cx))).await;
        self.prepaid = true;
        ready
    }

    /// Waits for the run to end, and gives the reason if it failed. It does not borrow the endpoint.
    pub fn run_ended(&self) -> impl Future<Output = Result<(), EndpointError>> + Send + use<> {
        let control = self.control.outer().unwrap_or(&self.control).clone();
        async move {
            control.settled().cancelled().await;
            control.failure().map_or(Ok(()), |reason| Err(EndpointError::Ended(reason)))
        }
    }

    /// How long its run may [drain](crate::RunOptions::drain), for code that holds messages on their
    /// way. It is zero once the run has ended without draining, as when it is cancelled.
    pub fn drain_limit(&self) -> Duration {
        let is_too_late = self.control.is_settled() && !self.control.is_draining();
        if is_too_late { Duration::ZERO } else { self.control.options.drain }
    }

    /// Fails the run with the application's own error. A run that
    /// [drains](crate::RunOptions::drain) first handles what this endpoint has sent.
    pub fn fail(self, error: impl Into<BoxError>) {
        self.give_up(Cause::Boundary { side: self.side, error: error.into() }, self.end.as_ref());
    }

    fn give_up(&self, cause: Cause, end: Option<&End>) {
        self.control.fail_and_drain(cause.into());
        match &self.holder {
            _ if !self.control.is_draining() => {}
            Holder::Boundary(_) => {
                self.control.first.strike(self.side, end.is_some_and(End::has_unread))
            }
            Holder::Process(loan) => loan.fail(self.side),
        }
    }

    /// Polls if the task has some of tokio's budget left, and draws on that if the call is ready.
    #[inline(always)]
    fn budgeted<T>(
        &mut self,
        cx: &mut Context<'_>,
        poll: impl FnOnce(&mut Endpoint, &Context<'_>) -> Poll<T>,
    ) -> Poll<T> {
        if std::mem::take(&mut self.prepaid) {
            return poll(self, cx);
        }
        let budget = ready!(coop::poll_proceed(cx));
        let output = ready!(poll(self, cx));
        budget.made_progress();
        Poll::Ready(output)
    }

    fn block<T>(
        &mut self,
        poll: impl Fn(&mut Endpoint, &Context<'_>) -> Poll<Result<T, EndpointError>>,
    ) -> Result<T, EndpointError> {
        if self.shares_task_with_neighbour() {
            let Poll::Ready(output) = poll(self, &Context::from_waker(Waker::noop())) else {
                return Err(EndpointError::WouldHang);
            };
            return output;
        }
        let counterpart = self.counterpart();
        block_on(&self.control.clone(), counterpart, |cx| poll(self, cx)).unwrap_or_else(|why| {
            match why {
                GaveUp::WouldHang => Err(EndpointError::WouldHang),
                GaveUp::Overdue => Err(self.ended_error()),
            }
        })
    }

    fn counterpart(&self) -> Counterpart {
        match (&self.holder, &self.end) {
            (Holder::Process(_), Some(end)) if end.at_boundary => Counterpart::Outside,
            _ => Counterpart::Run,
        }
    }

    /// Whether a supplied process calls from the one task of a fused run, to a neighbour inside it.
    fn shares_task_with_neighbour(&self) -> bool {
        matches!(self.holder, Holder::Process(_))
            && self.counterpart() == Counterpart::Run
            && self.control.only_task.get().is_some_and(|&id| Some(id) == tokio::task::try_id())
    }

    #[inline]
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

    /// Fails the run, since an invariant of our own does not hold.
    #[cold]
    fn broken(&self, invariant: Internal) -> EndpointError {
        self.control.fail(Cause::internal(invariant));
        self.ended_error()
    }

    /// The type of the value that is next to be sent or received, and the state after it.
    #[inline(always)]
    fn value_due(&mut self, sending: bool) -> Result<(TypeId, State), EndpointError> {
        match (self.due, sending) {
            (Due::Send(ty, next), true) | (Due::Recv(ty, next), false) => Ok((ty, next)),
            _ => self.value_due_later(sending),
        }
    }

    #[cold]
    fn value_due_later(&mut self, sending: bool) -> Result<(TypeId, State), EndpointError> {
        let toward = if sending { self.facing } else { self.facing.opposite() };
        match self.catch_up(|next| next == Some((toward, false))) {
            true => self.value_due(sending),
            false => Err(self.out_of_turn(if sending { "send" } else { "receive" })),
        }
    }

    #[inline(always)]
    fn move_to(&mut self, state: State) {
        (self.state, self.due) = (state, Due::at(self.program(), state, self.facing));
    }

    #[inline(always)]
    fn record(&mut self, sent: bool, item: &Item, ty: TypeId, next: State) {
        self.move_to(next);
        if self.is_followed {
            self.report(sent, item, ty);
        }
    }

    #[inline(never)]
    fn report(&mut self, sent: bool, item: &Item, ty: TypeId) {
        if self.is_careful {
            self.write_down(sent, item, ty);
        }
        if let Some(tracer) = &mut self.tracer {
            tracer.message(self.facing, sent, item, ty);
        }
        if let Holder::Process(loan) = &self.holder {
            loan.note_progress(self.side, self.state);
        }
    }

    /// A hosted process's end goes back as soon as its protocol is over.
    #[inline]
    fn release_if_over(&mut self) {
        if self.is_over() && matches!(self.holder, Holder::Process(_)) {
            self.release();
        }
    }

    #[inline]
    fn is_over(&self) -> bool {
        self.due == Due::End
    }

    fn release(&mut self) {
        if self.is_careful {
            self.catch_up(|next| next.is_none());
        }
        let finished = self.is_over();
        let Some(mut end) = self.end.take() else { return };
        match &self.holder {
            Holder::Process(loan) => loan.give_back(
                self.side,
                end,
                self.tracer.take().map(|tracer| tracer.link),
                finished,
            ),
            Holder::Boundary(_) if finished => {}
            Holder::Boundary(_) => {
                let remaining = self.program().show_protocol(self.state);
                self.give_up(Cause::Abandoned { side: self.side, remaining }, Some(&end));
                // What the run has sent is no longer its to undo, even if nobody receives it.
                if self.ledger.is_some() {
                    end.close().into_iter().for_each(|item| drop(item.spent()));
                }
            }
        }
    }
}

impl Drop for Endpoint {
    #[inline]
    fn drop(&mut self) {
        if self.end.is_some() {
            self.release();
        }
    }
}
