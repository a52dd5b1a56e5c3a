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
    /// Made when a process first needs a waker.
    inbox: Option<Arc<Inbox>>,
    collected: VecDeque<EntryId>,
}

struct Inbox {
    list: Mutex<WakeList>,
    /// Whether the list has anyone on it, so that most polls need no lock.
    has_any: AtomicBool,
}

struct WakeList {
    woken: Vec<EntryId>,
    /// Taken by the first wake-up since the last were collected.
    task: Option<Waker>,
}

struct ProcessWaker {
    inbox: Arc<Inbox>,
    id: EntryId,
}

impl Wakes {
    /// A waker for one process, which also wakes `task`.
    pub(super) fn waker(&mut self, id: EntryId, task: &Waker) -> Waker {
        let inbox = self.inbox.get_or_insert_with(|| {
            let list = Mutex::new(WakeList { woken: vec![], task: Some(task.clone()) });
            Arc::new(Inbox { list, has_any: AtomicBool::new(false) })
        });
        Arc::new(ProcessWaker { inbox: inbox.clone(), id }).into()
    }

    /// Takes in the processes woken so far. Any later wake-up also wakes `task`.
    #[inline(always)]
    pub(super) fn collect(&mut self, task: &Waker) {
        if let Some(inbox) = self.inbox.as_ref().filter(|inbox| inbox.has_any.load(Acquire)) {
            inbox.empty_into(&mut self.collected, task);
        }
    }

    pub(super) fn add(&mut self, id: EntryId) {
        self.collected.push_back(id);
    }

    #[inline]
    pub(super) fn next(&mut self) -> Option<EntryId> {
        self.collected.pop_front()
    }

    /// The run is over, and its wakers must not reach another.
    #[inline]
    pub(super) fn forget(&mut self) {
        self.inbox = None;
        self.collected.clear();
    }
}

impl Inbox {
    fn empty_into(&self, collected: &mut VecDeque<EntryId>, task: &Waker) {
        let mut list = lock(&self.list);
        self.has_any.store(false, Release);
        collected.extend(list.woken.drain(..));
        list.task = Some(task.clone());
    }
}

impl Wake for ProcessWaker {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        let mut list = lock(&self.inbox.list);
        list.woken.push(self.id);
        self.inbox.has_any.store(true, Release);
        let task = list.task.take();
        drop(list);
        task.into_iter().for_each(Waker::wake);
    }
}
