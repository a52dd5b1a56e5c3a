//! `Compute`, for lists, structs and the prelude's operations.
//!
//! A constant that nothing else holds is changed in place. Whatever is copied is charged for.

use super::RewriteError;
use super::compute::{Calls, Computer, constants, literal};
use super::failures::{failure, internal};
use super::spread::spread;
use crate::base::diagnostic::Diagnostic;
use crate::base::limits;
use crate::core::builtin::Builtin;
use crate::core::checked::{Checked, OperationBody};
use crate::core::expr::{CaseId, Expr, ExprKind, Update};
use crate::core::primitive::{Binary, Fault};
use crate::core::types::TypeId;
use crate::core::value::Value;

/// The builtin that a node applies, and the type of its result.
pub(super) fn builtin_at(program: &Checked, kind: &ExprKind) -> Option<(Builtin, TypeId)> {
    let &ExprKind::Apply(operation) = kind else { return None };
    let operation = &program.operations[operation];
    let OperationBody::Builtin(builtin) = operation.body else { return None };
    Some((builtin, operation.result))
}

/// The items of a list that is there to be seen.
fn items(list: &Expr) -> Option<impl Iterator<Item = Expr>> {
    let constants = match list.kind() {
        ExprKind::Constant(Value::List(items)) => &items[..],
        ExprKind::List(_) => &[],
        _ => return None,
    };
    let constants = constants.iter().map(|item| Expr::constant(item.clone(), list.span()));
    Some(constants.chain(list.operands().iter().cloned()))
}

/// Whether this only moves the items of lists that are there to be seen, whatever those items are.
pub(super) fn moves_items(program: &Checked, kind: &ExprKind, operands: &[Expr]) -> bool {
    match (kind, builtin_at(program, kind)) {
        (ExprKind::Binary(Binary::JoinLists), _) => operands.iter().all(|it| items(it).is_some()),
        (_, Some((Builtin::Push | Builtin::Reverse, _))) => items(&operands[0]).is_some(),
        _ => false,
    }
}

/// About how much it costs to make or to copy a value, without what is inside its parts.
pub(super) fn bulk(value: &Value) -> u64 {
    match value {
        Value::Text(text) => text.len() as u64 / 64,
        other => other.children().len() as u64,
    }
}

