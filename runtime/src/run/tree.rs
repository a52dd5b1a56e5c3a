//! Where each process stands in the line and what it is doing, kept so that others can ask.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, Mutex, Weak};

use smallvec::SmallVec;

use super::path::ProcessPath;
use crate::link::lock;
use crate::vm::{Address, Code};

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
    statuses: SmallVec<[Status; 2]>,
}

#[derive(Debug)]
struct Status {
    activity: Activity,
    branches: Mutex<Weak<Siblings>>,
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
        entries: impl Iterator<Item = Address>,
    ) -> Arc<Siblings> {
        let status = |entry| Status {
            activity: Activity(AtomicU32::new(entry << 1)),
            branches: Mutex::default(),
        };
        Arc::new(Siblings { parent, site, round, statuses: entries.map(status).collect() })
    }

    pub(crate) fn node(self: &Arc<Siblings>, index: usize) -> Node {
        Node { siblings: self.clone(), index: index as u32 }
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
        Node { siblings: Siblings::new(None, routine, 1, [entry].into_iter()), index: 0 }
    }

    pub(crate) fn fork(&self, code: &Code, site: u32, round: u32) -> Arc<Siblings> {
        let branches = code.forks[site as usize].branches.iter();
        let entries = branches.map(|branch| code.routines[branch.routine as usize].entry);
        let siblings = Siblings::new(Some(self.clone()), site, round, entries);
        *lock(&self.status().branches) = Arc::downgrade(&siblings);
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
        let siblings = lock(&self.status().branches).upgrade()?;
        Some((0..siblings.statuses.len()).map(move |index| siblings.node(index)))
    }
}
