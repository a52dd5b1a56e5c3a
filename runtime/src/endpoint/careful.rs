//! What an endpoint does besides passing messages, in a run that has undos, deadlines or a record.

use std::sync::Arc;

use cornering_calculus::Message;
use cornering_calculus::ir::{Entry, State, TypeId};

use super::{Endpoint, EndpointError, Holder, NO_END};
use crate::run::{Control, Ledger};
use crate::vm::Item;

/// The run, or the part of one, that an endpoint talks to.
pub(crate) struct Surroundings {
    pub(crate) control: Arc<Control>,
    /// The owner of what the endpoint sends.
    pub(crate) ledger: Option<Arc<Ledger>>,
    pub(crate) is_careful: bool,
}

impl Endpoint {
    /// As `push`. A label must beat its deadline, and a value enters the run.
    #[inline(never)]
    pub(super) fn push_carefully(
        &mut self,
        mut item: Item,
        ty: TypeId,
        next: State,
    ) -> Result<(), EndpointError> {
        if let Some(label) = item.as_label().filter(|_| self.has_deadlines()) {
            let Some(end) = &mut self.end else { return Err(self.broken(NO_END)) };
            if !end.offer(item) {
                return Err(EndpointError::TooLate { label: self.follow_expiry()? });
            }
            self.record(true, &Item::label(label), ty, next);
            return Ok(());
        }
        if let Some(ledger) = &self.ledger {
            let entered = item.entered(self.program(), ty, &ledger.as_owner());
            item = entered.map_err(|invariant| self.broken(invariant))?;
        }
        self.push_plainly(item, ty, next)
    }

    /// The value just sent, if the run ended at that moment and so will not undo what is in it.
    #[inline(never)]
    pub(super) fn stranded(&mut self) -> Option<Item> {
        let may_strand = self.ledger.is_some() && matches!(self.holder, Holder::Boundary(_));
        self.end.as_mut().filter(|_| may_strand)?.retract_stranded()
    }

    /// The value that has arrived is the application's from now on.
    #[inline(never)]
    pub(super) fn take_over_arrival(&mut self) {
        if let Some(item) = self.end.as_mut().and_then(|end| end.peek_mut()) {
            *item = item.take().spent();
        }
    }

    /// It has not been received after all, so inside the run it is the run's again.
    #[cold]
    pub(super) fn leave_arrival(&mut self, ty: TypeId) {
        let (Holder::Process(_), Some(ledger)) = (&self.holder, &self.ledger) else { return };
        let Some(item) = self.end.as_mut().and_then(|end| end.peek_mut()) else { return };
        match item.take().entered(self.control.code.program.checked(), ty, &ledger.as_owner()) {
            Ok(entered) => *item = entered,
            Err(invariant) => _ = self.broken(invariant),
        }
    }

    #[inline(never)]
    pub(super) fn write_down(&self, sent: bool, item: &Item, ty: TypeId) {
        let Some(journal) = &self.control.whole().journal else { return };
        let message = match item.as_label() {
            Some(label) => Message::Label(self.program().names[label].to_owned()),
            None => Message::Value(item.sketch(self.program(), ty)),
        };
        match &self.holder {
            Holder::Boundary(_) => journal.write_boundary(self.side, sent, message),
            Holder::Process(loan) => {
                let entry = if sent { Entry::Sent } else { Entry::Received }(self.side, message);
                if let Some(process) = &loan.recorded {
                    journal.write(process, entry);
                }
            }
        }
    }
}
