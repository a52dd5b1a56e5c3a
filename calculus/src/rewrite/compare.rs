//! Convertibility. Rewriting is confluent, so two terms are convertible just when their normal
//! forms have the same messages and result.

use rustc_hash::FxHashMap;

use super::{RewriteError, RewriteOptions, Term};
use crate::checked::Checked;
use crate::limits;
use crate::primitive::Unary;
use crate::program::{Process, Type};
use crate::side::{Side, Sides};
use crate::stack::deep;
use crate::syntax::expr::{Expr, ExprKind, Folded};
use crate::syntax::tree::{Action, Pattern, Tail, Var};
use crate::trees::{Node, Tree, Trees};
use crate::types::{Shape, TypeId};
use crate::value::Value;

/// Whether two processes are convertible.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// They have the same normal form.
    Convertible,
    /// They do not; this says where they first differ.
    Different(String),
    /// One has a choice, a loop or a process with no body, so the question is not decided.
    Undecided(String),
}

/// One side's message, or the result: where it is, its type, and what is sent if anything is.
type Output = (String, String, Option<Tree>);

impl Process<'_> {
    /// Compares this process with another, their parameters matched by position.
    pub fn compare(
        self,
        other: Process<'_>,
        options: RewriteOptions,
    ) -> Result<Verdict, RewriteError> {
        let (pair, mut trees, mut outputs) = ([self, other], Trees::default(), vec![]);
        let differ = |place: &str, [a, b]: [String; 2]| {
            let width = self.name().chars().count().max(other.name().chars().count());
            Ok(Verdict::Different(format!(
                "{place}\n{:width$}  {a}\n{:width$}  {b}",
                self.name(),
                other.name()
            )))
        };
        if let Some((process, reason)) =
            pair.iter().find_map(|process| Some((process, process.beyond_deciding()?)))
        {
            return Ok(Verdict::Undecided(format!("`{}` involves {reason}", process.name())));
        }
        let types = pair.map(|process| {
            process.parameters().map(|parameter| parameter.ty.in_full()).collect::<Vec<_>>()
        });
        if types[0] != types[1] {
            return differ(
                "their parameters",
                types.map(|types| format!("({})", types.join(", "))),
            );
        }
        let names: Vec<&str> = self.parameters().map(|parameter| parameter.name).collect();
        for process in pair {
            outputs.push(Reader::outputs(
                &process.normal_form(options)?,
                &names,
                &mut trees,
                options,
            )?);
        }
        for (a, b) in outputs[0].iter().zip(&outputs[1]) {
            if let Some(at) = (0..a.len().max(b.len())).find(|&at| a.get(at) != b.get(at)) {
                let show = |output: Option<&Output>| match output {
                    Some((_, ty, Some(tree))) => format!("gives {}: {ty}", trees.show(*tree, 1000)),
                    Some((_, ty, None)) => format!("waits for {ty}"),
                    None => "has finished".to_owned(),
                };
                return differ(
                    a.get(at).or(b.get(at)).map_or("", |output| &output.0),
                    [a.get(at), b.get(at)].map(show),
                );
            }
        }
        Ok(Verdict::Convertible)
    }

    fn beyond_deciding(self) -> Option<&'static str> {
        let (program, mut pending) = (self.program.checked(), vec![self.symbol()]);
        let mut seen = rustc_hash::FxHashSet::default();
        while let Some(process) = pending.pop().map(|name| &program.processes[&name]) {
            let Some(body) = &process.body else { return Some("a process that the host supplies") };
            for block in body.blocks() {
                match block.tail {
                    _ if process.recursive => return Some("a loop"),
                    _ if block
                        .steps
                        .iter()
                        .any(|step| matches!(step.action, Action::Pick { .. })) =>
                    {
                        return Some("a choice");
                    }
                    Tail::Case { .. } => return Some("a choice"),
                    Tail::If { .. } => return Some("an `if`"),
                    Tail::Call { name, .. } => pending.extend(seen.insert(name).then_some(name)),
                    Tail::Return(_) => {}
                }
            }
        }
        None
    }
}

/// Reads a normal form's values as trees, in which every tuple is written out. So a tuple and
/// the tuple of its parts are the same.
struct Reader<'a> {
    program: &'a Checked,
    trees: &'a mut Trees,
    known: FxHashMap<Var, Tree>,
    too_large: bool,
}

