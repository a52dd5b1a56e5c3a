//! Values and their operators.

use super::{Parsed, Parser};
use crate::base::diagnostic::Diagnostic;
use crate::core::primitive::Binary;
use crate::syntax::Kind;

const VALUE: &str = "`dough`, `knead(dough)`, `(bread, oven)`, `42` or `\"rye\"`";
const STRUCT: &str = "`Line { item, count: 1 }` or `Line { count: 2, ..line }`";
const CLOSURE: &str = "`|x| x + 1` or `|x, y| { … }`";

/// What a `{` after a name opens.
#[derive(Clone, Copy, PartialEq)]
enum Braces {
    Struct,
    Block,
}

impl Parser<'_> {
    pub(super) fn value(&mut self) -> Parsed {
        self.operators(0, Braces::Struct)
    }

    pub(super) fn value_before_a_block(&mut self) -> Parsed {
        self.operators(0, Braces::Block)
    }

    /// Operands joined by operators that bind tighter than `loosest`.
    fn operators(&mut self, loosest: u8, braces: Braces) -> Parsed {
        let start = self.mark();
        self.operand(braces)?;
        while let Some(precedence) = self.precedence().filter(|&own| own > loosest) {
            let parsed = self.chain(precedence, braces);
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
    fn chain(&mut self, precedence: u8, braces: Braces) -> Parsed {
        loop {
            match self.token {
                Kind::LeftArrow => self.split(Kind::Less, Kind::Minus),
                _ => self.advance(),
            }
            self.operators(precedence, braces)?;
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

    fn operand(&mut self, braces: Braces) -> Parsed {
        use Kind::*;
        let (start, first, span) = (self.mark(), self.token, self.span);
        match first {
            Number | Decimal => {
                self.advance();
                if let Some(error) = self.unit_apart(span) {
                    return self.fail(|_| error);
                }
            }
            Duration | Text | True | False => self.advance(),
            Minus | Bang => {
                self.advance();
                // A negative number is one literal, and so no nesting.
                let parsed = match first == Minus && matches!(self.token, Number | Decimal) {
                    true => self.operand(braces),
                    false => self.nested(|parser| parser.operand(braces)),
                };
                self.close(start, Prefix, parsed)?;
            }
            OpenRound => self.node(Tuple, |parser| parser.operands(CloseRound))?,
            OpenSquare => self.node(List, |parser| parser.operands(CloseSquare))?,
            Bar | OrOr => return self.node(Closure, |parser| parser.nested(Self::closure)),
            Word => self.named(braces)?,
            IfKeyword | CaseLeft | CaseRight => return self.fail(Self::term_in_a_value),
            _ => return self.missing("a value", VALUE),
        }
        if self.token == Dot {
            let parsed = self.fields(first);
            self.close(start, Fields, parsed)?;
        }
        match self.token {
            Bang | OpenSquare | DotDot if let Some(error) = self.after_an_operand(span) => {
                self.fail(|_| error)
            }
            _ => Ok(()),
        }
    }

    /// A variable, a variant, an application or a struct.
    fn named(&mut self, braces: Braces) -> Parsed {
        use Kind::*;
        let (start, mut next, mut kind) = (self.mark(), self.after_a_word(), Variable);
        let may_be_a_term = next == Word || (next == OpenCurly && braces == Braces::Struct);
        if (matches!(next, Word | Number | Text) && self.at_match())
            || (may_be_a_term && self.at_attempt())
        {
            return self.fail(Self::term_in_a_value);
        } else if next == ColonColon {
            self.advance_as(Module);
            self.advance();
            (next, kind) = (self.peek(), Qualified);
        }
        let (kind, parsed) = match next {
            OpenRound => {
                (Apply, self.name(Callee, "a name", VALUE).and_then(|()| self.operands(CloseRound)))
            }
            OpenCurly if braces == Braces::Struct => (StructValue, self.structure()),
            OpenCurly if self.has_fields() => (StructValue, self.fail(Self::bare_struct)),
            _ if kind == Variable => return self.name(Variable, "a name", VALUE),
            _ => (kind, self.name(Variable, "a name", VALUE)),
        };
        self.close(start, kind, parsed)
    }

    /// Whether the `{` after this name is followed by what no block or arm starts with.
    fn has_fields(&self) -> bool {
        use Kind::*;
        let ahead: Vec<Kind> = self.lexer.ahead().skip(1).take(4).collect();
        match ahead[..] {
            // An arm of a `match` may state its binder's type.
            [Word, Colon, Word, FatArrow | OpenSquare | ColonColon]
            | [Word, Colon, OpenRound, _] => false,
            [Word, Colon | Comma, ..] | [DotDot, ..] => true,
            _ => false,
        }
    }

    fn bare_struct(&self) -> Diagnostic {
        Diagnostic::new(self.span, "a struct directly before a block needs parentheses")
            .help(format!("write `({} {{ … }})`", self.spelling()))
    }

    fn structure(&mut self) -> Parsed {
        self.name(Kind::Callee, "a name", STRUCT)?;
        self.advance();
        let field = |parser: &mut Self| match parser.token {
            Kind::DotDot => parser.rest(Kind::CloseCurly, STRUCT, Self::value),
            _ => parser.node(Kind::FieldValue, |parser| parser.field(STRUCT, Self::value)),
        };
        self.nested(|parser| parser.list(Kind::CloseCurly, STRUCT, field))
    }

    /// `.a.b`, after an operand that began with a token of the kind `first`.
    fn fields(&mut self, first: Kind) -> Parsed {
        while self.token == Kind::Dot {
            let help = match self.peek() {
                Kind::Word if first == Kind::Number => None,
                _ if first == Kind::Number => Some("a Float has digits after its point: `1.0`"),
                Kind::Number | Kind::Decimal => {
                    Some("take a tuple apart with a pattern: `let (first, second) = value;`")
                }
                _ => None,
            };
            if let Some(help) = help {
                return self.fail(|parser| {
                    Diagnostic::new(parser.span, "a field's name must follow this `.`").help(help)
                });
            }
            self.advance();
            self.word(Kind::FieldName, "a field's name", "`line.price`")?;
            if self.token == Kind::OpenRound {
                return self.fail(Self::method_call);
            }
        }
        Ok(())
    }

    fn closure(&mut self) -> Parsed {
        if !self.eat(Kind::OrOr) {
            self.advance();
            self.list(Kind::Bar, CLOSURE, Self::pattern)?;
        }
        if self.token == Kind::OpenCurly { self.braced(CLOSURE) } else { self.term_or(Self::value) }
    }

    /// A list of values in brackets.
    fn operands(&mut self, close: Kind) -> Parsed {
        self.advance();
        if self.eat(close) {
            return Ok(());
        }
        self.nested(|parser| parser.list(close, VALUE, Self::value))
    }
}
