//! Generic code. A random body can make a value of its parameter only if that is data, so those
//! whose parameters may be resources are written out here.

use cornering::Side;

use super::context::Context;
use super::shapes::{Step, mirror_if};
use super::{Feature, Flaw, Generator, Goal, Ty};

const GIVE: &str = "proc give[T](x: T) right >T { putR(x); }";
const TAKE: &str = "proc take[T]() -> T left >T { getL(x); [x] }";
const APPLY: &str = "proc apply[T, U](x: T, f: fn(T) -> U) -> U { f(x) }";
const CHAIN: &str = "proc chain[T, U, V](x: T, f: fn(T) -> U, g: fn(U) -> V) -> V \
    { apply(x, |y| { let z = f(y); apply(z, g) }) }";
const ITEMS: &str = "proc items[T](tree: Tree[T]) right Stream[T] \
    { let xs = flattened(tree); each(xs) }";
const FLATTENED: &str = "proc flattened[T](tree: Tree[T]) -> List[T] { match tree { Leaf => [[]], \
    Node(a, x, b) => { let xs, ys <- (flattened(a) | flattened(b)) in [push(xs, x) ++ ys] } } }";

impl Generator {
    /// Makes a callee generic in the type of one of its parameters, which lets its body make more.
    /// No resource mentions `T`, since only an operation with no body can use one up.
    pub(super) fn generalise(&mut self, context: &mut Context, goal: &mut Goal) {
        let is_data = |ty: &&Ty| !ty.has_sort() && !matches!(ty, Ty::Function(..));
        let types: Vec<&Ty> = context.iter().map(|it| &it.ty).filter(is_data).collect();
        let Some(chosen) = self.random.choice(types).cloned() else { return };
        let general = |ty: &Ty| match ty.has_sort() {
            true => Some(ty.clone()),
            false => (*ty == chosen).then_some(Ty::T),
        };
        context.iter_mut().for_each(|variable| variable.ty = variable.ty.replace(&general));
        goal.result = goal.result.replace(&general);
        goal.sides.0.iter_mut().for_each(|side| replace_in(side, &general));
        self.note(Feature::GenericProcess);
    }

    /// The same value, by way of a generic operation.
    pub(super) fn through_generic(&mut self, value: &str, ty: &Ty) -> String {
        self.note(Feature::GenericOperation);
        if ty.has_sort() && self.flaw(Flaw::ResourceForData) {
            self.declare("op copied[T: Data](x: T) -> T = x;".to_owned());
            return format!("copied({value})");
        }
        self.declare_once("op first[T, U: Data](x: T, y: U) -> T = x;");
        format!("first({value}, 0)")
    }

    /// A step that does the work of a put or a get.
    pub(super) fn generic_exchange(
        &mut self,
        context: &mut Context,
        side: Side,
        toward: Side,
        ty: &Ty,
    ) -> String {
        self.note(Feature::GenericExchange);
        let mirror = mirror_if(toward == Side::Left);
        if toward == side {
            self.declare_once(GIVE);
            return format!("{mirror}give({}); ", self.argument(context, ty));
        }
        self.declare_once(TAKE);
        self.name_result(context, &format!("{mirror}take()"), ty)
    }

    /// A step that takes a value through two functions.
    pub(super) fn chain(&mut self, context: &mut Context, depth: u32) -> String {
        self.note(Feature::FunctionsChained);
        [APPLY, CHAIN].into_iter().for_each(|item| self.declare_once(item));
        let types = [self.ty(), self.ty(), self.ty()];
        let value = self.argument(context, &types[0]);
        let [f, g] = [0, 1].map(|n| self.function(context, &types[n..=n], &types[n + 1], depth));
        self.name_result(context, &format!("chain({value}, {f}, {g})"), &types[2])
    }

    /// A call that sends the items of a tree.
    pub(super) fn tree_source(&mut self, context: &mut Context, item: &Ty) -> String {
        self.note(Feature::RecursionOverTree);
        let tree = self.tree(item.clone());
        [ITEMS, FLATTENED].into_iter().for_each(|item| self.declare_once(item));
        format!("items({})", self.argument(context, &tree))
    }
}

/// A loop stays as it is, since its protocol is declared elsewhere.
fn replace_in(protocol: &mut [Step], new: &impl Fn(&Ty) -> Option<Ty>) {
    for step in protocol {
        match step {
            Step::Value(_, ty) => *ty = ty.replace(new),
            Step::Choice(_, arms) => arms.iter_mut().for_each(|(_, arm)| replace_in(arm, new)),
            Step::Loop(_) => {}
        }
    }
}
