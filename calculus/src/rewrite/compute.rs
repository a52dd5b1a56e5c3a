//! The rule `Compute`: operators and the bodies of operations, worked out as far as they can be.
//!
//! An operator that would fail stays as it is written. That is an error only if it is still there,
//! and certain to be reached, when rewriting ends. With a record it is an error at once, as in a run.

use std::sync::Arc;

use super::data::{builtin_at, moves_items};
use super::effects::Effects;
use super::failures::{failure, internal, needs_host, needs_record};
use super::replay::Replay;
use super::spread::spread;
use super::substitute::Substitution;
use super::{Budget, RewriteError};
use crate::base::diagnostic::Diagnostic;
use crate::base::limits;
use crate::base::stack::deep;
use crate::core::checked::{Checked, OperationBody};
use crate::core::expr::{Expr, ExprKind, Folded, Folder, OperationId, Visited};
use crate::core::primitive::{Binary, Fault, Unary};
use crate::core::value::Value;

pub(super) struct Computer<'a> {
    pub(super) program: &'a Checked,
    pub(super) budget: &'a mut Budget,
    pub(super) calls: Calls<'a>,
}

/// What becomes of a call of an operation that outside code performs.
pub(super) enum Calls<'a> {
    AsWritten,
    /// It yields a description if it can, as in a run.
    Described,
    /// It is noted, and so is each operator that may fail.
    Noted(&'a mut Effects),
    /// It gives what the record says, or a description if it had no code.
    Replayed(Box<Replay<'a>>),
}

/// What a use of a variable does to its value.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Uses {
    Copy,
    /// Only for a value of the program itself, which will not be looked at again.
    MoveTheLast,
}

/// The outcome of an operator or a builtin, if its operands settle it.
fn operate(program: &Checked, kind: &ExprKind, operands: &[Expr]) -> Option<Result<Value, Fault>> {
    if !shallow(operands) {
        return None;
    }
    let literal = |operand| literal(program, operand);
    match kind {
        ExprKind::Unary(operator) => Some(operator.apply(&literal(&operands[0])?)),
        ExprKind::Binary(operator) => {
            let left = literal(&operands[0])?;
            if operator.decided_by().is_some_and(|truth| left == Value::Bool(truth)) {
                return Some(Ok(left));
            }
            Some(operator.apply(left, literal(&operands[1])?))
        }
        _ => {
            let (builtin, result) = builtin_at(program, kind)?;
            let mut arguments: Vec<Value> = operands.iter().map(literal).collect::<Option<_>>()?;
            Some(builtin.apply(&mut arguments, &program.types, result))
        }
    }
}

/// A constant, or something built of them.
pub(super) fn literal(program: &Checked, value: &Expr) -> Option<Value> {
    let mut combine = |node: &Expr, parts: Vec<Value>| match *node.kind() {
        ExprKind::Constant(ref constant) => Ok(constant.clone()),
        ExprKind::Tuple => Ok(Value::tuple(parts)),
        ExprKind::List(_) => Ok(Value::List(parts.into())),
        ExprKind::Build(case) => Ok(Value::build(&program.case(case).constructor, parts)),
        _ => Err(()),
    };
    value.try_fold(&mut Folded::default(), &mut combine).ok()
}

/// Whether `Compute` would change this value.
pub(super) fn can_compute(program: &Checked, value: &Expr, work: &mut u64) -> bool {
    value.nodes().any(|node| {
        let (kind, operands) = (node.kind(), node.operands());
        *work += 1;
        match kind {
            ExprKind::Apply(operation)
                if let OperationBody::Value(_) = program.operations[*operation].body =>
            {
                true
            }
            ExprKind::Update(_) => true,
            ExprKind::Field(..) => shallow(operands),
            _ if moves_items(program, kind, operands) => true,
            _ => matches!(operate(program, kind, operands), Some(Ok(_))),
        }
    })
}

/// Whether the first operand could be a literal. Looking no further keeps long sums linear.
fn shallow(operands: &[Expr]) -> bool {
    use ExprKind::{Build, Constant, List, Tuple};
    operands
        .first()
        .is_some_and(|first| matches!(first.kind(), Constant(_) | Tuple | List(_) | Build(_)))
}

