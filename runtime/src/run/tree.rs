//! Where each process stands in the line and what it is doing, kept so that others can ask.

use std::fmt;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, Mutex, Weak};

use cornering_calculus::Location;
use cornering_calculus::limits::grouped;
use smallvec::SmallVec;

use crate::link::lock;
use crate::vm::{Address, Code, Instruction};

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
    #[inline(always)]
    pub(crate) fn note(&self, at: Address, waiting: bool) {
        self.0.store(at << 1 | u32::from(waiting), Relaxed);
    }

    /// An address that no instruction has.
    pub(crate) fn note_finished(&self) {
        self.0.store(u32::MAX, Relaxed);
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
            None => &program.names[program.processes.keys()[*site as usize]],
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

    /// What this process is doing or, if it waits for branches, what they are doing.
    pub(crate) fn census(&self, code: &Code) -> Census {
        let mut census = Census { waiting: vec![], more: 0 };
        let mut pending = vec![self.clone()];
        while let Some(node) = pending.pop() {
            let activity = node.status().activity.0.load(Relaxed);
            let Some(&instruction) = code.instructions.get((activity >> 1) as usize) else {
                continue;
            };
            let branches = lock(&node.status().branches).upgrade();
            if let Some(siblings) =
                branches.filter(|_| matches!(instruction, Instruction::Fork { .. }))
            {
                pending
                    .extend((0..siblings.statuses.len()).rev().map(|index| siblings.node(index)));
            } else if census.waiting.len() == Census::MOST {
                census.more += 1;
            } else {
                let span = code.origins[(activity >> 1) as usize].span;
                census.waiting.push(Waiting {
                    process: node.path(code).to_string(),
                    activity: describe(code, activity >> 1, activity & 1 == 1),
                    location: code.program.source().locate(span),
                });
            }
        }
        census
    }
}

fn describe(code: &Code, at: Address, waiting: bool) -> String {
    let (program, origin) = (code.program.checked(), code.origins[at as usize]);
    let (names, ty) = (&program.names, program.show_type(origin.ty));
    match code.instructions[at as usize] {
        Instruction::Get { side, .. } if waiting => format!("waits for {ty} from the {side}"),
        Instruction::Put { side, .. } if waiting => format!("waits for the {side} to take {ty}"),
        Instruction::Pick { side, label } | Instruction::PickThenPut { side, label, .. }
            if waiting =>
        {
            format!("waits for the {side} to take `{}`", &names[label])
        }
        Instruction::Case { side, table, .. } if waiting => {
            let labels = code.tables[table as usize].iter().map(|arm| arm.0);
            format!("waits for {} from the {side}", names.list(labels, "or"))
        }
        Instruction::Operation { index, .. } if waiting => {
            format!(
                "waits for the operation `{}`",
                &names[program.operations.keys()[index as usize]]
            )
        }
        _ => format!("is running `{}`", &names[origin.within]),
    }
}

/// The name of a process, the same in every run: `main/sieve*3/filter`.
#[derive(Clone, Debug, Default)]
pub(crate) struct ProcessPath {
    before: String,
    last: String,
    repeats: usize,
}

impl ProcessPath {
    pub(crate) fn child(&self, name: String) -> ProcessPath {
        // Past this length the start of a path gives way to a hash, so that depth costs nothing.
        const LONGEST: usize = 200;
        if name == self.last {
            return ProcessPath { repeats: self.repeats + 1, ..self.clone() };
        }
        let mut before = if self.repeats == 0 { String::new() } else { format!("{self}/") };
        if before.len() > LONGEST {
            let fnv = |hash: u64, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
            before = format!("~{:016x}/", before.bytes().fold(0xcbf2_9ce4_8422_2325, fnv));
        }
        ProcessPath { before, last: name, repeats: 1 }
    }
}

impl fmt::Display for ProcessPath {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.before, self.last)?;
        if self.repeats > 1 { write!(f, "*{}", self.repeats) } else { Ok(()) }
    }
}

/// Who is waiting for what in a run, from left to right. It displays as a line for each process.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Census {
    /// The first fifty processes that have not finished.
    pub waiting: Vec<Waiting>,
    /// How many more there are.
    pub more: usize,
}

/// One process in a [`Census`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Waiting {
    /// Its path, such as `main/baker`.
    pub process: String,
    /// What it is doing, such as `waits for Dough from the left`.
    pub activity: String,
    /// Where it is in the source.
    pub location: Location,
}

impl Census {
    const MOST: usize = 50;
}

impl fmt::Display for Census {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let line = |Waiting { process, activity, location }: &Waiting| {
            format!("`{process}` {activity}, at {location}")
        };
        let more = (self.more > 0).then(|| format!("and {} more", grouped(self.more)));
        f.write_str(&self.waiting.iter().map(line).chain(more).collect::<Vec<_>>().join("\n"))
    }
}
