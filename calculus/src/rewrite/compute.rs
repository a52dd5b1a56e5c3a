//! The rule `Compute`: operators and the bodies of operations, worked out as far as they can be.
//!
//! An operator that would fail stays as it is written. That is an error only if it is still there,
//! and certain to be reached, when rewriting ends.

use super::substitute::Substitution;
use super::{Budget, RewriteError};
use crate::checked::Checked;
use crate::diagnostic::{Diagnostic, ProgramError};
use crate::primitive::Fault;
use crate::source::Span;
use crate::stack::deep;
use crate::syntax::expr::{Expr, ExprKind, Visited};
use crate::value::Value;

pub(super) struct Computer<'a> {
    pub(super) program: &'a Checked,
    pub(super) budget: &'a mut Budget,
    /// Whether operations with no body yield descriptions, as in a run, or stay as written.
    pub(super) describing: bool,
}

/// An operator's outcome, if its operands settle it.
fn operate(kind: &ExprKind, operands: &[Expr]) -> Option<Result<Value, Fault>> {
    match kind {
        ExprKind::Unary(operator) => Some(operator.apply(&literal(&operands[0])?)),
        ExprKind::Binary(operator) => {
            let left = literal(&operands[0])?;
            if operator.decided_by().is_some_and(|truth| left == Value::Bool(truth)) {
                return Some(Ok(left));
            }
            Some(operator.apply(left, &literal(&operands[1])?))
        }
        _ => None,
    }
}

/// A constant, or a tuple of them.
fn literal(value: &Expr) -> Option<Value> {
    let folded = value.try_fold(|node, parts| match node.kind() {
        ExprKind::Constant(constant) => Ok(constant.clone()),
        ExprKind::Tuple => Ok(Value::tuple(parts)),
        _ => Err(()),
    });
    folded.ok()
}

/// Whether `Compute` would change this value.
pub(super) fn can_compute(program: &Checked, value: &Expr, work: &mut u64) -> bool {
    value.nodes().inspect(|_| *work += 1).any(|node| match node.kind() {
        ExprKind::Apply(name) => program.operations[name].body.is_some(),
        kind => shallow(node.operands()) && matches!(operate(kind, node.operands()), Some(Ok(_))),
    })
}

/// Whether the first operand could be a literal. Looking no further keeps long sums linear.
fn shallow(operands: &[Expr]) -> bool {
    operands
        .first()
        .is_some_and(|first| matches!(first.kind(), ExprKind::Constant(_) | ExprKind::Tuple))
}

impl Computer<'_> {
    /// `value` with `known` substituted, whose own values have been computed already.
    pub(super) fn compute(
        &mut self,
        value: &Expr,
        known: &Substitution,
    ) -> Result<Expr, RewriteError> {
        value.try_fold(|node, operands: Vec<Expr>| {
            self.budget.work(Budget::REWRITTEN_NODE)?;
            let constants =
                || operands.iter().map(|o| o.as_constant().cloned()).collect::<Option<Vec<_>>>();
            let constant = match node.kind() {
                ExprKind::Var(var) => return Ok(known.get(*var).unwrap_or(node).clone()),
                ExprKind::Tuple => constants().map(Value::tuple),
                ExprKind::Apply(name) => {
                    let Checked { operations, types, names, .. } = self.program;
                    let operation = &operations[name];
                    if let Some(body) = &operation.body {
                        self.budget.step()?;
                        let arguments = Substitution::of(&operation.parameters, operands);
                        return deep(|| self.compute(body, &arguments));
                    }
                    let describes = self.describing
                        && operation.command.is_none()
                        && !types.contents(operation.result).data;
                    let describe = |inputs| {
                        Value::describe(names.shared(*name), inputs, types, operation.result)
                    };
                    describes.then(constants).flatten().map(describe)
                }
                kind => shallow(&operands).then(|| operate(kind, &operands)?.ok()).flatten(),
            };
            Ok(match constant {
                Some(constant) => {
                    if let Value::Text(text) = &constant {
                        self.budget.work(text.len() as u64 / 64)?;
                    }
                    Expr::constant(constant, node.span())
                }
                None => node.with_operands(operands),
            })
        })
    }
}

/// Fails if `value` holds a failing operator that no `&&` or `||` could skip.
pub(super) fn refuse_faults(
    program: &Checked,
    value: &Expr,
    seen: &mut Visited,
) -> Result<(), RewriteError> {
    let mut pending = vec![value];
    while let Some(node) = pending.pop() {
        if !seen.first_visit(node) {
            continue;
        }
        let operands = node.operands();
        if let Some(Err(fault)) =
            shallow(operands).then(|| operate(node.kind(), operands)).flatten()
        {
            return Err(failure(program, Diagnostic::new(node.span(), fault.to_string())));
        }
        let may_skip = matches!(node.kind(), ExprKind::Binary(operator)
            if operator.decided_by().is_some() && operands[0].as_constant().is_none());
        pending.extend(operands[..operands.len() - usize::from(may_skip)].iter().rev());
    }
    Ok(())
}

pub(super) fn needs_host(program: &Checked, span: Span) -> RewriteError {
    let error = Diagnostic::new(span, "rewriting cannot know what this does")
        .note("it is done by outside code, and a description cannot stand in for it");
    failure(program, error)
}

fn failure(program: &Checked, error: Diagnostic) -> RewriteError {
    RewriteError::Failed(ProgramError::new(program.source.clone(), vec![error]))
}
