//! What a run has failed to undo.

use std::fmt;

use cornering_calculus::ir::{Checked, Internal, OperationId, Shape, TypeId};

use crate::vm::Unspent;

/// A resource that should have been undone, and was not. Someone must see to it by other means.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct NotUndone {
    /// Its sort.
    pub sort: String,
    /// The resource as the language prints it, cut at 1,000 bytes. A Rust value shows only as its sort.
    pub value: String,
    /// The operation that undoes it.
    pub operation: String,
    /// Why that did not happen.
    pub reason: String,
}

/// The operation that undoes a sort.
pub(crate) fn undo_of(program: &Checked, sort: TypeId) -> Result<OperationId, Internal> {
    let found = match program.types.shape(sort) {
        Shape::Sort(name) => program.undos.get(&name).copied(),
        _ => None,
    };
    found.ok_or(Internal("a receipt is for a sort with no undo"))
}

impl NotUndone {
    pub(crate) fn new(program: &Checked, unspent: &Unspent, reason: &str) -> NotUndone {
        let value = unspent.item.sketch(program, unspent.sort).brief(1000);
        NotUndone::of_sort(program, unspent.sort, value, reason.to_owned())
    }

    pub(crate) fn of_sort(
        program: &Checked,
        sort: TypeId,
        value: String,
        reason: String,
    ) -> NotUndone {
        let (operation, reason) = match undo_of(program, sort) {
            Ok(undo) => (program.operation_name(undo).to_owned(), reason),
            Err(broken) => (String::new(), broken.to_string()),
        };
        NotUndone { sort: program.show_type(sort), value, operation, reason }
    }
}

impl fmt::Display for NotUndone {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let NotUndone { sort, value, operation, reason } = self;
        write!(f, "{sort} {value}, to be given to `{operation}`: {}", reason.replace('\n', "; "))
    }
}
