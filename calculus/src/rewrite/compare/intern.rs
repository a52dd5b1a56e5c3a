//! Values and types as trees that are stored once, so that those of two processes can be compared.
//! Nothing here evaluates anything.

use std::collections::BTreeSet;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::conduct::Conduct;
use crate::base::side::Sides;
use crate::base::stack::deep;
use crate::core::checked::{Checked, Operation, Policy};
use crate::core::expr::{Expr, ExprKind, Folded};
use crate::core::program::Process;
use crate::core::trees::{Node, Tree, Trees};
use crate::core::types::{Shape, TypeId};
use crate::core::value::{Constructor, Value};
use crate::rewrite::data::builtin_at;

fn built(constructor: &Constructor, parts: Vec<Tree>) -> Node {
    let name = Arc::from(&*constructor.name);
    if parts.is_empty() { Node::Leaf(name) } else { Node::Apply(name, parts) }
}

/// Two programs may give one operation different policies, and then their calls of it differ.
fn with_policy(name: &Arc<str>, policy: Policy) -> Arc<str> {
    if policy == Policy::default() {
        return name.clone();
    }
    let Policy { retries, backoff, timeout } = policy;
    let timeout =
        timeout.map_or(String::new(), |limit| format!(" timeout {}ms", limit.as_millis()));
    format!("{name}[retry {retries} backoff {}ms{timeout}]", backoff.as_millis()).into()
}

/// A message or the result: its type, and its value if it is given out.
#[derive(PartialEq)]
pub(super) struct Output {
    pub(super) ty: Tree,
    pub(super) value: Option<Tree>,
}

pub(super) struct Summary {
    pub(super) messages: Sides<Vec<Output>>,
    pub(super) result: Output,
    pub(super) calls: BTreeSet<Tree>,
    pub(super) risks: BTreeSet<Tree>,
}

struct Interner<'a> {
    program: &'a Checked,
    inputs: &'a [String],
    trees: &'a mut Trees,
    types: FxHashMap<TypeId, Tree>,
    /// The texts and the values with parts met so far, by address, since they can be shared.
    constants: FxHashMap<usize, Tree>,
    /// Two calls that look alike may give different results. If this is set, each call is numbered
    /// among its look-alikes when it is first met.
    numbers_calls: bool,
    calls: FxHashMap<usize, Tree>,
    look_alikes: FxHashMap<Tree, usize>,
}

pub(super) fn type_trees(
    program: &Checked,
    trees: &mut Trees,
    types: impl Iterator<Item = TypeId>,
) -> Vec<Tree> {
    let mut interner = Interner::new(program, &[], trees, false);
    types.map(|ty| interner.ty(ty)).collect()
}

impl Summary {
    pub(super) fn of(process: Process<'_>, conduct: &Conduct, trees: &mut Trees) -> Summary {
        let (program, Conduct { inputs, effects, .. }) = (process.checked(), conduct);
        // The order in which effects were met is no part of a process, so they are numbered in the
        // order of their shapes, each before what it is made from.
        let (mut shapes, mut folded) =
            (Interner::new(program, inputs, trees, false), Folded::default());
        let mut all: Vec<&Expr> = effects.calls.iter().chain(&effects.risks).collect();
        all.sort_by_cached_key(|effect| std::cmp::Reverse(shapes.value(effect, &mut folded)));

        let (mut interner, mut folded) =
            (Interner::new(program, inputs, trees, true), Folded::default());
        let mut output = |ty, value: Option<&Expr>| Output {
            ty: interner.ty(ty),
            value: value.map(|value| interner.value(value, &mut folded)),
        };
        let messages = Sides::from_fn(|side| {
            conduct.messages[side].iter().map(|(ty, sent)| output(*ty, sent.as_ref())).collect()
        });
        let result = output(process.info().result, Some(&conduct.result));
        all.into_iter().for_each(|effect| _ = interner.value(effect, &mut folded));
        let [calls, risks] = [&effects.calls, &effects.risks]
            .map(|effects| effects.iter().map(|it| interner.value(it, &mut folded)).collect());
        Summary { messages, result, calls, risks: without_lesser(risks, trees) }
    }
}

/// A risk that is run only sometimes adds nothing to the same one run always.
fn without_lesser(risks: BTreeSet<Tree>, trees: &Trees) -> BTreeSet<Tree> {
    let unguarded = |&tree: &Tree| match trees.0[tree] {
        Node::Infix("&&" | "||", [_, inner]) => Some(inner),
        _ => None,
    };
    let is_lesser =
        |risk| std::iter::successors(unguarded(risk), unguarded).any(|it| risks.contains(&it));
    risks.iter().filter(|risk| !is_lesser(risk)).copied().collect()
}

