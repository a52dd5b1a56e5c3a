//! Terms and values.

use super::{HOLE, Lowered, Lowerer, all, operation_id, process_id, var};
use crate::base::internal::Internal;
use crate::base::side::Side;
use crate::base::stack::deep;
use crate::check::protocols::Head;
use crate::core::expr::{Expr, ExprKind, Operands};
use crate::core::term::{Action, Arm, Block, Let, Pattern, Step, Tail};
use crate::core::types::TypeId;
use crate::core::value::Value;
use crate::resolve::tree::{self, Branch, Ending, Site};

impl Lowerer<'_> {
    pub(super) fn block(&mut self, block: &tree::Block) -> Lowered<Block> {
        let sites = &self.program.sites;
        let step = |&(site, ref step): &_| {
            Ok(Step { action: self.action(site, step)?, span: sites[site] })
        };
        let steps = all(block.steps.iter().map(step))?.into();
        Ok(Block { steps, tail: self.tail(&block.ending)?, tail_span: sites[block.end] })
    }

    fn action(&mut self, site: Site, step: &tree::Step) -> Lowered<Action> {
        Ok(match *step {
            tree::Step::Put(side, ref value) => {
                Action::Put { side, value: self.value(value)?, ty: self.exchanged(site, side)? }
            }
            tree::Step::Get(side, ref written) => {
                Action::Get { side, pattern: pattern(written)?, ty: self.exchanged(site, side)? }
            }
            tree::Step::Pick(side, label) => Action::Pick { side, label },
            tree::Step::Let(ref branches) => {
                Action::Let(Box::new(deep(|| self.let_step(branches))?))
            }
            // `let p = v; t` means `let p <- ([v]) in t`.
            tree::Step::LetValue(ref written, ref value) => Action::Let(Box::new(Let {
                patterns: vec![pattern(written)?],
                branches: vec![Block::ending(Tail::Return(self.value(value)?), value.span)],
                links: vec![],
            })),
            tree::Step::Hole => return Err(HOLE),
        })
    }

    /// The type that a put or a get exchanges.
    fn exchanged(&mut self, site: Site, side: Side) -> Lowered<TypeId> {
        match self.typed.protocols.head(self.typed.before[site][side]) {
            Head::Message { ty, .. } => self.tables.ty(ty),
            _ => Err(Internal("a put or a get passed the checker against its protocol")),
        }
    }

    fn let_step(&mut self, branches: &[Branch]) -> Lowered<Let> {
        let before = &self.typed.before;
        let links = branches.windows(2).map(|pair| before[pair[0].body.start()][Side::Right]);
        Ok(Let {
            links: links.map(|link| self.tables.state(link)).collect(),
            patterns: all(branches.iter().map(|branch| pattern(&branch.result)))?,
            branches: all(branches.iter().map(|branch| self.block(&branch.body)))?,
        })
    }

    fn tail(&mut self, ending: &Ending) -> Lowered<Tail> {
        Ok(match ending {
            Ending::Return(value) => Tail::Return(self.value(value)?),
            Ending::Call(Some(callee), arguments) => {
                Tail::Call { callee: process_id(*callee), arguments: self.values(arguments)? }
            }
            Ending::Case { side, arms, .. } => {
                let arm = |(label, body): &(tree::Name, _)| {
                    Ok(Arm { label: label.symbol, body: self.block(body)? })
                };
                Tail::Case { side: *side, arms: deep(|| all(arms.iter().map(arm)))? }
            }
            Ending::If(arms, otherwise) => {
                let conditions = all(arms.iter().map(|(condition, _)| self.value(condition)))?;
                let blocks = arms.iter().map(|(_, block)| block).chain([&**otherwise]);
                let blocks: Vec<_> = blocks.collect();
                let blocks = deep(|| all(blocks.into_iter().map(|block| self.block(block))))?;
                Tail::If { conditions, blocks }
            }
            Ending::Call(None, _) | Ending::Hole => return Err(HOLE),
        })
    }

    pub(super) fn value(&self, value: &tree::Expr) -> Lowered<Expr> {
        let kind = match &value.kind {
            tree::ExprKind::Local(local) => return Ok(Expr::var(var(*local), value.span)),
            tree::ExprKind::Literal(literal) => {
                return Ok(Expr::constant(literal.clone(), value.span));
            }
            tree::ExprKind::Tuple(parts) if parts.is_empty() => ExprKind::Constant(Value::Unit),
            tree::ExprKind::Tuple(_) => ExprKind::Tuple,
            tree::ExprKind::Apply(Some(operation), _) => ExprKind::Apply(operation_id(*operation)),
            tree::ExprKind::Unary(operator, _) => ExprKind::Unary(*operator),
            tree::ExprKind::Chain(first, rest) => return deep(|| self.chain(first, rest)),
            tree::ExprKind::Apply(None, _) | tree::ExprKind::Missing => return Err(HOLE),
        };
        let mut operands = Operands::new();
        for operand in value.operands() {
            operands.push(deep(|| self.value(operand))?);
        }
        Ok(Expr::new(kind, operands, value.span))
    }

    fn chain(&self, first: &tree::Expr, rest: &[tree::Operand]) -> Lowered<Expr> {
        rest.iter().try_fold(self.value(first)?, |left, right| {
            let operands = [left, self.value(&right.value)?];
            Ok(Expr::new(ExprKind::Binary(right.operator), operands, right.span))
        })
    }

    fn values(&self, values: &[tree::Expr]) -> Lowered<Vec<Expr>> {
        all(values.iter().map(|value| self.value(value)))
    }
}

fn pattern(written: &tree::Pattern) -> Lowered<Pattern> {
    match written {
        tree::Pattern::Bind(local) => Ok(Pattern::Bind(var(*local))),
        tree::Pattern::Tuple(parts) => deep(|| all(parts.iter().map(pattern))).map(Pattern::Tuple),
        tree::Pattern::Missing => Err(HOLE),
    }
}
