//! The protocols of code that a `fail` keeps from being reached, and of links that it cuts.
//!
//! A `fail` may stand for any part of a protocol, so nothing says where the code after it starts.
//! Most often it was put into a program that worked, so the first guess is that it stands for none.
//! If the program is refused on that guess, it is checked again with such code free to do anything.

use rustc_hash::FxHashSet;

use super::Checker;
use super::protocols::State;
use super::types::Ty;
use crate::base::side::{Side, Sides};
use crate::base::stack::deep;
use crate::resolve::tree::{Block, Branch, Call, Callee, Ending, Step};

/// Where a protocol is taken up after a `fail`.
#[derive(Clone, Copy, Default)]
pub(super) enum Resume {
    #[default]
    WhereItStopped,
    Anywhere,
}

#[derive(Default)]
pub(super) struct Unreached {
    resume: Resume,
    pub(super) has_guessed: bool,
    /// Where each piece of code starts that is free to do anything.
    free: Vec<State>,
    /// The links of branches that always fail.
    pub(super) cut_links: Vec<State>,
}

impl Unreached {
    pub(super) fn resuming(resume: Resume) -> Unreached {
        Unreached { resume, ..Unreached::default() }
    }
}

impl Checker<'_> {
    /// Sees to what a let leaves `remaining` on each side where its outermost branch always fails.
    pub(super) fn resume_after(&mut self, branches: &[Branch], remaining: Sides<State>) {
        for side in Side::BOTH {
            let Some(stop) = self.stop_of_line(branches, side) else { continue };
            let protocols = &mut self.typed.protocols;
            let start = remaining[side];
            if !protocols.is_unknown(start) || protocols.acting(start) == protocols.acting(stop) {
                continue;
            }
            match self.unreached.resume {
                Resume::WhereItStopped => {
                    protocols.resolve(start, stop);
                    self.unreached.has_guessed = true;
                }
                // A protocol that is still being inferred is one of the loose ends.
                Resume::Anywhere if protocols.is_unknown(stop) => {}
                Resume::Anywhere => self.unreached.free.push(start),
            }
        }
    }

    fn stop_of_line(&self, branches: &[Branch], side: Side) -> Option<State> {
        let body = &side.choose(branches.first(), branches.last())?.body;
        if body.always_fails { deep(|| self.stop(body, side)) } else { None }
    }

    /// How far a side has got at the block's first `fail`, if every path ends with one.
    fn stop(&self, block: &Block, side: Side) -> Option<State> {
        let arms: Vec<&Block> = match (&block.ending, block.steps.last()) {
            (Ending::Call(Call { callee: Callee::Fail(..), .. }), _) => {
                return Some(self.typed.before[block.end][side]);
            }
            (Ending::Return(_), Some((_, Step::Let(line)))) => {
                return self.stop_of_line(line, side);
            }
            (Ending::Match(matching), _) => matching.arms.iter().map(|arm| &arm.body).collect(),
            (Ending::Case { arms, .. }, _) => arms.iter().map(|arm| &arm.body).collect(),
            (Ending::If(arms, otherwise), _) => {
                arms.iter().map(|(_, arm)| arm).chain([&**otherwise]).collect()
            }
            _ => return None,
        };
        let stops = arms.into_iter().map(|arm| deep(|| self.stop(arm, side)));
        stops.reduce(|first, other| other.and(first))?
    }

    /// No header need state the labels of what never happens, and its unknown types are `()`.
    pub(super) fn excuse_unreached(&mut self) {
        let Unreached { free, cut_links, .. } = &self.unreached;
        let protocols = &mut self.typed.protocols;
        protocols.declare_choices(free);
        let mut pending = protocols.types_carried(&[&free[..], cut_links].concat());
        let mut seen = FxHashSet::default();
        while let Some(ty) = pending.pop().map(|ty| self.typed.types.find(ty)) {
            if self.typed.types.is_unknown(ty) {
                self.typed.types.unify(ty, Ty::UNIT);
                self.wake_accesses();
            } else if seen.insert(ty) {
                pending.extend(self.typed.types.parts(ty));
            }
        }
    }
}
