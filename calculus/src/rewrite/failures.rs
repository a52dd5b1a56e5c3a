//! The errors of rewriting that point into the source.

use super::RewriteError;
use super::replay::Replay;
use crate::base::diagnostic::{Diagnostic, ProgramError};
use crate::base::internal::Internal;
use crate::base::source::Span;
use crate::core::checked::Checked;
use crate::core::expr::Expr;

pub(super) fn needs_host(program: &Checked, span: Span) -> RewriteError {
    let error = Diagnostic::new(span, "rewriting cannot know what this does")
        .note("it is done by outside code, and a description cannot stand in for it");
    failure(program, error)
}

pub(super) fn needs_record(program: &Checked, span: Span, what: &str) -> RewriteError {
    let error = Diagnostic::new(span, format!("rewriting needs the record of a run for {what}"))
        .note("time and chance decide what happens here, and the inputs do not say how");
    failure(program, error)
}

pub(super) fn reaches_fail(
    program: &Checked,
    replay: Option<&mut Replay<'_>>,
    message: &Expr,
    span: Span,
) -> RewriteError {
    let message = message.as_constant().map_or("…".to_owned(), |message| message.brief(400));
    let cause = format!("it reaches `fail({message})`");
    match replay {
        Some(replay) => replay.unrecorded_failure(span, &cause),
        None => failure(program, Diagnostic::new(span, "the process fails").note(cause)),
    }
}

pub(super) fn internal(program: &Checked, span: Span, what: &'static str) -> RewriteError {
    failure(program, Diagnostic::new(span, Internal(what).to_string()))
}

pub(super) fn failure(program: &Checked, error: Diagnostic) -> RewriteError {
    RewriteError::Failed(ProgramError::new(&program.sources, error))
}
