//! The boundaries and links that a process can reach.

use std::collections::{HashSet, VecDeque};

use cornering_calculus::ir::{Action, Block, State, Tail};
use cornering_calculus::{Process, Side};

use crate::svg::clip;

/// Each with its title: the outer sides that are used, and then the links, callers first.
pub(super) fn reachable(process: Process<'_>) -> Vec<(String, State)> {
    let (program, mut found) = (process.checked(), vec![]);
    for side in Side::BOTH.into_iter().filter(|&side| !process.protocol(side).is_end()) {
        let name = clip(process.name());
        let title = side.choose(format!("(outside) | {name}"), format!("{name} | (outside)"));
        found.push((title, process.info().protocols[side]));
    }
    let mut seen = HashSet::from([process.symbol()]);
    let mut pending = VecDeque::from([process.symbol()]);
    while let Some(owner) = pending.pop_front() {
        let body = program.processes.get(&owner).and_then(|info| info.body.as_ref());
        for block in body.into_iter().flat_map(Block::blocks) {
            for step in &block.steps {
                let Action::Let(group) = &step.action else { continue };
                let branch = |index: usize| match group.branches[index].as_call() {
                    Some(name) => clip(&program.names[name]),
                    None => format!("#{}", index + 1),
                };
                for (index, &link) in group.links.iter().enumerate() {
                    let (left, right) = (branch(index), branch(index + 1));
                    found.push((
                        format!("{left} | {right}, in {}", clip(&program.names[owner])),
                        link,
                    ));
                }
            }
            if let Tail::Call { name, .. } = block.tail {
                pending.extend(seen.insert(name).then_some(name));
            }
        }
    }
    found
}
