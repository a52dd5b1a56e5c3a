//! Columns for processes and rows for events.
//!
//! Rows follow cause and effect, not the clock, and treat each message as a rendezvous. Checked
//! programs can always run that way, so a run has one picture on every engine and schedule. Only a
//! pool's own events can come in another order.

use std::collections::HashMap;

use super::{Kind, Trace};

impl Trace {
    pub(super) fn lay_out(&mut self) {
        self.order_columns();
        self.pair_messages();
        let (leaders, causes) = self.causes();
        let rows = longest_paths(
            self.events.len(),
            causes.into_iter().map(|(cause, effect)| (leaders[cause], leaders[effect])),
        );
        let events = self.events.iter_mut().zip(leaders);
        for (event, leader) in events.filter(|(event, _)| event.kind != Kind::Fail) {
            event.row = rows[leader];
            self.rows = self.rows.max(event.row + 1);
        }
        // A failure comes after everything, the drain included, so its long caption covers nothing.
        for event in self.events.iter_mut().filter(|event| event.kind == Kind::Fail) {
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

    /// For each event, the first of those that share its row; and which events come before which.
    fn causes(&self) -> (Vec<usize>, Vec<(usize, usize)>) {
        let (mut leaders, mut causes) = (vec![], vec![]);
        // For each process, the events that its next must follow, and the first spawn of its let.
        let mut latest: Vec<Vec<usize>> = vec![vec![]; self.processes.len()];
        let mut first_spawn = vec![None; self.processes.len()];
        for (index, event) in self.events.iter().enumerate() {
            let mut leader = event.peer.map_or(index, |peer| peer.min(index));
            let mut before = std::mem::replace(&mut latest[event.process], vec![index]);
            match (event.kind, self.processes[event.process].parent) {
                (Kind::Spawn, Some(parent)) if event.branch == 0 => {
                    before = std::mem::replace(&mut latest[parent], vec![index]);
                    first_spawn[parent] = Some(index);
                }
                (Kind::Spawn, Some(parent)) => leader = first_spawn[parent].unwrap_or(index),
                (Kind::Op | Kind::Exit, Some(parent)) => {
                    // A pool goes on beside its calls, which are drawn as lasting while it did.
                    let is_step = |&&step: &&usize| self.events[step].kind != Kind::Fail;
                    before.extend(latest[parent].first().filter(is_step));
                    latest[parent].extend((event.kind == Kind::Exit).then_some(index));
                }
                // The outside has no spawn, and its name takes the first row.
                _ if before.is_empty() && index > 0 && self.events[0].kind == Kind::Spawn => {
                    before.push(0)
                }
                _ => {}
            }
            leaders.push(leader);
            causes.extend(before.into_iter().map(|cause| (cause, index)));
        }
        (leaders, causes)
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
