//! Finding the places in a term where a rule applies.

use std::ops::ControlFlow;

use super::compute::can_compute;
use super::rules::{self, Rule};
use super::sealed::held;
use crate::base::side::Side;
use crate::base::stack::deep;
use crate::core::checked::Checked;
use crate::core::term::{Action, Block, Let, Tail};

/// A place in a [`Term`](super::Term) where a rule applies.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Redex {
    rule: Rule,
    pub(super) path: Vec<Turn>,
    /// The step at which the redex starts. One past the last is the tail.
    pub(super) index: usize,
    pub(super) form: Form,
}

impl Redex {
    /// The rule that applies.
    pub fn rule(&self) -> Rule {
        self.rule
    }
}

/// One move from a block into a block inside it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Turn {
    Branch { step: usize, branch: usize },
    Arm(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Form {
    Finish,
    /// The branch at this index and the next.
    Interact(usize),
    Leave(Side),
    Commute,
    Decide,
    /// A `match` takes the arm at this index.
    Select(usize),
    Unfold,
    /// The value at this index among those of the step or tail.
    Compute(usize),
}

impl Block {
    pub(super) fn descend(&mut self, path: &[Turn]) -> Option<&mut Block> {
        path.iter().try_fold(self, |block, turn| match *turn {
            Turn::Branch { step, branch } => block.steps.get_mut(step)?.branches_mut().nth(branch),
            Turn::Arm(arm) => block.tail.arm_mut(arm),
        })
    }
}

/// A place in a term that has no redex before it.
#[derive(Default)]
pub(super) struct Cursor {
    path: Vec<Turn>,
    index: usize,
}

impl Cursor {
    /// Contracting the leftmost redex can make a new one only with the step before it, or, at the
    /// start of a branch, in the let round it.
    pub(super) fn after(Redex { mut path, index, .. }: Redex) -> Cursor {
        match path.pop_if(|turn| index == 0 && matches!(turn, Turn::Branch { .. })) {
            Some(Turn::Branch { step, .. }) => Cursor { path, index: step },
            _ => Cursor { path, index: index.saturating_sub(1) },
        }
    }
}

/// A walk that meets the redexes in the order of the text.
pub(super) struct Search<'a> {
    program: &'a Checked,
    bias: Side,
    most: usize,
    path: Vec<Turn>,
    pub(super) found: Vec<Redex>,
    pub(super) work: u64,
}

impl<'a> Search<'a> {
    /// Finds the first `most` redexes.
    pub(super) fn run(program: &'a Checked, term: &Block, bias: Side, most: usize) -> Self {
        let mut search = Search { program, bias, most, path: vec![], found: vec![], work: 0 };
        let _ = search.block(term, 0, false);
        search
    }

    /// Finds the first redex from a place onwards.
    pub(super) fn resume(program: &'a Checked, term: &Block, bias: Side, from: &Cursor) -> Self {
        let mut search = Search { program, bias, most: 1, path: vec![], found: vec![], work: 0 };
        let _ = search.onwards(term, &from.path, from.index, false);
        search
    }

    fn onwards(
        &mut self,
        block: &Block,
        path: &[Turn],
        index: usize,
        in_arm: bool,
    ) -> ControlFlow<()> {
        let Some((&turn, path)) = path.split_first() else {
            return self.block(block, index, in_arm);
        };
        let (inner, inner_in_arm) = match turn {
            Turn::Branch { step, branch } => {
                (block.steps[step].action.branches().get(branch), in_arm)
            }
            Turn::Arm(arm) => (block.tail.arm(arm), true),
        };
        self.path.push(turn);
        deep(|| {
            inner.into_iter().try_for_each(|inner| self.onwards(inner, path, index, inner_in_arm))
        })?;
        self.path.pop();
        match turn {
            Turn::Branch { step, branch } => {
                self.branches(block.steps[step].action.branches(), step, branch + 1, in_arm)?;
                self.block(block, step + 1, in_arm)
            }
            Turn::Arm(arm) => self.arms(&block.tail, arm + 1),
        }
    }

