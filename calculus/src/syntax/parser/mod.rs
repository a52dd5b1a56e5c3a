//! A recursive-descent parser. An error cuts short the nodes that it is in, as far out as the
//! nearest block or item, and `recover.rs` finds the place to go on from.

mod attempts;
mod decisions;
mod errors;
mod items;
mod patterns;
mod protocols;
mod recover;
mod slips;
mod terms;
mod values;

use std::cell::OnceCell;

use self::recover::Recovery;
pub(crate) use self::slips::rust_statement;
pub(crate) use self::terms::likely_action;
use super::builder::{Builder, Mark};
use super::lexer::Lexer;
use super::{Kind, SyntaxTree};
use crate::base::diagnostic::{Diagnostic, Diagnostics};
use crate::base::limits;
use crate::base::source::{FileId, Span};
use crate::base::stack::deep;

/// An error has been met, and dealt with by `Parser::fail`.
struct Failed;

type Parsed = Result<(), Failed>;

/// The tree of any text. What is wrong with it goes to `errors`.
pub(crate) fn parse(file: FileId, text: &str, errors: &mut Diagnostics) -> SyntaxTree {
    let (lexer, start) = (Lexer::new(text), Span::new(file, 0..0));
    let mut parser = Parser {
        text,
        recovery: Recovery::at(lexer.clone()),
        lexer,
        token: Kind::EndOfFile,
        span: start,
        previous: start,
        builder: Builder::new(text),
        closers: vec![],
        depth: 0,
        deepest: 0,
        binds_forward: false,
        angled: None,
        structs: OnceCell::new(),
        errors,
    };
    parser.look_ahead();
    parser.items();
    SyntaxTree::new(parser.builder.finish(), file, parser.deepest)
}

struct Parser<'a> {
    text: &'a str,
    lexer: Lexer<'a>,
    /// The next token that is neither space nor a comment.
    token: Kind,
    span: Span,
    previous: Span,
    builder: Builder<'a>,
    /// What would close each bracket that is open, the innermost last.
    closers: Vec<Kind>,
    depth: usize,
    deepest: usize,
    /// Whether this item has a variable called `forward`, so that `forward >x` is a comparison.
    binds_forward: bool,
    /// A name in this header with `<` right after it. If the header is broken, that is likely why.
    angled: Option<Span>,
    /// Which of `try` and `race` the file declares as structs, once that has been asked.
    structs: OnceCell<[bool; 2]>,
    recovery: Recovery<'a>,
    errors: &'a mut Diagnostics,
}

impl<'a> Parser<'a> {
    #[inline(always)]
    fn look_ahead(&mut self) {
        let (kind, range) = self.lexer.next();
        (self.token, self.span.start, self.span.end) = (kind, range.start as u32, range.end as u32);
    }

    /// Where a node starts, if the next token is its first.
    #[inline(always)]
    fn mark(&mut self) -> Mark {
        self.builder.mark(self.span.start as usize)
    }

    fn advance(&mut self) {
        self.advance_as(self.token);
    }

    /// Adds the token to the tree under this kind. Inlined, a kind that is known costs no tests.
    #[inline(always)]
    fn advance_as(&mut self, kind: Kind) {
        if let Some(closer) = kind.closer() {
            self.closers.push(closer);
        } else if kind.is_closer() {
            self.closers.pop_if(|awaited| *awaited == kind);
        }
        if kind.has_one_spelling() { self.take::<true>(kind) } else { self.take::<false>(kind) }
    }

    #[inline(never)]
    fn take<const ONE_SPELLING: bool>(&mut self, kind: Kind) {
        self.builder.token::<ONE_SPELLING>(kind, self.span.start as usize, self.span.end as usize);
        self.previous = self.span;
        self.look_ahead();
    }

    /// Reads a token of two bytes as two tokens, and takes the first.
    fn split(&mut self, first: Kind, second: Kind) {
        self.previous = Span { end: self.span.start + 1, ..self.span };
        self.builder.token::<true>(first, self.previous.start as usize, self.previous.end as usize);
        (self.token, self.span.start) = (second, self.previous.end);
    }

