//! Terms.

use std::collections::VecDeque;

use super::{Lowered, Lowerer, all, broken, hole};
use crate::base::side::Side;
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::check::protocols::Head;
use crate::core::expr::Expr;
use crate::core::term::{Action, Arm, Block, Let, Pattern, Step, Tail, Try};
use crate::core::types::TypeId;
use crate::core::value::Value;
use crate::resolve::tree::{self, Branch, Ending, ExprKind, Site};

impl Lowerer<'_> {
    pub(super) fn block(&mut self, block: &tree::Block) -> Lowered<Block> {
        let sites = &self.program.sites;
        self.count(1 + block.steps.len(), sites[block.end])?;
        let mut steps = VecDeque::with_capacity(block.steps.len());
        for &(site, ref step) in &block.steps {
            self.step(site, step, &mut steps)?;
        }
        let mut lowered = self.ending(&block.ending, block.end)?;
        lowered.steps = joined(steps, std::mem::take(&mut lowered.steps));
        if let Ending::Return(tree::Expr { kind: ExprKind::Nothing, .. }) = block.ending {
            self.close_with_last_step(&mut lowered);
        } else if self.frame.site.is_some() {
            use_in_place(&mut lowered);
        }
        Ok(lowered)
    }

    /// `f(x);` before a `}` is a last call, if its result is the `()` that the block gives.
    fn close_with_last_step(&self, block: &mut Block) {
        let gives_unit = |step: &mut Step| match step.action.patterns() {
            [Pattern::Bind(var)] if step.action.branches().len() == 1 => {
                self.core.binder(*var).ty == TypeId::UNIT
            }
            _ => false,
        };
        if let Some(Step { action: Action::Let(mut group), .. }) =
            block.steps.pop_back_if(gives_unit)
        {
            group.branches.drain(..).for_each(|only| block.continue_with(only));
        }
    }

    fn step(&mut self, site: Site, step: &tree::Step, steps: &mut VecDeque<Step>) -> Lowered<()> {
        let (frame, span) = (self.frame, self.frame.place(self.program.sites[site]));
        let action = match *step {
            tree::Step::Put(side, ref value) => Action::Put {
                side: frame.side(side),
                value: self.value(value)?,
                ty: self.exchanged(site, side)?,
            },
            tree::Step::Get(side, ref written) => Action::Get {
                side: frame.side(side),
                pattern: self.binder(written)?,
                ty: self.exchanged(site, side)?,
            },
            tree::Step::Pick(side, label) => Action::Pick { side: frame.side(side), label },
            tree::Step::Let(ref branches) => match &branches[..] {
                [only] if self.is_inlined(&only.body.ending) => {
                    return deep(|| self.inlined_let(only, span, steps));
                }
                _ => Action::Let(Box::new(deep(|| self.let_step(branches))?)),
            },
            tree::Step::LetValue(ref written, ref value) => {
                let value = self.value(value)?;
                Step::naming(self.binder(written)?, value, span).action
            }
            tree::Step::Hole => return Err(hole()),
        };
        steps.push_back(Step { action, span });
        Ok(())
    }

    /// The type that a put or a get exchanges.
    fn exchanged(&mut self, site: Site, side: Side) -> Lowered<TypeId> {
        match self.typed.protocols.head(self.typed.before[site][side]) {
            Head::Message { ty, .. } => self.ty(ty),
            _ => Err(broken("a put or a get passed the checker against its protocol")),
        }
    }

    fn let_step(&mut self, branches: &[Branch]) -> Lowered<Let> {
        let before = &self.typed.before;
        let links = branches.windows(2).map(|pair| before[pair[0].body.start()][Side::Right]);
        let mut group = Let {
            links: links.map(|link| self.state(link)).collect(),
            branches: all(branches.iter().map(|branch| self.block(&branch.body)))?,
            patterns: all(branches.iter().map(|branch| self.binder(&branch.result)))?,
        };
        if self.frame.is_mirrored {
            group.links.reverse();
            group.branches.reverse();
            group.patterns.reverse();
        }
        Ok(group)
    }

    /// The steps of a body that was written out in place join those round it.
    fn inlined_let(
        &mut self,
        only: &Branch,
        span: Span,
        steps: &mut VecDeque<Step>,
    ) -> Lowered<()> {
        let (mut body, pattern) = (self.block(&only.body)?, self.binder(&only.result)?);
        *steps = joined(std::mem::take(steps), std::mem::take(&mut body.steps));
        let is_unnamed = matches!(pattern, Pattern::Bind(var) if self.core.var_name(var) == "_");
        if !is_unnamed || body.as_value().and_then(Expr::as_constant) != Some(&Value::Unit) {
            let group = Let { patterns: vec![pattern], branches: vec![body], links: vec![] };
            steps.push_back(Step { action: Action::Let(Box::new(group)), span });
        }
        Ok(())
    }

    /// It has steps of its own if a body is written out in its place.
    fn ending(&mut self, ending: &Ending, site: Site) -> Lowered<Block> {
        let span = self.frame.place(self.program.sites[site]);
        let tail = match ending {
            Ending::Return(value) => Tail::Return(self.value(value)?),
            Ending::Call(call) => return self.call(ending, call, span),
            Ending::Forward(_) => {
                let relayed = self.state(*self.typed.relayed.get(&site).ok_or_else(hole)?);
                self.relay(relayed, span)
            }
            Ending::Case { side, arms, .. } => {
                let side = self.frame.side(*side);
                let arm = |tree::CaseArm { label, after, body }: &tree::CaseArm| {
                    self.has_deadlines |= after.is_some();
                    let after = after.as_ref().map(|after| self.value(after)).transpose()?;
                    Ok(Arm { label: label.symbol, after, body: self.block(body)? })
                };
                Tail::Case { side, arms: deep(|| all(arms.iter().map(arm)))? }
            }
            Ending::If(arms, otherwise) => {
                let conditions = all(arms.iter().map(|(condition, _)| self.value(condition)))?;
                let blocks = arms.iter().map(|(_, block)| block).chain([&**otherwise]);
                let blocks: Vec<_> = blocks.collect();
                let blocks = deep(|| all(blocks.into_iter().map(|block| self.block(block))))?;
                Tail::If { conditions, blocks }
            }
            Ending::Match(matching) => {
                let value = self.value(&matching.value)?;
                let arm = |arm: &tree::MatchArm| {
                    Ok((self.pattern(&arm.pattern, true)?, self.block(&arm.body)?))
                };
                let (patterns, blocks) =
                    deep(|| matching.arms.iter().map(arm).collect::<Lowered<_>>())?;
                Tail::Match { value, patterns, blocks }
            }
            Ending::Try(attempt) => Tail::Try(Box::new(Try {
                within: attempt.within.as_ref().map(|within| self.value(within)).transpose()?,
                body: deep(|| self.block(&attempt.body))?,
                result: self.inferred(attempt.ty)?,
            })),
            Ending::Race(branches) => match &branches[..] {
                [only] => return deep(|| self.block(only)),
                _ => Tail::Race(deep(|| all(branches.iter().map(|it| self.block(it))))?),
            },
            Ending::Hole => return Err(hole()),
        };
        Ok(Block::ending(tail, span))
    }
}

