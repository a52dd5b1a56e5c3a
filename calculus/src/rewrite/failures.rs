//! The errors of rewriting that point into the source.

use super::RewriteError;
use crate::base::diagnostic::{Diagnostic, ProgramError};
use crate::base::internal::Internal;
use crate::base::source::Span;
use crate::core::checked::Checked;

pub(super) fn needs_host(program: &Checked, span: Span) -> RewriteError {
    let error = Diagnostic::new(span, "rewriting cannot know what this does")
        .note("it is done by outside code, and a description cannot stand in for it");
    failure(program, error)
}

pub(super) fn internal(program: &Checked, span: Span, what: &'static str) -> RewriteError {
    failure(program, Diagnostic::new(span, Internal(what).to_string()))
}

pub(super) fn failure(program: &Checked, error: Diagnostic) -> RewriteError {
    RewriteError::Failed(ProgramError::new(&program.sources, error))
}
