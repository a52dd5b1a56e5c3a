//! Which events must come before which.

use super::{Kind, Trace};

#[derive(Clone, Default)]
struct Firsts {
    spawn: Option<usize>,
    exit: Option<usize>,
    stop: Option<usize>,
}

impl Trace {
    /// Which events stand below all the others, in order of time: the run's failure, and the
    /// undoing with which its first process then ends.
    pub(super) fn epilogue(&self) -> Vec<bool> {
        let mut closing = vec![false; self.events.len()];
        let Some(failure) = self.events.iter().position(|event| event.kind == Kind::Fail) else {
            return closing;
        };
        let mut goes_on: Vec<bool> = self.processes.iter().map(|it| it.parent.is_some()).collect();
        for (index, event) in self.events.iter().enumerate().skip(failure).rev() {
            goes_on[event.process] |= !matches!(event.kind, Kind::Retry | Kind::Undo);
            closing[index] = event.kind == Kind::Fail || !goes_on[event.process];
        }
        closing
    }

    /// For each event, the first of those that share its row; and which events come before which.
    pub(super) fn causes(&self, epilogue: &[bool]) -> (Vec<usize>, Vec<(usize, usize)>) {
        let count = self.processes.len();
        let (mut leaders, mut causes) = (Vec::from_iter(0..self.events.len()), vec![]);
        // For each process: the events that its next must follow, and the stops of its children.
        let (mut latest, mut stops) = (vec![vec![]; count], vec![vec![]; count]);
        // For each process, the first start, exit and stop among the children of its last fork.
        let mut firsts = vec![Firsts::default(); count];
        for (index, event) in self.events.iter().enumerate() {
            let process = &self.processes[event.process];
            let stop = process.stop.filter(|&stop| self.events[stop].process == event.process);
            if epilogue[index] && (event.kind != Kind::Fail || process.stop.is_some()) {
                continue;
            }
            if stop == Some(index) {
                if let Some(parent) = process.parent {
                    // The losers of a race are stopped together, because the winner has ended.
                    leaders[index] = *firsts[parent].stop.get_or_insert(index);
                    causes.extend(firsts[parent].exit.map(|exit| (exit, index)));
                    latest[parent].push(index);
                }
                continue;
            }
            leaders[index] = event.peer.map_or(index, |peer| peer.min(index));
            let mut before = std::mem::replace(&mut latest[event.process], vec![index]);
            if matches!(event.kind, Kind::Catch | Kind::Undo | Kind::Retry) {
                before.append(&mut stops[event.process]);
            }
            match (event.kind, process.parent) {
                (Kind::Spawn, Some(parent)) => {
                    if event.branch == 0 {
                        before = std::mem::replace(&mut latest[parent], vec![index]);
                        firsts[parent] = Firsts { spawn: Some(index), ..Firsts::default() };
                    }
                    leaders[index] = firsts[parent].spawn.unwrap_or(index);
                    stops[parent].extend(stop);
                }
                (kind, Some(parent)) if kind.is_work() || kind == Kind::Exit => {
                    // A pool goes on beside its calls, which are drawn as lasting while it did.
                    let is_step = |&&step: &&usize| stop.is_none() && !epilogue[step];
                    before.extend(latest[parent].first().filter(is_step));
                    if kind == Kind::Exit {
                        latest[parent].push(index);
                        firsts[parent].exit.get_or_insert(index);
                    }
                }
                // The outside has no spawn, and its name takes the first row.
                _ if before.is_empty() && index > 0 && self.events[0].kind == Kind::Spawn => {
                    before.push(0)
                }
                _ => {}
            }
            causes.extend(before.into_iter().map(|cause| (cause, index)));
        }
        // A stop ends its lifelines, so it follows even what they did after it by the clock.
        for (process, last) in self.processes.iter().zip(latest) {
            causes.extend(last.into_iter().filter_map(|event| Some((event, process.stop?))));
        }
        (leaders, causes)
    }
}
