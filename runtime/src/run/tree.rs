//! Where each process stands in the line and what it is doing, kept so that others can ask.

use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Weak};
use std::task::Waker;
use std::time::{Duration, SystemTime};

use cornering_calculus::Side;
use smallvec::SmallVec;

use super::front::Marks;
use super::path::ProcessPath;
use crate::link::Latch;
use crate::vm::{Address, Code, Outlook};

/// A process in the tree of lets: its place among the branches of its own.
#[derive(Clone, Debug)]
pub(crate) struct Node {
    siblings: Arc<Siblings>,
    index: u32,
}

/// Tells apart the processes that are alive at one time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct NodeId(usize, u32);

/// The branches of one let.
#[derive(Debug)]
pub(crate) struct Siblings {
    parentage: Parentage,
    /// The fork site, or the first process's routine.
    site: u32,
    /// How many lets and pools the parent has had, with this one.
    round: u32,
    /// What the parent does when the let is over.
    after: Outlook,
    /// In a run that is recorded, the first branch's page of the journal.
    first_page: AtomicU32,
    statuses: SmallVec<[Status; 2]>,
}

#[derive(Debug)]
enum Parentage {
    /// The process whose let this is.
    Let(Node),
    /// The first process of a run, or of one nested in it. It has no siblings, and no failure travels
    /// to it or from it along the line.
    First(Option<Box<Starter>>),
}

/// The process that started a nested run, which may linger, and must not make that one's let seem alive.
#[derive(Debug)]
struct Starter {
    siblings: Weak<Siblings>,
    index: u32,
    purpose: Purpose,
}

/// What a nested run is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Purpose {
    /// A pool's call for this item, from 1.
    Call(u64),
    Try,
    /// This branch of a race, from 0.
    Race(u32),
    /// The undo of the resource of this age.
    Undo(u64),
}

#[derive(Debug, Default)]
pub(crate) struct Status {
    pub(crate) activity: Activity,
    pub(super) marks: Marks,
    is_watched: AtomicBool,
    /// When its wait ends, in milliseconds since 1970, or else zero.
    until: AtomicU64,
    contacts: Latch<Contacts>,
}

#[derive(Debug, Default)]
struct Contacts {
    branches: Weak<Siblings>,
    /// Kept only in a run that drains.
    waker: Option<Waker>,
}

/// Twice the address of a process's last pause, plus one while it waits there.
#[derive(Debug, Default)]
pub(crate) struct Activity(AtomicU32);

impl Activity {
    /// An address that no instruction has.
    const FINISHED: u32 = u32::MAX;

    #[inline(always)]
    pub(crate) fn note(&self, at: Address, waiting: bool) {
        self.0.store(at << 1 | u32::from(waiting), Relaxed);
    }

    /// Siblings' activities share a cache line, which a loop must not keep writing to.
    #[inline(always)]
    pub(crate) fn note_if_new(&self, at: Address, waiting: bool) {
        if self.0.load(Relaxed) != at << 1 | u32::from(waiting) {
            self.note(at, waiting);
        }
    }

    pub(crate) fn note_finished(&self) {
        self.0.store(Activity::FINISHED, Relaxed);
    }
}

impl Siblings {
    #[inline(always)]
    fn new(
        parentage: Parentage,
        site: u32,
        round: u32,
        after: Outlook,
        count: usize,
        entry: impl Fn(usize) -> Address,
    ) -> Arc<Siblings> {
        let statuses = match count {
            1 | 2 => SmallVec::from_buf_and_len(Default::default(), count),
            _ => SmallVec::from_vec((0..count).map(|_| Status::default()).collect()),
        };
        let first_page = AtomicU32::new(0);
        let siblings = Arc::new(Siblings { parentage, site, round, after, first_page, statuses });
        for (index, status) in siblings.statuses.iter().enumerate() {
            status.activity.note(entry(index), false);
        }
        siblings
    }

    pub(crate) fn into_node(self: Arc<Siblings>, index: usize) -> Node {
        Node { siblings: self, index: index as u32 }
    }

    pub(crate) fn node(self: &Arc<Siblings>, index: usize) -> Node {
        self.clone().into_node(index)
    }

    fn parent(&self) -> Option<&Node> {
        if let Parentage::Let(parent) = &self.parentage { Some(parent) } else { None }
    }

    fn take_parent(&mut self) -> Option<Node> {
        match std::mem::replace(&mut self.parentage, Parentage::First(None)) {
            Parentage::Let(parent) => Some(parent),
            Parentage::First(_) => None,
        }
    }

    fn outermost(self: &Arc<Siblings>, side: Side) -> Node {
        self.node(side.choose(0, self.statuses.len() - 1))
    }
}

/// Lets nest without limit, so the chain of parents is dropped in a loop.
impl Drop for Siblings {
    fn drop(&mut self) {
        let mut parent = self.take_parent();
        while let Some(mut siblings) = parent.and_then(|node| Arc::into_inner(node.siblings)) {
            parent = siblings.take_parent();
        }
    }
}

impl Node {
    pub(crate) fn first(code: &Code, routine: u32) -> Node {
        Node::alone(code, None, routine, 1)
    }

    /// The first process of a run that this one nests in its own.
    pub(crate) fn nested(&self, code: &Code, routine: u32, round: u32, purpose: Purpose) -> Node {
        let caller =
            Starter { siblings: Arc::downgrade(&self.siblings), index: self.index, purpose };
        Node::alone(code, Some(Box::new(caller)), routine, round)
    }

