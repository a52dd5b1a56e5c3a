//! Who is to be told when a run is settled. Each is there only if something has asked.

use std::task::Waker;

use tokio_util::sync::CancellationToken;

use super::control::Control;
use crate::link::lock;

#[derive(Debug, Default)]
pub(super) struct Stopping {
    pub(super) supervisor: Option<Waker>,
    pub(super) token: Option<CancellationToken>,
}

impl Stopping {
    #[inline]
    pub(super) fn tell(self) {
        self.token.iter().for_each(CancellationToken::cancel);
        self.supervisor.into_iter().for_each(Waker::wake);
    }
}

impl Control {
    /// A token that is cancelled once the run is settled.
    pub(crate) fn settled(&self) -> CancellationToken {
        let token = self.until_settled(|stopping| stopping.token.get_or_insert_default().clone());
        token.unwrap_or_else(|| {
            let token = CancellationToken::new();
            token.cancel();
            token
        })
    }

    /// Has a task woken when the run starts to drain, and when it is settled.
    pub(crate) fn supervise_from(&self, task: &Waker) {
        let registered = self.until_settled(|stopping| stopping.supervisor = Some(task.clone()));
        if registered.is_none() || self.is_draining() {
            task.wake_by_ref();
        }
    }

    fn until_settled<T>(&self, change: impl FnOnce(&mut Stopping) -> T) -> Option<T> {
        let mut state = lock(&self.state);
        (!self.is_settled()).then(|| change(&mut state.stopping))
    }
}
