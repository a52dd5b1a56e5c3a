//! All that some states lead to, as it is written.

use rustc_hash::FxHashSet;

use super::{Evidence, Node, Protocols, State};
use crate::check::types::Ty;

impl Protocols {
    fn reached_from(&self, starts: &[State]) -> Vec<State> {
        let (mut pending, mut seen, mut reached) = (starts.to_vec(), FxHashSet::default(), vec![]);
        while let Some(state) = pending.pop().map(|state| self.follow(state)) {
            if seen.insert(state) {
                reached.push(state);
                pending.extend(self.written_after(state));
                if let Node::Then { first, .. } = self.nodes[state] {
                    pending.push(first);
                }
            }
        }
        reached
    }

    /// Takes each choice that these lead to as stated, with the labels that it has so far.
    pub(in crate::check) fn declare_choices(&mut self, starts: &[State]) {
        for state in self.reached_from(starts) {
            if let Node::Choice { evidence, .. } = &mut self.nodes[state] {
                *evidence = Evidence::Declared;
            }
        }
    }

    /// The types of the messages that these lead to, and those that named protocols are given.
    pub(in crate::check) fn types_carried(&self, starts: &[State]) -> Vec<Ty> {
        let carried = |state: State| match self.nodes[state] {
            Node::Message { ty, .. } => Some(ty),
            Node::Named { instance, .. } => Some(instance.arguments),
            _ => None,
        };
        self.reached_from(starts).into_iter().filter_map(carried).collect()
    }
}