impl<'a> Computer<'a> {
    pub(super) fn replay(&mut self) -> Option<&mut Replay<'a>> {
        if let Calls::Replayed(replay) = &mut self.calls { Some(replay) } else { None }
    }

    /// With a record every operand is known, so an operator that stays `open` is one that fails.
    pub(super) fn refuse_if_replayed(&self, open: &Expr) -> Result<(), RewriteError> {
        let Calls::Replayed(replay) = &self.calls else { return Ok(()) };
        Err(match operate(self.program, open.kind(), open.operands()) {
            Some(Err(fault)) => replay.unrecorded_failure(open.span(), &fault.to_string()),
            _ => internal(self.program, open.span(), "a value is unknown in spite of a record"),
        })
    }

    /// A value of a term that is being rewritten.
    pub(super) fn compute(&mut self, value: &Expr) -> Result<Expr, RewriteError> {
        self.compute_with(value, &mut Substitution::default(), Uses::Copy)
    }

    /// `value` with `known` substituted, whose own values have been computed already.
    pub(super) fn compute_with(
        &mut self,
        value: &Expr,
        known: &mut Substitution,
        uses: Uses,
    ) -> Result<Expr, RewriteError> {
        value.try_fold(&mut Folded::default(), &mut Computation { computer: self, known, uses })
    }

    /// Adds to the left text in place if nothing else has it, and is charged for what it copies.
    fn join(&mut self, node: &Expr, operands: Vec<Expr>) -> Result<Expr, RewriteError> {
        let mut texts = operands.into_iter().map(Expr::into_constant);
        let (Some(Some(Value::Text(mut text))), Some(Some(Value::Text(more)))) =
            (texts.next(), texts.next())
        else {
            return Err(internal(self.program, node.span(), "what is joined is no text"));
        };
        let copied = more.len() + if Arc::get_mut(&mut text).is_some() { 0 } else { text.len() };
        self.budget.work(copied as u64 / 64)?;
        let joined = Binary::Join.apply(Value::Text(text), Value::Text(more));
        let joined = joined.map_err(|fault| {
            failure(self.program, Diagnostic::new(node.span(), fault.to_string()))
        })?;
        Ok(Expr::constant(joined, node.span()))
    }

    fn apply(
        &mut self,
        id: OperationId,
        call: &Expr,
        operands: Vec<Expr>,
    ) -> Result<Expr, RewriteError> {
        let Checked { operations, types, names, .. } = self.program;
        let operation = &operations[id];
        match (&operation.body, &mut self.calls) {
            (OperationBody::Value(body), _) => {
                self.budget.step()?;
                let mut arguments = Substitution::of(&operation.parameters, operands);
                deep(|| self.compute_with(body, &mut arguments, Uses::MoveTheLast))
            }
            (OperationBody::Builtin(_), _) => self.operate_on_data(call, operands),
            (_, Calls::Noted(effects)) => {
                let call = Expr::new(ExprKind::Apply(id), operands, call.span());
                self.budget.build(1 + effects.note_call(&call))?;
                spread(self.program, self.budget, call, operation.result)
            }
            (OperationBody::Command(command), Calls::Replayed(_)) => {
                let mut arguments = Substitution::of(&operation.parameters, operands);
                let values = command.values.iter().map(|value| {
                    deep(|| self.compute_with(value, &mut arguments, Uses::MoveTheLast))
                });
                let values = values.collect::<Result<Vec<_>, _>>()?;
                self.recorded_call(id, call, &values)
            }
            (OperationBody::Clock(_), Calls::Replayed(_)) => {
                self.recorded_call(id, call, &operands)
            }
            (OperationBody::Host, Calls::Replayed(replay)) if replay.is_implemented(id) => {
                self.recorded_call(id, call, &operands)
            }
            (OperationBody::Clock(_), Calls::Described) => {
                let name = format!("`{}`", &names[operation.name]);
                Err(needs_record(self.program, call.span(), &name))
            }
            (OperationBody::Host, Calls::Described | Calls::Replayed(_))
                if !types.contents(operation.result).data
                    && let Some(inputs) = constants(&operands) =>
            {
                let name = names.shared(operation.name);
                Ok(Expr::constant(
                    Value::describe(name, inputs, types, operation.result),
                    call.span(),
                ))
            }
            (_, Calls::Replayed(_)) => Err(needs_host(self.program, call.span())),
            _ => Ok(call.with_operands(operands)),
        }
    }

    fn recorded_call(
        &mut self,
        id: OperationId,
        call: &Expr,
        arguments: &[Expr],
    ) -> Result<Expr, RewriteError> {
        let (program, span) = (self.program, call.span());
        let (replay, arguments) =
            self.replay().zip(constants(arguments)).ok_or_else(|| needs_host(program, span))?;
        Ok(Expr::constant(replay.call(id, &arguments, span)?, span))
    }

    fn operator(&mut self, node: &Expr, operands: Vec<Expr>) -> Result<Expr, RewriteError> {
        if let (ExprKind::Unary(Unary::Text), [text]) = (node.kind(), &operands[..])
            && matches!(text.as_constant(), Some(Value::Text(_)))
        {
            return Ok(text.clone());
        }
        if let (ExprKind::Binary(Binary::Join), [left, right]) = (node.kind(), &operands[..])
            && let (Some(Value::Text(left)), Some(Value::Text(right))) =
                (left.as_constant(), right.as_constant())
            && left.len() + right.len() <= limits::BYTES
        {
            return self.join(node, operands);
        }
        if let ExprKind::Binary(Binary::Equal | Binary::NotEqual) = node.kind() {
            let lengths =
                operands.iter().map(|it| it.as_constant().map_or(0, |it| it.children().len()));
            self.budget.work(lengths.fold(usize::MAX, usize::min) as u64)?;
        }
        if let Some(Ok(result)) = operate(self.program, node.kind(), &operands) {
            if let Value::Text(text) = &result {
                self.budget.work(text.len() as u64 / 64)?;
            }
            return Ok(Expr::constant(result, node.span()));
        }
        let open = node.with_operands(operands);
        self.refuse_if_replayed(&open)?;
        if let Calls::Noted(effects) = &mut self.calls {
            self.budget.build(1 + effects.note_operator(&open))?;
        }
        Ok(open)
    }
}

