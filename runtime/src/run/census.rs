//! Asking who is waiting for what.

use std::fmt;

use cornering_calculus::Location;
use cornering_calculus::limits::grouped;

use super::control::Control;
use crate::vm::{Address, Code, Instruction, OperationSite};

/// Who is waiting for what in a run, from left to right. It displays as a line for each process.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Census {
    /// The first fifty processes that have not finished.
    pub waiting: Vec<Waiting>,
    /// How many more there are.
    pub more: usize,
}

/// One process in a [`Census`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Waiting {
    /// Its path, such as `main/baker`.
    pub process: String,
    /// What it is doing, such as `waits for Dough from the left`.
    pub activity: String,
    /// Where it is in the source.
    pub location: Location,
}

impl Census {
    const MOST: usize = 50;

    /// A let gives way to its branches, and a pool is followed by its calls.
    pub(crate) fn of(run: &Control) -> Census {
        let (code, roster) = (&*run.code, &run.whole().roster);
        let mut census = Census { waiting: vec![], more: 0 };
        let mut pending = vec![run.first.clone()];
        while let Some(node) = pending.pop() {
            let Some((at, waiting)) = node.last_pause() else { continue };
            if let Instruction::Fork { .. } = code.instructions[at as usize]
                && let Some(branches) = node.branches()
            {
                pending.extend(branches.rev());
                continue;
            }
            pending.extend(roster.calls_of(&node).into_iter().rev());
            if census.waiting.len() == Census::MOST {
                census.more += 1;
            } else {
                census.waiting.push(Waiting {
                    process: node.path(code).to_string(),
                    activity: describe(code, at, waiting),
                    location: code.program.checked().sources.locate(code.origins[at as usize].span),
                });
            }
        }
        census
    }
}

impl fmt::Display for Census {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let line = |Waiting { process, activity, location }: &Waiting| {
            format!("`{process}` {activity}, at {location}")
        };
        let more = (self.more > 0).then(|| format!("and {} more", grouped(self.more)));
        f.write_str(&self.waiting.iter().map(line).chain(more).collect::<Vec<_>>().join("\n"))
    }
}

fn describe(code: &Code, at: Address, waiting: bool) -> String {
    let (program, origin) = (code.program.checked(), code.origins[at as usize]);
    let (names, ty) = (&program.names, program.show_type(origin.ty));
    match code.instructions[at as usize] {
        Instruction::Get { side, .. } if waiting => format!("waits for {ty} from the {side}"),
        Instruction::Put { side, .. } if waiting => format!("waits for the {side} to take {ty}"),
        Instruction::Pick { side, label } | Instruction::PickThenPut { side, label, .. }
            if waiting =>
        {
            format!("waits for the {side} to take `{}`", &names[label])
        }
        Instruction::Case { side, table, .. } if waiting => {
            let labels = code.tables[table as usize].iter().map(|arm| arm.0);
            format!("waits for {} from the {side}", names.list(labels, "or"))
        }
        Instruction::Operation(OperationSite { operation, .. }) if waiting => {
            format!("waits for the operation `{}`", program.operation_name(operation))
        }
        Instruction::Pool { site } if waiting => {
            let worker = &program.processes[code.pools[site as usize].worker as usize];
            format!("waits for its calls of `{}`", &names[worker.name])
        }
        _ => format!("is running `{}`", &names[origin.within]),
    }
}
