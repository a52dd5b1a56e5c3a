//! The actions of the two boundaries, read back as a normal form.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::Budget;
use super::follow::{Boundary, Get, Stop};
use crate::base::names::Symbol;
use crate::base::side::{Side, Sides};
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::core::expr::{Expr, ExprKind, Var, Visited};
use crate::core::term::{Action, Block, Pattern, Step};

/// An outside that answers each get with a new variable, and writes everything down.
#[derive(Default)]
pub(super) struct Recorder {
    actions: Sides<VecDeque<Step>>,
    /// For each variable received, its side and how many actions there bring it in.
    arrivals: FxHashMap<Var, (Side, usize)>,
}

impl Boundary for Recorder {
    const IS_OPEN: bool = true;

    fn send(&mut self, side: Side, step: Step) -> Result<(), Stop> {
        self.actions[side].push_back(step);
        Ok(())
    }

    fn get(
        &mut self,
        Get { side, pattern, ty, span }: Get<'_>,
        _: &mut Budget,
    ) -> Result<Expr, Stop> {
        let mut pattern = pattern.clone();
        let value = self.freshen(side, &mut pattern, span).ok_or(Stop::Outside(span))?;
        self.actions[side].push_back(Step { action: Action::Get { side, pattern, ty }, span });
        Ok(value)
    }

    fn case(&mut self, _: Side, span: Span) -> Result<Symbol, Stop> {
        Err(Stop::Outside(span))
    }
}

impl Recorder {
    /// Gives a get's pattern variables of its own, and gives the value that those spell.
    fn freshen(&mut self, side: Side, pattern: &mut Pattern, span: Span) -> Option<Expr> {
        let kind = match pattern {
            Pattern::Bind(var) => {
                var.copy = self.arrivals.len() as u32 + 1;
                self.arrivals.insert(*var, (side, self.actions[side].len() + 1));
                return Some(Expr::var(*var, span));
            }
            Pattern::Tuple(_) => ExprKind::Tuple,
            Pattern::Build(case, _) => ExprKind::Build(*case),
            Pattern::List(..) | Pattern::Literal(_) => return None,
        };
        let parts = pattern.parts_mut().map(|part| self.freshen(side, part, span));
        Some(Expr::new(kind, deep(|| parts.collect::<Option<Vec<_>>>())?, span))
    }

    /// The highest number that it has given to a copy of a variable.
    pub(super) fn copies(&self) -> u32 {
        self.arrivals.len() as u32
    }

    /// Puts the actions in front of `block`, which has none of its own, though it may have a let.
    ///
    /// Takes the favoured side's next action whenever what it sends has arrived, and the other's if not.
    pub(super) fn merge(self, mut block: Block, bias: Side) -> Block {
        let Recorder { mut actions, arrivals } = self;
        let mut own = std::mem::take(&mut block.steps);
        let (favoured, mut other) =
            (std::mem::take(&mut actions[bias]), std::mem::take(&mut actions[bias.opposite()]));
        // What one put needed stays behind us, so later ones can skip the parts that they share with it.
        let (mut seen, mut taken) = (Visited::default(), 0);
        for step in favoured {
            if let Action::Put { value, .. } = &step.action {
                let received =
                    value.unvisited(&mut seen).filter_map(|node| arrivals.get(&node.as_var()?));
                let needed = received
                    .filter(|(side, _)| *side != bias)
                    .map(|(_, count)| *count)
                    .fold(taken, usize::max);
                block.steps.extend(other.drain(..needed - taken));
                taken = needed;
            }
            block.steps.push_back(step);
        }
        block.steps.append(&mut other);
        block.steps.append(&mut own);
        block
    }
}
