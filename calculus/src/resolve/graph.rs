//! Which items lead back to themselves.

use index_vec::Idx;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use super::tree::Group;

/// Groups items by mutual reference. Each group comes after those that it refers to.
pub(crate) fn groups<T: Idx>(references: &[Vec<usize>]) -> Vec<Group<T>> {
    let mut graph = DiGraph::<(), ()>::new();
    for _ in references {
        graph.add_node(());
    }
    for (from, targets) in references.iter().enumerate() {
        for &to in targets {
            graph.add_edge(NodeIndex::new(from), NodeIndex::new(to), ());
        }
    }
    let group = |nodes: Vec<NodeIndex>| {
        let first = nodes[0].index();
        let recursive = nodes.len() > 1 || references[first].contains(&first);
        let mut members: Vec<T> =
            nodes.into_iter().map(|node| T::from_usize(node.index())).collect();
        members.sort_unstable();
        Group { members, recursive }
    };
    // Unlike petgraph's other algorithm, this one does not recurse.
    kosaraju_scc(&graph).into_iter().map(group).collect()
}
