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
    let mut seen = HashSet::from([process.id()]);
    let mut pending = VecDeque::from([process.id()]);
    while let Some(owner) = pending.pop_front() {
        let body = program.processes[owner].body.as_ref();
        for block in body.into_iter().flat_map(Block::blocks) {
            for step in &block.steps {
                let Action::Let(group) = &step.action else { continue };
                let names: Vec<String> =
                    program.branch_names(group).map(|name| clip(&name.to_string())).collect();
                for (index, &link) in group.links.iter().enumerate() {
                    let (left, right) = (&names[index], &names[index + 1]);
                    found.push((
                        format!("{left} | {right}, in {}", clip(program.process_name(owner))),
                        link,
                    ));
                }
            }
            if let Tail::Call { callee, .. } = block.tail {
                pending.extend(seen.insert(callee).then_some(callee));
            }
        }
    }
    found
}