    fn note(&mut self, rule: Option<Rule>, index: usize, form: Form) -> ControlFlow<()> {
        self.work += 1;
        if let Some(rule) = rule {
            self.work += 10 + self.path.len() as u64;
            self.found.push(Redex { rule, path: self.path.clone(), index, form });
        }
        if self.found.len() < self.most {
            ControlFlow::Continue(())
        } else {
            ControlFlow::Break(())
        }
    }

    /// `in_arm` says whether some case, `if` or `match` above has yet to be decided.
    fn block(&mut self, block: &Block, start: usize, in_arm: bool) -> ControlFlow<()> {
        for (step, index) in block.steps.range(start..).zip(start..) {
            self.note(rules::commutation(block, index, self.bias), index, Form::Commute)?;
            match &step.action {
                Action::Put { value, .. } => {
                    let computes = can_compute(self.program, value, &mut self.work);
                    self.note(computes.then_some(Rule::Compute), index, Form::Compute(0))?;
                }
                Action::Let(group) => {
                    let is_last = index + 1 == block.steps.len();
                    let holds = is_last && held(block, &mut self.work).is_some();
                    let finishes = rules::can_finish(group) && !holds;
                    self.note(finishes.then_some(Rule::R0), index, Form::Finish)?;
                    self.let_step(group, index, in_arm)?;
                }
                Action::Get { .. } | Action::Pick { .. } => {}
            }
        }
        let end = block.steps.len();
        self.note(rules::decision(&block.tail).map(|_| Rule::If), end, Form::Decide)?;
        if let Some(arm) = rules::selection(self.program, &block.tail) {
            self.note(Some(Rule::Match), end, Form::Select(arm))?;
        }
        for (position, value) in block.tail.values().iter().enumerate() {
            let computes = can_compute(self.program, value, &mut self.work);
            self.note(computes.then_some(Rule::Compute), end, Form::Compute(position))?;
        }
        self.note((!in_arm && self.unfolds(block)).then_some(Rule::Call), end, Form::Unfold)?;
        self.arms(&block.tail, 0)
    }

    fn arms(&mut self, tail: &Tail, start: usize) -> ControlFlow<()> {
        if tail.is_sealed() {
            return ControlFlow::Continue(());
        }
        let mut arms = (start..).map_while(|position| Some((position, tail.arm(position)?)));
        arms.try_for_each(|(position, arm)| self.inside(Turn::Arm(position), arm, true))
    }

    fn let_step(&mut self, group: &Let, index: usize, in_arm: bool) -> ControlFlow<()> {
        // A call cannot unfold once it is in an arm, so a case waits for those beside it.
        let calls_wait =
            !in_arm && group.branches.iter().any(|b| b.steps.is_empty() && self.unfolds(b));
        let exit = |side| {
            rules::exit(group, side)
                .filter(|rule| !(calls_wait && matches!(rule, Rule::C4 | Rule::C6)))
        };
        self.note(exit(Side::Left), index, Form::Leave(Side::Left))?;
        for (position, pair) in group.branches.windows(2).enumerate() {
            self.note(rules::interaction(&pair[0], &pair[1]), index, Form::Interact(position))?;
        }
        self.note(exit(Side::Right), index, Form::Leave(Side::Right))?;
        self.branches(&group.branches, index, 0, in_arm)
    }

    fn branches(
        &mut self,
        all: &[Block],
        index: usize,
        start: usize,
        in_arm: bool,
    ) -> ControlFlow<()> {
        let mut branches = (start..).zip(&all[start..]);
        branches.try_for_each(|(branch, block)| {
            self.inside(Turn::Branch { step: index, branch }, block, in_arm)
        })
    }

    fn unfolds(&self, block: &Block) -> bool {
        matches!(&block.tail, Tail::Call { callee, .. } if self.program.processes[*callee].body.is_some())
    }

    fn inside(&mut self, turn: Turn, block: &Block, in_arm: bool) -> ControlFlow<()> {
        self.path.push(turn);
        deep(|| self.block(block, 0, in_arm))?;
        self.path.pop();
        ControlFlow::Continue(())
    }
}
