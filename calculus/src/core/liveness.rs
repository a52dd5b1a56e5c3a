//! Where each variable stops being needed. Its last use can move the value, and where it has no use
//! left it can be dropped. A text or a list that nothing else holds can then be added to in place.

use rustc_hash::{FxHashMap, FxHashSet};

use super::checked::Checked;
use super::expr::{Expr, ExprKind, Var};
use super::term::{Action, Block, Pattern, Tail};
use super::types::TypeId;
use crate::base::stack::deep;

/// Each arm drops what only the others use, which is quadratic. Past this many, none does.
const MOST_DROPS_IN_ARMS: usize = 1 << 12;

/// Each `..` uses every field that it keeps, which is quadratic too. Past this many, it uses them all.
const MOST_KEPT_FIELDS: usize = 1 << 18;

/// A block's address, and the index of one of its steps or, after those, of its tail.
type Position = (usize, usize);

/// What is known of a program as it was lowered. Values are evaluated from left to right.
#[derive(Debug, Default)]
pub(crate) struct Liveness {
    last_uses: FxHashSet<usize>,
    drops: FxHashMap<Position, Vec<Var>>,
}

enum Death {
    /// At the value with this address.
    LastUse(usize),
    Dropped(Position),
}

/// Goes through a body from its end to its start.
struct Backwards<'a> {
    program: &'a Checked,
    /// The variables that are used later on, and the order in which they were met.
    live: FxHashSet<Use>,
    trail: Vec<Use>,
    found: Vec<(Var, Death)>,
    /// The place of each field of each place that has been met.
    fields: FxHashMap<(Place, u32), Place>,
    kept_fields: usize,
}

type Use = (Var, Extent);

/// A way into a variable through the fields of structs, such as `.bag.items`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Place(usize);

/// How much of a variable is used.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Extent {
    Within(Place),
    All(Place),
}

const VARIABLE: Place = Place(0);
const ANY_PART: Extent = Extent::Within(VARIABLE);

impl Liveness {
    pub(super) fn of(program: &Checked) -> Liveness {
        let (live, trail, found, fields) = Default::default();
        let mut pass = Backwards { program, live, trail, found, fields, kept_fields: 0 };
        if program.binders.iter().any(|binder| is_worth_moving(program, binder.ty)) {
            program.operations.iter().for_each(|operation| pass.values(operation.values()));
            for process in &program.processes {
                let Some(body) = &process.body else { continue };
                pass.block(body);
                process.parameters.iter().for_each(|&var| pass.binder(var, position(body, 0)));
            }
        }
        let mut liveness = Liveness::default();
        for (var, death) in pass.found {
            match death {
                Death::LastUse(address) => _ = liveness.last_uses.insert(address),
                Death::Dropped(position) => liveness.drops.entry(position).or_default().push(var),
            }
        }
        liveness
    }

    /// Whether this is a variable, or a field of one, that nothing can use afterwards or at the same time.
    pub(super) fn is_last_use(&self, program: &Checked, value: &Expr) -> bool {
        let is_last = |var| program.is_resource(var) || self.last_uses.contains(&value.address());
        match value.kind() {
            ExprKind::Field(..) => self.last_uses.contains(&value.address()),
            _ => value.as_var().is_some_and(is_last),
        }
    }

    pub(super) fn dead_before(&self, block: &Block, step: usize) -> &[Var] {
        self.drops.get(&position(block, step)).map_or(&[], Vec::as_slice)
    }
}

fn position(block: &Block, step: usize) -> Position {
    (std::ptr::from_ref(block).addr(), step)
}

/// Every use of a resource is its last, and the smallest data is as quick to copy.
fn is_worth_moving(program: &Checked, ty: TypeId) -> bool {
    ![TypeId::INT, TypeId::BOOL, TypeId::UNIT, TypeId::FLOAT].contains(&ty)
        && !program.types.contents(ty).resource
}

