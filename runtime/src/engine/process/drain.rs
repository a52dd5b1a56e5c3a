//! What a process does when a failure reaches it. `run/front.rs` has the rule.

use std::task::Waker;

use cornering_calculus::{Side, Sides};

use super::LiveProcess;
use crate::call::Scope;
use crate::endpoint::Loan;

impl LiveProcess {
    /// Whether a failure has reached it. If so, ask [`LiveProcess::is_spared`] before it goes on.
    #[inline(always)]
    pub(crate) fn is_reached(&self) -> bool {
        self.node.is_reached()
    }

    /// Has it woken when a failure reaches it. Gives `false` if that was seen to already.
    #[inline]
    pub(crate) fn watch(&self, waker: impl FnOnce() -> Waker) -> bool {
        self.node.watch(waker)
    }

    /// `loan` is there while the host's code is the process. A let that waits for its branches
    /// leaves the question to them.
    #[cold]
    pub(crate) fn is_spared(&self, scope: &Scope, loan: Option<&Loan>) -> bool {
        let code = scope.code();
        self.unjoined > 0
            || match loan {
                Some(loan) => self.node.is_spared(loan.outlook(code.program.checked())),
                None => self.node.is_spared(self.machine.outlook(code)),
            }
    }

    /// If so, it must stop rather than wait for a message there, and what it puts there is dropped.
    /// Ask this before looking at the link, or a last message could be missed.
    pub(crate) fn is_cut(&self, side: Side) -> bool {
        self.node.is_cut(side)
    }

    /// Passes the failure on. Call this after its puts are delivered, and before its links close.
    #[cold]
    pub(crate) fn stop(&self, unread: Sides<bool>) {
        self.node.activity().note_finished();
        if self.unjoined == 0 {
            self.node.stop(unread);
        }
    }
}
