//! What a `try` catches, and the `Result` that it gives.

use cornering_calculus::ir::{Checked, Internal, TypeId};
use cornering_calculus::{Fault, Value};

use crate::call::BadExit;
use crate::run::Cause;
use crate::vm::{Item, Wrapping};

const MISSHAPEN: Internal = Internal("a `try` does not give a Result of a Failure");

/// A failure that a `try` has caught.
#[derive(Debug)]
pub(crate) struct Caught {
    pub(crate) cause: Cause,
    /// It as a `Failure`.
    pub(crate) failure: Value,
}

impl Caught {
    /// A panic, a limit, a failed undo and being stopped are not for the program to handle.
    pub(crate) fn can_be(cause: &Cause) -> bool {
        match cause {
            Cause::Fault(fault) => {
                !matches!(fault, Fault::TextTooLong | Fault::ListTooLong | Fault::WrongType)
            }
            Cause::Failed { .. }
            | Cause::OperationTimedOut { .. }
            | Cause::Fail { .. }
            | Cause::TryTimedOut { .. }
            // Inside a `try`, only a supplied process has endpoints.
            | Cause::Abandoned { .. }
            | Cause::Boundary { .. } => true,
            Cause::Panicked { .. }
            | Cause::UndoFailed { .. }
            | Cause::TimedOut { .. }
            | Cause::Cancelled
            | Cause::TooManyProcesses(_)
            | Cause::WrongResult(_)
            | Cause::RefusedResult(_)
            | Cause::Interrupted(_)
            | Cause::WouldHang => false,
        }
    }

    /// `result` is the type of the `try`.
    pub(crate) fn new(program: &Checked, result: TypeId, cause: Cause) -> Result<Caught, Cause> {
        let failure = failure(program, result, &cause).ok_or_else(|| Cause::internal(MISSHAPEN))?;
        Ok(Caught { cause, failure })
    }

    /// The name of the operation that failed, if one did.
    pub(crate) fn operation(&self, program: &Checked) -> Option<&str> {
        failed_operation(program, &self.cause)
    }

    pub(crate) fn as_result(&self, program: &Checked, result: TypeId) -> Result<Item, Cause> {
        variant(program, result, 1, self.failure.clone().into())
    }

    /// The result of a `try` that has caught nothing.
    pub(crate) fn nothing(program: &Checked, result: TypeId, item: Item) -> Result<Item, Cause> {
        variant(program, result, 0, item)
    }
}

fn variant(program: &Checked, ty: TypeId, index: usize, part: Item) -> Result<Item, Cause> {
    let case = program.types.cases(ty).get(index).ok_or_else(|| Cause::internal(MISSHAPEN))?;
    Ok(Item::of_parts(Wrapping::Built(case.constructor.clone()), vec![part]))
}

fn failed_operation<'a>(program: &Checked, cause: &'a Cause) -> Option<&'a str> {
    let (Cause::Failed { name, .. } | Cause::OperationTimedOut { name, .. }) = cause else {
        return None;
    };
    // A supplied process fails in the same way, and no operation has its name.
    let symbol = program.names.find(name)?;
    program
        .operations
        .iter()
        .any(|operation| operation.name == symbol && !operation.is_standard())
        .then_some(name)
}

fn failure(program: &Checked, result: TypeId, cause: &Cause) -> Option<Value> {
    let types = &program.types;
    let [failure] = types.cases(*types.cases(result).get(1)?.parts.first()?) else { return None };
    let [absent, present] = types.cases(*failure.parts.last()?) else { return None };
    let exit = if let Cause::Failed { error, .. } = cause { error.downcast_ref() } else { None };
    let status = match exit.and_then(|exit: &BadExit| exit.status) {
        Some(status) => Value::build(&present.constructor, vec![Value::Int(status.into())]),
        None => Value::build(&absent.constructor, vec![]),
    };
    let operation = failed_operation(program, cause).unwrap_or_default();
    let timed_out = matches!(cause, Cause::OperationTimedOut { .. } | Cause::TryTimedOut { .. });
    let fields = vec![cause.to_string().into(), operation.into(), timed_out.into(), status];
    Some(Value::build(&failure.constructor, fields))
}