impl Backwards<'_> {
    fn block(&mut self, block: &Block) {
        match &block.tail {
            Tail::If { conditions, blocks } => self.arms(blocks.iter().collect(), conditions, &[]),
            Tail::Case { arms, .. } => {
                self.arms(arms.iter().map(|arm| &arm.body).collect(), &[], &[]);
                self.values(block.tail.values());
            }
            Tail::Try(attempt) => {
                self.branches(std::slice::from_ref(&attempt.body));
                self.values(block.tail.values());
            }
            Tail::Race(branches) => self.branches(branches),
            Tail::Match { value, patterns, blocks } => {
                self.arms(blocks.iter().collect(), &[], patterns);
                self.values(std::slice::from_ref(value));
            }
            Tail::Return(_) | Tail::Call { .. } | Tail::Fail(_) => self.values(block.tail.values()),
        }
        for (index, step) in block.steps.iter().enumerate().rev() {
            for var in step.action.patterns().iter().flat_map(|pattern| pattern.vars()) {
                self.binder(var, position(block, index + 1));
            }
            match &step.action {
                Action::Put { value, .. } => self.values(std::slice::from_ref(value)),
                Action::Let(group) => self.branches(&group.branches),
                Action::Get { .. } | Action::Pick { .. } => {}
            }
        }
    }

    fn binder(&mut self, var: Var, scope: Position) {
        if !self.live.remove(&(var, ANY_PART))
            && is_worth_moving(self.program, self.program.binder(var).ty)
        {
            self.found.push((var, Death::Dropped(scope)));
        }
    }

    /// Each condition comes before its own arm and the later ones.
    fn arms(&mut self, arms: Vec<&Block>, conditions: &[Expr], patterns: &[Pattern]) {
        let mut patterns = patterns.iter();
        let used: Vec<Vec<Use>> = arms.iter().map(|arm| self.apart(arm, patterns.next())).collect();
        let start = self.trail.len();
        for (index, used) in used.iter().enumerate().rev() {
            used.iter().for_each(|&used| _ = self.meet(used));
            self.values(conditions.get(index..=index).unwrap_or(&[]));
        }
        let ending_here = &self.trail[start..];
        if ending_here.len() * arms.len() <= MOST_DROPS_IN_ARMS {
            for (arm, used) in arms.into_iter().zip(used) {
                let unused = ending_here.iter().filter(|it| it.1 == ANY_PART && !used.contains(it));
                self.found.extend(unused.map(|&(var, _)| (var, Death::Dropped(position(arm, 0)))));
            }
        }
    }

    /// Branches run at once, so no part of a variable that two of them use dies in either.
    fn branches(&mut self, branches: &[Block]) {
        let start = self.found.len();
        let used: Vec<Vec<Use>> = branches.iter().map(|branch| self.apart(branch, None)).collect();
        let (mut first_user, mut shared) = (FxHashMap::default(), FxHashSet::default());
        for (branch, used) in used.into_iter().enumerate() {
            for used @ (var, _) in used {
                shared.extend((*first_user.entry(var).or_insert(branch) != branch).then_some(var));
                self.meet(used);
            }
        }
        if !shared.is_empty() {
            self.found.extract_if(start.., |(var, _)| shared.contains(var)).for_each(drop);
        }
    }

    /// Goes through a block and forgets it again. Gives the variables from outside that it made live.
    fn apart(&mut self, block: &Block, pattern: Option<&Pattern>) -> Vec<Use> {
        let start = self.trail.len();
        deep(|| self.block(block));
        for var in pattern.into_iter().flat_map(Pattern::vars) {
            self.binder(var, position(block, 0));
        }
        self.trail.drain(start..).filter(|used| self.live.remove(used)).collect()
    }

    fn values(&mut self, values: &[Expr]) {
        // Each node comes with the one that it is an operand of, and the last operand comes first.
        let mut pending: Vec<_> = values.iter().map(|value| (value, None)).collect();
        while let Some((node, parent)) = pending.pop() {
            let (whole, fields) = node.fields();
            match whole.as_var() {
                Some(var) if is_worth_moving(self.program, self.program.binder(var).ty) => {
                    let place = self.reach(var, whole, &fields);
                    self.read(var, place, node, parent);
                }
                _ => pending.extend(whole.operands().iter().map(|it| (it, Some(whole)))),
            }
        }
    }

    /// Goes from a variable through its `fields`. The first place on the way with no later use is moved.
    fn reach(&mut self, var: Var, whole: &Expr, fields: &[(&Expr, u32)]) -> Place {
        let (mut place, mut is_settled) = (VARIABLE, self.meet((var, ANY_PART)));
        self.found.extend(is_settled.then(|| (var, Death::LastUse(whole.address()))));
        for &(node, index) in fields {
            is_settled |= self.live.contains(&(var, Extent::All(place)));
            place = self.field(place, index);
            if self.meet((var, Extent::Within(place))) && !std::mem::replace(&mut is_settled, true)
            {
                self.found.push((var, Death::LastUse(node.address())));
            }
        }
        place
    }

    /// Notes what is read of a place, which is `node`.
    fn read(&mut self, var: Var, place: Place, node: &Expr, parent: Option<&Expr>) {
        let types = &self.program.types;
        match parent.map(|parent| (parent.kind(), parent.operands())) {
            // In `S { items: push(s.items, x), ..s }`, the old items are not used again.
            Some((ExprKind::Update(update), operands))
                if operands[update.fields.len()..].iter().any(|base| base.is(node))
                    && self.kept_fields < MOST_KEPT_FIELDS
                    && let [fields] = types.cases(update.ty) =>
            {
                self.kept_fields += fields.parts.len();
                let given: FxHashSet<u32> = update.fields.iter().copied().collect();
                for kept in (0..fields.parts.len() as u32).filter(|it| !given.contains(it)) {
                    let kept = self.field(place, kept);
                    self.meet((var, Extent::Within(kept)));
                    self.meet((var, Extent::All(kept)));
                }
            }
            _ if types.cases(self.program.binder(var).ty).is_empty() => {}
            _ => _ = self.meet((var, Extent::All(place))),
        }
    }

    fn field(&mut self, of: Place, index: u32) -> Place {
        let fresh = Place(self.fields.len() + 1);
        *self.fields.entry((of, index)).or_insert(fresh)
    }

    /// Says whether no later use had been met.
    fn meet(&mut self, used: Use) -> bool {
        let is_new = self.live.insert(used);
        self.trail.extend(is_new.then_some(used));
        is_new
    }
}
