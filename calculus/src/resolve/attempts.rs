//! `try`, `race`, `fail` and `after`.

use super::Resolver;
use super::definitions::{Namespace, Path, Place};
use super::tree::{
    Branch, Call, Callee, CaseArm, DataDef, Ending, Expr, ExprKind, Name, Pattern, Site, Step, Try,
};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::{FileId, Span};
use crate::syntax::ast;

impl Resolver<'_> {
    /// `None` if too little of it is there, or in a file that has no prelude.
    pub(super) fn attempt(&mut self, written: ast::Try<'_>) -> Option<Ending> {
        let (node, tally) = (written.0, self.tally);
        let within = written.deadline().map(|it| self.value_in(it.0, it.value()));
        let body = match written.call() {
            Some(call) if call.0.is_whole() => {
                let call = self.any_call(call.0, Namespace::Operation);
                self.returning(call)
            }
            _ => self.block_in(node, written.body()),
        };
        // Nothing in it reaches the sides round it.
        self.tally = tally;
        let [result, failure] = ["Result", "Failure"].map(|it| self.prelude_type(it, node.span));
        let (result, failure) = result.zip(failure).filter(|_| node.is_whole())?;
        let ty = self.inferred(node.opening());
        Some(Ending::Try(Box::new(Try { within, body, result, failure, ty })))
    }

    fn prelude_type(&mut self, spelling: &str, span: Span) -> Option<DataDef> {
        let name = Name { symbol: self.names.intern(spelling), span };
        let path = Path { name, place: Place::File(FileId::PRELUDE) };
        self.look(&[Namespace::Data], path).map(|(_, index)| index.into())
    }

    pub(super) fn race(&mut self, written: ast::Race<'_>) -> Ending {
        let tally = self.tally;
        let branches = written.branches().map(|it| self.block_in(written.0, Some(it))).collect();
        self.tally = tally;
        self.damaged |= !written.0.is_whole();
        if written.0.is_whole() { Ending::Race(branches) } else { Ending::Hole }
    }

    /// The callee that a process is, if it is the prelude's `fail`.
    pub(super) fn failing(&mut self, process: usize, span: Span) -> Option<Callee> {
        let (name, item) = self.declarations.processes[process];
        (name.span.file == FileId::PRELUDE && item.body().is_none())
            .then(|| Callee::Fail(name.symbol, self.inferred(span)))
    }

    /// The ending of a block that stops without a result, if one of its `steps` always fails. It
    /// must fit any result too, so it is the closing `fail(…);` itself, or one that is never reached.
    pub(super) fn unreached(
        &mut self,
        steps: &mut Vec<(Site, Step)>,
        span: Span,
    ) -> Option<(Span, Ending)> {
        if !steps.iter().any(|(_, step)| step.always_fails()) {
            return None;
        }
        if let Some((_, Step::Let(branches))) = steps.last_mut()
            && let [Branch { result: Pattern::Bind(local), body, .. }] = &mut branches[..]
            && !self.resolved.locals[*local].is_written
            && matches!(body.ending, Ending::Call(Call { callee: Callee::Fail(..), .. }))
        {
            let last = (body.span, std::mem::replace(&mut body.ending, Ending::Hole));
            steps.pop();
            return Some(last);
        }
        let callee = Callee::Fail(self.names.intern("fail"), self.inferred(span));
        let arguments = vec![Expr { kind: ExprKind::Literal(String::new().into()), span }];
        Some((span, Ending::Call(Call { callee, arguments, is_mirrored: false })))
    }

    pub(super) fn refuse_second_deadline(&mut self, arms: &[CaseArm]) {
        let mut deadlines =
            arms.iter().filter_map(|arm| Some(arm.label.span.to(arm.after.as_ref()?.span)));
        let (Some(first), Some(second)) = (deadlines.next(), deadlines.next()) else { return };
        self.errors.report(second, || {
            Diagnostic::new(second, "a case has one `after` at most")
                .related(first, "the first is here")
                .help("keep the earlier deadline, and wait again in its arm with another case")
        });
    }
}