    fn alone(code: &Code, caller: Option<Box<Starter>>, routine: u32, round: u32) -> Node {
        let entry = |_| code.routines[routine as usize].entry;
        Siblings::new(Parentage::First(caller), routine, round, Outlook::default(), 1, entry)
            .into_node(0)
    }

    pub(crate) fn fork(&self, code: &Code, site: u32, round: u32, after: Outlook) -> Arc<Siblings> {
        let branches = &code.forks[site as usize].branches;
        let entry = |index: usize| code.routines[branches[index].routine as usize].entry;
        let siblings =
            Siblings::new(Parentage::Let(self.clone()), site, round, after, branches.len(), entry);
        self.status().contacts.lock().branches = Arc::downgrade(&siblings);
        if self.is_reached() {
            Side::BOTH
                .into_iter()
                .for_each(|side| self.pass_marks_to(&siblings.outermost(side), side));
        }
        siblings
    }

    #[inline(always)]
    pub(crate) fn status(&self) -> &Status {
        &self.siblings.statuses[self.index as usize]
    }

    #[inline(always)]
    pub(crate) fn activity(&self) -> &Activity {
        &self.status().activity
    }

    /// This process's part of its path.
    pub(crate) fn name(&self, code: &Code) -> String {
        let Siblings { parentage, site, round, .. } = &*self.siblings;
        let (program, site) = (code.program.checked(), *site as usize);
        let routine = || &program.names[program.processes[site].name];
        let name = match parentage {
            Parentage::Let(_) => code.forks[site].branches[self.index as usize].name.to_string(),
            Parentage::First(None) => routine().to_owned(),
            Parentage::First(Some(caller)) => match caller.purpose {
                Purpose::Call(number) => format!("{}#{number}", routine()),
                Purpose::Try => "try".to_owned(),
                Purpose::Race(branch) => format!("race#{}", branch + 1),
                Purpose::Undo(_) => "undo".to_owned(),
            },
        };
        if *round == 1 { name } else { format!("{name}@{round}") }
    }

    pub(crate) fn path(&self, code: &Code) -> ProcessPath {
        let line: Vec<Node> = std::iter::successors(Some(self.clone()), Node::starter).collect();
        line.into_iter()
            .rev()
            .fold(ProcessPath::default(), |path, node| path.child(node.name(code)))
    }

    /// The process that started it. One that is gone has stopped its nested runs, except for undos.
    fn starter(&self) -> Option<Node> {
        match &self.siblings.parentage {
            Parentage::Let(parent) => Some(parent.clone()),
            Parentage::First(caller) => {
                let Starter { siblings, index, .. } = caller.as_deref()?;
                Some(Node { siblings: siblings.upgrade()?, index: *index })
            }
        }
    }

    pub(super) fn id(&self) -> NodeId {
        NodeId(Arc::as_ptr(&self.siblings).addr(), self.index)
    }

    /// For the first process of a nested run, who started that and why.
    pub(super) fn origin(&self) -> Option<(NodeId, Purpose)> {
        let Parentage::First(Some(caller)) = &self.siblings.parentage else { return None };
        Some((NodeId(caller.siblings.as_ptr().addr(), caller.index), caller.purpose))
    }

    /// Whether it is a nested run's first process, but runs in the run that starts with `host`.
    pub(crate) fn is_a_guest_of(&self, host: &Node) -> bool {
        self.origin().is_some() && self.id() != host.id()
    }

    pub(super) fn page(&self) -> u32 {
        self.siblings.first_page.load(Relaxed) + self.index
    }

    pub(super) fn set_first_page(&self, page: u32) {
        self.siblings.first_page.store(page, Relaxed);
    }

    /// Tells the census when the wait that is about to begin will end, in milliseconds since 1970.
    pub(crate) fn note_until(&self, time: Option<i64>) {
        self.status().until.store(time.map_or(0, |time| time.max(1) as u64), Relaxed);
    }

    pub(super) fn until(&self) -> Option<SystemTime> {
        let time = Some(self.status().until.load(Relaxed)).filter(|&time| time > 0)?;
        SystemTime::UNIX_EPOCH.checked_add(Duration::from_millis(time))
    }

    /// The address of its last pause, and whether it waits there. `None` once it has finished.
    pub(super) fn last_pause(&self) -> Option<(Address, bool)> {
        let activity = self.status().activity.0.load(Relaxed);
        (activity != Activity::FINISHED).then_some((activity >> 1, activity & 1 == 1))
    }

    /// The branches of its latest let, while any is alive.
    pub(super) fn branches(&self) -> Option<impl DoubleEndedIterator<Item = Node> + use<>> {
        let siblings = self.status().contacts.lock().branches.upgrade()?;
        Some((0..siblings.statuses.len()).map(move |index| siblings.node(index)))
    }

    pub(super) fn outermost_branch(&self, side: Side) -> Option<Node> {
        Some(self.status().contacts.lock().branches.upgrade()?.outermost(side))
    }

    pub(super) fn is_outermost(&self, side: Side) -> bool {
        self.index as usize == side.choose(0, self.siblings.statuses.len() - 1)
    }

    /// This process, and each let round it whose link on `side` it has borrowed.
    pub(super) fn outwards(&self, side: Side) -> impl Iterator<Item = &Node> {
        std::iter::successors(Some(self), move |node| {
            node.siblings.parent().filter(|_| node.is_outermost(side))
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
            contacts.lock().waker = Some(waker());
        }
        is_new
    }

    pub(super) fn take_waker(&self) -> Option<Waker> {
        self.status().contacts.lock().waker.take()
    }

    pub(super) fn wake(&self) {
        let waker = self.status().contacts.lock().waker.clone();
        waker.into_iter().for_each(Waker::wake);
    }
}