impl Reader<'_> {
    /// The left side's messages, the right side's, and the result.
    fn outputs(
        term: &Term,
        names: &[&str],
        trees: &mut Trees,
        options: RewriteOptions,
    ) -> Result<[Vec<Output>; 3], RewriteError> {
        let (program, parameters, block) = term.tree();
        let program = program.checked();
        let mut reader = Reader { program, trees, known: FxHashMap::default(), too_large: false };
        for (&var, &name) in parameters.iter().zip(names) {
            reader.bind(&Pattern::Bind(var), program.binder(var).ty, name.to_owned());
        }
        let (mut sides, mut received, mut folded) =
            (Sides::<Vec<Output>>::default(), Sides([0, 0]), Folded::default());
        for step in &block.steps {
            let (side, ty, sent) = match &step.action {
                Action::Put { side, value, ty } => {
                    (*side, *ty, Some(reader.value(value, &mut folded)))
                }
                Action::Get { side, pattern, ty } => {
                    received[*side] += 1;
                    // A parameter may be called `left1`, but cannot have a space in its name.
                    let clashes = names.contains(&&*format!("{side}{}", received[*side]));
                    reader.bind(
                        pattern,
                        *ty,
                        format!("{side}{}{}", if clashes { " " } else { "" }, received[*side]),
                    );
                    (*side, *ty, None)
                }
                Action::Pick { .. } | Action::Let(_) => continue,
            };
            let place = format!("message {} on the {side}", sides[side].len() + 1);
            sides[side].push((place, Type::new(program, ty).in_full(), sent));
        }
        let result = block.tail.values().iter().map(|value| {
            (
                "the result".to_owned(),
                term.result().in_full(),
                Some(reader.value(value, &mut folded)),
            )
        });
        let outputs = [
            std::mem::take(&mut sides[Side::Left]),
            std::mem::take(&mut sides[Side::Right]),
            result.collect(),
        ];
        if reader.too_large {
            Err(RewriteError::TooMuchWork(options.max_steps))
        } else {
            Ok(outputs)
        }
    }

    fn bind(&mut self, pattern: &Pattern, ty: TypeId, name: String) {
        let leaf = self.trees.add(Node::Leaf(name.into()));
        let mut pending = vec![(pattern, self.spread(leaf, ty))];
        while let Some((pattern, tree)) = pending.pop() {
            match pattern {
                Pattern::Bind(var) => _ = self.known.insert(*var, tree),
                Pattern::Tuple(parts) => pending.extend(
                    parts.iter().enumerate().map(|(index, part)| (part, self.part(tree, index))),
                ),
            }
        }
    }

    fn spread(&mut self, whole: Tree, ty: TypeId) -> Tree {
        self.too_large |= self.program.types.contents(ty).tuples as usize > limits::CELL_WIRES;
        let (Shape::Tuple(types), false) = (self.program.types.shape(ty), self.too_large) else {
            return whole;
        };
        let part = |(index, &ty)| {
            let part = self.trees.add(Node::Part(whole, index));
            deep(|| self.spread(part, ty))
        };
        let parts = types.iter().enumerate().map(part).collect();
        self.trees.add(Node::Apply("".into(), parts))
    }

    fn part(&self, tuple: Tree, index: usize) -> Tree {
        if let Node::Apply(_, parts) = &self.trees.0[tuple] {
            parts.get(index).copied().unwrap_or(tuple)
        } else {
            tuple
        }
    }

    fn value(&mut self, value: &Expr, folded: &mut Folded<Tree>) -> Tree {
        value.fold_on(folded, |node, operands| {
            let name = match node.kind() {
                ExprKind::Var(var) => return self.known[var],
                ExprKind::Part(index) => return self.part(operands[0], *index),
                ExprKind::Constant(constant) => {
                    return self.constant(constant, &mut FxHashMap::default());
                }
                ExprKind::Binary(operator) => {
                    return self
                        .trees
                        .add(Node::Infix(operator.sign(), [operands[0], operands[1]]));
                }
                ExprKind::Apply(name) => {
                    let whole = self
                        .trees
                        .add(Node::Apply(self.program.names.shared(*name).clone(), operands));
                    return self.spread(whole, self.program.operations[name].result);
                }
                ExprKind::Tuple => "",
                ExprKind::Unary(Unary::Not) => "!",
                ExprKind::Unary(Unary::Negate) => "-",
                ExprKind::Unary(Unary::Text) => "text",
            };
            self.trees.add(Node::Apply(name.into(), operands))
        })
    }

    /// `seen` holds the tuples met so far, since they can be shared.
    fn constant(&mut self, constant: &Value, seen: &mut FxHashMap<*const Value, Tree>) -> Tree {
        let parts: &[Value] = match constant {
            Value::Unit => &[],
            Value::Tuple(parts) => parts,
            _ => return self.trees.add(Node::Leaf(constant.to_string().into())),
        };
        if !seen.contains_key(&parts.as_ptr()) {
            let trees = parts.iter().map(|part| deep(|| self.constant(part, seen))).collect();
            seen.insert(parts.as_ptr(), self.trees.add(Node::Apply("".into(), trees)));
        }
        seen[&parts.as_ptr()]
    }
}
