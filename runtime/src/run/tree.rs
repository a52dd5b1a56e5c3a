//! Where each process stands in the line and what it is doing, kept so that others can ask.

use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, Mutex, Weak};
use std::task::Waker;

use cornering_calculus::Side;
use smallvec::SmallVec;

use super::front::Marks;
use super::path::ProcessPath;
use crate::link::lock;
use crate::vm::{Address, Code, Outlook};

/// A process in the tree of lets: its place among the branches of its own.
#[derive(Clone, Debug)]
pub(crate) struct Node {
    siblings: Arc<Siblings>,
    index: u32,
}

/// The branches of one let.
#[derive(Debug)]
pub(crate) struct Siblings {
    /// The run's first process has no parent, and no siblings.
    parent: Option<Node>,
    /// The fork site, or the first process's routine.
    site: u32,
    /// How many lets the parent has forked, with this one.
    round: u32,
    /// What the parent does when the let is over.
    after: Outlook,
    statuses: SmallVec<[Status; 2]>,
}

#[derive(Debug)]
struct Status {
    activity: Activity,
    marks: Marks,
    is_watched: AtomicBool,
    contacts: Mutex<Contacts>,
}

#[derive(Debug, Default)]
struct Contacts {
    branches: Weak<Siblings>,
    /// Kept only in a run that drains.
    waker: Option<Waker>,
}

/// Twice the address of a process's last pause, plus one while it waits there.
#[derive(Debug)]
pub(crate) struct Activity(AtomicU32);

impl Activity {
    /// An address that no instruction has.
    const FINISHED: u32 = u32::MAX;

    #[inline(always)]
    pub(crate) fn note(&self, at: Address, waiting: bool) {
        self.0.store(at << 1 | u32::from(waiting), Relaxed);
    }

    pub(crate) fn note_finished(&self) {
        self.0.store(Activity::FINISHED, Relaxed);
    }
}

impl Siblings {
    fn new(
        parent: Option<Node>,
        site: u32,
        round: u32,
        after: Outlook,
        entries: impl Iterator<Item = Address>,
    ) -> Arc<Siblings> {
        let status = |entry| Status {
            activity: Activity(AtomicU32::new(entry << 1)),
            marks: Marks::default(),
            is_watched: AtomicBool::new(false),
            contacts: Mutex::default(),
        };
        Arc::new(Siblings { parent, site, round, after, statuses: entries.map(status).collect() })
    }

    pub(crate) fn node(self: &Arc<Siblings>, index: usize) -> Node {
        Node { siblings: self.clone(), index: index as u32 }
    }

    fn outermost(self: &Arc<Siblings>, side: Side) -> Node {
        self.node(side.choose(0, self.statuses.len() - 1))
    }
}

/// Lets nest without limit, so the chain of parents is dropped in a loop.
impl Drop for Siblings {
    fn drop(&mut self) {
        let mut parent = self.parent.take();
        while let Some(mut siblings) = parent.and_then(|node| Arc::into_inner(node.siblings)) {
            parent = siblings.parent.take();
        }
    }
}

impl Node {
    pub(crate) fn first(code: &Code, routine: u32) -> Node {
        let entry = code.routines[routine as usize].entry;
        Node {
            siblings: Siblings::new(None, routine, 1, Outlook::default(), [entry].into_iter()),
            index: 0,
        }
    }

    pub(crate) fn fork(&self, code: &Code, site: u32, round: u32, after: Outlook) -> Arc<Siblings> {
        let branches = code.forks[site as usize].branches.iter();
        let entries = branches.map(|branch| code.routines[branch.routine as usize].entry);
        let siblings = Siblings::new(Some(self.clone()), site, round, after, entries);
        lock(&self.status().contacts).branches = Arc::downgrade(&siblings);
        if self.is_reached() {
            Side::BOTH
                .into_iter()
                .for_each(|side| self.pass_marks_to(&siblings.outermost(side), side));
        }
        siblings
    }

    #[inline(always)]
    fn status(&self) -> &Status {
        &self.siblings.statuses[self.index as usize]
    }

    #[inline(always)]
    pub(crate) fn activity(&self) -> &Activity {
        &self.status().activity
    }

    /// This process's part of its path.
    pub(crate) fn name(&self, code: &Code) -> String {
        let Siblings { parent, site, round, .. } = &*self.siblings;
        let program = code.program.checked();
        let name = match parent {
            None => &program.names[program.processes[*site as usize].name],
            Some(_) => &code.forks[*site as usize].branches[self.index as usize].name,
        };
        if *round == 1 { name.to_owned() } else { format!("{name}@{round}") }
    }

    pub(crate) fn path(&self, code: &Code) -> ProcessPath {
        let line: Vec<&Node> =
            std::iter::successors(Some(self), |node| node.siblings.parent.as_ref()).collect();
        line.into_iter()
            .rev()
            .fold(ProcessPath::default(), |path, node| path.child(node.name(code)))
    }

    /// The address of its last pause, and whether it waits there. `None` once it has finished.
    pub(super) fn last_pause(&self) -> Option<(Address, bool)> {
        let activity = self.status().activity.0.load(Relaxed);
        (activity != Activity::FINISHED).then_some((activity >> 1, activity & 1 == 1))
    }

    /// The branches of its latest let, while any is alive.
    pub(super) fn branches(&self) -> Option<impl DoubleEndedIterator<Item = Node> + use<>> {
        let siblings = lock(&self.status().contacts).branches.upgrade()?;
        Some((0..siblings.statuses.len()).map(move |index| siblings.node(index)))
    }

    pub(super) fn outermost_branch(&self, side: Side) -> Option<Node> {
        Some(lock(&self.status().contacts).branches.upgrade()?.outermost(side))
    }

    pub(super) fn is_outermost(&self, side: Side) -> bool {
        self.index as usize == side.choose(0, self.siblings.statuses.len() - 1)
    }

    /// This process, and each let round it whose link on `side` it has borrowed.
    pub(super) fn outwards(&self, side: Side) -> impl Iterator<Item = &Node> {
        std::iter::successors(Some(self), move |node| {
            node.siblings.parent.as_ref().filter(|_| node.is_outermost(side))
        })
    }

    /// The way that the next message travels on a borrowed link, once it has been given back.
    pub(super) fn after_its_let(&self, side: Side) -> Option<Side> {
        self.siblings.after.0[side].filter(|_| self.is_outermost(side))
    }

    /// The branch at the other end of its link on `side`, unless that is the outside.
    pub(super) fn neighbour(&self, side: Side) -> Option<Node> {
        let owner = self.outwards(side).find(|node| !node.is_outermost(side))?;
        Some(owner.siblings.node(owner.index as usize + side.choose(0, 2) - 1))
    }

    #[inline(always)]
    pub(super) fn marks(&self) -> &Marks {
        &self.status().marks
    }

    /// Has it woken when a failure reaches it. Gives `false` if that was seen to already.
    #[inline]
    pub(crate) fn watch(&self, waker: impl FnOnce() -> Waker) -> bool {
        let Status { is_watched, contacts, .. } = self.status();
        let is_new = !is_watched.load(Relaxed);
        if is_new {
            is_watched.store(true, Relaxed);
            lock(contacts).waker = Some(waker());
        }
        is_new
    }

    pub(super) fn take_waker(&self) -> Option<Waker> {
        lock(&self.status().contacts).waker.take()
    }

    pub(super) fn wake(&self) {
        let waker = lock(&self.status().contacts).waker.clone();
        waker.into_iter().for_each(Waker::wake);
    }
}
