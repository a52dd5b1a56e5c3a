//! Which use of a variable is its last, and so can move the value. A text that is moved can be
//! added to in place.

use rustc_hash::{FxHashMap, FxHashSet};

use super::checked::Checked;
use super::expr::{Expr, Var};
use super::term::{Action, Block, Tail};
use super::types::TypeId;
use crate::base::stack::deep;

/// The last uses in a program as it was lowered. Values are evaluated from left to right.
#[derive(Debug)]
pub(crate) struct LastUses(FxHashSet<usize>);

/// Goes through a body from its end to its start.
struct Backwards<'a> {
    program: &'a Checked,
    /// The variables that are used later on, and the order in which they were met.
    live: FxHashSet<Var>,
    trail: Vec<Var>,
    /// Each last use, by its address.
    found: Vec<(Var, usize)>,
}

impl LastUses {
    pub(super) fn of(program: &Checked) -> LastUses {
        let (live, trail, found) = Default::default();
        let mut pass = Backwards { program, live, trail, found };
        if program.binders.iter().any(|binder| is_worth_moving(program, binder.ty)) {
            program.operations.iter().for_each(|operation| pass.values(operation.values()));
            program.processes.iter().flat_map(|it| &it.body).for_each(|body| pass.block(body));
        }
        LastUses(pass.found.into_iter().map(|(_, address)| address).collect())
    }

    /// Whether this value is a variable that nothing can use afterwards, or at the same time.
    pub(super) fn includes(&self, program: &Checked, value: &Expr) -> bool {
        value
            .as_var()
            .is_some_and(|var| program.is_resource(var) || self.0.contains(&value.address()))
    }
}

/// Every use of a resource is its last, and the smallest data is as quick to copy.
fn is_worth_moving(program: &Checked, ty: TypeId) -> bool {
    ![TypeId::INT, TypeId::BOOL, TypeId::UNIT].contains(&ty) && !program.types.contents(ty).resource
}

impl Backwards<'_> {
    fn block(&mut self, block: &Block) {
        match &block.tail {
            Tail::If { conditions, blocks } => {
                let arms: Vec<Vec<Var>> = blocks.iter().map(|arm| self.apart(arm)).collect();
                for (index, used) in arms.into_iter().enumerate().rev() {
                    used.into_iter().for_each(|var| _ = self.meet(var));
                    self.values(conditions.get(index..=index).unwrap_or(&[]));
                }
            }
            Tail::Case { arms, .. } => {
                let used: Vec<Var> = arms.iter().flat_map(|arm| self.apart(&arm.body)).collect();
                used.into_iter().for_each(|var| _ = self.meet(var));
            }
            Tail::Return(_) | Tail::Call { .. } => self.values(block.tail.values()),
        }
        for step in block.steps.iter().rev() {
            for var in step.action.patterns().iter().flat_map(|pattern| pattern.vars()) {
                self.live.remove(&var);
            }
            match &step.action {
                Action::Put { value, .. } => self.values(std::slice::from_ref(value)),
                Action::Let(group) => self.branches(&group.branches),
                Action::Get { .. } | Action::Pick { .. } => {}
            }
        }
    }

    /// Branches run at once, so a variable that two of them use has no last use in either.
    fn branches(&mut self, branches: &[Block]) {
        let (start, mut users) = (self.found.len(), FxHashMap::<Var, usize>::default());
        for branch in branches {
            self.apart(branch).into_iter().for_each(|var| *users.entry(var).or_default() += 1);
        }
        if users.values().any(|&count| count > 1) {
            let shared =
                |&mut (var, _): &mut (Var, usize)| users.get(&var).is_some_and(|&count| count > 1);
            self.found.extract_if(start.., shared).for_each(drop);
        }
        users.into_keys().for_each(|var| _ = self.meet(var));
    }

    /// Goes through a block and forgets it again. Gives the variables from outside that it made live.
    fn apart(&mut self, block: &Block) -> Vec<Var> {
        let start = self.trail.len();
        deep(|| self.block(block));
        self.trail.drain(start..).filter(|var| self.live.remove(var)).collect()
    }

    fn values(&mut self, values: &[Expr]) {
        let nodes = values.iter().flat_map(Expr::nodes);
        let uses = nodes.filter_map(|node| Some((node.as_var()?, node.address())));
        let program = self.program;
        let uses: Vec<_> =
            uses.filter(|&(var, _)| is_worth_moving(program, program.binder(var).ty)).collect();
        for (var, address) in uses.into_iter().rev() {
            if self.meet(var) {
                self.found.push((var, address));
            }
        }
    }

    /// Says whether no later use had been met.
    fn meet(&mut self, var: Var) -> bool {
        let is_new = self.live.insert(var);
        self.trail.extend(is_new.then_some(var));
        is_new
    }
}
