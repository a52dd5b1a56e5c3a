//! Substitution of values for variables, and the unfolding of calls.
//!
//! Nothing is ever captured, because no two binders on a path bind the same [`Var`]: unfolding,
//! the only thing that could repeat one, gives each copy variables of its own.

use rustc_hash::FxHashMap;

use super::matching::behead;
use super::sealed::held;
use super::{Budget, RewriteError};
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::core::checked::{Checked, ProcessInfo};
use crate::core::expr::{Expr, Var};
use crate::core::term::{Action, Block, Pattern, Step, Tail};

#[derive(Debug, Default)]
pub(super) struct Substitution(FxHashMap<Var, Expr>);

impl Substitution {
    pub(super) fn of(parameters: &[Var], values: impl IntoIterator<Item = Expr>) -> Substitution {
        Substitution(parameters.iter().copied().zip(values).collect())
    }

    pub(super) fn get(&self, var: Var) -> Option<&Expr> {
        self.0.get(&var)
    }

    pub(super) fn get_mut(&mut self, var: Var) -> Option<&mut Expr> {
        self.0.get_mut(&var)
    }

    pub(super) fn take(&mut self, var: Var) -> Option<Expr> {
        self.0.remove(&var)
    }

    /// Adds what each variable of `pattern` stands for when the whole matches `value`.
    pub(super) fn bind(&mut self, pattern: &Pattern, value: Expr) {
        match pattern {
            Pattern::Bind(var) => _ = self.0.insert(*var, value),
            Pattern::Tuple(parts) => deep(|| {
                parts
                    .iter()
                    .enumerate()
                    .for_each(|(index, part)| self.bind(part, value.part(index)));
            }),
            Pattern::Build(case, parts) => deep(|| {
                (0..)
                    .zip(parts)
                    .for_each(|(index, part)| self.bind(part, value.field(case.ty, index)));
            }),
            Pattern::List(first, _) => deep(|| {
                let values = behead(value, first.len());
                pattern.parts().zip(values).for_each(|(part, value)| self.bind(part, value));
            }),
            Pattern::Literal(_) => {}
        }
    }

    pub(super) fn in_value(&self, value: &mut Expr, work: &mut u64) {
        *value = value.fold(|node, operands| {
            *work += Budget::REWRITTEN_NODE;
            let replacement = node.as_var().and_then(|var| self.get(var));
            replacement.cloned().unwrap_or_else(|| node.with_operands(operands))
        });
    }

    /// Substitutes in all of `block` from the step at `start`. Gives the work done.
    pub(super) fn apply(&self, block: &mut Block, start: usize) -> u64 {
        self.apply_from(block, start, true)
    }

    /// The same, for variables and literals, which need not stop at a `try` or a race.
    pub(super) fn apply_throughout(&self, block: &mut Block) -> u64 {
        self.apply_from(block, 0, false)
    }

    fn apply_from(&self, block: &mut Block, start: usize, stops_at_seals: bool) -> u64 {
        let (mut work, stops) = (0, stops_at_seals && block.tail.is_sealed());
        let held = (stops && start < block.steps.len()).then(|| held(block, &mut work)).flatten();
        if held.is_some() {
            block.steps.pop_back();
        }
        let inside = |inner: &mut Block| self.apply_from(inner, 0, stops_at_seals);
        for step in block.steps.range_mut(start..) {
            work += 1;
            match &mut step.action {
                Action::Put { value, .. } => self.in_value(value, &mut work),
                Action::Let(group) => {
                    work += deep(|| group.branches.iter_mut().map(inside).sum::<u64>());
                }
                Action::Get { .. } | Action::Pick { .. } => {}
            }
        }
        block.tail.values_mut().iter_mut().for_each(|value| self.in_value(value, &mut work));
        if stops {
            return work + self.apply_to_sealed(block, held.unwrap_or_default());
        }
        work + deep(|| block.tail.arms_mut().map(inside).sum::<u64>())
    }
}

/// Replaces calls by copies of the bodies that they name.
pub(super) struct Unfolder<'a> {
    pub(super) program: &'a Checked,
    /// How many copies have been made, which numbers the next.
    pub(super) copies: &'a mut u32,
    pub(super) budget: &'a mut Budget,
}

impl Unfolder<'_> {
    /// Unfolds the call that ends `block`. A call of a process that the host supplies stays.
    pub(super) fn unfold(&mut self, block: &mut Block) -> Result<(), RewriteError> {
        let Tail::Call { callee, arguments } = &block.tail else { return Ok(()) };
        let ProcessInfo { parameters, body: Some(body), .. } = &self.program.processes[*callee]
        else {
            return Ok(());
        };
        let size: usize = (body.blocks())
            .map(|block| 1 + block.steps.len() + block.values().flat_map(Expr::nodes).count())
            .sum();
        self.budget.build(size)?;
        *self.copies += 1;
        let mut substitution = Substitution::of(parameters, arguments.iter().cloned());
        let mut copy = body.clone();
        self.rename(&mut copy, &mut substitution);
        substitution.apply(&mut copy, 0);
        block.continue_with(copy);
        Ok(())
    }

    /// Expands every call that is not recursive, from the step at `start`: they are abbreviations.
    pub(super) fn expand(&mut self, block: &mut Block, start: usize) -> Result<(), RewriteError> {
        while let Tail::Call { callee, .. } = &block.tail
            && let ProcessInfo { recursive: false, body: Some(_), .. } =
                &self.program.processes[*callee]
        {
            self.unfold(block)?;
        }
        let branches = block.steps.range_mut(start..).flat_map(Step::branches_mut);
        let is_sealed = block.tail.is_sealed();
        let mut inner = branches.chain(block.tail.arms_mut().filter(|_| !is_sealed));
        deep(|| inner.try_for_each(|inner| self.expand(inner, 0)))
    }

    fn rename(&self, block: &mut Block, substitution: &mut Substitution) {
        for step in &mut block.steps {
            let patterns = match &mut step.action {
                Action::Get { pattern, .. } => std::slice::from_mut(pattern),
                Action::Let(group) => &mut group.patterns,
                _ => continue,
            };
            self.rename_binders(patterns, step.span, substitution);
        }
        if let Tail::Match { patterns, .. } = &mut block.tail {
            self.rename_binders(patterns, block.tail_span, substitution);
        }
        let inner =
            block.steps.iter_mut().flat_map(Step::branches_mut).chain(block.tail.arms_mut());
        deep(|| inner.for_each(|inner| self.rename(inner, substitution)));
    }

    fn rename_binders(
        &self,
        patterns: &mut [Pattern],
        span: Span,
        substitution: &mut Substitution,
    ) {
        let mut pending: Vec<&mut Pattern> = patterns.iter_mut().collect();
        while let Some(pattern) = pending.pop() {
            match pattern {
                Pattern::Bind(var) => {
                    let fresh = Var { copy: *self.copies, ..*var };
                    substitution.0.insert(std::mem::replace(var, fresh), Expr::var(fresh, span));
                }
                other => pending.extend(other.parts_mut()),
            }
        }
    }
}
