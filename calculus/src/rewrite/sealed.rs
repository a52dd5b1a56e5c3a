//! A `try` or a race, which small steps leave standing.
//!
//! What is worked out inside one decides whether it fails and how long it takes. So no step is taken
//! there, and substitution carries in only variables and literals. Any other value is *held* by a
//! let just before it.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::substitute::Substitution;
use crate::core::expr::{Expr, ExprKind, Var};
use crate::core::protocols::State;
use crate::core::term::{Action, Block, Let, Pattern, Step, Tail};

impl Tail {
    pub(super) fn is_sealed(&self) -> bool {
        matches!(self, Tail::Try(_) | Tail::Race(_))
    }

    /// The variables inside its blocks, each where it is first used.
    fn inner_vars(&self, work: &mut u64) -> IndexSet<Var, FxBuildHasher> {
        let values = self.arms().flat_map(Block::blocks).flat_map(Block::values);
        values.flat_map(Expr::nodes).inspect(|_| *work += 1).filter_map(Expr::as_var).collect()
    }
}

/// Whether working it out takes no time and cannot fail, whatever is substituted later.
fn may_enter(value: &Expr) -> bool {
    use ExprKind::{Build, Constant, List, Tuple};
    value.as_var().is_some()
        || value.nodes().all(|node| matches!(node.kind(), Constant(_) | Tuple | List(_) | Build(_)))
}

/// What the last step holds for a sealed tail, if it is just the let that substitution would leave.
pub(super) fn held(block: &Block, work: &mut u64) -> Option<Vec<(Var, Expr)>> {
    let (Action::Let(group), true) = (&block.steps.back()?.action, block.tail.is_sealed()) else {
        return None;
    };
    let binding = |(pattern, branch): (&Pattern, &Block)| match (pattern, branch.as_value()?) {
        (&Pattern::Bind(var), value) if !may_enter(value) => Some((var, value.clone())),
        _ => None,
    };
    let bindings: Vec<_> =
        group.patterns.iter().zip(&group.branches).map(binding).collect::<Option<_>>()?;
    let bound: FxHashSet<Var> = bindings.iter().map(|&(var, _)| var).collect();
    let used = block.tail.inner_vars(work).into_iter().filter(|var| bound.contains(var));
    let mut used_outside = block.tail.values().iter().flat_map(Expr::vars);
    (used.eq(bindings.iter().map(|&(var, _)| var))
        && !used_outside.any(|(var, _)| bound.contains(&var)))
    .then_some(bindings)
}

impl Substitution {
    /// Substitutes in the blocks of a sealed tail. `held` is what a let, now removed, held for them.
    pub(super) fn apply_to_sealed(&self, block: &mut Block, held: Vec<(Var, Expr)>) -> u64 {
        let (mut work, mut again) = (0, Substitution::default());
        for (var, mut value) in held {
            self.in_value(&mut value, &mut work);
            again.bind(&Pattern::Bind(var), value);
        }
        let mut entering = Substitution::default();
        let mut group = Let { patterns: vec![], branches: vec![], links: vec![] };
        let used = block.tail.inner_vars(&mut work);
        // Unfolding numbers its copies from the other end.
        let mut copies = (0..=u32::MAX).rev();
        for &var in &used {
            let Some(mut value) = again.take(var).or_else(|| self.get(var).cloned()) else {
                continue;
            };
            if !may_enter(&value) {
                let mut names = copies.by_ref().map(|copy| Var { copy, ..var });
                let name = names.find(|name| !used.contains(name)).unwrap_or(var);
                let span = value.span();
                let kept = std::mem::replace(&mut value, Expr::var(name, span));
                group.patterns.push(Pattern::Bind(name));
                group.branches.push(Block::ending(Tail::Return(kept), span));
            }
            entering.bind(&Pattern::Bind(var), value);
        }
        if let Some(links) = group.branches.len().checked_sub(1) {
            group.links = vec![State::END; links];
            let action = Action::Let(Box::new(group));
            block.steps.push_back(Step { action, span: block.tail_span });
        }
        work + block.tail.arms_mut().map(|inner| entering.apply_throughout(inner)).sum::<u64>()
    }
}
