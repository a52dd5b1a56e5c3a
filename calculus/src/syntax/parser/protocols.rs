//! Types and protocols.

use super::{Parsed, Parser};
use crate::syntax::Kind;

const CHOICE: &str = "`>{ more: >Int Numbers, done: end }`";
const TYPE: &str = "`Dough`, `Int` or `(Bread, Oven)`";

impl Parser<'_> {
    /// A type that no message of a protocol can follow.
    pub(super) fn ty(&mut self) -> Parsed {
        self.message_type()?;
        if self.token != Kind::Less {
            return Ok(());
        }
        self.angled = Some(self.previous);
        self.missing("a type", TYPE)
    }

    fn message_type(&mut self) -> Parsed {
        match self.token {
            Kind::OpenRound => self.node(Kind::TupleType, |parser| parser.types(Kind::CloseRound)),
            Kind::OpenSquare => self.fail(|parser| {
                parser.expected("a type", TYPE).help("the type of a list is written `List[Int]`")
            }),
            Kind::Word => match self.after_a_word() {
                Kind::OpenRound if self.at_word("fn") => {
                    self.node(Kind::FunctionType, Self::function_type)
                }
                next => self.applied(Kind::TypeName, Kind::AppliedType, next),
            },
            _ => self.name(Kind::TypeName, "a type", TYPE),
        }
    }

    fn types(&mut self, close: Kind) -> Parsed {
        self.advance();
        self.nested(|parser| parser.list(close, TYPE, Self::ty))
    }

    fn function_type(&mut self) -> Parsed {
        self.advance_as(Kind::FnKeyword);
        self.types(Kind::CloseRound)?;
        if self.token == Kind::Arrow { self.nested(Self::result_type) } else { Ok(()) }
    }

    /// A name, which is a node of this `kind` if it has a file or type arguments.
    fn applied(&mut self, role: Kind, kind: Kind, next: Kind) -> Parsed {
        if !matches!(next, Kind::OpenSquare | Kind::ColonColon) {
            self.advance_as(role);
            if self.token == Kind::Less && self.is_glued() && self.closes_like_rust() {
                self.angled.get_or_insert(self.previous);
            }
            return Ok(());
        }
        self.node(kind, |parser| {
            parser.path(role, "a name", TYPE)?;
            if parser.token == Kind::OpenSquare { parser.types(Kind::CloseSquare) } else { Ok(()) }
        })
    }

    /// Whether a `>` with no space before it comes soon after this `<`.
    fn closes_like_rust(&self) -> bool {
        let rest = &self.text.as_bytes()[self.span.end as usize..];
        let close = rest.iter().take(80).position(|&byte| byte == b'>');
        close.is_some_and(|close| close > 0 && !rest[close - 1].is_ascii_whitespace())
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
                        (Kind::ColonColon, _) => parser.applied(
                            Kind::ProtocolName,
                            Kind::AppliedProtocol,
                            Kind::ColonColon,
                        )?,
                        (_, "left" | "right") if in_header => return Ok(()),
                        (_, "end" | "λ") => parser.advance_as(Kind::EndKeyword),
                        (next, _) => {
                            parser.applied(Kind::ProtocolName, Kind::AppliedProtocol, next)?
                        }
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
            false => (Kind::Message, self.message_type()),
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
