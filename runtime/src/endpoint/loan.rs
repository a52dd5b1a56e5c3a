//! The ends that are lent to a process that the host supplies. Each comes back when its protocol
//! is over, since the borrower's parent may have more to say on it.

use std::sync::Mutex;
use std::task::{Context, Poll, Waker};

use cornering_calculus::ir::{Checked, State};
use cornering_calculus::{Side, Sides};

use crate::link::{End, lock};
use crate::run::{Cause, LinkTrace, Node};
use crate::vm::Outlook;

/// The ends that a hosted process borrows, each with what tracing knows of it.
pub(crate) type Lent = Sides<Option<(End, Option<LinkTrace>)>>;

#[derive(Debug)]
pub(crate) struct Loan {
    state: Mutex<LoanState>,
    /// The borrower, if its messages go in the run's record.
    pub(super) recorded: Option<Node>,
}

#[derive(Debug, Default)]
struct LoanState {
    /// What remains of the protocol of each end that has not come back.
    owed: Sides<Option<State>>,
    /// An end is kept open even if it was abandoned, so that the run hears the true cause first.
    ends: Lent,
    lender: Option<Waker>,
    /// An endpoint that the borrower has failed, though its protocol may be over.
    failed: Option<Side>,
}

impl Loan {
    pub(crate) fn new(owed: Sides<Option<State>>, recorded: Option<Node>) -> Loan {
        Loan { state: Mutex::new(LoanState { owed, ..LoanState::default() }), recorded }
    }

    pub(crate) fn note_progress(&self, side: Side, remaining: State) {
        lock(&self.state).owed[side] = Some(remaining);
    }

    pub(crate) fn give_back(&self, side: Side, end: End, link: Option<LinkTrace>, finished: bool) {
        let mut state = lock(&self.state);
        state.ends[side] = Some((end, link));
        state.owed[side].take_if(|_| finished);
        let lender = state.lender.take_if(|_| !finished);
        drop(state);
        lender.into_iter().for_each(Waker::wake);
    }

    /// Has the lender stop, for a cause that the run already has.
    pub(super) fn fail(&self, side: Side) {
        let mut state = lock(&self.state);
        state.failed = Some(side);
        let lender = state.lender.take();
        drop(state);
        lender.into_iter().for_each(Waker::wake);
    }

    /// What the borrower will do next on each side.
    pub(crate) fn outlook(&self, program: &Checked) -> Outlook {
        let owed = lock(&self.state).owed;
        Outlook::of(program, Sides::from_fn(|side| owed[side].unwrap_or(State::END)))
    }

    /// Ready once an endpoint has been failed, or dropped in mid-protocol.
    pub(crate) fn poll_abandoned(&self, program: &Checked, cx: &Context<'_>) -> Poll<Cause> {
        let mut state = lock(&self.state);
        state.lender = Some(cx.waker().clone());
        let mut dropped = Side::BOTH
            .into_iter()
            .filter(|&side| state.ends[side].is_some() || state.failed == Some(side));
        dropped.find_map(|side| state.debt(program, side)).map_or(Poll::Pending, Poll::Ready)
    }

    /// The ends, now that the borrower has returned.
    pub(crate) fn collect(&self, program: &Checked) -> Result<Lent, Cause> {
        let mut state = lock(&self.state);
        match Side::BOTH.into_iter().find_map(|side| state.debt(program, side)) {
            Some(cause) => Err(cause),
            None => Ok(std::mem::take(&mut state.ends)),
        }
    }
}

impl LoanState {
    fn debt(&self, program: &Checked, side: Side) -> Option<Cause> {
        (self.owed[side].or((self.failed == Some(side)).then_some(State::END)))
            .map(|state| Cause::Abandoned { side, remaining: program.show_protocol(state) })
    }
}
