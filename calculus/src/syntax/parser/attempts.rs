//! `try` and `race`. Neither word is reserved, so wherever it could be a name, it is one.

use super::decisions::{AFTER, outermost};
use super::items::{SETTINGS, UNDO};
use super::terms::Within;
use super::{Parsed, Parser};
use crate::base::diagnostic::Diagnostic;
use crate::syntax::Kind;
use crate::syntax::lexer::Lexer;

const TRY: &str = "`try { … }`, `try within 2s { … }` or `try charge(order)`";
pub(super) const RACE: &str = "`race { ask(a) | sleep(2s); [None] }`";

/// The most tokens that a pattern and its `=>` have, outside their brackets.
const ARM_HEAD: usize = 8;

/// Whether the tokens after a `{` are the arms of a `match`. No block has a `=>` of its own.
fn are_arms(inside: impl Iterator<Item = Kind>) -> bool {
    outermost(inside).take(ARM_HEAD).any(|kind| kind == Kind::FatArrow)
}

impl Parser<'_> {
    /// Whether the word here starts a `try`, where a term must come.
    pub(super) fn at_try(&self) -> bool {
        self.at_word("try") && {
            let next = self.peek();
            matches!(next, Kind::OpenCurly | Kind::Number) || next.starts_statement()
        }
    }

    pub(super) fn at_race(&self) -> bool {
        self.at_word("race") && self.peek() == Kind::OpenCurly
    }

    /// Whether the word here starts either, where a value may come too. It could also name a
    /// struct, or a variable that is matched on.
    pub(super) fn at_attempt(&self) -> bool {
        (self.at_try() || self.at_race())
            && (self.peek() != Kind::OpenCurly
                || !(are_arms(self.lexer.ahead().skip(1)) || self.at_struct_of_that_name()))
    }

    fn at_struct_of_that_name(&self) -> bool {
        use Kind::*;
        let inside: Vec<Kind> = self.lexer.ahead().skip(1).take(2).collect();
        let declared = || {
            ["try", "race"].map(|name| {
                let words = || Lexer::new(self.text).spelt().map(|(_, spelling)| spelling);
                words().zip(words().skip(1)).any(|pair| pair == ("struct", name))
            })
        };
        matches!(inside[..], [CloseCurly | DotDot, ..] | [_, Colon] | [Word, Comma | CloseCurly])
            && self.structs.get_or_init(declared)[usize::from(self.at_word("race"))]
    }

    pub(super) fn attempt(&mut self) -> Parsed {
        self.advance_as(Kind::TryKeyword);
        if self.at_within() {
            self.node(Kind::Deadline, |parser| {
                parser.advance_as(Kind::WithinKeyword);
                match parser.token {
                    Kind::OpenCurly => parser.missing("a duration", TRY),
                    _ => parser.value_before_a_block(),
                }
            })?;
        }
        if self.token == Kind::OpenCurly {
            self.braced(TRY)?;
            return self.after_a_try().map_or(Ok(()), |error| self.fail(|_| error));
        }
        let is_call = self.token == Kind::Word
            && (matches!(self.peek(), Kind::OpenRound | Kind::ColonColon) || self.at_mirror());
        if !is_call {
            return self.fail(|parser| {
                let error = parser.expected("`{` or a call", TRY);
                match parser.proper_place() {
                    Some(_) => error,
                    None => error.help("anything else needs a block, as in `try { [60 / n] }` or `try within 2s { race { … } }`"),
                }
            });
        }
        self.node(Kind::Call, Self::call)?;
        if self.token == Kind::Dot || self.token.operator().is_some() {
            return self.fail(|parser| {
                Diagnostic::new(parser.span, "without braces, `try` takes just one call")
                    .help("put the whole value in a block, as in `try { [f(x) + 1] }`")
            });
        }
        self.after_a_try().map_or(Ok(()), |error| self.fail(|_| error))
    }

    /// Where the word here belongs, if it seems to be about failure or time and is out of place.
    pub(super) fn proper_place(&self) -> Option<String> {
        let has_an_operand = matches!(self.peek(), Kind::Number | Kind::Duration | Kind::Word);
        if self.token != Kind::Word || !has_an_operand {
            return None;
        }
        Some(match self.spelling() {
            "after" => format!("a deadline follows a label in a case, as in {AFTER}"),
            "within" | "timeout" => format!(
                "limit some work with `try within 2s {{ … }}`, or each attempt at an operation as in {SETTINGS}"
            ),
            "retry" | "retries" | "attempts" | "backoff" => {
                format!("retries are declared with the operation, as in {SETTINGS}")
            }
            "undo" => format!(
                "only a sort has one, as in {UNDO}; it is undone in any struct or enum that holds it"
            ),
            _ => return None,
        })
    }

    /// `try within(x)` is a call, unless what is tried is still to come.
    fn at_within(&self) -> bool {
        if !self.at_word("within") || self.peek() != Kind::OpenRound {
            return self.at_word("within") && self.peek() != Kind::ColonColon;
        }
        let mut ahead = self.lexer.ahead();
        let next = outermost(ahead.by_ref()).nth(1);
        match next {
            Some(Kind::OpenCurly) => !are_arms(ahead),
            Some(kind) => matches!(kind, Kind::Word | Kind::Dot) || kind.operator().is_some(),
            None => false,
        }
    }

    pub(super) fn race(&mut self) -> Parsed {
        self.advance_as(Kind::RaceKeyword);
        self.advance();
        if self.token == Kind::CloseCurly {
            return self.missing("at least one branch", RACE);
        }
        self.nested_block(Within::Race)?;
        while self.eat(Kind::Bar) {
            self.nested_block(Within::Race)?;
        }
        self.expect(Kind::CloseCurly, RACE)
    }
}
