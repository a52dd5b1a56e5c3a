//! The operators. These and `builtin.rs` are the only evaluation that the rewriter and the runtime share.

use std::sync::Arc;

use crate::base::limits;
use crate::core::types::{Shape, TypeId};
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
    /// The result is too large for a `Float`.
    #[error("Float overflow: the result is not finite")]
    NotFinite,
    /// The result would be a list longer than [`limits::LIST_ITEMS`].
    #[error("a list would pass the limit of {} items", limits::grouped(limits::LIST_ITEMS))]
    ListTooLong,
    /// `batch`, `concurrently` or `all` was given a count below 1.
    #[error("the count must be at least 1")]
    CountBelowOne,
    /// `split` or `replace` was given an empty text to look for.
    #[error("the separator, or the text to replace, is empty")]
    EmptySeparator,
}

/// The result of arithmetic on Floats.
fn finite(number: f64) -> Result<f64, Fault> {
    if number.is_finite() { Ok(number) } else { Err(Fault::NotFinite) }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unary {
    Not,
    Negate,
    NegateFloat,
    /// `text(v)`
    Text,
}

impl Unary {
    pub(crate) fn sign(self) -> &'static str {
        match self {
            Unary::Not => "!",
            Unary::Negate | Unary::NegateFloat => "-",
            Unary::Text => "text",
        }
    }

    pub(crate) fn result(self) -> TypeId {
        match self {
            Unary::Not => TypeId::BOOL,
            Unary::Negate => TypeId::INT,
            Unary::NegateFloat => TypeId::FLOAT,
            Unary::Text => TypeId::TEXT,
        }
    }

    pub fn apply(self, operand: &Value) -> Result<Value, Fault> {
        match (self, operand) {
            (Unary::Not, Value::Bool(b)) => Ok(Value::Bool(!b)),
            (Unary::Negate, Value::Int(n)) => {
                n.checked_neg().map(Value::Int).ok_or(Fault::Overflow)
            }
            (Unary::NegateFloat, Value::Float(number)) => Ok(Value::Float(-number)),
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
    // Lowering chooses these by type, for the same signs.
    AddFloats,
    SubtractFloats,
    MultiplyFloats,
    DivideFloats,
    JoinLists,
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
            Binary::Add | Binary::AddFloats => "+",
            Binary::Subtract | Binary::SubtractFloats => "-",
            Binary::Join | Binary::JoinLists => "++",
            Binary::Multiply | Binary::MultiplyFloats => "*",
            Binary::Divide | Binary::DivideFloats => "/",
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
            Binary::AddFloats | Binary::SubtractFloats | Binary::JoinLists => 4,
            Binary::MultiplyFloats | Binary::DivideFloats => 5,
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

    /// The operator with this sign for operands of that shape.
    pub(crate) fn on(self, operands: Shape<'_>) -> Binary {
        match (self, operands) {
            (Binary::Add, Shape::Float) => Binary::AddFloats,
            (Binary::Subtract, Shape::Float) => Binary::SubtractFloats,
            (Binary::Multiply, Shape::Float) => Binary::MultiplyFloats,
            (Binary::Divide, Shape::Float) => Binary::DivideFloats,
            (Binary::Join, Shape::List(_)) => Binary::JoinLists,
            _ => self,
        }
    }

    /// Takes its operands by value so that `++` can add to one in place.
    pub fn apply(self, left: Value, right: Value) -> Result<Value, Fault> {
        match (self, left, right) {
            (_, Value::Int(a), Value::Int(b)) => self.apply_to_ints(a, b),
            (_, Value::Float(a), Value::Float(b)) => self.apply_to_floats(a, b),
            (Binary::Equal, a, b) => Ok(Value::Bool(a == b)),
            (Binary::NotEqual, a, b) => Ok(Value::Bool(a != b)),
            (Binary::JoinLists, Value::List(a), Value::List(b)) => match a.len() + b.len() {
                ..=limits::LIST_ITEMS => Ok(Value::List(a.joined(b))),
                _ => Err(Fault::ListTooLong),
            },
            (Binary::Or, Value::Bool(a), Value::Bool(b)) => Ok(Value::Bool(a || b)),
            (Binary::And, Value::Bool(a), Value::Bool(b)) => Ok(Value::Bool(a && b)),
            (Binary::Join, Value::Text(mut a), Value::Text(b)) => {
                if a.len() + b.len() > limits::BYTES {
                    return Err(Fault::TextTooLong);
                }
                Arc::make_mut(&mut a).push_str(&b);
                Ok(Value::Text(a))
            }
            (_, Value::Text(a), Value::Text(b)) if self.precedence() == Binary::COMPARISON => {
                self.apply_to_ints(a.cmp(&b) as i64, 0)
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

    fn apply_to_floats(self, a: f64, b: f64) -> Result<Value, Fault> {
        let number = match self {
            Binary::AddFloats => a + b,
            Binary::SubtractFloats => a - b,
            Binary::MultiplyFloats => a * b,
            Binary::DivideFloats if b == 0.0 => return Err(Fault::DivisionByZero),
            Binary::DivideFloats => a / b,
            _ => {
                let (comparison, order) =
                    self.comparison().zip(a.partial_cmp(&b)).ok_or(Fault::WrongType)?;
                return Ok(Value::Bool(comparison.holds(order as i64, 0)));
            }
        };
        finite(number).map(Value::Float)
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
        use Binary::*;
        matches!(self, Add | Subtract | Multiply | Divide | Remainder)
    }

    /// Whether it gives a `Bool`. Any other gives what it takes.
    pub(crate) fn is_test(self) -> bool {
        self.precedence() <= Binary::COMPARISON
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
