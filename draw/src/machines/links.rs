//! The boundaries and links that a process can reach.

use std::collections::{HashSet, VecDeque};

use cornering_calculus::ir::{Action, Block, State, Tail};
use cornering_calculus::{Process, Side};

use super::tree::{Tree, within_limit};
use crate::error::DrawError;
use crate::svg::clip;

/// The machines to draw, with their titles. The instances of a generic process repeat its links,
/// so one that would look just like an earlier one is left out.
pub(super) fn machines(process: Process<'_>) -> Result<Vec<(String, Tree)>, DrawError> {
    let (mut machines, mut drawn, mut steps) = (vec![], HashSet::new(), 0);
    for (title, start) in reachable(process) {
        let tree = Tree::of(process.checked(), start)?;
        if drawn.insert((title.clone(), tree.transitions.clone())) {
            steps += tree.steps();
            within_limit(steps)?;
            machines.push((title, tree));
        }
    }
    Ok(machines)
}

/// Each with its title: the outer sides that are used, and then the links, callers first.
fn reachable(process: Process<'_>) -> Vec<(String, State)> {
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
        let mut calls = vec![];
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
                calls.push((block.tail_span, callee));
            }
        }
        calls.sort_unstable();
        pending.extend(calls.into_iter().map(|(_, callee)| callee).filter(|&it| seen.insert(it)));
    }
    found
}
