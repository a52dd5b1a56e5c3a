//! The types of values and patterns.

use super::types::{Shape, Ty};
use super::{Checker, Describer};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::core::notation::Notation;
use crate::core::primitive::{Binary, Unary};
use crate::core::value::Value;
use crate::resolve::tree::{Expr, ExprKind, Local, Name, Operand, OperationBody, Pattern};

/// An operand that must be data, or that must have an order.
pub(super) struct Demand {
    operator: &'static str,
    needs_order: bool,
    ty: Ty,
    span: Span,
}

impl Checker<'_> {
    pub(super) fn infer_operations(&mut self) {
        for (index, operation) in self.program.operations.iter_enumerated() {
            match &operation.body {
                OperationBody::Host => {}
                OperationBody::Value(value) => {
                    let result = self.typed.operation_results[index];
                    self.value_of_type(value, result, "the operation's stated result");
                }
                OperationBody::Command { words, feed, .. } => {
                    words.iter().chain(feed).for_each(|value| _ = self.value(value));
                }
            }
        }
    }

    pub(super) fn value(&mut self, value: &Expr) -> Ty {
        match &value.kind {
            ExprKind::Local(local) => self.typed.locals[*local],
            ExprKind::Literal(Value::Int(_)) => Ty::INT,
            ExprKind::Literal(Value::Bool(_)) => Ty::BOOL,
            ExprKind::Literal(_) => Ty::TEXT,
            ExprKind::Tuple(parts) => {
                let parts = deep(|| parts.iter().map(|part| self.value(part)).collect());
                self.typed.types.tuple(parts)
            }
            ExprKind::Apply(Some(operation), arguments) => {
                let item = &self.program.operations[*operation];
                deep(|| self.arguments(item.name, &item.parameters, arguments, value.span));
                self.typed.operation_results[*operation]
            }
            ExprKind::Unary(operator, operand) => deep(|| self.unary(*operator, operand)),
            ExprKind::Chain(first, rest) => deep(|| {
                let first = (self.value(first), first.span);
                rest.iter().fold(first, |left, right| (self.binary(left, right), right.span)).0
            }),
            ExprKind::Apply(None, _) | ExprKind::Missing => {
                deep(|| value.operands().for_each(|operand| _ = self.value(operand)));
                self.typed.types.unknown()
            }
        }
    }

    /// `reason` says what asks for the type.
    pub(super) fn value_of_type(&mut self, value: &Expr, wanted: Ty, reason: &str) {
        let found = self.value(value);
        self.require(found, wanted, value.span, reason);
    }

    pub(super) fn require(&mut self, found: Ty, wanted: Ty, span: Span, reason: &str) {
        if !self.typed.types.unify(found, wanted) {
            self.report(span, |known| {
                let (found, wanted) = (known.brief_type(found), known.brief_type(wanted));
                Diagnostic::new(span, format!("expected {wanted}, found {found}"))
                    .label(format!("this is {found}"))
                    .help(format!("give {wanted} here, to match {reason}"))
            });
        }
    }

    /// Holds a call's arguments against the parameters of an operation or a process.
    pub(super) fn arguments(
        &mut self,
        callee: Name,
        parameters: &[Local],
        arguments: &[Expr],
        call: Span,
    ) {
        let name = &self.names[callee.symbol];
        let usage = |known: Describer<'_>| {
            let types =
                parameters.iter().take(20).map(|&it| known.brief_type(known.typed.locals[it]));
            format!("call it as `{name}({})`", types.collect::<Vec<_>>().join(", "))
        };
        let (wanted, given) = (parameters.len(), arguments.len());
        if wanted != given {
            arguments.iter().for_each(|argument| _ = self.value(argument));
            return self.report(call, |known| {
                let plural = if wanted == 1 { "" } else { "s" };
                let message =
                    format!("`{name}` takes {wanted} value{plural}, but is given {given}");
                Diagnostic::new(call, message).help(usage(known))
            });
        }
        for (&parameter, argument) in parameters.iter().zip(arguments) {
            let (found, wanted) = (self.value(argument), self.typed.locals[parameter]);
            if !self.typed.types.unify(found, wanted) {
                self.report(argument.span, |known| {
                    let (found, wanted) = (known.brief_type(found), known.brief_type(wanted));
                    Diagnostic::new(
                        argument.span,
                        format!("`{name}` takes {wanted} here, not {found}"),
                    )
                    .label(format!("this is {found}"))
                    .help(usage(known))
                });
            }
        }
    }

    fn unary(&mut self, operator: Unary, operand: &Expr) -> Ty {
        let (ty, span) = (self.value(operand), operand.span);
        let (wanted, reason) = match operator {
            Unary::Not => (Ty::BOOL, "`!`"),
            Unary::Negate | Unary::NegateFloat => (Ty::INT, "`-`"),
            Unary::Text => {
                self.demands.push(Demand { operator: "text", needs_order: false, ty, span });
                return Ty::TEXT;
            }
        };
        self.require(ty, wanted, span, reason);
        wanted
    }

    fn binary(
        &mut self,
        (left, span): (Ty, Span),
        Operand { operator, value, .. }: &Operand,
    ) -> Ty {
        let right = self.value(value);
        let (wanted, reason) = match operator {
            Binary::And | Binary::Or => (Ty::BOOL, "the logical operator"),
            Binary::Join => (Ty::TEXT, "`++`; `text(…)` writes data as text"),
            _ if operator.is_arithmetic() => {
                (Ty::INT, "the arithmetic; texts are joined with `++`")
            }
            _ => {
                self.require(right, left, value.span, "the other side of the comparison");
                let needs_order = !matches!(operator, Binary::Equal | Binary::NotEqual);
                self.demands.push(Demand {
                    operator: operator.sign(),
                    needs_order,
                    ty: left,
                    span,
                });
                return Ty::BOOL;
            }
        };
        self.require(left, wanted, span, reason);
        self.require(right, wanted, value.span, reason);
        wanted
    }

    pub(super) fn judge_demands(&mut self) {
        for Demand { operator, needs_order, ty, span } in std::mem::take(&mut self.demands) {
            let types = &self.typed.types;
            let help = if types.holds(ty).resource {
                "only data can be looked into; declare an operation that takes the resource"
            } else if needs_order && matches!(types.shape(ty), Shape::Bool | Shape::Tuple(_)) {
                "only Int and Text have an order; use `==` or `!=`"
            } else {
                continue;
            };
            self.report(span, |known| {
                let message = format!("`{operator}` does not work on {}", known.brief_type(ty));
                Diagnostic::new(span, message).help(help)
            });
        }
    }

    pub(super) fn pattern(&mut self, pattern: &Pattern) -> Ty {
        match pattern {
            Pattern::Bind(local) => self.typed.locals[*local],
            Pattern::Tuple(parts) => {
                let parts = deep(|| parts.iter().map(|part| self.pattern(part)).collect());
                self.typed.types.tuple(parts)
            }
            Pattern::Missing => self.typed.types.unknown(),
        }
    }
}
