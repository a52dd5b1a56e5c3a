//! Compiling values.

use cornering_calculus::Value;
use cornering_calculus::ir::{
    Binary, Expr, ExprKind, Internal, OperationBody, OperationId, Shape, Span, Var, deep,
};

use super::Compiler;
use crate::vm::bundle::Wrapping;
use crate::vm::code::{Address, Instruction, Operand, OperationSite, Slot};
use crate::vm::rare::{Rare, Row};

impl Compiler<'_> {
    /// Where to read a value from. Slots taken on the way stay taken.
    pub(super) fn operand(&mut self, value: &Expr) -> Operand {
        match value.kind() {
            ExprKind::Var(var) => self.variable(*var, self.program.is_last_use(value)),
            &ExprKind::Constant(Value::Int(number)) if i32::try_from(number).is_ok() => {
                Operand::Int(number as i32)
            }
            ExprKind::Constant(Value::Unit) => Operand::Unit,
            ExprKind::Constant(constant) => {
                self.code.constants.push(constant.clone());
                Operand::Constant(self.code.constants.len() as u32 - 1)
            }
            _ if let Some(slot) = self.call_in_place(value) => Operand::Take(slot),
            _ => {
                let slot = self.reserve(1);
                deep(|| self.store(value, slot));
                Operand::Take(slot)
            }
        }
    }

    /// A last use moves, which lets `++` append in place.
    pub(super) fn variable(&self, var: Var, is_last: bool) -> Operand {
        if is_last { Operand::Take(self.slots[&var]) } else { Operand::Copy(self.slots[&var]) }
    }

    pub(super) fn return_value(&mut self, value: &Expr) {
        let operand = self.operand(value);
        self.emit(Instruction::Return { value: operand }, value.span());
    }

    /// The slots whose variable, or a field of it, is taken when `value` is worked out.
    pub(super) fn taken_by(&self, value: &Expr) -> impl Iterator<Item = Slot> {
        let taken = value.nodes().filter(|node| self.program.is_last_use(node));
        taken.filter_map(Expr::as_place).map(|(var, _)| self.slots[&var])
    }

    /// Leaves `value` in `to`, which is written last and so may be among the slots read.
    pub(super) fn store(&mut self, value: &Expr, to: Slot) {
        let (free, span, operands) = (self.free, value.span(), value.operands());
        match value.kind() {
            ExprKind::Binary(_) => self.chain(value, to),
            &ExprKind::Unary(operator) => {
                let operand = self.operand(&operands[0]);
                self.emit_rare(Rare::Unary { operator, to, operand }, span);
            }
            ExprKind::Tuple => self.build(Wrapping::Tuple, value, to),
            ExprKind::List(_) => self.build(Wrapping::List, value, to),
            &ExprKind::Build(case) => {
                self.build(Wrapping::Built(self.program.case(case).constructor.clone()), value, to)
            }
            ExprKind::Update(update) => {
                let operands = self.row(operands);
                self.emit_rare(Rare::Update { update: update.clone(), to, operands }, span);
            }
            ExprKind::Field(..)
                if self.program.is_last_use(value)
                    && let Some((var, path)) = value.as_place() =>
            {
                let (whole, path) = (self.slots[&var], path.into());
                self.emit_rare(Rare::TakeField { to, whole, path }, span);
            }
            &ExprKind::Field(_, index) => {
                let whole = self.operand(&operands[0]);
                self.emit_rare(Rare::Field { to, whole, index }, span);
            }
            &ExprKind::Apply(operation)
                if let OperationBody::Builtin(builtin) =
                    self.program.operations[operation].body =>
            {
                let (arguments, result) =
                    (self.row(operands), self.program.operations[operation].result);
                self.emit_rare(Rare::Builtin { builtin, to, arguments, result }, span);
            }
            ExprKind::Apply(_) if let Some(slot) = self.call_in_place(value) => {
                self.set(to, Operand::Take(slot), value);
            }
            &ExprKind::Apply(operation) => {
                // The call can start at `to` if that is the newest slot, and holds nothing yet.
                let fresh = to + 1 == free
                    && operands.iter().all(|operand| operand.operands().is_empty())
                    && operands.iter().filter_map(Expr::as_var).all(|var| self.slots[&var] != to);
                self.free -= Slot::from(fresh);
                let first = self.in_a_row(operands);
                self.call(operation, first, span);
                self.set(to, Operand::Take(first), value);
            }
            // Source text has no parts; only rewriting makes them.
            ExprKind::Part(_) => {
                self.note_broken(Internal("a checked program takes a part of a description"))
            }
            ExprKind::Var(_) | ExprKind::Constant(_) => {
                let from = self.operand(value);
                self.set(to, from, value);
            }
        }
        self.free = free;
    }

    /// Outside code that takes one variable, for the last time, leaves its result in the same slot.
    fn call_in_place(&mut self, value: &Expr) -> Option<Slot> {
        let (&ExprKind::Apply(operation), [argument]) = (value.kind(), value.operands()) else {
            return None;
        };
        let is_outside = matches!(self.program.operations[operation].body, OperationBody::Host);
        let var = argument.as_var().filter(|_| is_outside && self.program.is_last_use(argument))?;
        self.call(operation, self.slots[&var], value.span());
        Some(self.slots[&var])
    }

    fn call(&mut self, operation: OperationId, first: Slot, span: Span) {
        let routine = self.code.operation_routine(operation);
        self.note_call(routine);
        self.note_undos(self.program.operations[operation].result);
        let call = match self.program.operations[operation].values() {
            [] => Instruction::Operation(OperationSite { operation, first }),
            _ => Instruction::Call { routine, first, waiting_let: false },
        };
        self.emit(call, span);
    }

    fn build(&mut self, wrapping: Wrapping, value: &Expr, to: Slot) {
        let parts = self.row(value.operands());
        self.emit_rare(Rare::Build { wrapping, to, parts }, value.span());
    }

    fn row(&mut self, values: &[Expr]) -> Row {
        Row { first: self.in_a_row(values), count: values.len() as u32 }
    }

    pub(super) fn set(&mut self, to: Slot, from: Operand, origin: &Expr) {
        if from != Operand::Take(to) && from != Operand::Copy(to) {
            self.emit(Instruction::Set { to, from }, origin.span());
        }
    }

    /// Leaves values in the newest slots, of which it takes at least one, and gives the first.
    pub(super) fn in_a_row(&mut self, values: &[Expr]) -> Slot {
        let first = self.free;
        for value in values {
            let slot = self.reserve(1);
            deep(|| self.store(value, slot));
        }
        self.reserve(usize::from(values.is_empty()));
        first
    }

    /// `a + b + c + …` leans left without limit, so it is compiled in a loop.
    fn chain(&mut self, value: &Expr, to: Slot) {
        let mut links = vec![];
        let mut first = value;
        while let &ExprKind::Binary(operator) = first.kind() {
            links.push((operator, first));
            first = &first.operands()[0];
        }
        let mut left = self.operand(first);
        let mut running = None;
        while let Some((operator, node)) = links.pop() {
            let direct = links.is_empty() && operator.decided_by().is_none();
            let target = if direct { to } else { *running.get_or_insert_with(|| self.reserve(1)) };
            let free = self.free;
            if let Some(truth) = operator.decided_by() {
                self.set(target, left, node);
                let condition = Operand::Copy(target);
                let skip =
                    self.emit(Instruction::JumpIf { truth, condition, target: 0 }, node.span());
                deep(|| self.store(&node.operands()[1], target));
                self.land(skip);
            } else {
                // The left side is read only after the right has been worked out.
                if let Operand::Copy(slot) = left
                    && self.taken_by(&node.operands()[1]).any(|taken| taken == slot)
                {
                    let held = self.reserve(1);
                    self.set(held, left, node);
                    left = Operand::Take(held);
                }
                let right = self.operand(&node.operands()[1]);
                self.binary(operator, target, [left, right], node.span());
            }
            (left, self.free) = (Operand::Take(target), free);
        }
        self.set(to, left, value);
    }

    fn binary(&mut self, operator: Binary, to: Slot, [left, right]: [Operand; 2], span: Span) {
        if !operator.is_arithmetic() {
            return self.emit_rare(Rare::Binary { operator, to, left, right }, span);
        }
        let left = self.in_a_slot(left, span);
        let instruction = match (operator, right) {
            (Binary::Add, Operand::Int(number)) => {
                Instruction::AddNumber { to, from: left, number }
            }
            (Binary::Subtract, Operand::Int(number)) if number != i32::MIN => {
                Instruction::AddNumber { to, from: left, number: -number }
            }
            _ => Instruction::Arithmetic { operator, to, left, right: self.in_a_slot(right, span) },
        };
        self.emit(instruction, span);
    }

    fn in_a_slot(&mut self, operand: Operand, span: Span) -> Slot {
        if let Operand::Take(slot) | Operand::Copy(slot) = operand {
            return slot;
        }
        let to = self.reserve(1);
        self.emit(Instruction::Set { to, from: operand }, span);
        to
    }

    /// A jump, still to be landed, that is taken if `condition` is false.
    pub(super) fn jump_unless(&mut self, condition: &Expr) -> Address {
        let (free, span) = (self.free, condition.span());
        let jump = if let (ExprKind::Binary(operator), [left, right]) =
            (condition.kind(), condition.operands())
            && let Some(comparison) = operator.comparison()
            && (self.is_plainly_int(left) || self.is_plainly_int(right))
        {
            let left = self.operand(left);
            match (self.in_a_slot(left, span), self.operand(right)) {
                (left, Operand::Int(number)) => {
                    Instruction::JumpUnlessNumber { comparison, left, number, target: 0 }
                }
                (left, right) => Instruction::JumpUnless {
                    comparison,
                    left,
                    right: self.in_a_slot(right, span),
                    target: 0,
                },
            }
        } else {
            Instruction::JumpIf { truth: false, condition: self.operand(condition), target: 0 }
        };
        self.free = free;
        self.emit(jump, span)
    }

    fn is_plainly_int(&self, value: &Expr) -> bool {
        match value.kind() {
            ExprKind::Var(var) => {
                self.program.types.shape(self.program.binder(*var).ty) == Shape::Int
            }
            ExprKind::Binary(operator) => operator.is_arithmetic(),
            kind => matches!(kind, ExprKind::Constant(Value::Int(_))),
        }
    }
}
