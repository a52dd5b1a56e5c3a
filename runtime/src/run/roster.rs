//! The calls that a run's pools have going, for the census.
//!
//! They are kept here and not in the tree, so that processes which are no pools need no room for them.

use std::collections::BTreeMap;
use std::sync::Mutex;

use super::tree::{Node, NodeId};
use crate::link::lock;

/// The first process of each call, by its pool and its number.
#[derive(Debug, Default)]
pub(super) struct Roster(Mutex<BTreeMap<(NodeId, u64), Node>>);

impl Roster {
    pub(super) fn add(&self, call: &Node) {
        lock(&self.0).extend(call.place_in_pool().map(|place| (place, call.clone())));
    }

    pub(super) fn remove(&self, call: &Node) {
        if let Some(place) = call.place_in_pool() {
            lock(&self.0).remove(&place);
        }
    }

    /// Oldest first.
    pub(super) fn calls_of(&self, pool: &Node) -> Vec<Node> {
        let places = (pool.id(), 0)..=(pool.id(), u64::MAX);
        lock(&self.0).range(places).map(|(_, call)| call.clone()).collect()
    }
}
