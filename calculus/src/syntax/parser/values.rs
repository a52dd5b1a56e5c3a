//! Values and their operators.

use super::{Parsed, Parser};
use crate::base::diagnostic::Diagnostic;
use crate::core::primitive::Binary;
use crate::syntax::Kind;

const VALUE: &str = "`dough`, `knead(dough)`, `(bread, oven)`, `42` or `\"rye\"`";

impl Parser<'_> {
    pub(super) fn value(&mut self) -> Parsed {
        self.operators(0)
    }

    /// Operands joined by operators that bind tighter than `loosest`.
    fn operators(&mut self, loosest: u8) -> Parsed {
        let start = self.mark();
        self.operand()?;
        while let Some(precedence) = self.precedence().filter(|&own| own > loosest) {
            let parsed = self.chain(precedence);
            self.close(start, Kind::Chain, parsed)?;
        }
        Ok(())
    }

    /// That of the operator that comes next. In `n<-1`, the two signs are not an arrow.
    fn precedence(&self) -> Option<u8> {
        let sign = if self.token == Kind::LeftArrow { Kind::Less } else { self.token };
        sign.operator().map(Binary::precedence)
    }

    /// The operators of one precedence, each with the operand after it.
    fn chain(&mut self, precedence: u8) -> Parsed {
        loop {
            match self.token {
                Kind::LeftArrow => self.split(Kind::Less, Kind::Minus),
                _ => self.advance(),
            }
            self.operators(precedence)?;
            if self.precedence() != Some(precedence) {
                return Ok(());
            }
            if precedence == Binary::COMPARISON {
                return self.fail(|parser| {
                    Diagnostic::new(parser.span, "comparisons do not chain")
                        .help("join them with `&&`, as in `a < b && b < c`")
                });
            }
        }
    }

    fn operand(&mut self) -> Parsed {
        let (start, first) = (self.mark(), self.token);
        match first {
            Kind::Number | Kind::Text | Kind::True | Kind::False => self.advance(),
            Kind::Minus | Kind::Bang => {
                self.advance();
                // A negative number is one literal, and so no nesting.
                let parsed = match first == Kind::Minus && self.token == Kind::Number {
                    true => self.operand(),
                    false => self.nested(Self::operand),
                };
                self.close(start, Kind::Prefix, parsed)?;
            }
            Kind::OpenRound => {
                let parsed = self.operands();
                self.close(start, Kind::Tuple, parsed)?;
            }
            Kind::Word if self.next_is_a_bracket() => {
                self.advance_as(Kind::Callee);
                let parsed = self.operands();
                self.close(start, Kind::Apply, parsed)?;
            }
            Kind::Word => self.advance_as(Kind::Variable),
            _ => return self.missing("a value", VALUE),
        }
        if self.token != Kind::Dot || self.peek() != Kind::Number {
            return Ok(());
        }
        self.fail(|parser| {
            Diagnostic::new(parser.span, "a value cannot be followed by `.`").help(match first {
                Kind::Number => "numbers are whole; count in a smaller unit",
                _ => "take a tuple apart with a pattern: `let (first, second) = value;`",
            })
        })
    }

    /// The next byte nearly always tells, which saves lexing a token twice for each name.
    fn next_is_a_bracket(&self) -> bool {
        match self.text.as_bytes().get(self.span.end as usize) {
            Some(b'(') => true,
            Some(b')' | b',' | b']' | b';') => false,
            _ => self.peek() == Kind::OpenRound,
        }
    }

    /// A list of values in round brackets.
    fn operands(&mut self) -> Parsed {
        self.advance();
        if self.eat(Kind::CloseRound) {
            return Ok(());
        }
        self.nested(|parser| parser.list(Kind::CloseRound, VALUE, Self::value))
    }
}
