//! Convertibility. The linear normaliser carries out both processes on the same unknown inputs.
//! They are convertible if they give the same messages and result, make the same calls, and can
//! fail in the same ways.

mod conduct;
mod intern;

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use rustc_hash::FxHashSet;

use self::conduct::Conduct;
use self::intern::{Output, Summary, type_trees};
use super::{RewriteError, RewriteOptions};
use crate::base::side::Side;
use crate::core::checked::{Checked, OperationBody, Policy};
use crate::core::expr::{Expr, ExprKind};
use crate::core::program::Process;
use crate::core::term::{Action, Tail};
use crate::core::trees::{Node, Tree, Trees};

/// Whether two processes are convertible.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// They have the same normal form, make the same calls, and fail on the same inputs.
    Convertible,
    /// They do not; this says where they first differ.
    Different(String),
    /// One has a choice, a loop, a process with no body, or something that time or failure decides.
    Undecided(String),
}

/// How much of a value or a type a difference shows.
const SHOWN: usize = 1000;

/// Where two processes differ, and what each does there.
type Difference = (String, [String; 2]);

impl Process<'_> {
    /// Compares this process with another, their parameters matched by position.
    pub fn compare(
        self,
        other: Process<'_>,
        options: RewriteOptions,
    ) -> Result<Verdict, RewriteError> {
        for process in [self, other] {
            if let Some(reason) = process.beyond_deciding() {
                return Ok(Verdict::Undecided(format!("`{}` involves {reason}", process.name())));
            }
        }
        let (place, [a, b]) = match self.first_difference(other, options)? {
            ControlFlow::Break(difference) => difference,
            ControlFlow::Continue(None) => return Ok(Verdict::Convertible),
            ControlFlow::Continue(Some(doubt)) => return Ok(Verdict::Undecided(doubt)),
        };
        let [first, second] = [self.name(), other.name()];
        let width = first.chars().count().max(second.chars().count());
        Ok(Verdict::Different(format!("{place}\n{first:width$}  {a}\n{second:width$}  {b}")))
    }

    /// If there is none, it gives any reason to doubt that they are the same.
    fn first_difference(
        self,
        other: Process<'_>,
        options: RewriteOptions,
    ) -> Result<ControlFlow<Difference, Option<String>>, RewriteError> {
        let mut trees = Trees::default();
        let parameters = [self, other].map(|process| {
            let types = process.parameters().map(|parameter| parameter.ty.id);
            let types = type_trees(process.checked(), &mut trees, types);
            trees.add(Node::Apply("".into(), types))
        });
        if parameters[0] != parameters[1] {
            return Ok(ControlFlow::Break((
                "their parameters".into(),
                parameters.map(|it| trees.show(it, SHOWN)),
            )));
        }
        let names: Vec<&str> = self.parameters().map(|parameter| parameter.name).collect();
        let mut doubt = (undos(self.checked()) != undos(other.checked()))
            .then(|| "their programs do not undo the same sorts in the same way".to_owned());
        let [a, b] = [self, other].map(|process| {
            let conduct = Conduct::of(process, &names, options)?;
            if conduct.effects.calls.iter().any(|call| uses_clock(process.checked(), call)) {
                let reason = "involves `sleep` or `now`, and rewriting does not keep the time";
                doubt.get_or_insert_with(|| format!("`{}` {reason}", process.name()));
            }
            Ok::<_, RewriteError>(Summary::of(process, &conduct, &mut trees))
        });
        Ok(differ(&a?, &b?, &trees).map_or(ControlFlow::Continue(doubt), ControlFlow::Break))
    }

    fn beyond_deciding(self) -> Option<&'static str> {
        let (program, mut pending) = (self.program.checked(), vec![self.id()]);
        let mut seen = FxHashSet::default();
        while let Some(process) = pending.pop().map(|id| &program.processes[id]) {
            let Some(body) = &process.body else { return Some("a process that the host supplies") };
            for block in body.blocks() {
                let picks =
                    block.steps.iter().any(|step| matches!(step.action, Action::Pick { .. }));
                match block.tail {
                    _ if process.recursive => return Some("a loop"),
                    _ if picks => return Some("a choice"),
                    Tail::Case { .. } => return Some("a choice"),
                    Tail::If { .. } => return Some("an `if`"),
                    Tail::Match { .. } => return Some("a `match`"),
                    Tail::Try(_) => return Some("a `try`"),
                    Tail::Race(_) => return Some("a race"),
                    Tail::Fail(_) => return Some("a `fail`"),
                    Tail::Call { callee, .. } => {
                        pending.extend(seen.insert(callee).then_some(callee))
                    }
                    Tail::Return(_) => {}
                }
            }
        }
        None
    }
}

/// Whether a noted call is one of the clock. Its guards are round it, each with it on the right.
fn uses_clock(program: &Checked, mut call: &Expr) -> bool {
    while let (ExprKind::Binary(_), [_, guarded]) = (call.kind(), call.operands()) {
        call = guarded;
    }
    matches!(*call.kind(), ExprKind::Apply(operation)
        if matches!(program.operations[operation].body, OperationBody::Clock(_)))
}

/// The name and the policy of the operation that undoes each sort.
fn undos(program: &Checked) -> BTreeMap<&str, (&str, Policy)> {
    let undo = |id| (program.operation_name(id), program.operations[id].policy);
    program.undos.iter().map(|(&sort, &id)| (&program.names[sort], undo(id))).collect()
}

fn differ(a: &Summary, b: &Summary, trees: &Trees) -> Option<Difference> {
    let show = |tree| trees.show(tree, SHOWN);
    let output = |output: Option<&Output>| match output {
        Some(&Output { ty, value: Some(value) }) => format!("gives {}: {}", show(value), show(ty)),
        Some(&Output { ty, value: None }) => format!("waits for {}", show(ty)),
        None => "has finished".to_owned(),
    };
    for side in Side::BOTH {
        let (a, b) = (&a.messages[side], &b.messages[side]);
        if let Some(at) = (0..a.len().max(b.len())).find(|&at| a.get(at) != b.get(at)) {
            return Some((
                format!("message {} on the {side}", at + 1),
                [a.get(at), b.get(at)].map(output),
            ));
        }
    }
    if a.result != b.result {
        return Some(("the result".to_owned(), [Some(&a.result), Some(&b.result)].map(output)));
    }
    let effects = [
        ("the calls that they make", "calls", [&a.calls, &b.calls]),
        ("where they can fail", "can fail at", [&a.risks, &b.risks]),
    ];
    effects.into_iter().find_map(|(place, verb, [a, b])| {
        let only: [Option<&Tree>; 2] = [a.difference(b).next(), b.difference(a).next()];
        let does = |own: Option<&Tree>| {
            own.map_or("does not".to_owned(), |&effect| format!("{verb} {}", show(effect)))
        };
        (a != b).then(|| (place.to_owned(), only.map(does)))
    })
}
