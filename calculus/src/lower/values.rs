//! Values and patterns.

use std::sync::Arc;

use super::calls::Meaning;
use super::{Lowered, Lowerer, all, hole};
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::check::types::Shape;
use crate::core::expr::{CaseId, Expr, ExprKind, Operands, Update};
use crate::core::primitive::Unary;
use crate::core::term::Pattern;
use crate::core::types::TypeId;
use crate::core::value::Value;
use crate::resolve::tree::{self, Build, Inferred, Name};

impl Lowerer<'_> {
    pub(super) fn value(&mut self, value: &tree::Expr) -> Lowered<Expr> {
        let span = self.frame.place(value.span);
        self.count(1, span)?;
        let kind = match &value.kind {
            tree::ExprKind::Local(local) => match self.meanings[*local] {
                Some(Meaning::Var(var)) => return Ok(Expr::var(var, span)),
                _ => return Err(hole()),
            },
            tree::ExprKind::Literal(literal) => return Ok(Expr::constant(literal.clone(), span)),
            tree::ExprKind::Nothing => ExprKind::Constant(Value::Unit),
            tree::ExprKind::Tuple(parts) if parts.is_empty() => ExprKind::Constant(Value::Unit),
            tree::ExprKind::Tuple(_) => ExprKind::Tuple,
            tree::ExprKind::List(_, ty) => ExprKind::List(self.inferred(*ty)?),
            tree::ExprKind::Build(build) => self.build(build)?,
            tree::ExprKind::Fields(whole, fields) => return deep(|| self.fields(whole, fields)),
            &tree::ExprKind::Apply(Some((operation, types)), _) => {
                let arguments = self.arguments(types)?;
                ExprKind::Apply(self.operation(operation, arguments, span)?)
            }
            &tree::ExprKind::Unary(_, _, Some(ty)) if self.inferred(ty)? == TypeId::FLOAT => {
                ExprKind::Unary(Unary::NegateFloat)
            }
            tree::ExprKind::Unary(operator, ..) => ExprKind::Unary(*operator),
            tree::ExprKind::Chain(first, rest, ty) => return deep(|| self.chain(first, rest, *ty)),
            tree::ExprKind::Apply(None, _)
            | tree::ExprKind::Function(_)
            | tree::ExprKind::Missing => return Err(hole()),
        };
        let mut operands = Operands::new();
        for operand in value.operands() {
            operands.push(deep(|| self.value(operand))?);
        }
        Ok(Expr::new(kind, operands, span))
    }

    pub(super) fn values(&mut self, values: &[tree::Expr]) -> Lowered<Vec<Expr>> {
        all(values.iter().map(|value| self.value(value)))
    }

    fn chain(
        &mut self,
        first: &tree::Expr,
        rest: &[tree::Operand],
        ty: Option<Inferred>,
    ) -> Lowered<Expr> {
        let ty = ty.map(|ty| self.inferred(ty)).transpose()?;
        rest.iter().try_fold(self.value(first)?, |left, right| {
            let operator =
                ty.map_or(right.operator, |ty| right.operator.on(self.core.types.shape(ty)));
            let operands = [left, self.value(&right.value)?];
            Ok(Expr::new(ExprKind::Binary(operator), operands, self.frame.place(right.span)))
        })
    }

    fn build(&mut self, Build { case, ty, positions, values }: &Build) -> Lowered<ExprKind> {
        let ty = self.inferred(*ty)?;
        Ok(match positions.len() == values.len() && positions.is_sorted() {
            true => ExprKind::Build(CaseId { ty, index: case.index }),
            false => ExprKind::Update(Arc::new(Update { ty, fields: positions[..].into() })),
        })
    }

    fn fields(&mut self, whole: &tree::Expr, fields: &[(Name, Inferred)]) -> Lowered<Expr> {
        self.count(fields.len(), whole.span)?;
        fields.iter().try_fold(self.value(whole)?, |inner, &(field, at)| {
            let Shape::Declared(data, _) = self.typed.types.shape(self.typed.inferred[at]) else {
                return Err(hole());
            };
            let index = self.program.data[data].field(field.symbol).ok_or_else(hole)?;
            let span: Span = self.frame.place(whole.span.to(field.span));
            Ok(Expr::new(ExprKind::Field(self.inferred(at)?, index), vec![inner], span))
        })
    }

    /// The pattern of a let, a get or a closure.
    pub(super) fn binder(&mut self, written: &tree::Pattern) -> Lowered<Pattern> {
        self.pattern(written, false)
    }

    pub(super) fn pattern(&mut self, written: &tree::Pattern, in_an_arm: bool) -> Lowered<Pattern> {
        self.count(1, Span::START)?;
        let mut parts = |parts: &[tree::Pattern]| {
            deep(|| all(parts.iter().map(|it| self.pattern(it, in_an_arm))))
        };
        Ok(match written {
            &tree::Pattern::Bind(local) => {
                let var = self.new_var(local)?;
                self.mean(local, Meaning::Var(var));
                Pattern::Bind(var)
            }
            tree::Pattern::Tuple(written) => Pattern::Tuple(parts(written)?),
            tree::Pattern::Build(build) => {
                let parts = parts(&build.parts)?;
                Pattern::Build(
                    CaseId { ty: self.inferred(build.ty)?, index: build.case.index },
                    parts,
                )
            }
            tree::Pattern::List(first, Some(rest), _) if first.is_empty() => {
                self.pattern(rest, in_an_arm)?
            }
            tree::Pattern::List(first, rest, _) if in_an_arm => {
                let first = parts(first)?;
                Pattern::List(
                    first,
                    rest.as_ref().map(|rest| self.binder(rest).map(Box::new)).transpose()?,
                )
            }
            tree::Pattern::Literal(literal, _) if in_an_arm => Pattern::Literal(literal.clone()),
            tree::Pattern::List(..) | tree::Pattern::Literal(..) | tree::Pattern::Missing(_) => {
                return Err(hole());
            }
        })
    }
}
