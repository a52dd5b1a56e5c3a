//! What a run does that no normal form shows: the calls that it makes, and the ways it can fail.

use crate::core::expr::{Expr, ExprKind};
use crate::core::primitive::{Binary, Unary};
use crate::core::value::Value;

/// Each effect is a value. One on a side that may be skipped is written `left && effect`, or
/// `left || effect`, for each such operator round it.
#[derive(Default)]
pub(super) struct Effects {
    /// Of the operations that outside code performs.
    pub(super) calls: Vec<Expr>,
    /// The operators that fail on some inputs.
    pub(super) risks: Vec<Expr>,
    /// The `&&`s and `||`s whose right sides are being computed, each with its left side.
    guards: Vec<(Binary, Expr)>,
}

impl Effects {
    pub(super) fn enter_right_side(&mut self, operator: Binary, left: &Expr) {
        self.guards.push((operator, left.clone()));
    }

    pub(super) fn leave_right_side(&mut self) {
        self.guards.pop();
    }

    /// Gives the number of guards that it was put under, as does `note_operator`.
    pub(super) fn note_call(&mut self, call: &Expr) -> usize {
        self.calls.push(self.guarded(call));
        self.guards.len()
    }

    pub(super) fn note_operator(&mut self, node: &Expr) -> usize {
        if may_fail(node) { self.note_risk(node) } else { 0 }
    }

    pub(super) fn note_risk(&mut self, node: &Expr) -> usize {
        self.risks.push(self.guarded(node));
        self.guards.len()
    }

    fn guarded(&self, effect: &Expr) -> Expr {
        let undecided = self.guards.iter().rev().filter(|(_, left)| left.as_constant().is_none());
        undecided.fold(effect.clone(), |inner, (operator, left)| {
            Expr::new(ExprKind::Binary(*operator), [left.clone(), inner], effect.span())
        })
    }
}

fn may_fail(node: &Expr) -> bool {
    let number = |operand: &Expr| match operand.as_constant() {
        Some(&Value::Int(number)) => Some(number),
        _ => None,
    };
    match (node.kind(), node.operands()) {
        (&ExprKind::Binary(operator), [left, right]) => {
            match (operator, number(left), number(right)) {
                (Binary::Add, Some(0), _) | (Binary::Add | Binary::Subtract, _, Some(0)) => false,
                (Binary::Multiply, Some(0 | 1), _) | (Binary::Multiply, _, Some(0 | 1)) => false,
                (Binary::Divide, _, Some(divisor)) => divisor == 0 || divisor == -1,
                (Binary::Remainder, _, Some(divisor)) => divisor == 0,
                _ => !operator.is_test(),
            }
        }
        (ExprKind::Unary(Unary::Negate), _) => true,
        // Only what has parts can be longer as a text than a text may be.
        (ExprKind::Unary(Unary::Text), [operand]) => {
            use ExprKind::{Build, Constant, List, Tuple};
            matches!(operand.kind(), Tuple | Constant(_) | List(_) | Build(_))
        }
        _ => false,
    }
}
