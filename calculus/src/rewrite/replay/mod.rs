//! Rewriting with a [`Record`]. This file reads it, each process's entries strictly in order.

mod rules;
mod supplied;

pub(super) use supplied::{Move, Supplied};

use super::RewriteError;
use super::failures::failure;
use super::record::{Entry, Record};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::core::branch::BranchName;
use crate::core::checked::Checked;
use crate::core::expr::OperationId;
use crate::core::term::Let;
use crate::core::value::Value;

/// How much of one value, and how many values of one call, an error shows.
const SHOWN_BYTES: usize = 200;
const SHOWN_VALUES: usize = 16;

/// How far rewriting has come through a record.
pub(super) struct Replay<'a> {
    program: &'a Checked,
    record: &'a Record,
    /// One for each process of the record, once a let has started it.
    readers: Vec<Option<Reader<'a>>>,
    /// The process that is being rewritten.
    current: usize,
}

#[derive(Clone, Copy)]
struct Reader<'a> {
    name: BranchName<'a>,
    position: usize,
}

impl<'a> Replay<'a> {
    /// `None` if the record is empty. `name` is that of the run's own process.
    pub(super) fn new(program: &'a Checked, record: &'a Record, name: &'a str) -> Option<Self> {
        let mut readers = vec![None; record.processes.len()];
        let name = BranchName { callee: Some(name), index: 0 };
        *readers.first_mut()? = Some(Reader { name, position: 0 });
        Some(Replay { program, record, readers, current: 0 })
    }

    pub(super) fn turn_to(&mut self, process: usize) {
        self.current = process;
    }

    pub(super) fn is_implemented(&self, operation: OperationId) -> bool {
        self.record.implemented.contains(&operation)
    }

    fn peek(&self) -> Option<&'a Entry> {
        self.record.processes[self.current].get(self.readers[self.current]?.position)
    }

    fn pass(&mut self) {
        if let Some(reader) = &mut self.readers[self.current] {
            reader.position += 1;
        }
    }

    /// Takes the next entry, if `accept` makes something of it. `reached` says where rewriting is.
    fn read<T>(
        &mut self,
        span: Span,
        reached: impl FnOnce() -> String,
        accept: impl FnOnce(&'a Entry) -> Option<T>,
    ) -> Result<T, RewriteError> {
        let accepted = self.peek().and_then(accept).ok_or_else(|| self.misfit(span, &reached()))?;
        self.pass();
        Ok(accepted)
    }

    /// What this call of outside code gave.
    pub(super) fn call(
        &mut self,
        id: OperationId,
        given: &[Value],
        span: Span,
    ) -> Result<Value, RewriteError> {
        let program = self.program;
        let ty = program.operations[id].result;
        let reached = || {
            let call = show_call(program.operation_name(id), given);
            format!("the call {call}, which gives {}", program.show_type(ty))
        };
        self.read(span, reached, |entry| match entry {
            Entry::Call { operation, arguments, result }
                if *operation == id && arguments == given && result.fits(&program.types, ty) =>
            {
                Some(result.clone())
            }
            _ => None,
        })
    }

    /// Starts the processes of a let's branches, and gives the first.
    pub(super) fn fork(&mut self, group: &'a Let, span: Span) -> Result<usize, RewriteError> {
        let count = group.branches.len();
        let reached = format_args!("a let of {count} branches");
        let Some(&Entry::Let { first }) = self.peek() else {
            return Err(self.misfit(span, &reached.to_string()));
        };
        let problem = match self.readers.get_mut(first..first.saturating_add(count)) {
            Some(readers) if readers.iter().all(Option::is_none) => {
                for (reader, name) in readers.iter_mut().zip(self.program.branch_names(group)) {
                    *reader = Some(Reader { name, position: 0 });
                }
                self.pass();
                return Ok(first);
            }
            Some(_) => "one of those processes has been started already".to_owned(),
            None => format!("the record's last process is number {}", self.readers.len() - 1),
        };
        Err(failure(self.program, self.difference(span, &reached.to_string()).note(problem)))
    }

    /// The current process has ended at `span`, so none of its entries may be left.
    pub(super) fn end_process(&self, span: Span) -> Result<(), RewriteError> {
        self.peek().map_or(Ok(()), |_| Err(self.misfit(span, "the end of the process")))
    }

    /// The run's own process has ended at `span`, so no other may be left.
    pub(super) fn end_run(&self, span: Span) -> Result<(), RewriteError> {
        let Some(process) = self.readers.iter().position(Option::is_none) else { return Ok(()) };
        let message = format!("the record does not fit at the start of process {process}");
        let note = "rewriting reaches the end of the run, and no let has started that process";
        Err(failure(self.program, Diagnostic::new(span, message).note(note)))
    }

    /// Rewriting has `reached` something that the next entry does not allow.
    fn misfit(&self, span: Span, reached: &str) -> RewriteError {
        failure(self.program, self.difference(span, reached))
    }

    /// Rewriting has reached a failure. A record leaves out whatever failed, so it cannot fit.
    pub(super) fn unrecorded_failure(&self, span: Span, cause: &str) -> RewriteError {
        let error = self.at(span).note(format!("rewriting fails here: {cause}"));
        failure(self.program, error.note("the record has no `try` that catches it"))
    }

    fn difference(&self, span: Span, reached: &str) -> Diagnostic {
        let found = self.peek().map_or("no more entries".to_owned(), |entry| self.show(entry));
        self.at(span)
            .note(format!("rewriting reaches {reached}"))
            .note(format!("the record has {found}"))
    }

    fn at(&self, span: Span) -> Diagnostic {
        let mut place = format!("process {}", self.current);
        if let Some(Reader { name, position }) = self.readers[self.current] {
            place = format!("entry {} of {place} ({})", position + 1, name.in_a_sentence());
        }
        Diagnostic::new(span, format!("the record does not fit at {place}"))
    }

    fn show(&self, entry: &Entry) -> String {
        match entry {
            Entry::Call { operation, arguments, result } => {
                let name = match self.program.operations.get(*operation) {
                    Some(operation) => &self.program.names[operation.name],
                    None => "<unknown operation>",
                };
                let call = show_call(name, arguments);
                format!("the call {call}, which gave {}", result.brief(SHOWN_BYTES))
            }
            Entry::Let { first } => format!("a let whose branches start at process {first}"),
            Entry::Succeeded => "a `try` that succeeded".to_owned(),
            Entry::Caught(caught) => format!("a `try` that caught {}", caught.brief(SHOWN_BYTES)),
            Entry::Won(index) => format!("a race that branch {} won", index.saturating_add(1)),
            Entry::InTime => "a label that came in time".to_owned(),
            Entry::Expired => "a deadline that passed".to_owned(),
            Entry::Sent(side, message) => format!("{message}, sent on the {side}"),
            Entry::Received(side, message) => format!("{message}, received on the {side}"),
            Entry::Returned { arguments, result } => format!(
                "a supplied process that took {} and returned {}",
                show_call("", arguments),
                result.brief(SHOWN_BYTES)
            ),
        }
    }
}

fn show_call(name: &str, arguments: &[Value]) -> String {
    let mut shown: Vec<String> =
        arguments.iter().take(SHOWN_VALUES).map(|value| value.brief(SHOWN_BYTES)).collect();
    shown.extend((arguments.len() > SHOWN_VALUES).then(|| "…".to_owned()));
    format!("`{name}({})`", shown.join(", "))
}
