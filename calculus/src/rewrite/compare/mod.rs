//! Convertibility. The linear normaliser carries out both processes on the same unknown inputs.
//! They are convertible if they give the same messages and result, make the same calls, and can
//! fail in the same ways.

mod conduct;
mod intern;

use rustc_hash::FxHashSet;

use self::conduct::Conduct;
use self::intern::{Output, Summary, type_trees};
use super::{RewriteError, RewriteOptions};
use crate::base::side::Side;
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
    /// One has a choice, a loop or a process with no body, so the question is not decided.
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
        let Some((place, [a, b])) = self.first_difference(other, options)? else {
            return Ok(Verdict::Convertible);
        };
        let [first, second] = [self.name(), other.name()];
        let width = first.chars().count().max(second.chars().count());
        Ok(Verdict::Different(format!("{place}\n{first:width$}  {a}\n{second:width$}  {b}")))
    }

    fn first_difference(
        self,
        other: Process<'_>,
        options: RewriteOptions,
    ) -> Result<Option<Difference>, RewriteError> {
        let mut trees = Trees::default();
        let parameters = [self, other].map(|process| {
            let types = process.parameters().map(|parameter| parameter.ty.id);
            let types = type_trees(process.checked(), &mut trees, types);
            trees.add(Node::Apply("".into(), types))
        });
        if parameters[0] != parameters[1] {
            return Ok(Some((
                "their parameters".into(),
                parameters.map(|it| trees.show(it, SHOWN)),
            )));
        }
        let names: Vec<&str> = self.parameters().map(|parameter| parameter.name).collect();
        let [a, b] = [self, other].map(|process| {
            Conduct::of(process, &names, options).map(|it| Summary::of(process, &it, &mut trees))
        });
        Ok(differ(&a?, &b?, &trees))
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
