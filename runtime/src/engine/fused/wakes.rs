//! Wake-ups that come from outside a fused run, each for one of its processes.

use std::sync::{Arc, Mutex};
use std::task::{Wake, Waker};

use super::queues::Id;
use crate::sync::lock;

#[derive(Default)]
pub(super) struct Wakes(Mutex<Pending>);

#[derive(Default)]
struct Pending {
    woken: Vec<Id>,
    task: Option<Waker>,
}

struct ProcessWaker {
    wakes: Arc<Wakes>,
    id: Id,
}

impl Wakes {
    pub(super) fn waker(self: &Arc<Self>, id: Id) -> Waker {
        Arc::new(ProcessWaker { wakes: self.clone(), id }).into()
    }

    /// Swaps the processes woken so far for `empty`. Any later wake-up also wakes `task`.
    pub(super) fn collect(&self, empty: &mut Vec<Id>, task: &Waker) {
        let mut pending = lock(&self.0);
        std::mem::swap(&mut pending.woken, empty);
        pending.task.get_or_insert_with(|| task.clone());
    }
}

impl Wake for ProcessWaker {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        let mut pending = lock(&self.wakes.0);
        pending.woken.push(self.id);
        let task = pending.task.take();
        drop(pending);
        task.into_iter().for_each(Waker::wake);
    }
}
