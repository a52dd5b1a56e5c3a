//! Terms: what lowering makes, the rewriter transforms and the runtime compiles.

use std::collections::VecDeque;

use index_vec::define_index_type;

use super::expr::{CaseId, Expr, Var};
use super::protocols::State;
use super::types::TypeId;
use super::value::Value;
use crate::base::names::Symbol;
use crate::base::side::Side;
use crate::base::source::Span;
use crate::base::stack::deep;

define_index_type! { pub struct ProcessId = u32; }

#[derive(Clone, Debug)]
pub enum Pattern {
    Bind(Var),
    Tuple(Vec<Pattern>),
    /// A struct or a variant, with a pattern for each part. Outside a `match`, it is its type's only case.
    Build(CaseId, Vec<Pattern>),
    /// The first items, and a variable for the rest if there may be more. Only a `match` has these.
    List(Vec<Pattern>, Option<Box<Pattern>>),
    /// An `Int`, a `Bool` or a `Text`. Only a `match` has these.
    Literal(Value),
}

/// A term: its steps in a row, so that nothing recurses on its length, and then how it ends.
#[derive(Debug)]
pub struct Block {
    pub steps: VecDeque<Step>,
    pub tail: Tail,
    pub tail_span: Span,
}

#[derive(Clone, Debug)]
pub struct Step {
    pub action: Action,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Action {
    Put {
        side: Side,
        value: Expr,
        ty: TypeId,
    },
    Get {
        side: Side,
        pattern: Pattern,
        ty: TypeId,
    },
    Pick {
        side: Side,
        label: Symbol,
    },
    /// The rest of the block is the let's body.
    Let(Box<Let>),
}

#[derive(Clone, Debug)]
pub struct Let {
    pub patterns: Vec<Pattern>,
    pub branches: Vec<Block>,
    /// The protocol between each branch and the next.
    pub links: Vec<State>,
}

#[derive(Clone, Debug)]
pub enum Tail {
    Return(Expr),
    Call {
        callee: ProcessId,
        arguments: Vec<Expr>,
    },
    Case {
        side: Side,
        arms: Vec<Arm>,
    },
    /// An `else if` chain, kept flat. There is one more block than conditions: the last `else`.
    If {
        conditions: Vec<Expr>,
        blocks: Vec<Block>,
    },
    /// The first block whose pattern fits is taken, and one always does.
    Match {
        value: Expr,
        patterns: Vec<Pattern>,
        blocks: Vec<Block>,
    },
    Try(Box<Try>),
    /// Two or more blocks that have no messages. The first to end gives the result.
    Race(Vec<Block>),
    /// It fails with this text, and stands for any result, protocol and resources held.
    Fail(Expr),
}

#[derive(Clone, Debug)]
pub struct Try {
    /// In milliseconds. It is worked out before the body starts, and a failure in it is not caught.
    pub within: Option<Expr>,
    /// It has no messages.
    pub body: Block,
    /// `Result[T, Failure]`, where the body gives a `T`.
    pub result: TypeId,
}

#[derive(Clone, Debug)]
pub struct Arm {
    pub label: Symbol,
    /// The milliseconds after which the run picks this label for the outside. One arm at most has it.
    pub after: Option<Expr>,
    pub body: Block,
}

impl Pattern {
    /// The variables bound, from left to right.
    pub fn vars(&self) -> impl Iterator<Item = Var> {
        let (mut first, mut pending) = (Some(self), Vec::new());
        std::iter::from_fn(move || {
            loop {
                match first.take().or_else(|| pending.pop())? {
                    Pattern::Bind(var) => return Some(*var),
                    other => pending.extend(other.parts().rev()),
                }
            }
        })
    }

    /// The patterns directly inside it.
    pub fn parts(&self) -> impl DoubleEndedIterator<Item = &Pattern> {
        let (parts, rest): (&[Pattern], _) = match self {
            Pattern::Tuple(parts) | Pattern::Build(_, parts) => (parts, None),
            Pattern::List(first, rest) => (first, rest.as_deref()),
            Pattern::Bind(_) | Pattern::Literal(_) => (&[], None),
        };
        parts.iter().chain(rest)
    }

    pub(crate) fn parts_mut(&mut self) -> impl Iterator<Item = &mut Pattern> {
        let (parts, rest): (&mut [Pattern], _) = match self {
            Pattern::Tuple(parts) | Pattern::Build(_, parts) => (parts, None),
            Pattern::List(first, rest) => (first, rest.as_deref_mut()),
            Pattern::Bind(_) | Pattern::Literal(_) => (&mut [], None),
        };
        parts.iter_mut().chain(rest)
    }
}

impl Step {
    /// `let p = v;`, which means `let p <- ([v]) in`.
    pub(crate) fn naming(pattern: Pattern, value: Expr, span: Span) -> Step {
        let value_span = value.span();
        let branches = vec![Block::ending(Tail::Return(value), value_span)];
        Step {
            action: Action::Let(Box::new(Let { patterns: vec![pattern], branches, links: vec![] })),
            span,
        }
    }

    pub(crate) fn branches_mut(&mut self) -> std::slice::IterMut<'_, Block> {
        if let Action::Let(group) = &mut self.action {
            group.branches.iter_mut()
        } else {
            Default::default()
        }
    }
}

impl Action {
    pub fn branches(&self) -> &[Block] {
        if let Action::Let(group) = self { &group.branches } else { &[] }
    }

    pub(crate) fn patterns(&self) -> &[Pattern] {
        match self {
            Action::Get { pattern, .. } => std::slice::from_ref(pattern),
            Action::Let(group) => &group.patterns,
            _ => &[],
        }
    }
}

