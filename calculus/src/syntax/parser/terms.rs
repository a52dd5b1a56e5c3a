//! Terms and patterns.

use std::collections::VecDeque;

use super::{Parsed, Parser};
use crate::diagnostic::Diagnostic;
use crate::names::closest;
use crate::side::Side;
use crate::source::Span;
use crate::syntax::lexer::{Keyword, Token};
use crate::syntax::tree::{Action, Arm, Block, Let, Pattern, Step, Tail};
use crate::types::TypeId;

const PUT: &str = "`putR(value); …` or `putR(value, …)`";
const GET: &str = "`getL(name); …`, `getL((first, second)); …` or `getL(name. …)`";
const PICK: &str = "`pickR(label); …` or `pickR(label, …)`";
const LET: &str = "`let x, y <- (first() | second()) in …` or `let x = value; …`";
const CASE: &str = "`caseL { more => …, done => … }`";
const IF: &str = "`if n == 0 { … } else { … }`";
const CALL: &str = "`baker(oven)` to call a process, or `[value]` to end with a value";
const PATTERN: &str = "`name`, `name: Sort`, `_` or `(first, second)`";

impl Parser<'_> {
    /// A chain of actions is read in a loop in both spellings, so its length costs no stack.
    pub(super) fn term(&mut self) -> Parsed<Block> {
        let scope = self.scope.depth();
        let (mut steps, mut unclosed) = (VecDeque::new(), 0);
        while let Token::Keyword(
            keyword @ (Keyword::Let | Keyword::Put(_) | Keyword::Get(_) | Keyword::Pick(_)),
        ) = self.token
        {
            let start = self.advance();
            steps.push_back(match keyword {
                Keyword::Let => self.let_step(start)?,
                _ => self.exchange(keyword, start, &mut unclosed)?,
            });
        }
        let (tail, tail_span) = self.tail()?;
        for _ in 0..unclosed {
            self.eat_mark(',');
            self.close_term(')')?;
        }
        self.scope.leave(scope);
        steps.shrink_to_fit();
        Ok(Block { steps, tail, tail_span })
    }

    pub(super) fn close_term(&mut self, mark: char) -> Parsed<Span> {
        let follows = self.at(';');
        self.expect(mark, PUT).map_err(|error| match self.token {
            Token::Invalid => error,
            _ if follows => error.help(
                "`[value]`, a call, a `case` and an `if` each end a term; \
                 to go on after one, write `let x <- (…) in …`",
            ),
            _ => error.help(format!("the term ends before this; close it with `{mark}`")),
        })
    }

    /// A put, a get or a pick. The paper's spelling leaves a bracket open until the term ends.
    fn exchange(&mut self, keyword: Keyword, start: Span, unclosed: &mut usize) -> Parsed<Step> {
        let (example, joint) = match keyword {
            Keyword::Get(_) => (GET, '.'),
            Keyword::Pick(_) => (PICK, ','),
            _ => (PUT, ','),
        };
        self.expect('(', example)?;
        let action = match keyword {
            Keyword::Get(side) => {
                let pattern = self.pattern()?;
                self.bind(pattern.vars());
                Action::Get { side, pattern, ty: TypeId::UNIT }
            }
            Keyword::Put(side) => Action::Put { side, value: self.value()?, ty: TypeId::UNIT },
            Keyword::Pick(side) => {
                self.extension(start, "choice");
                Action::Pick { side, label: self.label(PICK)?.symbol }
            }
            _ => return Err(self.expected("an action", example)),
        };
        let mut span = start.to(self.previous);
        let joined = self.eat_mark(joint);
        if self.at(')') {
            span = start.to(self.advance());
            self.expect(';', example)?;
        } else if joined {
            *unclosed += 1;
        } else {
            return Err(self.expected(&format!("`)` or `{joint}`"), example));
        }
        Ok(Step { action, span })
    }

    fn let_step(&mut self, start: Span) -> Parsed<Step> {
        let mut patterns = vec![self.pattern()?];
        while self.eat_mark(',') && self.token != Token::Gets {
            patterns.push(self.pattern()?);
        }
        let span = start.to(self.previous);
        let branches = if patterns.len() == 1 && self.eat_mark('=') {
            let value = self.value()?;
            let value_span = value.span();
            self.expect(';', LET)?;
            vec![Block::ending(Tail::Return(value), value_span)]
        } else {
            self.branches()?
        };
        if patterns.len() != branches.len() {
            let (binders, branches) = (patterns.len(), branches.len());
            let message = format!(
                "this let has {binders} binder{} but {branches} branch{}",
                if binders == 1 { "" } else { "s" },
                if branches == 1 { "" } else { "es" },
            );
            return Err(Diagnostic::new(span, message)
                .help("write one binder for each branch; `_` binds a result that is only data"));
        }
        self.bind(patterns.iter().flat_map(Pattern::vars));
        Ok(Step { action: Action::Let(Box::new(Let { patterns, branches, links: vec![] })), span })
    }

    fn branches(&mut self) -> Parsed<Vec<Block>> {
        if !self.eat(Token::Gets) {
            return Err(self.expected("`<-`", LET));
        }
        self.expect('(', LET)?;
        let mut branches = vec![self.nested(Self::term)?];
        while self.eat_mark('|') {
            branches.push(self.nested(Self::term)?);
        }
        if !self.eat_mark(')') {
            return Err(self.expected("`|` or `)`", LET));
        }
        if !self.eat(Token::Keyword(Keyword::In)) {
            return Err(self.expected("`in`", LET));
        }
        Ok(branches)
    }

    fn tail(&mut self) -> Parsed<(Tail, Span)> {
        let start = self.span;
        let tail = match self.token {
            Token::Keyword(Keyword::Case(side)) => return Ok((self.case(side)?, start)),
            Token::Keyword(Keyword::If) => return Ok((self.conditional()?, start)),
            Token::Mark(b'[') => {
                self.advance();
                let value = self.value()?;
                self.expect(']', "`[value]`; two values go in a tuple, `[(a, b)]`")?;
                Tail::Return(value)
            }
            Token::Name => self.call()?,
            Token::Invalid | Token::Operator(_) => return Err(self.expected("a term", CALL)),
            _ => {
                return Err(self.expected("a term", CALL).help(
                    "a process ends with its result in square brackets: `[value]`, or `[()]` for none",
                ));
            }
        };
        Ok((tail, start.to(self.previous)))
    }

    fn call(&mut self) -> Parsed<Tail> {
        const KEYWORDS: [&str; 9] =
            ["putL", "putR", "getL", "getR", "pickL", "pickR", "caseL", "caseR", "let"];
        let spelling = self.spelling();
        let name = self.word();
        let arguments = self.expect('(', CALL).and_then(|_| self.list(')', CALL, Self::value));
        // What reads as a broken call, or as one with more after it, is often a misspelt action.
        let suspect = arguments.is_err() || self.at(';');
        match closest(spelling, KEYWORDS).filter(|_| suspect) {
            Some(likely) => {
                Err(Diagnostic::new(name.span, format!("`{spelling}` is not an action"))
                    .help(format!("did you mean `{likely}`?")))
            }
            None => Ok(Tail::Call { name: name.symbol, arguments: arguments? }),
        }
    }

    fn case(&mut self, side: Side) -> Parsed<Tail> {
        let start = self.advance();
        self.extension(start, "choice");
        self.expect('{', CASE)?;
        if self.at('}') {
            return Err(self.expected("at least one arm", CASE));
        }
        let arms = self.nested(|parser| {
            parser.list('}', CASE, |parser| {
                let label = parser.label(CASE)?;
                if !parser.eat(Token::FatArrow) {
                    return Err(parser.expected("`=>`", CASE));
                }
                Ok(Arm { label: label.symbol, span: label.span, body: parser.term()? })
            })
        })?;
        Ok(Tail::Case { side, arms })
    }

    fn conditional(&mut self) -> Parsed<Tail> {
        self.extension(self.span, "`if`");
        let (mut conditions, mut blocks) = (vec![], vec![]);
        while self.eat(Token::Keyword(Keyword::If)) {
            conditions.push(self.value()?);
            blocks.push(self.braced()?);
            if !self.eat(Token::Keyword(Keyword::Else)) {
                return Err(self.expected("`else`", IF));
            }
        }
        blocks.push(self.braced()?);
        Ok(Tail::If { conditions, blocks })
    }

    fn braced(&mut self) -> Parsed<Block> {
        self.expect('{', IF)?;
        let block = self.nested(Self::term)?;
        self.close_term('}')?;
        Ok(block)
    }

    fn pattern(&mut self) -> Parsed<Pattern> {
        let start = self.span;
        if self.eat_mark('(') {
            let mut parts = self.nested(|parser| parser.list(')', PATTERN, Self::pattern))?;
            if parts.len() == 1 {
                return Ok(parts.remove(0));
            }
            self.extension(start.to(self.previous), "tuples");
            return Ok(Pattern::Tuple(parts));
        }
        let name = self.name("a name to bind", PATTERN)?;
        let var = self.binder(name);
        if self.eat_mark(':') {
            let ty = self.type_syntax()?;
            self.file.annotations.insert(var, ty);
        }
        Ok(Pattern::Bind(var))
    }
}
