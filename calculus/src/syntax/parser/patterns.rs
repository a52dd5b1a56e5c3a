//! Patterns.

use super::{Parsed, Parser};
use crate::base::diagnostic::Diagnostic;
use crate::syntax::Kind;

const PATTERN: &str = "`name`, `name: Sort`, `_` or `(first, second)`";
const VARIANT: &str = "`Paid(receipt)`";
const STRUCT: &str = "`Line { item, count: n, .. }`";
const LIST: &str = "`[]`, `[a, b]` or `[first, ..rest]`";

impl Parser<'_> {
    pub(super) fn pattern(&mut self) -> Parsed {
        use Kind::*;
        match self.token {
            OpenRound => self.node(TuplePattern, |parser| parser.patterns(PATTERN)),
            OpenSquare => self.node(ListPattern, Self::list_pattern),
            Number | Decimal | Duration | Text | True | False | Minus => {
                self.node(LiteralPattern, Self::literal)
            }
            Word if matches!(self.after_a_word(), OpenRound | OpenCurly | ColonColon) => {
                self.constructor_pattern()
            }
            _ => self.binder(),
        }
    }

    fn binder(&mut self) -> Parsed {
        let (start, spelling) = (self.mark(), self.spelling());
        self.binds_forward |= spelling == "forward";
        self.name(Kind::Binder, "a name to bind", PATTERN)?;
        if self.token == Kind::Word && matches!(spelling, "mut" | "ref") {
            return self.fail(Self::mutable_binder);
        } else if !self.eat(Kind::Colon) {
            return Ok(());
        }
        let parsed = self.ty();
        self.close(start, Kind::TypedBinder, parsed)
    }

    fn patterns(&mut self, example: &str) -> Parsed {
        self.advance();
        self.nested(|parser| parser.list(Kind::CloseRound, example, Self::pattern))
    }

    fn literal(&mut self) -> Parsed {
        let start = self.mark();
        if !self.eat(Kind::Minus) {
            self.advance();
            return Ok(());
        }
        let is_number =
            [Kind::Number, Kind::Decimal, Kind::Duration].into_iter().any(|it| self.eat(it));
        let parsed = if is_number { Ok(()) } else { self.missing("a number", "`-1`") };
        self.close(start, Kind::Prefix, parsed)
    }

    fn constructor_pattern(&mut self) -> Parsed {
        let start = self.mark();
        let named = self.path(Kind::Callee, "a variant or a struct", VARIANT);
        let (kind, parsed) = match self.token {
            _ if named.is_err() => (Kind::VariantPattern, named),
            Kind::OpenCurly => (Kind::StructPattern, self.field_patterns()),
            Kind::OpenRound => (Kind::VariantPattern, self.patterns(VARIANT)),
            _ => (Kind::VariantPattern, Ok(())),
        };
        self.close(start, kind, parsed)
    }

    fn field_patterns(&mut self) -> Parsed {
        self.advance();
        let field = |parser: &mut Self| match parser.token {
            Kind::DotDot => parser.rest(Kind::CloseCurly, STRUCT, |_| Ok(())),
            _ => parser.node(Kind::FieldPattern, |parser| {
                parser.binds_forward |= parser.at_word("forward");
                parser.field(STRUCT, Self::pattern)
            }),
        };
        self.nested(|parser| parser.list(Kind::CloseCurly, STRUCT, field))
    }

    fn list_pattern(&mut self) -> Parsed {
        self.advance();
        let item = |parser: &mut Self| match parser.token {
            Kind::DotDot => parser.rest(Kind::CloseSquare, LIST, |parser| match parser.token {
                Kind::Word => parser.binder(),
                _ => Ok(()),
            }),
            _ => parser.pattern(),
        };
        self.nested(|parser| parser.list(Kind::CloseSquare, LIST, item))
    }

    /// `..` and what follows it, which must come last before `close`.
    pub(super) fn rest(
        &mut self,
        close: Kind,
        example: &str,
        operand: impl FnOnce(&mut Self) -> Parsed,
    ) -> Parsed {
        let dots = self.span;
        self.node(Kind::Rest, |parser| {
            parser.advance();
            operand(parser)
        })?;
        if self.token != Kind::Comma || self.peek() == close {
            return Ok(());
        }
        self.fail(|_| {
            Diagnostic::new(dots, "`..` must come last")
                .help(format!("this is written like {example}"))
        })
    }

    /// `name: …`, or a name that stands for both.
    pub(super) fn field(&mut self, example: &str, operand: fn(&mut Self) -> Parsed) -> Parsed {
        let may_stand_alone = self.token == Kind::Word;
        self.word(Kind::FieldName, "a field's name", example)?;
        if may_stand_alone && self.token != Kind::Colon {
            return Ok(());
        }
        self.expect(Kind::Colon, example)?;
        operand(self)
    }
}
