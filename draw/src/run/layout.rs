//! Columns for processes and rows for events.
//!
//! Rows follow cause and effect, not the clock, and treat each message as a rendezvous. Checked
//! programs can always run that way, so a run has one picture on every engine and schedule. Only a
//! pool's own events can come in another order, and what is stopped may have got more or less far.

use std::cmp::Reverse;
use std::collections::HashMap;

use super::{Kind, Trace};

/// The events that must share a row, and the columns that they and their line take up.
#[derive(Clone, Copy)]
struct Figure {
    leader: usize,
    left: usize,
    right: usize,
    events: usize,
}

impl Trace {
    pub(super) fn lay_out(&mut self) {
        self.order_columns();
        self.pair_messages();
        self.find_stops();
        let epilogue = self.epilogue();
        let (leaders, causes) = self.causes(&epilogue);
        let mut rows = longest_paths(
            self.events.len(),
            causes.into_iter().map(|(cause, effect)| (leaders[cause], leaders[effect])),
        );
        self.separate(self.figures(&leaders, &epilogue), &mut rows);
        for (index, event) in self.events.iter_mut().enumerate().filter(|it| !epilogue[it.0]) {
            event.row = rows[leaders[index]];
            self.rows = self.rows.max(event.row + 1);
        }
        // A failure comes after everything, the drain included, so its long caption covers nothing.
        for (_, event) in self.events.iter_mut().enumerate().filter(|it| epilogue[it.0]) {
            (event.row, self.rows) = (self.rows, self.rows + 1);
        }
    }

    /// A let starts its branches from left to right, so they were met in that order.
    fn order_columns(&mut self) {
        let mut branches = vec![vec![]; self.processes.len()];
        let mut pending = vec![];
        for (index, process) in self.processes.iter().enumerate().rev() {
            process.parent.map_or(&mut pending, |parent| &mut branches[parent]).push(index);
        }
        pending.sort_by_key(|&index| match &*self.processes[index].path {
            "(right)" => 0,
            "(left)" => 2,
            _ => 1,
        });
        let (mut columns, mut next) = (vec![0; self.processes.len()], 0);
        while let Some(index) = pending.pop() {
            (columns[index], next) = (next, next + 1);
            pending.append(&mut branches[index]);
        }
        let mut processes: Vec<_> = columns.iter().zip(self.processes.drain(..)).collect();
        processes.sort_unstable_by_key(|(column, _)| **column);
        self.processes = processes.into_iter().map(|(_, process)| process).collect();
        self.processes
            .iter_mut()
            .flat_map(|process| &mut process.parent)
            .for_each(|parent| *parent = columns[*parent]);
        self.events.iter_mut().for_each(|event| event.process = columns[event.process]);
    }

    fn pair_messages(&mut self) {
        let (mut in_transit, mut pairs) = (HashMap::new(), vec![]);
        for (index, event) in self.events.iter().enumerate() {
            let Some(key) = event.detail.link.as_deref().zip(event.detail.seq) else { continue };
            if event.kind.sends() {
                in_transit.insert(key, index);
            } else if event.kind.receives() {
                pairs.extend(in_transit.remove(&key).map(|sent| (sent, index)));
            }
        }
        for (sent, received) in pairs {
            (self.events[sent].peer, self.events[received].peer) = (Some(received), Some(sent));
        }
    }

    /// A process with no exit ends at the nearest stop round it.
    fn find_stops(&mut self) {
        let count = self.processes.len();
        let (mut nearest, mut exited) = (vec![None; count], vec![false; count]);
        for (index, event) in self.events.iter().enumerate().rev() {
            exited[event.process] |= event.kind == Kind::Exit;
            if event.kind == Kind::Stop {
                nearest[event.process] = Some(index);
            }
        }
        for (column, process) in self.processes.iter_mut().enumerate() {
            let (own, outer) = (nearest[column], process.parent.and_then(|it| nearest[it]));
            nearest[column] = own.or(outer);
            process.stop = own.or(outer.filter(|_| !exited[column]));
            process.stop.into_iter().for_each(|stop| self.events[stop].reach = Some(column));
        }
    }

    fn figures(&self, leaders: &[usize], epilogue: &[bool]) -> Vec<Figure> {
        let mut figures = vec![None; self.events.len()];
        for (index, event) in self.events.iter().enumerate().filter(|it| !epilogue[it.0]) {
            let parent = self.processes[event.process].parent.filter(|_| event.kind == Kind::Spawn);
            let (left, right) =
                (parent.unwrap_or(event.process), event.reach.unwrap_or(event.process));
            let leader = leaders[index];
            let it = figures[leader].get_or_insert(Figure { leader, left, right, events: 0 });
            (it.left, it.right, it.events) =
                (it.left.min(left), it.right.max(right), it.events + 1);
        }
        figures.into_iter().flatten().collect()
    }

    /// A pool's arrows, and the lines to its calls, cross the columns of calls that are still going.
    /// What they would run over moves to a row of its own, below.
    fn separate(&self, mut figures: Vec<Figure>, rows: &mut [usize]) {
        figures.sort_by_key(|figure| (rows[figure.leader], figure.left, Reverse(figure.right)));
        let by_row: Vec<_> = figures.chunk_by(|a, b| rows[a.leader] == rows[b.leader]).collect();
        let kind = |figure: &Figure| self.events[figure.leader].kind;
        // The columns that a join may leave from, just under the row above.
        let (mut added, mut joins) = (0, vec![]);
        for figures in by_row {
            let runs_along_a_join = |figure: &Figure| {
                let next = joins.get(joins.partition_point(|&column| column <= figure.left));
                let is_lone_child = kind(figure) == Kind::Spawn && figure.events == 1;
                is_lone_child && next.is_some_and(|&column| column < figure.right)
            };
            added += usize::from(figures.iter().any(runs_along_a_join));
            let (mut open, mut deepest) = (vec![], 0);
            for figure in figures {
                while open.pop_if(|right| *right <= figure.left).is_some() {}
                rows[figure.leader] += added + open.len();
                deepest = deepest.max(open.len());
                open.push(figure.right);
            }
            added += deepest;
            let ends = figures.iter().filter(|it| matches!(kind(it), Kind::Exit | Kind::Stop));
            joins = ends.map(|figure| figure.left).collect();
        }
    }
}

/// The length of the longest path to each node. A cycle is cut at its earliest node: a hosted
/// process that serves both its sides at once can make one.
fn longest_paths(count: usize, edges: impl Iterator<Item = (usize, usize)>) -> Vec<usize> {
    let (mut after, mut unmet) = (vec![vec![]; count], vec![0_usize; count]);
    for (from, to) in edges.filter(|(from, to)| from != to) {
        after[from].push(to);
        unmet[to] += 1;
    }
    let (mut lengths, mut placed) = (vec![0; count], vec![false; count]);
    let mut ready: Vec<usize> = (0..count).filter(|&node| unmet[node] == 0).collect();
    let mut earliest = 0..count;
    while let Some(node) = ready.pop().or_else(|| earliest.find(|&node| !placed[node])) {
        if std::mem::replace(&mut placed[node], true) {
            continue;
        }
        for &next in after[node].iter().filter(|&&next| !placed[next]) {
            lengths[next] = lengths[next].max(lengths[node] + 1);
            unmet[next] -= 1;
            ready.extend((unmet[next] == 0).then_some(next));
        }
    }
    lengths
}
