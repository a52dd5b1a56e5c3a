//! A pool in a fused run. It waits for its input and for its calls at once, and whichever wakes it
//! first must keep the other from making it ready a second time.

use std::task::{Context, Poll};

use cornering_calculus::Side;

use super::external::{ExternalEvent, ExternalWait};
use super::queues::EntryId;
use super::scheduler::{ProcessEntry, Scheduler};
use super::{Over, Polling};
use crate::vm::Wait;

impl Scheduler {
    #[inline(never)]
    pub(super) fn serve_pool(
        &mut self,
        id: EntryId,
        input: Side,
        run: &Polling<'_>,
    ) -> Result<(), Over> {
        let ProcessEntry { process, ports, external, .. } = &mut self.entries[id as usize];
        let ExternalWait { waker, event } =
            ExternalWait::of(external, || self.wakes.waker(id, run.task));
        let mut cx = Context::from_waker(waker);
        let port = &mut ports[input];
        let is_local = port.shared.is_none();
        let incoming = match &mut port.shared {
            Some(end) => end.poll_peek(&cx),
            None => self.queues.peek(port, input),
        };
        let on_queue = is_local && incoming.is_none();
        *event = None;
        match process.poll_pool(run.scope, incoming, &mut cx) {
            Poll::Ready(None) => return Err(Over::Stopped(id)),
            Poll::Ready(Some(())) => self.ready.push_back(id),
            Poll::Pending => {
                *event = Some(ExternalEvent::Pool { on_queue });
                if on_queue {
                    self.queues.note_wait(&ports[input], id, Wait::Message);
                }
            }
        }
        Ok(())
    }
}
