//! Terms and patterns.

use super::{Failed, Parsed, Parser};
use crate::base::diagnostic::Diagnostic;
use crate::base::names::closest;
use crate::syntax::Kind;

const PUT: &str = "`putR(value); …` or `putR(value, …)`";
const GET: &str = "`getL(name); …`, `getL((first, second)); …` or `getL(name. …)`";
const PICK: &str = "`pickR(label); …` or `pickR(label, …)`";
const LET: &str = "`let x, y <- (first() | second()) in …` or `let x = value; …`";
const CASE: &str = "`caseL { more => …, done => … }`";
const IF: &str = "`if n == 0 { … } else { … }`";
const CALL: &str = "`baker(oven)` to call a process, or `[value]` to end with a value";
const RETURN: &str = "`[value]`; two values go in a tuple, `[(a, b)]`";
const PATTERN: &str = "`name`, `name: Sort`, `_` or `(first, second)`";

/// Where a block stands, which says what may follow it.
#[derive(Clone, Copy)]
pub(super) enum Within {
    Braces,
    Branch,
    Arm,
}

impl Within {
    pub(super) fn ends_at(self, kind: Kind) -> bool {
        match self {
            Within::Braces => kind == Kind::CloseCurly,
            Within::Branch => matches!(kind, Kind::Bar | Kind::CloseRound),
            Within::Arm => matches!(kind, Kind::Comma | Kind::CloseCurly),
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

    fn nested_block(&mut self, within: Within) -> Parsed {
        self.nested(|parser| {
            parser.block(within);
            Ok(())
        })
    }

    /// `unclosed` counts the brackets that the paper's spelling leaves open until the term ends.
    fn statements(&mut self, within: Within, unclosed: &mut usize) -> Parsed {
        use Kind::*;
        loop {
            let left_open = match self.token {
                PutLeft | PutRight => self.action(Put, Comma, PUT, Self::value)?,
                GetLeft | GetRight => self.action(Get, Dot, GET, Self::pattern)?,
                PickLeft | PickRight => self.action(Pick, Comma, PICK, |p| p.label(PICK))?,
                LetKeyword => self.let_step().map(|()| false)?,
                _ => break,
            };
            *unclosed += usize::from(left_open);
        }
        self.ending()?;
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
            Within::Arm => self.missing("`,` or `}`", CASE),
        }
    }

    fn not_closed(&self, closer: Kind) -> Diagnostic {
        let error = self.expected(closer.quoted(), PUT);
        match self.token {
            Kind::Invalid => error,
            Kind::Semicolon => error.help(
                "`[value]`, a call, a `case` and an `if` each end a term; \
                 to go on after one, write `let x <- (…) in …`",
            ),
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
        let parsed = self.value().and_then(|()| self.before_semicolon(LET));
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

    fn ending(&mut self) -> Parsed {
        match self.token {
            Kind::CaseLeft | Kind::CaseRight => self.node(Kind::Case, Self::case),
            Kind::IfKeyword => self.node(Kind::If, Self::conditional),
            Kind::Word => self.node(Kind::Call, Self::call),
            Kind::OpenSquare => self.node(Kind::Return, |parser| {
                parser.advance();
                parser.value()?;
                parser.expect(Kind::CloseSquare, RETURN)
            }),
            kind if kind == Kind::Invalid || kind.operator().is_some() => {
                self.missing("a term", CALL)
            }
            _ => self.fail(|parser| {
                parser.expected("a term", CALL).help(
                    "a process ends with its result in square brackets: `[value]`, or `[()]` for none",
                )
            }),
        }
    }

    fn call(&mut self) -> Parsed {
        const ACTIONS: [&str; 9] =
            ["putL", "putR", "getL", "getR", "pickL", "pickR", "caseL", "caseR", "let"];
        let (spelling, span) = (self.spelling(), self.span);
        self.advance_as(Kind::Callee);
        let was_lost = self.recovery.is_lost();
        let arguments = self
            .expect(Kind::OpenRound, CALL)
            .and_then(|()| self.list(Kind::CloseRound, CALL, Self::value));
        // What reads as a broken call, or as one with more after it, is often a misspelt action.
        if !was_lost
            && (arguments.is_err() || self.token == Kind::Semicolon)
            && let Some(likely) = closest(spelling, ACTIONS)
        {
            let error = Diagnostic::new(span, format!("`{spelling}` is not an action"));
            return self.fail_instead(error.help(format!("did you mean `{likely}`?")));
        }
        arguments
    }

    fn case(&mut self) -> Parsed {
        self.advance();
        self.expect(Kind::OpenCurly, CASE)?;
        if self.token == Kind::CloseCurly {
            return self.missing("at least one arm", CASE);
        }
        let arm = |parser: &mut Self| {
            parser.label(CASE)?;
            parser.expect(Kind::FatArrow, CASE)?;
            parser.block(Within::Arm);
            Ok(())
        };
        self.nested(|parser| {
            parser.list(Kind::CloseCurly, CASE, |parser| parser.node(Kind::Arm, arm))
        })
    }

    fn conditional(&mut self) -> Parsed {
        while self.eat(Kind::IfKeyword) {
            self.value()?;
            self.braced()?;
            self.expect(Kind::ElseKeyword, IF)?;
        }
        self.braced()
    }

    fn braced(&mut self) -> Parsed {
        self.expect(Kind::OpenCurly, IF)?;
        self.nested_block(Within::Braces)?;
        self.expect(Kind::CloseCurly, IF)
    }

    fn pattern(&mut self) -> Parsed {
        let start = self.mark();
        if self.eat(Kind::OpenRound) {
            let parsed =
                self.nested(|parser| parser.list(Kind::CloseRound, PATTERN, Self::pattern));
            return self.close(start, Kind::TuplePattern, parsed);
        }
        self.name(Kind::Binder, "a name to bind", PATTERN)?;
        if !self.eat(Kind::Colon) {
            return Ok(());
        }
        let parsed = self.ty();
        self.close(start, Kind::TypedBinder, parsed)
    }
}
