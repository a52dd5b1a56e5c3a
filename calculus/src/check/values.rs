//! The types of values.

use super::Checker;
use super::data::literal_type;
use super::demands::Need;
use super::types::{Shape, Ty};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::core::notation::Notation;
use crate::core::primitive::{Binary, Unary};
use crate::resolve::tree::{Bound, Expr, ExprKind, Inferred, Operand, OperationBody};

impl Checker<'_> {
    pub(super) fn infer_operations(&mut self) {
        for (index, operation) in self.program.operations.iter_enumerated() {
            match &operation.body {
                OperationBody::Host | OperationBody::Builtin(_) | OperationBody::Clock(_) => {}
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
            ExprKind::Nothing => Ty::UNIT,
            ExprKind::Literal(literal) => literal_type(literal),
            ExprKind::List(items, at) => deep(|| self.list(items, *at)),
            ExprKind::Build(build) => deep(|| self.build_value(build)),
            ExprKind::Fields(whole, fields) => deep(|| self.fields(whole, fields)),
            ExprKind::Function(function) => deep(|| self.function(*function)),
            ExprKind::Tuple(parts) => {
                let parts = deep(|| parts.iter().map(|part| self.value(part)).collect());
                self.typed.types.tuple(parts)
            }
            &ExprKind::Apply(Some((operation, at)), ref arguments) => {
                let item = &self.program.operations[operation];
                let mut types = self.instantiate(item.name, &item.generics, at);
                deep(|| {
                    self.arguments_for(
                        item.name.symbol,
                        &item.parameters,
                        &mut types,
                        arguments,
                        value.span,
                    )
                });
                self.typed.types.substitute(self.typed.operation_results[operation], &mut types)
            }
            ExprKind::Unary(operator, operand, at) => {
                let ty = deep(|| self.unary(*operator, operand));
                self.note(*at, ty)
            }
            ExprKind::Chain(first, rest, at) => deep(|| {
                let first = (self.value(first), first.span);
                let (ty, _) =
                    rest.iter().fold(first, |left, right| (self.binary(left, right), right.span));
                self.note(*at, ty)
            }),
            ExprKind::Apply(None, _) | ExprKind::Missing => {
                deep(|| value.operands().for_each(|operand| _ = self.value(operand)));
                self.typed.types.unknown()
            }
        }
    }

    pub(super) fn duration(&mut self, value: &Expr) {
        self.value_of_type(value, Ty::INT, "a duration, such as `2s`, which is in milliseconds");
    }

    /// `reason` says what asks for the type.
    pub(super) fn value_of_type(&mut self, value: &Expr, wanted: Ty, reason: &str) {
        let found = self.value(value);
        if !matches!(value.kind, ExprKind::Nothing) {
            self.require(found, wanted, value.span, reason);
        } else if !self.typed.types.unify(found, wanted) {
            self.report(value.span, |known| {
                let wanted = known.brief_type(wanted);
                // An `if` with no `else` is shown at its keyword, and the end of a block has no width.
                let (subject, help) = match value.span.range().is_empty() {
                    true => (
                        "this block stops without a result",
                        "end it with `[value]`, or with a call that has no `;` after it",
                    ),
                    false => {
                        ("this `if` has no `else`, and so no result", "add `else { [value] }`; a result does not return early, so what follows belongs in the `else`")
                    }
                };
                Diagnostic::new(value.span, format!("{subject}, but {reason} is {wanted}"))
                    .help(help)
            });
        }
    }

    pub(super) fn require(&mut self, found: Ty, wanted: Ty, span: Span, reason: &str) {
        if !self.typed.types.unify(found, wanted) {
            self.report(span, |known| {
                let conversion = known.conversion(found, wanted).map(str::to_owned);
                let (found, wanted) = (known.brief_type(found), known.brief_type(wanted));
                Diagnostic::new(span, format!("expected {wanted}, found {found}"))
                    .label(format!("this is {found}"))
                    .help(
                        conversion
                            .unwrap_or_else(|| format!("give {wanted} here, to match {reason}")),
                    )
            });
        }
    }

    fn unary(&mut self, operator: Unary, operand: &Expr) -> Ty {
        let (ty, span) = (self.value(operand), operand.span);
        let (wanted, reason) = match operator {
            Unary::Not => (Ty::BOOL, "`!`"),
            Unary::Negate | Unary::NegateFloat => {
                (self.number(operator.sign(), [ty; 2], span), "`-`")
            }
            Unary::Text => {
                self.demand(Need::Operator("text", Bound::Data), ty, span);
                return Ty::TEXT;
            }
        };
        self.require(ty, wanted, span, reason);
        wanted
    }

    /// The first of two operands' types that is known.
    fn known(&self, operands: [Ty; 2]) -> Option<(Ty, Shape<'_>)> {
        operands
            .into_iter()
            .map(|ty| (ty, self.typed.types.shape(ty)))
            .find(|(_, it)| !matches!(it, Shape::Unknown))
    }

    /// The type that arithmetic on these operands has.
    fn number(&mut self, sign: &'static str, operands: [Ty; 2], span: Span) -> Ty {
        match self.known(operands) {
            Some((_, Shape::Float)) => Ty::FLOAT,
            Some(_) => Ty::INT,
            None => {
                self.demand(Need::Operator(sign, Bound::Number), operands[0], span);
                operands[0]
            }
        }
    }

    fn binary(
        &mut self,
        (left, span): (Ty, Span),
        Operand { operator, value, .. }: &Operand,
    ) -> Ty {
        let right = self.value(value);
        let (wanted, reason) = match operator {
            Binary::And | Binary::Or => (Ty::BOOL, "the logical operator"),
            Binary::Join => match self.known([left, right]) {
                Some((list, Shape::List(_))) => {
                    (list, "the other side of `++`; `push(xs, x)` adds one item")
                }
                Some(_) => (Ty::TEXT, "`++`; `text(…)` writes data as text"),
                None => {
                    self.demand(Need::Join, left, span);
                    (left, "the other side of `++`")
                }
            },
            Binary::Remainder if let Some((_, Shape::Float)) = self.known([left, right]) => {
                self.report(span, |_| {
                    Diagnostic::new(span, "`%` does not work on Float")
                        .help("it works on Ints, which `round(x)` gives")
                });
                return Ty::FLOAT;
            }
            Binary::Remainder => (Ty::INT, "the arithmetic; texts are joined with `++`"),
            _ if operator.is_arithmetic() => (
                self.number(operator.sign(), [left, right], span),
                "the arithmetic; texts are joined with `++`",
            ),
            _ => {
                self.require(right, left, value.span, "the other side of the comparison");
                let has_no_order = matches!(operator, Binary::Equal | Binary::NotEqual);
                let bound = if has_no_order { Bound::Data } else { Bound::Ordered };
                self.demand(Need::Operator(operator.sign(), bound), left, span);
                return Ty::BOOL;
            }
        };
        self.require(left, wanted, span, reason);
        self.require(right, wanted, value.span, reason);
        wanted
    }

    fn note(&mut self, at: Option<Inferred>, ty: Ty) -> Ty {
        at.into_iter().for_each(|at| self.typed.inferred[at] = ty);
        ty
    }
}
