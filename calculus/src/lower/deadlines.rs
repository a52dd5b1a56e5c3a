//! Which labels a process may pick for the outside, with `after`.
//!
//! Only an outer boundary can be hurried. That is judged here, where every mirror image, instance
//! and function has been written out.

use index_vec::{IndexVec, define_index_type, index_vec};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::{Lowered, Lowerer};
use crate::base::diagnostic::Diagnostic;
use crate::base::side::{Side, Sides};
use crate::base::source::Span;
use crate::core::term::{Arm, Block, ProcessId, Tail};
use crate::resolve::graph::groups;
use crate::resolve::tree::Group;

/// What some part of a body does on one side.
#[derive(Clone, Copy)]
enum Deed<'a> {
    Hurries(&'a Arm, Span),
    Calls(ProcessId, Span),
}

define_index_type! {
    /// One side of one process.
    struct Boundary = u32;
}

fn boundary(process: ProcessId, side: Side) -> Boundary {
    Boundary::new(2 * process.index() + side as usize)
}

/// Visits each deed, with its side, and the start of the branch that this side faces, if any.
fn for_each_deed<'a>(body: &'a Block, mut visit: impl FnMut(Deed<'a>, Side, Option<Span>)) {
    let mut pending = vec![(body, Sides([None; 2]))];
    while let Some((block, faces)) = pending.pop() {
        for branches in block.steps.iter().map(|step| step.action.branches()) {
            pending.extend(branches.iter().enumerate().map(|(index, branch)| {
                let neighbour =
                    |side: Side| branches.get(side.choose(index.wrapping_sub(1), index + 1));
                (
                    branch,
                    Sides::from_fn(|side| neighbour(side).map(Block::first_span).or(faces[side])),
                )
            }));
        }
        pending.extend(block.tail.arms().map(|arm| (arm, faces)));
        match block.tail {
            Tail::Call { callee, .. } => {
                let deed = Deed::Calls(callee, block.tail_span);
                Side::BOTH.into_iter().for_each(|side| visit(deed, side, faces[side]));
            }
            Tail::Case { side, ref arms } => {
                let hurried = arms.iter().find_map(|arm| Some((arm, arm.after.as_ref()?.span())));
                hurried
                    .into_iter()
                    .for_each(|(arm, span)| visit(Deed::Hurries(arm, span), side, faces[side]));
            }
            _ => {}
        }
    }
}

impl Lowerer<'_> {
    pub(super) fn note_deadlines(&mut self) -> Lowered<()> {
        if !self.has_deadlines {
            return Ok(());
        }
        let count = 2 * self.core.processes.len();
        let mut own: IndexVec<Boundary, _> = index_vec![vec![]; count];
        let mut calls: IndexVec<Boundary, _> = index_vec![vec![]; count];
        let mut on_links = vec![];
        for (process, info) in self.core.processes.iter_enumerated() {
            let Some(body) = &info.body else { continue };
            for_each_deed(body, |deed, side, faces| match (deed, faces) {
                (Deed::Hurries(arm, span), None) => {
                    own[boundary(process, side)].push((arm.label, span))
                }
                (Deed::Calls(callee, _), None) => {
                    calls[boundary(process, side)].push(boundary(callee, side).index())
                }
                (Deed::Hurries(_, span), Some(neighbour)) => {
                    on_links.push((span, None, side, neighbour))
                }
                (Deed::Calls(callee, span), Some(neighbour)) => {
                    on_links.push((span, Some(callee), side, neighbour))
                }
            });
        }
        // For each side, all its labels, and the place of one of its deadlines.
        let mut labels: IndexVec<Boundary, _> = index_vec![vec![]; count];
        let mut places: IndexVec<Boundary, _> = index_vec![None; count];
        for Group::<Boundary> { members, .. } in groups(&calls.raw) {
            let (mut all, mut place) = (IndexSet::<_, FxBuildHasher>::default(), None);
            for &member in &members {
                all.extend(own[member].iter().map(|&(label, _)| label));
                place = place.or(own[member].first().map(|&(_, span)| span));
                for &callee in &calls[member] {
                    all.extend(&labels[callee]);
                    place = place.or(places[callee]);
                    self.expand(labels[callee].len(), Span::START)?;
                }
            }
            for member in members {
                self.expand(all.len(), Span::START)?;
                (labels[member], places[member]) = (all.iter().copied().collect(), place);
            }
        }
        on_links.sort_unstable();
        for (span, callee, side, neighbour) in on_links {
            let deadline = callee.map_or(Some(span), |callee| places[boundary(callee, side)]);
            if let Some(deadline) = deadline {
                let callee = callee.map(|callee| self.core.process_name(callee));
                return Err(hurried_link(callee, side, span)
                    .related(deadline, "the deadline is here")
                    .related(neighbour, "it would hurry this branch"));
            }
        }
        for (process, info) in self.core.processes.iter_mut_enumerated() {
            info.deadlines =
                Sides::from_fn(|side| std::mem::take(&mut labels[boundary(process, side)]));
            info.deadline_places = Sides::from_fn(|side| places[boundary(process, side)]);
        }
        Ok(())
    }
}

fn hurried_link(callee: Option<&str>, side: Side, span: Span) -> Diagnostic {
    let subject = callee.map_or("this case".to_owned(), |name| format!("`{name}`"));
    Diagnostic::new(
        span,
        format!("{subject} has an `after` on its {side}, which faces another branch"),
    )
    .note("only an outer boundary can be hurried")
    .help("limit the work itself with `try within 2s { … }`, and pick a label by how that ends")
}
