//! The operators. This arithmetic is the only evaluation that the rewriter and the runtime share.

use std::sync::Arc;

use crate::base::limits;
use crate::core::types::TypeId;
use crate::core::value::Value;

/// Why an operator has no result.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Fault {
    /// The result does not fit in an `Int`.
    #[error("integer overflow: the result does not fit in 64 bits")]
    Overflow,
    /// The right side of `/` or `%` is zero.
    #[error("division by zero")]
    DivisionByZero,
    /// The result would be a `Text` longer than [`limits::BYTES`].
    #[error("a Text would pass the limit of 64 MiB")]
    TextTooLong,
    /// An operand has the wrong type, which the checker rules out.
    #[error("an operator was given a value of the wrong type")]
    WrongType,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unary {
    Not,
    Negate,
    /// `text(v)`
    Text,
}

impl Unary {
    pub(crate) fn sign(self) -> &'static str {
        match self {
            Unary::Not => "!",
            Unary::Negate => "-",
            Unary::Text => "text",
        }
    }

    pub(crate) fn result(self) -> TypeId {
        match self {
            Unary::Not => TypeId::BOOL,
            Unary::Negate => TypeId::INT,
            Unary::Text => TypeId::TEXT,
        }
    }

    pub fn apply(self, operand: &Value) -> Result<Value, Fault> {
        match (self, operand) {
            (Unary::Not, Value::Bool(b)) => Ok(Value::Bool(!b)),
            (Unary::Negate, Value::Int(n)) => {
                n.checked_neg().map(Value::Int).ok_or(Fault::Overflow)
            }
            (Unary::Text, Value::Text(_)) => Ok(operand.clone()),
            (Unary::Text, _) => operand.to_source().map(Value::from).or(Err(Fault::TextTooLong)),
            _ => Err(Fault::WrongType),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Binary {
    Or,
    And,
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Add,
    Subtract,
    Join,
    Multiply,
    Divide,
    Remainder,
}

impl Binary {
    /// The precedence of the comparisons, which do not chain.
    pub(crate) const COMPARISON: u8 = 3;

    pub(crate) fn sign(self) -> &'static str {
        match self {
            Binary::Or => "||",
            Binary::And => "&&",
            Binary::Equal => "==",
            Binary::NotEqual => "!=",
            Binary::Less => "<",
            Binary::LessOrEqual => "<=",
            Binary::Greater => ">",
            Binary::GreaterOrEqual => ">=",
            Binary::Add => "+",
            Binary::Subtract => "-",
            Binary::Join => "++",
            Binary::Multiply => "*",
            Binary::Divide => "/",
            Binary::Remainder => "%",
        }
    }

    /// Higher binds tighter.
    pub(crate) fn precedence(self) -> u8 {
        match self {
            Binary::Or => 1,
            Binary::And => 2,
            Binary::Add | Binary::Subtract | Binary::Join => 4,
            Binary::Multiply | Binary::Divide | Binary::Remainder => 5,
            _ => Binary::COMPARISON,
        }
    }

    /// For `&&` and `||`, the left operand that decides the result without the right one.
    pub fn decided_by(self) -> Option<bool> {
        match self {
            Binary::Or => Some(true),
            Binary::And => Some(false),
            _ => None,
        }
    }

    /// Takes `left` by value so that `++` can append in place.
    pub fn apply(self, left: Value, right: &Value) -> Result<Value, Fault> {
        match (self, left, right) {
            (_, Value::Int(a), &Value::Int(b)) => self.apply_to_ints(a, b),
            (Binary::Equal, a, b) => Ok(Value::Bool(a == *b)),
            (Binary::NotEqual, a, b) => Ok(Value::Bool(a != *b)),
            (Binary::Or, Value::Bool(a), &Value::Bool(b)) => Ok(Value::Bool(a || b)),
            (Binary::And, Value::Bool(a), &Value::Bool(b)) => Ok(Value::Bool(a && b)),
            (Binary::Join, Value::Text(mut a), Value::Text(b)) => {
                if a.len() + b.len() > limits::BYTES {
                    return Err(Fault::TextTooLong);
                }
                Arc::make_mut(&mut a).push_str(b);
                Ok(Value::Text(a))
            }
            (_, Value::Text(a), Value::Text(b)) if self.precedence() == Binary::COMPARISON => {
                self.apply_to_ints(a.cmp(b) as i64, 0)
            }
            _ => Err(Fault::WrongType),
        }
    }

    fn apply_to_ints(self, a: i64, b: i64) -> Result<Value, Fault> {
        match self.comparison() {
            Some(comparison) => Ok(Value::Bool(comparison.holds(a, b))),
            None => self.arithmetic(a, b).map(Value::Int),
        }
    }

    #[inline(always)]
    pub fn arithmetic(self, a: i64, b: i64) -> Result<i64, Fault> {
        let number = match self {
            Binary::Add => a.checked_add(b),
            Binary::Subtract => a.checked_sub(b),
            Binary::Multiply => a.checked_mul(b),
            Binary::Divide | Binary::Remainder if b == 0 => return Err(Fault::DivisionByZero),
            Binary::Divide => a.checked_div(b),
            // The smallest Int modulo -1 is 0, which fits, though the quotient does not.
            Binary::Remainder => Some(a.wrapping_rem(b)),
            _ => return Err(Fault::WrongType),
        };
        number.ok_or(Fault::Overflow)
    }

    /// Whether it takes two Ints to an Int.
    pub fn is_arithmetic(self) -> bool {
        self.precedence() > Binary::COMPARISON && self != Binary::Join
    }

    pub(crate) fn result(self) -> TypeId {
        match self {
            Binary::Join => TypeId::TEXT,
            _ if self.is_arithmetic() => TypeId::INT,
            _ => TypeId::BOOL,
        }
    }

    pub fn comparison(self) -> Option<Comparison> {
        Some(Comparison(match self {
            Binary::Less => 0b001,
            Binary::Equal => 0b010,
            Binary::LessOrEqual => 0b011,
            Binary::Greater => 0b100,
            Binary::NotEqual => 0b101,
            Binary::GreaterOrEqual => 0b110,
            _ => return None,
        }))
    }
}

/// A bit for each outcome that makes it true: less, equal and greater, from the lowest.
#[derive(Clone, Copy, Debug)]
pub struct Comparison(u8);

impl Comparison {
    #[inline(always)]
    pub fn holds(self, a: i64, b: i64) -> bool {
        self.0 >> (a.cmp(&b) as i8 + 1) & 1 == 1
    }
}
