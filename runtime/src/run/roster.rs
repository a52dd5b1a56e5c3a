//! The nested runs that are going, for the census.
//!
//! They are kept here and not in the tree, so that other processes need no room for them.

use std::collections::BTreeMap;
use std::sync::Mutex;

use super::tree::{Node, NodeId, Purpose};
use crate::link::lock;

/// The first process of each, by who started it and why.
#[derive(Debug, Default)]
pub(super) struct Roster(Mutex<BTreeMap<(NodeId, Purpose), Node>>);

impl Roster {
    pub(super) fn add(&self, first: &Node) {
        lock(&self.0).extend(first.origin().map(|origin| (origin, first.clone())));
    }

    pub(super) fn remove(&self, first: &Node) {
        if let Some(origin) = first.origin() {
            lock(&self.0).remove(&origin);
        }
    }

    /// Oldest first.
    pub(super) fn started_by(&self, process: &Node) -> Vec<Node> {
        let origins = (process.id(), Purpose::Call(0))..=(process.id(), Purpose::Undo(u64::MAX));
        lock(&self.0).range(origins).map(|(_, first)| first.clone()).collect()
    }

    pub(super) fn undos(&self) -> Vec<Node> {
        let all = lock(&self.0);
        let undos = all.iter().filter(|((_, purpose), _)| matches!(purpose, Purpose::Undo(_)));
        undos.map(|(_, first)| first.clone()).collect()
    }
}