/// Costs as much as the shorter, since bodies are written out inside each other without limit.
pub(super) fn joined(mut front: VecDeque<Step>, mut back: VecDeque<Step>) -> VecDeque<Step> {
    if front.len() >= back.len() {
        front.append(&mut back);
        return front;
    }
    front.into_iter().rev().for_each(|step| back.push_front(step));
    back
}

/// Puts a value where its one use is, if nothing is worked out in between. The prelude must name a
/// function's result before it uses it, and this makes that cost nothing.
fn use_in_place(block: &mut Block) {
    let Some(Step { action: Action::Let(group), .. }) = block.steps.back() else { return };
    let (&[Pattern::Bind(var)], Some(value)) = (&group.patterns[..], group.branches[0].as_value())
    else {
        return;
    };
    let value = value.clone();
    let uses = block
        .blocks()
        .flat_map(Block::values)
        .flat_map(Expr::vars)
        .filter(|&(used, _)| used == var);
    if uses.count() != 1 {
        return;
    }
    let next = match &mut block.tail {
        Tail::If { conditions, .. } => &mut conditions[..1],
        tail => tail.values_mut(),
    };
    // Even a call with no arguments, such as `now()`, must keep its turn.
    if next.iter().all(|it| it.as_var().is_some() || it.as_constant().is_some())
        && let Some(place) = next.iter_mut().find(|it| it.as_var() == Some(var))
    {
        *place = value;
        block.steps.pop_back();
    }
}
