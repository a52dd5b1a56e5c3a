//! Writing a value out by its type, so that equal values look alike.

use super::compute::constants;
use super::{Budget, RewriteError};
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::core::checked::Checked;
use crate::core::expr::{CaseId, Expr, ExprKind};
use crate::core::types::{Shape, TypeId};
use crate::core::value::Value;

/// A value with every tuple and struct in its type written out, so that it is the same as the value
/// built of its parts.
pub(super) fn spread(
    program: &Checked,
    budget: &mut Budget,
    whole: Expr,
    ty: TypeId,
) -> Result<Expr, RewriteError> {
    budget.build(program.types.contents(ty).tuples as usize)?;
    Spreader { program, budget, within: vec![] }.parts_of(whole, ty)
}

struct Spreader<'a> {
    program: &'a Checked,
    budget: &'a mut Budget,
    /// The structs being written out. One that holds itself has no values, and is left alone.
    within: Vec<TypeId>,
}

impl Spreader<'_> {
    fn parts_of(&mut self, whole: Expr, ty: TypeId) -> Result<Expr, RewriteError> {
        let types = &self.program.types;
        match (types.shape(ty), types.cases(ty)) {
            (Shape::Tuple(parts), _) => {
                let part = |(index, &ty)| deep(|| self.parts_of(whole.part(index), ty));
                Ok(tuple(
                    parts.iter().enumerate().map(part).collect::<Result<_, _>>()?,
                    whole.span(),
                ))
            }
            (_, [only]) if !self.within.contains(&ty) => {
                let size = only.parts.iter().map(|&part| 1 + types.contents(part).tuples as usize);
                self.budget.build(size.sum::<usize>() + self.within.len() / 64)?;
                self.within.push(ty);
                let part = |(index, &part)| deep(|| self.parts_of(whole.field(ty, index), part));
                let parts: Vec<Expr> =
                    (0..).zip(&only.parts).map(part).collect::<Result<_, _>>()?;
                self.within.pop();
                Ok(match constants(&parts) {
                    Some(parts) => {
                        Expr::constant(Value::build(&only.constructor, parts), whole.span())
                    }
                    None => {
                        Expr::new(ExprKind::Build(CaseId { ty, index: 0 }), parts, whole.span())
                    }
                })
            }
            _ => Ok(whole),
        }
    }
}

fn tuple(parts: Vec<Expr>, span: Span) -> Expr {
    match constants(&parts) {
        Some(values) => Expr::constant(Value::tuple(values), span),
        None => Expr::new(ExprKind::Tuple, parts, span),
    }
}
