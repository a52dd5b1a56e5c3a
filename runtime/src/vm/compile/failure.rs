//! Compiling `try`, `race`, `fail` and deadlines.

use cornering_calculus::Side;
use cornering_calculus::ir::{Block, Expr, Span, Symbol, Try, TypeId};

use super::Compiler;
use crate::vm::code::Slot;
use crate::vm::sites::{DeadlineSite, Expiry, PartKind, PartSite, Request};

impl<'a> Compiler<'a> {
    /// Gives the slot of the result, as does `race`.
    pub(super) fn attempt(&mut self, attempt: &'a Try, span: Span) -> Slot {
        let slot = self.in_a_row(attempt.within.as_slice());
        let kind = PartKind::Try { result: attempt.result, has_limit: attempt.within.is_some() };
        self.part(kind, std::slice::from_ref(&attempt.body), slot, span)
    }

    pub(super) fn race(&mut self, branches: &'a [Block], span: Span) -> Slot {
        let slot = self.reserve(1);
        self.part(PartKind::Race, branches, slot, span)
    }

    fn part(&mut self, kind: PartKind, blocks: &'a [Block], slot: Slot, span: Span) -> Slot {
        let branches = blocks.iter().map(|block| self.branch(block, String::new(), span)).collect();
        let site = self.code.parts.len() as u32;
        self.request(Request::Part { site }, span);
        match kind {
            // Whether it runs in place is known only once all that it calls has been compiled.
            PartKind::Try { has_limit: false, .. } => self.request(Request::EndTry { site }, span),
            _ => self.starters.push(self.routine),
        }
        self.code.parts.push(PartSite { kind, branches, slot, after: self.here() });
        slot
    }

    pub(super) fn fail(&mut self, message: &Expr, span: Span) {
        let message = self.in_a_row(std::slice::from_ref(message));
        self.request(Request::Fail { message }, span);
        // It may leave input unread, of any sort.
        self.note_all_undos();
    }

    /// Comes before a case with these labels. Gives the site, if it has a deadline, for its arm's address.
    pub(super) fn deadline(
        &mut self,
        side: Side,
        mut labels: impl Iterator<Item = Symbol>,
        expiry: Option<(Symbol, &Expr)>,
        span: Span,
    ) -> Option<usize> {
        if expiry.is_none() && !labels.any(|label| self.hurried.contains(&(side, label))) {
            return None;
        }
        let expiry = expiry.map(|(label, after)| Expiry {
            after: self.in_a_row(std::slice::from_ref(after)),
            label,
            arm: 0,
        });
        let site = self.code.deadlines.len();
        self.request(Request::Deadline { site: site as u32 }, span);
        self.code.deadlines.push(DeadlineSite { side, expiry });
        expiry.map(|_| site)
    }

    /// A routine that may hold a value of this type may lead to the undos of its sorts.
    pub(super) fn note_undos(&mut self, ty: TypeId) {
        if self.program.types.contents(ty).undoable {
            for sort in self.program.types.sorts_in(ty) {
                if let Some(&undo) = self.program.undos.get(&sort) {
                    self.note_call(self.code.operation_routine(undo));
                }
            }
        }
    }

    pub(super) fn note_all_undos(&mut self) {
        for &undo in self.program.undos.values() {
            self.note_call(self.code.operation_routine(undo));
        }
    }
}
