//! `if`, `case` and `match`.

use super::terms::Within;
use super::{Parsed, Parser};
use crate::base::diagnostic::Diagnostic;
use crate::syntax::Kind;

const CASE: &str = "`caseL { more => …, done => … }`";
const MATCH: &str = "`match found { Some(n) => [n], None => [0] }`";
pub(super) const AFTER: &str = "`caseL { approve => …, expired after 3d => … }`";
const IF: &str = "`if n == 0 { … } else { … }`";

impl Parser<'_> {
    pub(super) fn case(&mut self) -> Parsed {
        self.advance();
        self.arms(Kind::Arm, CASE, |parser| {
            let is_after = parser.at_word("after");
            parser.label(CASE)?;
            if parser.at_word("after") {
                return parser.node(Kind::Deadline, |parser| {
                    parser.advance_as(Kind::AfterKeyword);
                    match parser.token {
                        Kind::FatArrow => parser.missing("a duration", AFTER),
                        _ => parser.value(),
                    }
                });
            } else if is_after && parser.token != Kind::FatArrow {
                return parser.fail(|parser| {
                    Diagnostic::new(parser.previous, "`after` needs a label before it")
                        .help(format!("give the protocol a label for silence, as in {AFTER}"))
                });
            }
            Ok(())
        })
    }

    pub(super) fn matching(&mut self) -> Parsed {
        self.advance_as(Kind::MatchKeyword);
        self.term_or(Self::value_before_a_block)?;
        self.arms(Kind::MatchArm, MATCH, |parser| {
            parser.pattern()?;
            parser.after_a_pattern().map_or(Ok(()), |error| parser.fail(|_| error))
        })
    }

    fn arms(&mut self, kind: Kind, example: &'static str, head: fn(&mut Self) -> Parsed) -> Parsed {
        self.expect(Kind::OpenCurly, example)?;
        if self.token == Kind::CloseCurly {
            return self.missing("at least one arm", example);
        }
        let arm = |parser: &mut Self| {
            head(parser)?;
            parser.expect(Kind::FatArrow, example)?;
            if !parser.eat(Kind::OpenCurly) {
                parser.block(Within::Arm(example));
                return Ok(());
            }
            parser.block(Within::Braces);
            parser.expect(Kind::CloseCurly, example)
        };
        self.nested(|parser| {
            while !parser.eat(Kind::CloseCurly) {
                parser.node(kind, arm)?;
                let is_closed = parser.is_after_a_brace() && !parser.recovery.is_lost();
                if parser.token != Kind::CloseCurly && !parser.eat(Kind::Comma) && !is_closed {
                    return parser.missing("`,` or `}`", example);
                }
            }
            Ok(())
        })
    }

    pub(super) fn conditional(&mut self) -> Parsed {
        while self.eat(Kind::IfKeyword) {
            if self.token == Kind::LetKeyword {
                return self.fail(|parser| {
                    Diagnostic::new(parser.previous.to(parser.span), "there is no `if let`")
                        .help(format!("write {MATCH}"))
                });
            }
            self.value_before_a_block()?;
            self.braced(IF)?;
            if !self.eat(Kind::ElseKeyword) {
                return Ok(());
            }
        }
        self.braced(IF)
    }

    /// Whether the word here starts a `match`. As a name, it is never followed by a value and a `{`.
    pub(super) fn at_match(&self) -> bool {
        use Kind::*;
        if !self.at_word("match") || matches!(self.peek(), OpenCurly | Dot | ColonColon) {
            return false;
        }
        let stops = |kind| matches!(kind, OpenCurly | Semicolon | Comma | Bar | FatArrow);
        outermost(self.lexer.ahead()).find(|&kind| stops(kind)) == Some(OpenCurly)
    }

    /// Whether a label or a pattern, and then `=>`, comes next.
    pub(super) fn at_arm(&self) -> bool {
        use Kind::*;
        if self.lexer.spelt().next() == Some((Word, "after")) {
            let stops = |kind: &Kind| matches!(kind, OpenCurly | Semicolon | Comma | FatArrow);
            return outermost(self.lexer.ahead()).find(stops) == Some(FatArrow);
        }
        let kinds = outermost(std::iter::once(self.token).chain(self.lexer.ahead()));
        let kinds: Vec<Kind> = kinds.take(5).collect();
        let named = kinds.strip_prefix(&[Word, ColonColon]).unwrap_or(&kinds);
        matches!(
            named,
            [_, FatArrow, ..]
                | [Word, OpenRound | OpenCurly, FatArrow, ..]
                | [Minus, _, FatArrow, ..]
        )
    }
}

/// The tokens as far as the end of the brackets that they are in, with only the first of any pair
/// of brackets and nothing of what is between them.
pub(super) fn outermost(mut kinds: impl Iterator<Item = Kind>) -> impl Iterator<Item = Kind> {
    let mut depth = 0;
    std::iter::from_fn(move || {
        loop {
            let (kind, before) = (kinds.next()?, depth);
            depth += i64::from(kind.closer().is_some()) - i64::from(kind.is_closer());
            if before == 0 {
                return (depth >= 0).then_some(kind);
            }
        }
    })
}
