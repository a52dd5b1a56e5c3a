//! Types and protocols.

use super::{Parsed, Parser};
use crate::syntax::Kind;

const CHOICE: &str = "`>{ more: >Int Numbers, done: end }`";
const TYPE: &str = "`Dough`, `Int` or `(Bread, Oven)`";

impl Parser<'_> {
    pub(super) fn ty(&mut self) -> Parsed {
        if self.token != Kind::OpenRound {
            return self.name(Kind::TypeName, "a type", TYPE);
        }
        self.node(Kind::TupleType, |parser| {
            parser.advance();
            parser.nested(|parser| parser.list(Kind::CloseRound, TYPE, Self::ty))
        })
    }

    /// In a header, `left` and `right` end a protocol.
    pub(super) fn protocol(&mut self, in_header: bool) -> Parsed {
        self.node(Kind::Protocol, |parser| {
            loop {
                match parser.token {
                    Kind::Less | Kind::Greater => parser.message_or_choice()?,
                    Kind::Word => match (parser.peek(), parser.spelling()) {
                        (Kind::Ring | Kind::Bullet, _) => parser.node(Kind::Message, |parser| {
                            parser.advance_as(Kind::TypeName);
                            parser.advance();
                            Ok(())
                        })?,
                        (_, "left" | "right") if in_header => return Ok(()),
                        (_, "end" | "λ") => parser.advance_as(Kind::EndKeyword),
                        _ => parser.advance_as(Kind::ProtocolName),
                    },
                    _ => return Ok(()),
                }
            }
        })
    }

    fn message_or_choice(&mut self) -> Parsed {
        let start = self.mark();
        self.advance();
        let (kind, parsed) = match self.eat(Kind::OpenCurly) {
            true => (Kind::Choice, self.choice_arms()),
            false => (Kind::Message, self.ty()),
        };
        self.close(start, kind, parsed)
    }

    fn choice_arms(&mut self) -> Parsed {
        if self.token == Kind::CloseCurly {
            return self.missing("at least one label", CHOICE);
        }
        let arm = |parser: &mut Self| {
            parser.label(CHOICE)?;
            parser.expect(Kind::Colon, CHOICE)?;
            parser.protocol(false)
        };
        self.nested(|parser| {
            parser.list(Kind::CloseCurly, CHOICE, |parser| parser.node(Kind::ChoiceArm, arm))
        })
    }
}
