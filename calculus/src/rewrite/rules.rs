//! The rewrite rules: when each applies, and what it does.

use std::fmt;

use super::matching::choice;
use super::substitute::Substitution;
use super::{Budget, RewriteError};
use crate::base::side::Side::{self, Left, Right};
use crate::core::checked::Checked;
use crate::core::expr::{Expr, ExprKind};
use crate::core::term::{Action, Block, Let, Pattern, Step, Tail};
use crate::core::value::Value;

use self::Act::{Case, Get, Pick, Put};

/// A rewrite rule. `R0` to `R10` are the paper's; `C1` to `C10` are their twins for choice.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Rule {
    /// A let whose branches have all finished gives their results to its body.
    R0,
    /// A value crosses a link rightwards.
    R1,
    /// A value crosses a link leftwards.
    R2,
    /// A `putL` leaves a let from its first branch.
    R3,
    /// A `getL` leaves a let from its first branch.
    R4,
    /// A `putR` leaves a let from its last branch.
    R5,
    /// A `getR` leaves a let from its last branch.
    R6,
    /// A put passes a put on the other side.
    R7,
    /// A get passes a put on the other side.
    R8,
    /// A put passes a get on the other side, unless it sends what that get receives.
    R9,
    /// A get passes a get on the other side.
    R10,
    /// A label crosses a link rightwards.
    C1,
    /// A label crosses a link leftwards.
    C2,
    /// A `pickL` leaves a let from its first branch.
    C3,
    /// A `caseL` leaves a let from its first branch.
    C4,
    /// A `pickR` leaves a let from its last branch.
    C5,
    /// A `caseR` leaves a let from its last branch.
    C6,
    /// As `R7`, where one of the two, or both, is a pick.
    C7,
    /// As `R8`, where the put is a pick or the get is a case.
    C8,
    /// A pick passes a get on the other side.
    C9,
    /// A case passes a get on the other side, unless its deadline uses what that get receives.
    C10,
    /// An `if` on a literal takes its arm.
    If,
    /// A recursive call unfolds.
    Call,
    /// The operators and operation bodies in one value are worked out.
    Compute,
    /// A `match` on a value of which enough is known takes its first arm that fits.
    Match,
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}"))
    }
}

