//! Terms.

use super::attempts::RACE;
use super::slips::{bare_result, rust_statement};
use super::{Failed, Parsed, Parser};
use crate::base::diagnostic::Diagnostic;
use crate::base::names::closest;
use crate::base::source::Span;
use crate::syntax::Kind;

const PUT: &str = "`putR(value); …` or `putR(value, …)`";
const GET: &str = "`getL(name); …`, `getL((first, second)); …` or `getL(name. …)`";
const PICK: &str = "`pickR(label); …` or `pickR(label, …)`";
const LET: &str = "`let x, y <- (first() | second()) in …` or `let x = value; …`";
pub(super) const CALL: &str = "`baker(oven)` to call a process, or `[value]` to end with a value";
const DISCARD: &str = "`log(line); …`, with a `;` after a call that has more after it";
const RETURN: &str = "`[value]`; two values go in a tuple, `[(a, b)]`, or in a list, `[[a, b]]`";

/// Where a block stands, which says what may follow it.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Within {
    Braces,
    Branch,
    Race,
    /// With an example of what it is an arm of.
    Arm(&'static str),
}

impl Within {
    pub(super) fn ends_at(self, kind: Kind) -> bool {
        match self {
            Within::Braces => kind == Kind::CloseCurly,
            Within::Branch => matches!(kind, Kind::Bar | Kind::CloseRound),
            Within::Race => matches!(kind, Kind::Bar | Kind::CloseCurly),
            Within::Arm(_) => matches!(kind, Kind::Comma | Kind::CloseCurly),
        }
    }
}

impl Kind {
    /// Whether it starts a statement that has more after it.
    fn starts_step(self) -> bool {
        use Kind::*;
        matches!(self, LetKeyword | PutLeft | PutRight | GetLeft | GetRight | PickLeft | PickRight)
    }

    pub(super) fn starts_statement(self) -> bool {
        use Kind::*;
        self.starts_step() || matches!(self, CaseLeft | CaseRight | IfKeyword | OpenSquare | Word)
    }
}