pub(super) fn constants(operands: &[Expr]) -> Option<Vec<Value>> {
    operands.iter().map(|operand| operand.as_constant().cloned()).collect()
}

/// One value being computed.
struct Computation<'a, 'b> {
    computer: &'a mut Computer<'b>,
    known: &'a mut Substitution,
    uses: Uses,
}

/// The operator of a `&&` or a `||`.
fn lazy_operator(node: &Expr) -> Option<Binary> {
    match *node.kind() {
        ExprKind::Binary(operator) => operator.decided_by().map(|_| operator),
        _ => None,
    }
}

impl Folder<Expr, RewriteError> for Computation<'_, '_> {
    fn needs_next(&mut self, node: &Expr, done: &[Expr]) -> bool {
        let (Some(operator), [left]) = (lazy_operator(node), done) else { return true };
        if operator
            .decided_by()
            .is_some_and(|truth| left.as_constant() == Some(&Value::Bool(truth)))
        {
            return false;
        }
        if let Calls::Noted(effects) = &mut self.computer.calls {
            effects.enter_right_side(operator, left);
        }
        true
    }

    fn combine(&mut self, node: &Expr, operands: Vec<Expr>) -> Result<Expr, RewriteError> {
        let Computation { computer, known, uses } = self;
        computer.budget.work(Budget::REWRITTEN_NODE)?;
        match (lazy_operator(node), &operands[..], &mut computer.calls) {
            (Some(_), [decisive], _) => return Ok(decisive.clone()),
            (Some(_), _, Calls::Noted(effects)) => effects.leave_right_side(),
            _ => {}
        }
        match *node.kind() {
            ExprKind::Var(var) => {
                let moves = *uses == Uses::MoveTheLast && computer.program.is_last_use(node);
                let value = if moves { known.take(var) } else { known.get(var).cloned() };
                Ok(value.unwrap_or_else(|| node.clone()))
            }
            ExprKind::Constant(_) => Ok(node.clone()),
            ExprKind::Tuple => Ok(match constants(&operands) {
                Some(values) => Expr::constant(Value::tuple(values), node.span()),
                None => node.with_operands(operands),
            }),
            ExprKind::Apply(operation) => computer.apply(operation, node, operands),
            ExprKind::List(_) | ExprKind::Build(_) => {
                Ok(computer.build(node.kind().clone(), operands, node))
            }
            ExprKind::Update(ref update) => computer.update(update, node, operands),
            // On a field's last use it is moved, though other fields are still wanted.
            ExprKind::Field(..)
                if *uses == Uses::MoveTheLast
                    && computer.program.is_last_use(node)
                    && let Some((var, path)) = node.as_place()
                    && let Some(whole) = known.get_mut(var)
                    && whole.as_constant().is_some() =>
            {
                drop(operands);
                let part = whole.take_part(&path).map(|part| Expr::constant(part, node.span()));
                part.ok_or_else(|| internal(computer.program, node.span(), "a field is missing"))
            }
            ExprKind::Field(ty, index) => Ok(match shallow(&operands) {
                true => operands[0].field(ty, index),
                false => node.with_operands(operands),
            }),
            ExprKind::Binary(Binary::JoinLists) => computer.operate_on_data(node, operands),
            ExprKind::Unary(_) | ExprKind::Binary(_) => computer.operator(node, operands),
            ExprKind::Part(_) => Ok(node.with_operands(operands)),
        }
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
        if let Some(Err(fault)) = operate(program, node.kind(), operands) {
            return Err(failure(program, Diagnostic::new(node.span(), fault.to_string())));
        }
        let may_skip = matches!(node.kind(), ExprKind::Binary(operator)
            if operator.decided_by().is_some() && operands[0].as_constant().is_none());
        pending.extend(operands[..operands.len() - usize::from(may_skip)].iter().rev());
    }
    Ok(())
}
