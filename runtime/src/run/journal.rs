//! Writing down what a run learns from outside, so that rewriting can follow it.
//!
//! Each process writes on a page of its own. The pages of a `try`, a race and a pool's calls are
//! put in their places only at the end, when it is known which of them count.

use std::sync::Mutex;

use cornering_calculus::ir::Entry;
use cornering_calculus::{Behaviour, Inputs, Message, Side, Value};

use super::tree::Node;
use crate::link::lock;

#[derive(Debug)]
pub(crate) struct Journal(Mutex<Written>);

#[derive(Debug, Default)]
struct Written {
    pages: Vec<Page>,
    inputs: Inputs,
    behaviour: Behaviour,
    has_result: bool,
}

#[derive(Debug, Default)]
struct Page {
    lines: Vec<Line>,
    /// Where each `try` in place began that has yet to end.
    open_tries: Vec<usize>,
}

#[derive(Debug)]
enum Line {
    Entry(Entry),
    /// A let, whose branches have this many pages from the first.
    Let {
        first: u32,
        count: u32,
    },
    /// All that is on that page stands here.
    Inline(u32),
}

impl Journal {
    /// A run that can learn nothing but its inputs needs no pages.
    pub(crate) fn new(inputs: Inputs, has_pages: bool) -> Journal {
        let pages = has_pages.then(Page::default).into_iter().collect();
        Journal(Mutex::new(Written { pages, inputs, ..Written::default() }))
    }

    pub(crate) fn write(&self, process: &Node, entry: Entry) {
        self.on_page(process, |page| page.lines.push(Line::Entry(entry)));
    }

    fn on_page(&self, process: &Node, write: impl FnOnce(&mut Page)) {
        write(&mut lock(&self.0).pages[process.page() as usize]);
    }

    /// Gives pages to `first` and its siblings, of which there are `count` in all.
    pub(crate) fn open_pages(&self, first: &Node, count: usize) {
        let pages = &mut lock(&self.0).pages;
        first.set_first_page(pages.len() as u32);
        pages.resize_with(pages.len() + count, Page::default);
    }

    pub(crate) fn write_let(&self, process: &Node, first: &Node, count: usize) {
        self.open_pages(first, count);
        let line = Line::Let { first: first.page(), count: count as u32 };
        self.on_page(process, |page| page.lines.push(line));
    }

    /// What `child` writes, before or after this, counts as written by `process` at this point.
    pub(crate) fn adopt(&self, process: &Node, child: &Node) {
        self.on_page(process, |page| page.lines.push(Line::Inline(child.page())));
    }

    pub(crate) fn begin_try(&self, process: &Node) {
        self.on_page(process, |Page { lines, open_tries }| {
            open_tries.push(lines.len());
            lines.push(Line::Entry(Entry::Succeeded));
        });
    }

    pub(crate) fn end_try(&self, process: &Node, failure: Option<Value>) {
        self.on_page(process, |Page { lines, open_tries }| {
            if let Some((start, failure)) = open_tries.pop().zip(failure) {
                lines.truncate(start);
                lines.push(Line::Entry(Entry::Caught(failure)));
            }
        });
    }

    pub(crate) fn write_boundary(&self, side: Side, is_input: bool, message: Message) {
        let Written { inputs, behaviour, .. } = &mut *lock(&self.0);
        let messages = if is_input { &mut inputs.messages } else { &mut behaviour.messages };
        messages[side].push(message);
    }

    pub(crate) fn write_result(&self, result: Value) {
        let mut written = lock(&self.0);
        (written.behaviour.result, written.has_result) = (result, true);
    }

    /// What the run was given and what it gave, if its result has been taken.
    pub(crate) fn read(&self) -> Option<(Inputs, Behaviour)> {
        let written = lock(&self.0);
        let mut inputs = written.has_result.then(|| written.inputs.clone())?;
        inputs.record.processes = processes(&written.pages);
        Some((inputs, written.behaviour.clone()))
    }
}

/// Numbers the processes from the first page outwards, so that the schedule leaves no trace.
fn processes(pages: &[Page]) -> Vec<Vec<Entry>> {
    let mut queue: Vec<u32> = pages.first().map(|_| 0).into_iter().collect();
    let mut processes = vec![];
    while let Some(&page) = queue.get(processes.len()) {
        let (mut entries, mut reading) = (vec![], vec![pages[page as usize].lines.iter()]);
        while let Some(lines) = reading.last_mut() {
            match lines.next() {
                Some(Line::Entry(entry)) => entries.push(entry.clone()),
                Some(&Line::Let { first, count }) => {
                    entries.push(Entry::Let { first: queue.len() });
                    queue.extend(first..first + count);
                }
                Some(&Line::Inline(page)) => reading.push(pages[page as usize].lines.iter()),
                None => _ = reading.pop(),
            }
        }
        processes.push(entries);
    }
    processes
}
