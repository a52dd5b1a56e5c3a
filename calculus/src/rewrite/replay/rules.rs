//! The rules that only a record can choose between.

use super::Replay;
use crate::base::source::Span;
use crate::core::checked::Checked;
use crate::core::expr::{CaseId, Expr, ExprKind};
use crate::core::term::{Block, Try};
use crate::core::types::TypeId;
use crate::core::value::Value;
use crate::rewrite::RewriteError;
use crate::rewrite::compute::Computer;
use crate::rewrite::record::Entry;

/// The variants of the prelude's `Result`.
const OK: u32 = 0;
const ERR: u32 = 1;

impl Replay<'_> {
    /// TryErr: `try { t }` becomes `[Err(f)]`, and this gives that value. `None` is TryOk, by which
    /// it becomes `let x <- (t) in [Ok(x)]`.
    pub(in crate::rewrite) fn attempt(
        &mut self,
        attempt: &Try,
        span: Span,
    ) -> Result<Option<Value>, RewriteError> {
        let program = self.program;
        let reached = || "a `try`, which succeeds or catches a `Failure`".to_owned();
        self.read(span, reached, |entry| match entry {
            Entry::Succeeded => Some(None),
            Entry::Caught(failure) => error(program, attempt.result, failure).map(Some),
            _ => None,
        })
    }

    /// Race: `race { t1 | … | tn }` becomes the branch that won.
    pub(in crate::rewrite) fn winner<'b>(
        &mut self,
        branches: &'b [Block],
        span: Span,
    ) -> Result<&'b Block, RewriteError> {
        let reached = || format!("a race of {} branches", branches.len());
        self.read(span, reached, |entry| match *entry {
            Entry::Won(index) => branches.get(index),
            _ => None,
        })
    }

    /// Expire: a case becomes its arm with `after`, if that deadline passed.
    pub(in crate::rewrite) fn has_expired(&mut self, span: Span) -> Result<bool, RewriteError> {
        let reached = || "a case with a deadline".to_owned();
        self.read(span, reached, |entry| match entry {
            Entry::InTime => Some(false),
            Entry::Expired => Some(true),
            _ => None,
        })
    }
}

/// `Err(failure)`, if that has the type `ty`.
fn error(program: &Checked, ty: TypeId, failure: &Value) -> Option<Value> {
    let constructor = &program.case(CaseId { ty, index: ERR }).constructor;
    Some(Value::build(constructor, vec![failure.clone()])).filter(|it| it.fits(&program.types, ty))
}

impl Computer<'_> {
    /// The end of TryOk: `Ok(result)`, of the type `ty`.
    pub(in crate::rewrite) fn succeed(&self, result: Expr, ty: TypeId) -> Expr {
        let place = Expr::constant(Value::Unit, result.span());
        self.build(ExprKind::Build(CaseId { ty, index: OK }), vec![result], &place)
    }
}
