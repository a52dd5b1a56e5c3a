//! How many states a protocol has, found without writing its sequences out.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Node, Protocols, State};
use crate::base::limits;
use crate::base::stack::deep;
use crate::check::types::Types;

#[derive(Debug, Default)]
pub(in crate::check) struct Sizes {
    /// These count a state once for each way to it, so each takes no more than a sum.
    estimates: FxHashMap<State, usize>,
    counts: FxHashMap<State, usize>,
}

impl Sizes {
    pub(in crate::check) fn is_within_limit(
        &mut self,
        protocols: &Protocols,
        types: &Types,
        state: State,
    ) -> bool {
        let all_are_small =
            protocols.sequences.is_empty() && protocols.nodes.len() <= limits::PROTOCOL_STATES;
        let start = protocols.acting(state);
        if all_are_small || self.estimate(protocols, start) <= limits::PROTOCOL_STATES {
            return true;
        }
        let count = self.count(protocols, types, start);
        self.estimates.insert(start, count);
        count <= limits::PROTOCOL_STATES
    }

    fn estimate(&mut self, protocols: &Protocols, start: State) -> usize {
        let mut pending = vec![(start, false)];
        while let Some((state, parts_done)) = pending.pop() {
            if !parts_done && self.estimates.contains_key(&state) {
                continue;
            }
            let first = if let Node::Then { first, .. } = protocols.nodes[state] {
                Some(first)
            } else {
                None
            };
            let parts =
                protocols.written_after(state).chain(first).map(|part| protocols.acting(part));
            if parts_done {
                let own = usize::from(first.is_none() && state != State::END);
                let sum = parts.map(|part| self.estimates[&part]).fold(own, usize::saturating_add);
                self.estimates.insert(state, sum);
            } else {
                // A way that leads back here adds nothing.
                self.estimates.insert(state, 0);
                pending.push((state, true));
                pending.extend(parts.map(|part| (part, false)));
            }
        }
        self.estimates[&start]
    }

    /// Messages that are alike and have the same state after them count as one.
    fn count(&mut self, protocols: &Protocols, types: &Types, start: State) -> usize {
        if let Some(&known) = self.counts.get(&start) {
            return known;
        }
        let (mut seen, mut messages) = (FxHashSet::default(), FxHashSet::default());
        let (mut count, mut pending) = (0, vec![start]);
        while let Some(state) = pending.pop().filter(|_| count <= limits::PROTOCOL_STATES) {
            let state = protocols.acting(state);
            if !seen.insert(state) {
                continue;
            }
            count += match protocols.nodes[state] {
                Node::Then { first, .. } => {
                    deep(|| self.count(protocols, types, protocols.acting(first)))
                }
                Node::Message { toward, ty, next, .. } => {
                    usize::from(messages.insert((toward, types.find(ty), protocols.acting(next))))
                }
                Node::Choice { .. } => 1,
                _ => 0,
            };
            pending.extend(protocols.written_after(state));
        }
        *self.counts.entry(start).or_insert(count)
    }
}