    fn peek(&self) -> Kind {
        self.lexer.ahead().next().unwrap_or(Kind::EndOfFile)
    }

    /// As `peek`. The next byte nearly always tells, which saves lexing a token twice for each name.
    #[inline]
    fn after_a_word(&self) -> Kind {
        match self.text.as_bytes().get(self.span.end as usize) {
            Some(b'(') => Kind::OpenRound,
            Some(b')') => Kind::CloseRound,
            Some(b']') => Kind::CloseSquare,
            Some(b',') => Kind::Comma,
            Some(b';') => Kind::Semicolon,
            _ => self.peek(),
        }
    }

    /// Whether there is no space before this token.
    fn is_glued(&self) -> bool {
        self.previous.end == self.span.start
    }

    fn spelling(&self) -> &'a str {
        &self.text[self.span.range()]
    }

    fn at_word(&self, word: &str) -> bool {
        self.token == Kind::Word && self.spelling() == word
    }

    #[inline(always)]
    fn eat(&mut self, kind: Kind) -> bool {
        let found = self.token == kind;
        if found {
            self.advance_as(kind);
        }
        found
    }

    /// `example` shows how the construct at hand is written.
    #[inline(always)]
    fn expect(&mut self, kind: Kind, example: &str) -> Parsed {
        if self.eat(kind) { Ok(()) } else { self.missing(kind.quoted(), example) }
    }

    fn name(&mut self, role: Kind, what: &str, example: &str) -> Parsed {
        match self.token {
            Kind::Word => self.advance_as(role),
            keyword if keyword.is_reserved() => self.fail(|parser| {
                parser.expected(what, example).help("a keyword cannot be a name; choose another")
            })?,
            _ => self.missing(what, example)?,
        }
        Ok(())
    }

    /// A name, with that of its file before it or not.
    fn path(&mut self, role: Kind, what: &str, example: &str) -> Parsed {
        if self.token == Kind::Word && self.after_a_word() == Kind::ColonColon {
            self.advance_as(Kind::Module);
            self.advance();
        }
        self.name(role, what, example)
    }

    fn label(&mut self, example: &str) -> Parsed {
        self.word(Kind::Label, "a label", example)
    }

    /// Any word can be a label or a field, keywords too.
    #[inline]
    fn word(&mut self, role: Kind, what: &str, example: &str) -> Parsed {
        if self.token != Kind::Word && !self.token.is_reserved() {
            return self.missing(what, example);
        }
        self.advance_as(role);
        Ok(())
    }

    #[inline]
    fn node(&mut self, kind: Kind, parse: impl FnOnce(&mut Self) -> Parsed) -> Parsed {
        let start = self.mark();
        let parsed = parse(self);
        self.close(start, kind, parsed)
    }

    /// Ends a node that began at `start`, marked as cut short if it was.
    #[inline]
    fn close(&mut self, start: Mark, kind: Kind, parsed: Parsed) -> Parsed {
        if parsed.is_err() {
            self.builder.empty_node(Kind::Missing);
        }
        self.builder.wrap(start, kind);
        parsed
    }

    /// Items with commas between them, up to and including the token `close`.
    fn list(
        &mut self,
        close: Kind,
        example: &str,
        mut item: impl FnMut(&mut Self) -> Parsed,
    ) -> Parsed {
        while !self.eat(close) {
            item(self)?;
            if self.token != close && !self.eat(Kind::Comma) {
                return self.missing(&format!("`,` or {}", close.quoted()), example);
            }
        }
        Ok(())
    }

    fn nested(&mut self, parse: impl FnOnce(&mut Self) -> Parsed) -> Parsed {
        if self.depth == limits::NESTING {
            return self.fail(|parser| {
                let message = format!("nested too deeply: the limit is {} levels", limits::NESTING);
                Diagnostic::new(parser.previous, message)
                    .help("name an inner part with `let`, or move it to a process of its own")
            });
        }
        self.depth += 1;
        self.deepest = self.deepest.max(self.depth);
        let parsed = deep(|| parse(self));
        self.depth -= 1;
        parsed
    }
}