impl Tail {
    /// The values here, without those inside arms.
    pub fn values(&self) -> &[Expr] {
        match self {
            Tail::Return(value) | Tail::Match { value, .. } | Tail::Fail(value) => {
                std::slice::from_ref(value)
            }
            Tail::Call { arguments: values, .. } | Tail::If { conditions: values, .. } => values,
            Tail::Case { arms, .. } => {
                arms.iter().find_map(|arm| arm.after.as_ref()).map_or(&[], std::slice::from_ref)
            }
            Tail::Try(attempt) => attempt.within.as_slice(),
            Tail::Race(_) => &[],
        }
    }

    pub(crate) fn values_mut(&mut self) -> &mut [Expr] {
        match self {
            Tail::Return(value) | Tail::Match { value, .. } | Tail::Fail(value) => {
                std::slice::from_mut(value)
            }
            Tail::Call { arguments: values, .. } | Tail::If { conditions: values, .. } => values,
            Tail::Case { arms, .. } => {
                let after = arms.iter_mut().find_map(|arm| arm.after.as_mut());
                after.map_or(&mut [], std::slice::from_mut)
            }
            Tail::Try(attempt) => attempt.within.as_mut_slice(),
            Tail::Race(_) => &mut [],
        }
    }

    /// The arms of a `case`, an `if` or a `match`, the body of a `try`, or the branches of a race.
    pub fn arms(&self) -> impl Iterator<Item = &Block> {
        let (arms, blocks): (&[Arm], &[Block]) = match self {
            Tail::Case { arms, .. } => (arms, &[]),
            Tail::If { blocks, .. } | Tail::Match { blocks, .. } | Tail::Race(blocks) => {
                (&[], blocks)
            }
            Tail::Try(attempt) => (&[], std::slice::from_ref(&attempt.body)),
            _ => (&[], &[]),
        };
        arms.iter().map(|arm| &arm.body).chain(blocks)
    }

    pub(crate) fn arm(&self, index: usize) -> Option<&Block> {
        match self {
            Tail::Case { arms, .. } => arms.get(index).map(|arm| &arm.body),
            Tail::If { blocks, .. } | Tail::Match { blocks, .. } | Tail::Race(blocks) => {
                blocks.get(index)
            }
            Tail::Try(attempt) => (index == 0).then_some(&attempt.body),
            Tail::Return(_) | Tail::Call { .. } | Tail::Fail(_) => None,
        }
    }

    pub(crate) fn arm_mut(&mut self, index: usize) -> Option<&mut Block> {
        match self {
            Tail::Case { arms, .. } => arms.get_mut(index).map(|arm| &mut arm.body),
            Tail::If { blocks, .. } | Tail::Match { blocks, .. } | Tail::Race(blocks) => {
                blocks.get_mut(index)
            }
            Tail::Try(attempt) => (index == 0).then_some(&mut attempt.body),
            Tail::Return(_) | Tail::Call { .. } | Tail::Fail(_) => None,
        }
    }

    pub(crate) fn arms_mut(&mut self) -> impl Iterator<Item = &mut Block> {
        let (arms, blocks): (&mut [Arm], &mut [Block]) = match self {
            Tail::Case { arms, .. } => (arms, &mut []),
            Tail::If { blocks, .. } | Tail::Match { blocks, .. } | Tail::Race(blocks) => {
                (&mut [], blocks)
            }
            Tail::Try(attempt) => (&mut [], std::slice::from_mut(&mut attempt.body)),
            _ => (&mut [], &mut []),
        };
        arms.iter_mut().map(|arm| &mut arm.body).chain(blocks)
    }

    /// Takes the tail out, leaving one that means nothing and must be replaced.
    pub(crate) fn take(&mut self) -> Tail {
        std::mem::replace(self, Tail::Case { side: Side::Left, arms: vec![] })
    }
}

impl Block {
    pub(crate) fn ending(tail: Tail, tail_span: Span) -> Block {
        Block { steps: VecDeque::new(), tail, tail_span }
    }

    /// Where the block starts in the source.
    pub fn first_span(&self) -> Span {
        self.steps.front().map_or(self.tail_span, |step| step.span)
    }

    /// The value, if this is just `[value]`.
    pub fn as_value(&self) -> Option<&Expr> {
        match &self.tail {
            Tail::Return(value) if self.steps.is_empty() => Some(value),
            _ => None,
        }
    }

    /// The process called, if this is just a call.
    pub fn as_call(&self) -> Option<ProcessId> {
        match self.tail {
            Tail::Call { callee, .. } if self.steps.is_empty() => Some(callee),
            _ => None,
        }
    }

    /// This block and every one inside it.
    pub fn blocks(&self) -> impl Iterator<Item = &Block> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            let block = pending.pop()?;
            pending.extend(block.steps.iter().flat_map(|step| step.action.branches()));
            pending.extend(block.tail.arms());
            Some(block)
        })
    }

    /// The values in this block, without those in the blocks inside it.
    pub fn values(&self) -> impl Iterator<Item = &Expr> {
        let sent = self.steps.iter().filter_map(|step| match &step.action {
            Action::Put { value, .. } => Some(value),
            _ => None,
        });
        sent.chain(self.tail.values())
    }

    /// Replaces the tail by the whole of `rest`.
    pub(crate) fn continue_with(&mut self, mut rest: Block) {
        self.steps.append(&mut rest.steps);
        (self.tail, self.tail_span) = (rest.tail.take(), rest.tail_span);
    }
}

impl Clone for Block {
    fn clone(&self) -> Block {
        deep(|| Block {
            steps: self.steps.clone(),
            tail: self.tail.clone(),
            tail_span: self.tail_span,
        })
    }
}

impl Drop for Block {
    fn drop(&mut self) {
        deep(|| drop((std::mem::take(&mut self.steps), self.tail.take())));
    }
}