impl Computer<'_> {
    /// A list, a struct or a variant, as a constant if all its parts are.
    pub(super) fn build(&self, kind: ExprKind, parts: Vec<Expr>, at: &Expr) -> Expr {
        match (constants(&parts), &kind) {
            (Some(values), &ExprKind::Build(case)) => Expr::constant(
                Value::build(&self.program.case(case).constructor, values),
                at.span(),
            ),
            (Some(items), _) => Expr::constant(Value::List(items.into()), at.span()),
            (None, _)
                if at.operands().len() == parts.len()
                    && matches!(at.kind(), ExprKind::Build(_) | ExprKind::List(_)) =>
            {
                at.with_operands(parts)
            }
            (None, _) => Expr::new(kind, parts, at.span()),
        }
    }

    /// The struct with all its fields, in declared order.
    pub(super) fn update(
        &mut self,
        Update { ty, fields }: &Update,
        node: &Expr,
        mut operands: Vec<Expr>,
    ) -> Result<Expr, RewriteError> {
        let case = CaseId { ty: *ty, index: 0 };
        let mut parts = vec![None; self.program.case(case).parts.len()];
        self.budget.work(parts.len() as u64)?;
        let base = (operands.len() > fields.len()).then(|| operands.pop()).flatten();
        fields.iter().zip(operands).for_each(|(&at, value)| parts[at as usize] = Some(value));
        let part = |(index, given): (u32, Option<Expr>)| {
            given.or_else(|| Some(base.as_ref()?.field(*ty, index)))
        };
        let parts = (0..).zip(parts).map(part).collect::<Option<_>>();
        let parts =
            parts.ok_or_else(|| internal(self.program, node.span(), "a field is missing"))?;
        Ok(self.build(ExprKind::Build(case), parts, node))
    }

    /// An application of a builtin, or a `++` of lists.
    pub(super) fn operate_on_data(
        &mut self,
        node: &Expr,
        operands: Vec<Expr>,
    ) -> Result<Expr, RewriteError> {
        let builtin = builtin_at(self.program, node.kind());
        let moves = moves_items(self.program, node.kind(), &operands);
        let length: usize = operands.iter().take(2 - builtin.iter().len()).map(length).sum();
        if moves && length < limits::LIST_ITEMS {
            return match operands.iter().all(|operand| operand.as_constant().is_some()) {
                true => self.move_constants(node, builtin, operands),
                false => self.move_items(node, builtin, &operands),
            };
        }
        if let Some((builtin, result)) = builtin
            && let Some(mut arguments) =
                operands.iter().map(|it| literal(self.program, it)).collect::<Option<Vec<_>>>()
        {
            let reads_all = !matches!((builtin, &arguments[..]), (Builtin::Len, [Value::List(_)]));
            self.budget.work(if reads_all { arguments.iter().map(bulk).sum() } else { 0 })?;
            if let Ok(value) = builtin.apply(&mut arguments, &self.program.types, result) {
                self.budget.work(bulk(&value) * super::Budget::NEW_ITEM)?;
                return Ok(Expr::constant(value, node.span()));
            }
        }
        let open = node.with_operands(operands);
        self.refuse_if_replayed(&open)?;
        let Calls::Noted(effects) = &mut self.calls else { return Ok(open) };
        let may_fail = builtin.is_none_or(|(builtin, _)| builtin.may_fail());
        self.budget.build(1 + if may_fail { effects.note_risk(&open) } else { 0 })?;
        match builtin {
            Some((_, result)) => spread(self.program, self.budget, open, result),
            None => Ok(open),
        }
    }

    fn move_constants(
        &mut self,
        node: &Expr,
        builtin: Option<(Builtin, TypeId)>,
        operands: Vec<Expr>,
    ) -> Result<Expr, RewriteError> {
        let mut values: Vec<Value> = operands.into_iter().filter_map(Expr::into_constant).collect();
        let copied = |value: &Value| match value {
            Value::List(items) if !items.is_own() => items.len() as u64,
            _ => 0,
        };
        let result = match (builtin, &mut values[..]) {
            (Some((builtin, result)), [list, rest @ ..]) => {
                self.budget.work(if rest.is_empty() { bulk(list) } else { copied(list) })?;
                builtin.apply(&mut values, &self.program.types, result)
            }
            (None, [front, back]) => {
                self.budget.work(copied(front) + copied(back) + bulk(front).min(bulk(back)))?;
                Binary::JoinLists.apply(std::mem::take(front), std::mem::take(back))
            }
            _ => Err(Fault::WrongType),
        };
        let fail =
            |fault: Fault| failure(self.program, Diagnostic::new(node.span(), fault.to_string()));
        Ok(Expr::constant(result.map_err(fail)?, node.span()))
    }

    fn move_items(
        &mut self,
        node: &Expr,
        builtin: Option<(Builtin, TypeId)>,
        operands: &[Expr],
    ) -> Result<Expr, RewriteError> {
        let mut all: Vec<Expr> = items(&operands[0]).into_iter().flatten().collect();
        match builtin {
            Some((Builtin::Reverse, _)) => all.reverse(),
            Some(_) => all.push(operands[1].clone()),
            None => all.extend(items(&operands[1]).into_iter().flatten()),
        }
        self.budget.work(all.len() as u64 * super::Budget::REWRITTEN_NODE)?;
        let written = operands.iter().find_map(|operand| match *operand.kind() {
            ExprKind::List(ty) => Some(ty),
            _ => None,
        });
        match builtin.map(|(_, result)| result).or(written) {
            Some(ty) => Ok(self.build(ExprKind::List(ty), all, node)),
            None => Ok(node.with_operands(operands.to_vec())),
        }
    }
}

fn length(list: &Expr) -> usize {
    list.as_constant().map_or(list.operands().len(), |list| list.children().len())
}
