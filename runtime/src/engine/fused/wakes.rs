//! Wake-ups that come from outside a fused run, each for one of its processes.

use std::collections::VecDeque;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::sync::{Arc, Mutex};
use std::task::{Wake, Waker};

use super::queues::EntryId;
use crate::link::lock;

#[derive(Default)]
pub(super) struct Wakes {
    list: Mutex<WakeList>,
    /// Set while the list has the task's waker and no process, so that most polls need no lock.
    is_quiet: AtomicBool,
}

#[derive(Default)]
struct WakeList {
    woken: Vec<EntryId>,
    task: Option<Waker>,
}

struct ProcessWaker {
    wakes: Arc<Wakes>,
    id: EntryId,
}

impl Wakes {
    pub(super) fn waker(self: &Arc<Self>, id: EntryId) -> Waker {
        Arc::new(ProcessWaker { wakes: self.clone(), id }).into()
    }

    /// Moves the processes woken so far to `woken`. Any later wake-up also wakes `task`.
    pub(super) fn collect(&self, woken: &mut VecDeque<EntryId>, task: &Waker) {
        if self.is_quiet.load(Acquire) {
            return;
        }
        let mut list = lock(&self.list);
        woken.extend(list.woken.drain(..));
        list.task.get_or_insert_with(|| task.clone());
        self.is_quiet.store(true, Release);
    }
}

impl Wake for ProcessWaker {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        let mut list = lock(&self.wakes.list);
        self.wakes.is_quiet.store(false, Release);
        list.woken.push(self.id);
        let task = list.task.take();
        drop(list);
        task.into_iter().for_each(Waker::wake);
    }
}
