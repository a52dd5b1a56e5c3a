//! Asking who is waiting for what.

use std::fmt;
use std::time::{Duration, SystemTime};

use cornering_calculus::Location;
use cornering_calculus::ir::{Clock, OperationBody};
use cornering_calculus::limits::grouped;

use super::control::Control;
use super::tree::Node;
use crate::vm::{Address, Code, DeadlineSite, Instruction, OperationSite, PartKind, Request};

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
    /// When its sleep, its pause before another attempt, or its time limit ends.
    pub until: Option<SystemTime>,
}

impl Census {
    const MOST: usize = 50;

    pub(crate) fn of(run: &Control) -> Census {
        Census::starting_at(run, vec![run.first.clone()])
    }

    /// All that a run still does once it is settled.
    pub(crate) fn of_undos(run: &Control) -> Census {
        Census::starting_at(run, run.roster.undos())
    }

    /// A let gives way to its branches, and any other process is followed by the runs nested in it.
    fn starting_at(run: &Control, mut pending: Vec<Node>) -> Census {
        let (code, roster) = (&*run.code, &run.whole().roster);
        let mut census = Census { waiting: vec![], more: 0 };
        while let Some(node) = pending.pop() {
            let Some((at, waiting)) = node.last_pause() else { continue };
            if let Instruction::Fork { .. } = code.instructions[at as usize]
                && let Some(branches) = node.branches()
            {
                pending.extend(branches.rev());
                continue;
            }
            pending.extend(roster.started_by(&node).into_iter().rev());
            if census.waiting.len() == Census::MOST {
                census.more += 1;
            } else {
                let until = node.until().filter(|_| waiting && may_be_timed(code, at));
                census.waiting.push(Waiting {
                    process: node.path(code).to_string(),
                    activity: describe(code, at, waiting, until),
                    until,
                    location: code.program.checked().sources.locate(code.origins[at as usize].span),
                });
            }
        }
        census
    }
}

impl fmt::Display for Census {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let line = |Waiting { process, activity, location, .. }: &Waiting| {
            format!("`{process}` {activity}, at {location}")
        };
        let more = (self.more > 0).then(|| format!("and {} more", grouped(self.more)));
        f.write_str(&self.waiting.iter().map(line).chain(more).collect::<Vec<_>>().join("\n"))
    }
}

fn may_be_timed(code: &Code, at: Address) -> bool {
    matches!(code.instructions[at as usize], Instruction::Operation(_))
        || matches!(code.request_at(at), Some(Request::Part { .. } | Request::Deadline { .. }))
}

fn describe(code: &Code, at: Address, waiting: bool, until: Option<SystemTime>) -> String {
    // RFC 3339 has no year past 9999.
    let last = SystemTime::UNIX_EPOCH + Duration::from_secs(253_402_300_799);
    let until = until.map_or(String::new(), |time| {
        format!(" until {}", humantime::format_rfc3339_millis(time.min(last)))
    });
    let (program, origin) = (code.program.checked(), code.origins[at as usize]);
    let (names, ty) = (&program.names, program.show_type(origin.ty));
    let request = code.request_at(at).filter(|_| waiting);
    match code.instructions[at as usize] {
        Instruction::Get { side, .. } if waiting => format!("waits for {ty} from the {side}"),
        Instruction::Put { side, .. } | Instruction::PutThenContinue { side, .. } if waiting => {
            format!("waits for the {side} to take {ty}")
        }
        Instruction::Pick { side, label }
        | Instruction::PickThenPut { side, label, .. }
        | Instruction::PickThenPutSum { side, label, .. }
            if waiting =>
        {
            format!("waits for the {side} to take `{}`", &names[label])
        }
        Instruction::Case { side, table, .. } if waiting => {
            let labels = code.tables[table as usize].iter().map(|arm| arm.0);
            format!("waits for {} from the {side}", names.list(labels, "or"))
        }
        Instruction::Operation(OperationSite { operation, .. }) if waiting => {
            let name = program.operation_name(operation);
            match program.operations[operation].body {
                OperationBody::Clock(Clock::Sleep) => format!("sleeps{until}"),
                _ if until.is_empty() => format!("waits for the operation `{name}`"),
                _ => format!("waits{until} to try `{name}` again"),
            }
        }
        _ if let Some(Request::Deadline { site }) = request => {
            match code.deadlines[site as usize] {
                DeadlineSite { expiry: Some(_), .. } => {
                    format!("{}{until}", describe(code, at + 1, true, None))
                }
                _ => describe(code, at + 1, true, None),
            }
        }
        _ if let Some(Request::Part { site }) = request => match code.parts[site as usize].kind {
            PartKind::Race => "waits for its race".to_owned(),
            _ => format!("waits for its `try`{until}"),
        },
        _ if let Some(Request::EndTry { .. }) = request => "undoes what its `try` held".to_owned(),
        Instruction::Pool { site } if waiting => {
            let worker = &program.processes[code.pools[site as usize].worker as usize];
            format!("waits for its calls of `{}`", &names[worker.name])
        }
        _ => format!("is running `{}`", &names[origin.within]),
    }
}