impl Parser<'_> {
    /// A chain of actions is read in a loop in both spellings, so its length costs no stack.
    pub(super) fn block(&mut self, within: Within) {
        let (start, outer, mut unclosed) = (self.mark(), self.closers.len(), 0);
        while self.statements(within, &mut unclosed).is_err()
            && self.skip_in_block(within, outer, unclosed)
        {}
        self.builder.wrap(start, Kind::Block);
    }

    pub(super) fn nested_block(&mut self, within: Within) -> Parsed {
        self.nested(|parser| {
            parser.block(within);
            Ok(())
        })
    }

    /// `unclosed` counts the brackets that the paper's spelling leaves open until the term ends.
    fn statements(&mut self, within: Within, unclosed: &mut usize) -> Parsed {
        use Kind::*;
        let mut may_stop = within == Within::Braces;
        loop {
            let left_open = match self.token {
                PutLeft | PutRight => self.action(Put, Comma, PUT, Self::value)?,
                GetLeft | GetRight => self.action(Get, Dot, GET, Self::pattern)?,
                PickLeft | PickRight => self.action(Pick, Comma, PICK, |p| p.label(PICK))?,
                LetKeyword => self.let_step().map(|()| false)?,
                kind if may_stop
                    && if *unclosed > 0 { kind == CloseRound } else { within.ends_at(kind) } =>
                {
                    self.builder.empty_node(Finish);
                    break;
                }
                _ => match self.ending_or_discard(within)? {
                    true => false,
                    false => break,
                },
            };
            (*unclosed, may_stop) = (*unclosed + usize::from(left_open), !left_open);
        }
        while *unclosed > 0 {
            self.eat(Comma);
            if !self.eat(CloseRound) {
                return self.fail(|parser| parser.not_closed(CloseRound));
            }
            *unclosed -= 1;
        }
        match within {
            _ if within.ends_at(self.token) => Ok(()),
            Within::Braces => self.fail(|parser| parser.not_closed(CloseCurly)),
            Within::Branch => self.missing("`|` or `)`", LET),
            Within::Race => self.fail(|parser| {
                let error = parser.expected("`|` or `}`", RACE);
                match parser.token {
                    Comma | OrOr => {
                        error.help(format!("one `|` stands between two branches, as in {RACE}"))
                    }
                    _ => error,
                }
            }),
            Within::Arm(_) if self.is_after_a_brace() && self.at_arm() => Ok(()),
            Within::Arm(example) => self.missing("`,` or `}`", example),
        }
    }

    fn not_closed(&self, closer: Kind) -> Diagnostic {
        let error = self.expected(closer.quoted(), PUT);
        match self.token {
            Kind::Invalid => error,
            Kind::Bar => error.help(
                "branches stand in a let, as in `let _, xs <- (each([1]) | collect()) in [xs]`",
            ),
            Kind::Semicolon => error.help("a result ends its term, so no `;` follows it"),
            _ => {
                error.help(format!("the term ends before this; close it with {}", closer.quoted()))
            }
        }
    }

    /// A put, a get or a pick. Says whether it is in the paper's spelling, where `joint` follows.
    fn action(
        &mut self,
        kind: Kind,
        joint: Kind,
        example: &str,
        operand: impl FnOnce(&mut Self) -> Parsed,
    ) -> Result<bool, Failed> {
        let mut left_open = false;
        self.node(kind, |parser| {
            parser.advance();
            parser.expect(Kind::OpenRound, example)?;
            operand(parser)?;
            left_open = parser.token == joint && parser.peek() != Kind::CloseRound;
            if left_open {
                return Ok(());
            }
            parser.eat(joint);
            match parser.eat(Kind::CloseRound) {
                true => parser.before_semicolon(example),
                false => parser.missing(&format!("`)` or {}", joint.quoted()), example),
            }
        })?;
        self.eat(if left_open { joint } else { Kind::Semicolon });
        Ok(left_open)
    }

    /// A `;` must come next. Where another statement plainly does, this one is whole without it.
    fn before_semicolon(&mut self, example: &str) -> Parsed {
        if self.token == Kind::Semicolon {
            return Ok(());
        }
        let failed = self.missing(Kind::Semicolon.quoted(), example);
        if self.token.starts_step() || self.token.starts_statement() && self.on_a_new_line() {
            self.find_the_way();
            return Ok(());
        }
        failed
    }

    fn let_step(&mut self) -> Parsed {
        let start = self.mark();
        self.advance();
        let first = self.pattern();
        if first.is_err() || !self.eat(Kind::Equal) {
            let parsed = first.and_then(|()| self.branches());
            return self.close(start, Kind::Let, parsed);
        }
        let parsed = self.term_or(Self::value).and_then(|()| self.before_semicolon(LET));
        self.close(start, Kind::LetValue, parsed)?;
        self.eat(Kind::Semicolon);
        Ok(())
    }

    /// All of a let after its first pattern.
    fn branches(&mut self) -> Parsed {
        let at_arrow = |parser: &Self| matches!(parser.token, Kind::LeftArrow | Kind::DownArrow);
        while self.eat(Kind::Comma) && !at_arrow(self) {
            self.pattern()?;
        }
        if !at_arrow(self) {
            return self.missing("`<-`", LET);
        }
        self.advance();
        self.expect(Kind::OpenRound, LET)?;
        self.nested_block(Within::Branch)?;
        while self.eat(Kind::Bar) {
            self.nested_block(Within::Branch)?;
        }
        self.expect(Kind::CloseRound, LET)?;
        self.expect(Kind::InKeyword, LET)
    }

    /// Says whether the term goes on after it.
    fn ending_or_discard(&mut self, within: Within) -> Result<bool, Failed> {
        let (start, first) = (self.mark(), self.span);
        let ending = match self.ending()? {
            Kind::Try if !self.is_after_a_brace() => Kind::Call,
            other => other,
        };
        let goes_on = match ending {
            Kind::Return => false,
            _ if self.token == Kind::Semicolon => true,
            Kind::Call
                if matches!(self.token, Kind::InKeyword | Kind::OpenCurly)
                    && let Some(error) = rust_statement(&self.text[first.range()], first) =>
            {
                return self.fail(|_| error).map(|()| false);
            }
            Kind::Call if self.token == Kind::Dot || self.token.operator().is_some() => {
                return self.fail(|parser| bare_result(first.to(parser.previous))).map(|()| false);
            }
            Kind::Call | Kind::Forward if self.token.starts_statement() && !self.at_arm() => {
                self.before_semicolon(DISCARD).map(|()| true)?
            }
            Kind::Call | Kind::Forward => false,
            _ => {
                self.token.starts_statement()
                    && !(matches!(within, Within::Arm(_)) && self.at_arm())
            }
        };
        if goes_on {
            self.builder.wrap(start, Kind::Discard);
            self.eat(Kind::Semicolon);
        }
        Ok(goes_on)
    }

    /// Gives the kind of node that it is.
    fn ending(&mut self) -> Result<Kind, Failed> {
        use Kind::*;
        let (kind, parse): (_, fn(&mut Self) -> Parsed) = match self.token {
            CaseLeft | CaseRight => (Case, Self::case),
            IfKeyword => (If, Self::conditional),
            Word if self.at_match() => (Match, Self::matching),
            Word if self.at_try() => (Try, Self::attempt),
            Word if self.at_race() => (Race, Self::race),
            Word if self.at_forward(false) => (Forward, Self::forward),
            Word => (Call, Self::call),
            OpenSquare => (Return, Self::result),
            _ => return self.fail(Self::no_term).map(|()| Missing),
        };
        self.node(kind, parse).map(|()| kind)
    }

    fn no_term(&self) -> Diagnostic {
        use Kind::*;
        match self.token {
            Number | Decimal | Duration | Text | True | False | OpenRound | Minus | Bang => {
                bare_result(self.span)
            }
            OpenCurly => self.expected("a term", CALL).help("leave these braces out"),
            kind if kind == Invalid || kind.operator().is_some() => self.expected("a term", CALL),
            _ => self.expected("a term", CALL).help(
                "a process ends with its result in square brackets: `[value]`, or `[()]` for none",
            ),
        }
    }

    fn result(&mut self) -> Parsed {
        let open = self.span;
        self.advance();
        if self.token == Kind::CloseSquare {
            return self.fail(|parser| {
                Diagnostic::new(open.to(parser.span), "these brackets hold no result")
                    .help("the empty list as a result is `[[]]`, and no result is `[()]`")
            });
        }
        self.value()?;
        self.expect(Kind::CloseSquare, RETURN)
    }

    /// A term whose result is used at once, where that cannot be taken for a value, or else `value`.
    pub(super) fn term_or(&mut self, value: fn(&mut Self) -> Parsed) -> Parsed {
        let is_term = match self.token {
            Kind::IfKeyword | Kind::CaseLeft | Kind::CaseRight => true,
            Kind::Word => {
                self.at_match()
                    || self.at_forward(self.binds_forward)
                    || self.at_mirror()
                    || self.at_attempt()
            }
            _ => false,
        };
        if is_term { self.nested(|parser| parser.ending().map(drop)) } else { value(self) }
    }

    fn at_forward(&self, may_compare: bool) -> bool {
        self.at_word("forward")
            && match self.peek() {
                Kind::Less | Kind::Greater => !may_compare,
                next => next == Kind::Word,
            }
    }

    pub(super) fn is_after_a_brace(&self) -> bool {
        self.text[self.previous.range()] == *"}"
    }

    pub(super) fn at_mirror(&self) -> bool {
        self.at_word("mirror") && self.peek() == Kind::Word
    }

    fn forward(&mut self) -> Parsed {
        self.advance_as(Kind::ForwardKeyword);
        let parsed = self.protocol(false);
        if parsed.is_ok() {
            self.angled = None;
        }
        parsed
    }

    pub(super) fn call(&mut self) -> Parsed {
        if self.at_mirror() {
            self.advance_as(Kind::MirrorKeyword);
        }
        let (spelling, span, was_lost) = (self.spelling(), self.span, self.recovery.is_lost());
        self.path(Kind::Callee, "a name", CALL)?;
        let arguments = match self.eat(Kind::OpenRound) {
            true => self.list(Kind::CloseRound, CALL, Self::value),
            false => self.fail(|parser| parser.no_call(spelling, span.to(parser.previous))),
        };
        // What reads as a broken call is often a misspelt action.
        match (was_lost, &arguments) {
            (false, Err(_)) if let Some(error) = likely_action(spelling, span) => {
                self.fail_instead(error)
            }
            (false, Err(_)) if spelling == "race" && self.token == Kind::Bar => self.fail_instead(
                Diagnostic::new(span, "a race has braces round its branches")
                    .help(format!("this is written like {RACE}")),
            ),
            _ => arguments,
        }
    }

    pub(super) fn braced(&mut self, example: &str) -> Parsed {
        self.expect(Kind::OpenCurly, example)?;
        self.nested_block(Within::Braces)?;
        self.expect(Kind::CloseCurly, example)
    }
}

/// The error for a word that is called, if it looks like a slip for an action.
pub(crate) fn likely_action(word: &str, span: Span) -> Option<Diagnostic> {
    const ACTIONS: [&str; 9] =
        ["putL", "putR", "getL", "getR", "pickL", "pickR", "caseL", "caseR", "let"];
    let likely = closest(word, ACTIONS).filter(|_| word != "len")?;
    Some(
        Diagnostic::new(span, format!("`{word}` is not an action"))
            .help(format!("did you mean `{likely}`?")),
    )
}
