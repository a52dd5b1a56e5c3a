//! Which items lead back to themselves.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

/// Items that all lead to each other.
pub(super) struct Group {
    pub(super) members: Vec<usize>,
    pub(super) recursive: bool,
}

/// Groups items by mutual reference. Each group comes after those that it refers to.
pub(super) fn groups(references: impl IntoIterator<Item = Vec<usize>>) -> Vec<Group> {
    let references: Vec<Vec<usize>> = references.into_iter().collect();
    let mut graph = DiGraph::<(), ()>::new();
    for _ in &references {
        graph.add_node(());
    }
    for (from, targets) in references.iter().enumerate() {
        for &to in targets {
            graph.add_edge(NodeIndex::new(from), NodeIndex::new(to), ());
        }
    }
    let group = |nodes: Vec<NodeIndex>| {
        let mut members: Vec<usize> = nodes.into_iter().map(NodeIndex::index).collect();
        members.sort_unstable();
        let recursive = members.len() > 1 || references[members[0]].contains(&members[0]);
        Group { members, recursive }
    };
    // Unlike petgraph's other algorithm, this one does not recurse.
    kosaraju_scc(&graph).into_iter().map(group).collect()
}
