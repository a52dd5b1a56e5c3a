//! The types of values and patterns.

use super::Checker;
use super::declare::Kind;
use crate::checked::Checked;
use crate::diagnostic::Diagnostic;
use crate::names::Symbol;
use crate::primitive::{Binary, Unary};
use crate::source::Span;
use crate::stack::deep;
use crate::syntax::expr::{Expr, ExprKind};
use crate::syntax::tree::{Pattern, Var};
use crate::types::{Shape, TypeId};
use crate::value::Value;

/// An operand that must be data, or that must have an order.
pub(super) struct Demand {
    operator: &'static str,
    needs_order: bool,
    ty: TypeId,
    span: Span,
}

impl Checker {
    pub(super) fn infer_operations(&mut self) {
        for index in 0..self.program.operations.len() {
            let operation = &self.program.operations[index];
            let (result, is_command) = (operation.result, operation.command.is_some());
            for value in operation.values().to_vec() {
                match is_command {
                    true => _ = self.value(&value),
                    false => self.value_of_type(&value, result, "the operation's stated result"),
                }
            }
        }
    }

    pub(super) fn value(&mut self, value: &Expr) -> TypeId {
        value.fold(|node, operands: Vec<TypeId>| match node.kind() {
            ExprKind::Var(var) => self.program.binder(*var).ty,
            ExprKind::Constant(Value::Int(_)) => TypeId::INT,
            ExprKind::Constant(Value::Bool(_)) => TypeId::BOOL,
            ExprKind::Constant(Value::Text(_)) => TypeId::TEXT,
            ExprKind::Constant(_) | ExprKind::Tuple => self.program.types.tuple(operands),
            ExprKind::Apply(name) => self.application(*name, node, &operands),
            ExprKind::Unary(operator) => self.unary(*operator, &node.operands()[0], operands[0]),
            ExprKind::Binary(operator) => self.binary(*operator, node.operands(), &operands),
            ExprKind::Part(_) => self.program.types.unknown(),
        })
    }

    /// `reason` says what asks for the type.
    pub(super) fn value_of_type(&mut self, value: &Expr, wanted: TypeId, reason: &str) {
        let found = self.value(value);
        self.require(found, wanted, value.span(), reason);
    }

    pub(super) fn require(&mut self, found: TypeId, wanted: TypeId, span: Span, reason: &str) {
        if !self.program.types.unify(found, wanted) {
            self.report(|program| {
                let (found, wanted) = (program.show_type(found), program.show_type(wanted));
                Diagnostic::new(span, format!("expected {wanted}, found {found}"))
                    .label(format!("this is {found}"))
                    .help(format!("give {wanted} here, to match {reason}"))
            });
        }
    }

    fn application(&mut self, name: Symbol, node: &Expr, types: &[TypeId]) -> TypeId {
        let Some(operation) = self.program.operations.get(&name) else {
            self.report_undeclared(Kind::Operation, name, node.span());
            return self.program.types.unknown();
        };
        let (parameters, result) = (operation.parameters.clone(), operation.result);
        self.arguments(name, &parameters, node.span(), node.operands(), types);
        result
    }

    /// Holds a call's arguments against the parameters of an operation or a process.
    pub(super) fn arguments(
        &mut self,
        callee: Symbol,
        parameters: &[Var],
        call: Span,
        arguments: &[Expr],
        types: &[TypeId],
    ) {
        let signature = |program: &Checked| {
            let types =
                parameters.iter().take(20).map(|&var| program.show_type(program.binder(var).ty));
            format!("{}({})", &program.names[callee], types.collect::<Vec<_>>().join(", "))
        };
        if parameters.len() != arguments.len() {
            return self.report(|program| {
                let (name, wanted, given) =
                    (&program.names[callee], parameters.len(), arguments.len());
                let plural = if wanted == 1 { "" } else { "s" };
                Diagnostic::new(
                    call,
                    format!("`{name}` takes {wanted} value{plural}, but is given {given}"),
                )
                .help(format!("call it as `{}`", signature(program)))
            });
        }
        for ((&parameter, argument), &found) in parameters.iter().zip(arguments).zip(types) {
            let wanted = self.program.binder(parameter).ty;
            if !self.program.types.unify(found, wanted) {
                self.report(|program| {
                    let (found, wanted) = (program.show_type(found), program.show_type(wanted));
                    let name = &program.names[callee];
                    Diagnostic::new(
                        argument.span(),
                        format!("`{name}` takes {wanted} here, not {found}"),
                    )
                    .label(format!("this is {found}"))
                    .help(format!("call it as `{}`", signature(program)))
                });
            }
        }
    }

    fn unary(&mut self, operator: Unary, operand: &Expr, ty: TypeId) -> TypeId {
        let span = operand.span();
        let (wanted, reason) = match operator {
            Unary::Not => (TypeId::BOOL, "`!`"),
            Unary::Negate => (TypeId::INT, "`-`"),
            Unary::Text => {
                self.demands.push(Demand { operator: "text", needs_order: false, ty, span });
                return TypeId::TEXT;
            }
        };
        self.require(ty, wanted, span, reason);
        wanted
    }

    fn binary(&mut self, operator: Binary, operands: &[Expr], types: &[TypeId]) -> TypeId {
        let (wanted, reason) = match operator {
            Binary::And | Binary::Or => (TypeId::BOOL, "the logical operator"),
            Binary::Join => (TypeId::TEXT, "`++`; `text(…)` writes data as text"),
            _ if operator.precedence() != Binary::COMPARISON => {
                (TypeId::INT, "the arithmetic; texts are joined with `++`")
            }
            _ => {
                self.require(
                    types[1],
                    types[0],
                    operands[1].span(),
                    "the other side of the comparison",
                );
                self.demands.push(Demand {
                    operator: operator.sign(),
                    needs_order: !matches!(operator, Binary::Equal | Binary::NotEqual),
                    ty: types[0],
                    span: operands[0].span(),
                });
                return TypeId::BOOL;
            }
        };
        for (operand, &found) in operands.iter().zip(types) {
            self.require(found, wanted, operand.span(), reason);
        }
        wanted
    }

    pub(super) fn judge_demands(&mut self) {
        for Demand { operator, needs_order, ty, span } in std::mem::take(&mut self.demands) {
            let types = &self.program.types;
            let help = if types.contents(ty).resource {
                "only data can be looked into; declare an operation that takes the resource"
            } else if needs_order && matches!(types.shape(ty), Shape::Bool | Shape::Tuple(_)) {
                "only Int and Text have an order; use `==` or `!=`"
            } else {
                continue;
            };
            self.report(|program| {
                let message = format!("`{operator}` does not work on {}", program.show_type(ty));
                Diagnostic::new(span, message).help(help)
            });
        }
    }

    pub(super) fn pattern(&mut self, pattern: &Pattern) -> TypeId {
        match pattern {
            Pattern::Bind(var) => self.binder_type(*var),
            Pattern::Tuple(parts) => {
                let parts = deep(|| parts.iter().map(|part| self.pattern(part)).collect());
                self.program.types.tuple(parts)
            }
        }
    }
}