/// An action, as the rules' left-hand sides see it.
#[derive(Clone, Copy)]
enum Act<'a> {
    Put(Side, &'a Expr),
    Get(Side, &'a Pattern),
    Pick(Side),
    /// With the value after `after`, if it has one.
    Case(Side, Option<&'a Expr>),
}

impl Block {
    /// The action that the term starting at step `index` begins with.
    fn act(&self, index: usize) -> Option<Act<'_>> {
        match (self.steps.get(index).map(|step| &step.action), &self.tail) {
            (Some(Action::Put { side, value, .. }), _) => Some(Put(*side, value)),
            (Some(Action::Get { side, pattern, .. }), _) => Some(Get(*side, pattern)),
            (Some(Action::Pick { side, .. }), _) => Some(Pick(*side)),
            (None, Tail::Case { side, .. }) => Some(Case(*side, self.tail.values().first())),
            _ => None,
        }
    }
}

/// R0.
pub(super) fn can_finish(group: &Let) -> bool {
    group.branches.iter().all(|branch| branch.as_value().is_some())
}

/// The rule by which two neighbouring branches interact.
pub(super) fn interaction(left: &Block, right: &Block) -> Option<Rule> {
    match (left.act(0)?, right.act(0)?) {
        (Put(Right, _), Get(Left, _)) => Some(Rule::R1),
        (Get(Right, _), Put(Left, _)) => Some(Rule::R2),
        (Pick(Right), Case(Left, _)) => Some(Rule::C1),
        (Case(Right, _), Pick(Left)) => Some(Rule::C2),
        _ => None,
    }
}

/// The rule by which an action leaves a let from the outermost branch on `side`.
pub(super) fn exit(group: &Let, side: Side) -> Option<Rule> {
    match (side, group.branches[outermost(group, side)].act(0)?) {
        (Left, Put(Left, _)) => Some(Rule::R3),
        (Left, Get(Left, _)) => Some(Rule::R4),
        (Right, Put(Right, _)) => Some(Rule::R5),
        (Right, Get(Right, _)) => Some(Rule::R6),
        (Left, Pick(Left)) => Some(Rule::C3),
        (Left, Case(Left, _)) => Some(Rule::C4),
        (Right, Pick(Right)) => Some(Rule::C5),
        (Right, Case(Right, _)) => Some(Rule::C6),
        _ => None,
    }
}

/// The rule by which the action after step `index` passes it, being on the favoured side.
pub(super) fn commutation(block: &Block, index: usize, bias: Side) -> Option<Rule> {
    let (first, second) = (block.act(index)?, block.act(index + 1)?);
    let side = |(Put(side, _) | Get(side, _) | Pick(side) | Case(side, _))| side;
    if side(first) == bias || side(second) != bias {
        return None;
    }
    match (first, second) {
        (Put(..), Put(..)) => Some(Rule::R7),
        (Put(..), Get(..)) => Some(Rule::R8),
        (Get(_, pattern), Put(_, value)) => (!uses(value, pattern)).then_some(Rule::R9),
        (Get(..), Get(..)) => Some(Rule::R10),
        (Put(..) | Pick(_), Put(..) | Pick(_)) => Some(Rule::C7),
        (Put(..) | Pick(_), Get(..) | Case(..)) => Some(Rule::C8),
        (Get(..), Pick(_)) => Some(Rule::C9),
        (Get(_, pattern), Case(_, Some(after))) if uses(after, pattern) => None,
        (Get(..), Case(..)) => Some(Rule::C10),
        (Case(..), _) => None,
    }
}

fn uses(value: &Expr, pattern: &Pattern) -> bool {
    pattern.vars().any(|received| value.vars().any(|(var, _)| var == received))
}

/// Which way the first condition of an `if` goes, if it is a literal.
pub(super) fn decision(tail: &Tail) -> Option<bool> {
    match tail {
        Tail::If { conditions, .. } => match conditions[0].kind() {
            ExprKind::Constant(Value::Bool(truth)) => Some(*truth),
            _ => None,
        },
        _ => None,
    }
}

/// The arm that a `match` takes, if that can be told.
pub(super) fn selection(program: &Checked, tail: &Tail) -> Option<usize> {
    let Tail::Match { value, patterns, .. } = tail else { return None };
    choice(program, value, patterns)
}

fn outermost(group: &Let, side: Side) -> usize {
    side.choose(0, group.branches.len() - 1)
}

/// R0: `let x… <- ([v1] | … | [vn]) in r` becomes `r[v…/x…]`.
pub(super) fn finish(
    block: &mut Block,
    index: usize,
    budget: &mut Budget,
) -> Result<(), RewriteError> {
    let mut results = Substitution::default();
    let Some(Step { action: Action::Let(group), .. }) = block.steps.remove(index) else {
        return Err(RewriteError::NoSuchRedex);
    };
    for (pattern, branch) in group.patterns.iter().zip(&group.branches) {
        results.bind(pattern, branch.as_value().ok_or(RewriteError::NoSuchRedex)?.clone());
    }
    budget.work(results.apply(block, index))
}

/// R1, R2, C1 and C2: the sender's first action is used up, and the receiver hears it.
pub(super) fn interact(
    sender: &mut Block,
    receiver: &mut Block,
    budget: &mut Budget,
) -> Result<(), RewriteError> {
    let sent = sender.steps.pop_front().ok_or(RewriteError::NoSuchRedex)?;
    hear(receiver, sent.action, budget)
}

/// `get(y. s)` hears a value and becomes `s[v/y]`; a case hears a label and becomes that arm.
pub(super) fn hear(
    receiver: &mut Block,
    sent: Action,
    budget: &mut Budget,
) -> Result<(), RewriteError> {
    match (sent, receiver.steps.pop_front().map(|step| step.action)) {
        (Action::Put { value, .. }, Some(Action::Get { pattern, .. })) => {
            let mut received = Substitution::default();
            received.bind(&pattern, value);
            budget.work(received.apply(receiver, 0))
        }
        (Action::Pick { label, .. }, None) => {
            let Tail::Case { arms, .. } = receiver.tail.take() else {
                return Err(RewriteError::NoSuchRedex);
            };
            let arm =
                arms.into_iter().find(|arm| arm.label == label).ok_or(RewriteError::NoSuchRedex)?;
            receiver.continue_with(arm.body);
            Ok(())
        }
        _ => Err(RewriteError::NoSuchRedex),
    }
}

/// R3 to R6 and C3 to C6: `⟨a(t) | …⟩` becomes `a(⟨t | …⟩)`, and its mirror image.
pub(super) fn leave(
    block: &mut Block,
    index: usize,
    side: Side,
    budget: &mut Budget,
) -> Result<(), RewriteError> {
    let Action::Let(group) = &mut block.steps[index].action else {
        return Err(RewriteError::NoSuchRedex);
    };
    let position = outermost(group, side);
    let branch = &mut group.branches[position];
    if let Some(action) = branch.steps.pop_front() {
        block.steps.insert(index, action);
        return Ok(());
    }
    // A case takes a copy of the whole let, body and all, into each of its arms.
    let (mut case, case_span) = (branch.tail.take(), branch.tail_span);
    let whole = Block {
        steps: block.steps.split_off(index),
        tail: block.tail.take(),
        tail_span: block.tail_span,
    };
    let size = whole.blocks().map(|block| 1 + block.steps.len()).sum();
    for arm in case.arms_mut() {
        budget.build(size)?;
        let mut copy = whole.clone();
        copy.steps[0]
            .branches_mut()
            .skip(position)
            .take(1)
            .for_each(|branch| std::mem::swap(branch, arm));
        *arm = copy;
    }
    (block.tail, block.tail_span) = (case, case_span);
    Ok(())
}

/// R7 to R10 and C7 to C10: `a(b(t))` becomes `b(a(t))`, in every arm if `b` is a case.
pub(super) fn commute(block: &mut Block, index: usize) {
    if index + 1 < block.steps.len() {
        block.steps.swap(index, index + 1);
    } else if let Some(passed) = block.steps.pop_back() {
        block.tail.arms_mut().for_each(|arm| arm.steps.push_front(passed.clone()));
    }
}

/// If: `if false { t } else { s }` becomes `s`, so many times over, and then, if the next
/// condition `holds`, `if true { t } else { s }` becomes `t`.
pub(super) fn decide(block: &mut Block, refuted: usize, holds: bool) -> Result<(), RewriteError> {
    let Tail::If { conditions, blocks } = &mut block.tail else {
        return Err(RewriteError::NoSuchRedex);
    };
    conditions.drain(..refuted);
    blocks.drain(..refuted);
    if holds || conditions.is_empty() {
        let taken = blocks.swap_remove(0);
        block.continue_with(taken);
    }
    Ok(())
}

/// Match: `match v { …, p => t, … }` becomes `t[v/p]`, where `p` is the first pattern that fits.
pub(super) fn select(
    block: &mut Block,
    arm: usize,
    budget: &mut Budget,
) -> Result<(), RewriteError> {
    let Tail::Match { value, patterns, mut blocks } = block.tail.take() else {
        return Err(RewriteError::NoSuchRedex);
    };
    let (mut parts, mut taken) = (Substitution::default(), blocks.swap_remove(arm));
    budget.work(value.operands().len() as u64)?;
    parts.bind(&patterns[arm], value);
    let work = parts.apply(&mut taken, 0);
    block.continue_with(taken);
    budget.work(work)
}