impl<'a> Interner<'a> {
    fn new(
        program: &'a Checked,
        inputs: &'a [String],
        trees: &'a mut Trees,
        numbers_calls: bool,
    ) -> Self {
        let (types, constants, calls, look_alikes) = Default::default();
        Interner { program, inputs, trees, types, constants, numbers_calls, calls, look_alikes }
    }

    fn ty(&mut self, ty: TypeId) -> Tree {
        if let Some(&known) = self.types.get(&ty) {
            return known;
        }
        let node = match self.program.types.shape(ty) {
            Shape::Tuple(parts) => {
                Node::Apply("".into(), deep(|| parts.iter().map(|&it| self.ty(it)).collect()))
            }
            Shape::Sort(name) => Node::Leaf(self.program.names.shared(name).clone()),
            Shape::List(item) => Node::Bracketed("List".into(), vec![deep(|| self.ty(item))]),
            Shape::Declared(declared) if !declared.arguments.is_empty() => {
                let arguments = deep(|| declared.arguments.iter().map(|&it| self.ty(it)).collect());
                Node::Bracketed(self.program.names.shared(declared.name).clone(), arguments)
            }
            _ => Node::Leaf(self.program.show_type(ty).into()),
        };
        *self.types.entry(ty).or_insert(self.trees.add(node))
    }

    fn value(&mut self, value: &Expr, folded: &mut Folded<Tree>) -> Tree {
        value.fold_on(folded, |node, operands| {
            let interned = match *node.kind() {
                ExprKind::Var(var) => Node::Leaf(self.inputs[var.binder as usize].as_str().into()),
                ExprKind::Constant(ref constant) => return self.constant(constant),
                ExprKind::Apply(operation) if builtin_at(self.program, node.kind()).is_some() => {
                    // One builtin can give several types for the same arguments.
                    let Operation { name, result, .. } = self.program.operations[operation];
                    let name = format!(
                        "{}[{}]",
                        &self.program.names[name],
                        self.program.show_type(result)
                    );
                    Node::Apply(name.into(), operands)
                }
                ExprKind::List(_) => Node::Bracketed("".into(), operands),
                ExprKind::Build(case) => built(&self.program.case(case).constructor, operands),
                ExprKind::Update(_) => Node::Apply("..".into(), operands),
                ExprKind::Field(ty, index) => {
                    match self.program.types.cases(ty)[0].constructor.fields().get(index as usize) {
                        Some(field) => Node::Field(operands[0], Arc::from(&**field)),
                        None => Node::Part(operands[0], index as usize),
                    }
                }
                ExprKind::Apply(operation) => {
                    let Operation { name, policy, .. } = self.program.operations[operation];
                    let name = with_policy(self.program.names.shared(name), policy);
                    return self.call(node, Node::Apply(name, operands));
                }
                ExprKind::Tuple => Node::Apply("".into(), operands),
                ExprKind::Unary(operator) => Node::Apply(operator.sign().into(), operands),
                ExprKind::Binary(operator) => {
                    Node::Infix(operator.sign(), [operands[0], operands[1]])
                }
                ExprKind::Part(index) => Node::Part(operands[0], index),
            };
            self.trees.add(interned)
        })
    }

    fn call(&mut self, call: &Expr, looks: Node) -> Tree {
        let looks = self.trees.add(looks);
        if !self.numbers_calls {
            return looks;
        }
        *self.calls.entry(call.address()).or_insert_with(|| {
            match *self.look_alikes.entry(looks).and_modify(|count| *count += 1).or_insert(1) {
                1 => looks,
                number => self.trees.add(Node::Again(looks, number)),
            }
        })
    }

    fn constant(&mut self, constant: &Value) -> Tree {
        let address = match constant {
            Value::Unit => return self.trees.add(Node::Apply("".into(), vec![])),
            _ if !constant.children().is_empty() && !matches!(constant, Value::Resource(_)) => {
                constant.children().as_ptr().addr()
            }
            Value::List(_) => return self.trees.add(Node::Bracketed("".into(), vec![])),
            Value::Struct(_) | Value::Variant(_)
                if let Some(constructor) = constant.constructor() =>
            {
                return self.trees.add(built(constructor, vec![]));
            }
            Value::Text(text) => Arc::as_ptr(text).addr(),
            _ => return self.trees.add(Node::Leaf(constant.to_string().into())),
        };
        if let Some(&known) = self.constants.get(&address) {
            return known;
        }
        let node = match constant {
            Value::Text(text) => {
                Node::Leaf(serde_json::Value::from(text.as_str()).to_string().into())
            }
            _ => {
                let parts =
                    deep(|| constant.children().iter().map(|it| self.constant(it)).collect());
                match (constant, constant.constructor()) {
                    (_, Some(constructor)) => built(constructor, parts),
                    (Value::List(_), _) => Node::Bracketed("".into(), parts),
                    _ => Node::Apply("".into(), parts),
                }
            }
        };
        *self.constants.entry(address).or_insert(self.trees.add(node))
    }
}
