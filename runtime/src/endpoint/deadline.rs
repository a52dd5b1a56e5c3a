//! Picks that have a deadline.
//!
//! When one passes, the run sends the label to the endpoint, against the usual direction. So the
//! endpoint finds it in its right place among the messages, however far behind it is.

use std::future::poll_fn;
use std::task::{Context, Poll, ready};

use cornering_calculus::Side;
use cornering_calculus::ir::{Arms, Head, Internal, State, Symbol};

use super::turn::Due;
use super::{Endpoint, EndpointError, Holder, Label, NO_END};
use crate::vm::Item;

impl Endpoint {
    /// Whether the run may ever pick a label in this endpoint's place, because a deadline has passed.
    pub fn has_deadlines(&self) -> bool {
        !self.deadline_labels().is_empty()
    }

    /// When this endpoint is to pick, waits until its deadline passes, and gives the label that the run
    /// then picks. The protocol moves on along that label.
    ///
    /// If this pick turns out to have no deadline, the error is [`EndpointError::OutOfTurn`].
    ///
    /// # Cancel safety
    ///
    /// This is cancel-safe, so it can be raced against whoever is to give the answer.
    pub async fn expired(&mut self) -> Result<Label, EndpointError> {
        poll_fn(|cx| self.budgeted(cx, Endpoint::poll_expired)).await
    }

    /// [`expired`](Endpoint::expired), for code that is [not async](Endpoint#blocking).
    pub fn blocking_expired(&mut self) -> Result<Label, EndpointError> {
        self.block(Endpoint::poll_expired)
    }

    /// As [`expired`](Endpoint::expired), but the protocol stays where it is, as a typed state must.
    #[doc(hidden)]
    pub async fn until_deadline(&mut self) -> Result<(), EndpointError> {
        poll_fn(|cx| self.budgeted(cx, Endpoint::poll_deadline)).await?;
        self.prepaid = true;
        Ok(())
    }

    fn poll_expired(&mut self, cx: &Context<'_>) -> Poll<Result<Label, EndpointError>> {
        ready!(self.poll_deadline(cx))?;
        Poll::Ready(self.follow_expiry())
    }

    fn poll_deadline(&mut self, cx: &Context<'_>) -> Poll<Result<(), EndpointError>> {
        let labels = self.deadline_labels();
        let may_expire = |arms: &Arms| labels.iter().any(|label| arms.contains_key(label));
        if self.own_choice(self.state).is_some_and(may_expire) {
            let Some(end) = &mut self.end else { return Poll::Ready(Err(self.broken(NO_END))) };
            match ready!(end.poll_overtaken(cx)) {
                Ok(true) => return Poll::Ready(Ok(())),
                Ok(false) => {}
                Err(_) => return Poll::Ready(Err(self.ended_error())),
            }
        }
        Poll::Ready(Err(self.out_of_turn("wait for a deadline, since there is none")))
    }

    /// A supplied process sets no deadline, and the outside must not wait for one.
    #[inline]
    pub(super) fn await_label_patiently(&mut self) {
        if self.is_careful
            && self.due == Due::Case
            && let Some(end) = self.end.as_mut().filter(|end| end.at_boundary)
        {
            end.be_patient();
        }
    }

    fn deadline_labels(&self) -> &[Symbol] {
        match self.holder {
            Holder::Boundary(process) => &self.program().processes[process].deadlines[self.side],
            Holder::Process(_) => &[],
        }
    }

    /// The arms of a choice that is this endpoint's to make.
    #[inline]
    pub(super) fn own_choice(&self, state: State) -> Option<&Arms> {
        match self.program().protocols.head(state) {
            Head::Choice { toward, arms, .. } if self.sends(toward) => Some(arms),
            _ => None,
        }
    }

    /// Moves on along the label that the run has picked, which must have arrived.
    pub(super) fn follow_expiry(&mut self) -> Result<Label, EndpointError> {
        let arrived = self.end.as_mut().and_then(|end| end.get_expiry()?.into_label());
        let next = arrived.and_then(|label| self.own_choice(self.state)?.get(&label).copied());
        let Some((label, next)) = arrived.zip(next) else {
            return Err(self.broken(Internal("what came in place of a pick is none of its labels")));
        };
        self.move_to(next);
        self.seen_ahead.update(|(count, later)| (count.saturating_sub(1), later));
        Ok(Label(self.program().names.shared(label).clone()))
    }

    /// How many picks in a row the run has made in this endpoint's place, and the state after those.
    fn overtaken(&self) -> (usize, State) {
        let here = Some(self.seen_ahead.get()).filter(|seen| seen.0 > 0).unwrap_or((0, self.state));
        let Some(end) = self.end.as_ref().filter(|_| self.has_deadlines()) else { return here };
        let seen = end.look_ahead(here.0, |arrived: &mut dyn Iterator<Item = &Item>| {
            let mut next = |&(count, state): &(usize, State)| {
                Some((count + 1, *self.own_choice(state)?.get(&arrived.next()?.as_label()?)?))
            };
            std::iter::successors(Some(here), &mut next).last().unwrap_or(here)
        });
        self.seen_ahead.set(seen);
        seen
    }

    pub(super) fn is_overtaken(&self) -> bool {
        self.is_careful && self.own_choice(self.state).is_some() && self.overtaken().0 > 0
    }

    /// The state that the application is told of. A pick that is too late stays due if another would
    /// follow it, or an answer could be taken for that of the next question.
    #[inline]
    pub(super) fn shown_state(&self) -> State {
        if !self.is_careful {
            return self.state;
        }
        let (_, later) = self.overtaken();
        if self.own_choice(later).is_some() { self.state } else { later }
    }

    /// Moves past the deadlines that have passed, if that leads to a state that `is_wanted`. That is
    /// given the way that its message travels, and whether that is a label.
    #[cold]
    pub(super) fn catch_up(
        &mut self,
        is_wanted: impl FnOnce(Option<(Side, bool)>) -> bool,
    ) -> bool {
        let (count, later) = self.overtaken();
        let next = match self.program().protocols.head(later) {
            Head::Message { toward, .. } => Some((toward, false)),
            Head::Choice { toward, .. } => Some((toward, true)),
            Head::End => None,
        };
        count > 0 && is_wanted(next) && (0..count).all(|_| self.follow_expiry().is_ok())
    }
}
