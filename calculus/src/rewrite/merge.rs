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
        let (pattern, value) = self.freshen(side, pattern, span);
        self.actions[side].push_back(Step { action: Action::Get { side, pattern, ty }, span });
        Ok(value)
    }

    fn case(&mut self, _: Side, span: Span) -> Result<Symbol, Stop> {
        Err(Stop::Outside(span))
    }
}

impl Recorder {
    /// A copy of a pattern with variables of its own, and the value that those spell.
    fn freshen(&mut self, side: Side, pattern: &Pattern, span: Span) -> (Pattern, Expr) {
        match pattern {
            Pattern::Bind(var) => {
                let fresh = Var { copy: self.arrivals.len() as u32 + 1, ..*var };
                self.arrivals.insert(fresh, (side, self.actions[side].len() + 1));
                (Pattern::Bind(fresh), Expr::var(fresh, span))
            }
            Pattern::Tuple(parts) => {
                let (parts, values): (_, Vec<_>) =
                    deep(|| parts.iter().map(|part| self.freshen(side, part, span)).unzip());
                (Pattern::Tuple(parts), Expr::new(ExprKind::Tuple, values, span))
            }
        }
    }

    /// The highest number that it has given to a copy of a variable.
    pub(super) fn copies(&self) -> u32 {
        self.arrivals.len() as u32
    }

    /// Puts the actions in front of `block`, which has none of its own.
    ///
    /// Takes the favoured side's next action whenever what it sends has arrived, and the other's if not.
    pub(super) fn merge(self, mut block: Block, bias: Side) -> Block {
        let Recorder { mut actions, arrivals } = self;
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
        block
    }
}
