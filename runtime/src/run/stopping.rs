//! Who is to be told when a run is settled. Each is there only if something has asked.

use std::task::Waker;

use smallvec::SmallVec;
use tokio::task::AbortHandle;
use tokio_util::sync::CancellationToken;

pub(crate) type AbortHandles = SmallVec<[AbortHandle; 2]>;

#[derive(Debug, Default)]
pub(super) struct Stopping {
    pub(super) supervisor: Option<Waker>,
    pub(super) token: Option<CancellationToken>,
    /// Those that the supervisor would drop, if it were not lent to a branch that may be slow.
    pub(super) tasks: AbortHandles,
}

impl Stopping {
    #[inline]
    pub(super) fn tell(self) {
        self.tasks.iter().for_each(AbortHandle::abort);
        self.token.iter().for_each(CancellationToken::cancel);
        self.supervisor.into_iter().for_each(Waker::wake);
    }
}
