//! A recursive-descent parser. It also ties each variable to its binder, and after an error it
//! goes on from the next item.

mod items;
mod scope;
mod terms;
mod values;

use self::scope::Scope;
use super::items::{File, Name};
use super::lexer::{Lexer, Token};
use crate::diagnostic::Diagnostic;
use crate::limits;
use crate::source::Span;
use crate::stack::deep;

type Parsed<T> = Result<T, Diagnostic>;

/// The items that parse, and the errors in those that do not.
pub(crate) fn parse(text: &str) -> (File, Vec<Diagnostic>) {
    let mut lexer = Lexer::new(text);
    let (token, span) = lexer.next();
    let mut parser = Parser {
        text,
        lexer,
        token,
        span,
        previous: Span::default(),
        depth: 0,
        scope: Scope::default(),
        file: File::default(),
        errors: vec![],
        beyond_the_paper: false,
    };
    parser.items();
    (parser.file, parser.errors)
}

struct Parser<'a> {
    text: &'a str,
    lexer: Lexer<'a>,
    token: Token,
    span: Span,
    previous: Span,
    depth: usize,
    scope: Scope,
    file: File,
    errors: Vec<Diagnostic>,
    /// Whether this item has been reported for using more than an `ordered` file may.
    beyond_the_paper: bool,
}

impl<'a> Parser<'a> {
    fn advance(&mut self) -> Span {
        self.previous = self.span;
        (self.token, self.span) = self.lexer.next();
        self.previous
    }

    /// Takes the first byte of a two-byte token, and leaves `rest` as the current one.
    fn split(&mut self, rest: Token) {
        self.previous = Span { start: self.span.start, end: self.span.start + 1 };
        (self.token, self.span.start) = (rest, self.previous.end);
    }

    fn peek(&self) -> Token {
        self.lexer.clone().next().0
    }

    fn spelling(&self) -> &'a str {
        &self.text[self.span.range()]
    }

    fn at(&self, mark: char) -> bool {
        self.token == Token::Mark(mark as u8)
    }

    fn at_word(&self, word: &str) -> bool {
        self.token == Token::Name && self.spelling() == word
    }

    fn eat(&mut self, token: Token) -> bool {
        let found = self.token == token;
        if found {
            self.advance();
        }
        found
    }

    fn eat_mark(&mut self, mark: char) -> bool {
        self.eat(Token::Mark(mark as u8))
    }

    fn eat_word(&mut self, word: &str) -> bool {
        self.at_word(word) && self.eat(Token::Name)
    }

    /// `example` shows how the construct at hand is written.
    fn expect(&mut self, mark: char, example: &str) -> Parsed<Span> {
        if self.at(mark) {
            return Ok(self.advance());
        }
        Err(self.expected(&format!("`{mark}`"), example))
    }

    fn expected(&self, wanted: &str, example: &str) -> Diagnostic {
        let spelling = self.spelling();
        let found = match self.token {
            Token::Invalid => return self.invalid_token(),
            _ if self.text[self.span.start as usize..].starts_with("/*") => {
                return Diagnostic::new(self.span, "a comment cannot start with `/*`")
                    .help("start each line of it with `//`");
            }
            Token::EndOfFile => "the end of the file".to_owned(),
            Token::Text => "a text".to_owned(),
            Token::Keyword(_) => format!("the keyword `{spelling}`"),
            _ => format!("`{}`", &spelling[..spelling.floor_char_boundary(80)]),
        };
        let message = format!("expected {wanted}, found {found}");
        let gap = self.text.get(self.previous.end as usize..self.span.start as usize);
        // A closing mark that is missing belongs at the end of the line before.
        let missed =
            matches!(wanted, "`;`" | "`)`" | "`]`") && gap.is_some_and(|g| g.contains('\n'));
        let end = self.previous.end;
        let span = if missed { Span { start: end, end } } else { self.span };
        Diagnostic::new(span, message).help(format!("this is written like {example}"))
    }

    fn invalid_token(&self) -> Diagnostic {
        let first = self.spelling().chars().next().unwrap_or_default();
        let help = match first {
            '"' => {
                return Diagnostic::new(self.span, "this text has no closing quote")
                    .help("end it with `\"` on the same line; write a line break as `\\n`");
            }
            '“' | '”' | '„' | '‘' | '’' | '«' | '»' => {
                "this is a curly quote; a text stands in straight double quotes, as in \"rye\""
            }
            '\'' => "a text stands in double quotes, as in \"rye\"",
            '#' => "a comment starts with `//`",
            '&' => "`and` is written `&&`",
            '–' | '—' | '−' => "write a plain hyphen, `-`",
            _ => "remove it, or put it in a text or a comment",
        };
        let message =
            format!("unexpected character `{}` (U+{:04X})", first.escape_debug(), first as u32);
        Diagnostic::new(self.span, message).help(help)
    }

    fn name(&mut self, what: &str, example: &str) -> Parsed<Name> {
        match self.token {
            Token::Name => Ok(self.word()),
            Token::Keyword(_) => {
                Err(self.expected(what, example).help("a keyword cannot be a name; choose another"))
            }
            _ => Err(self.expected(what, example)),
        }
    }

    /// Any word can be a label, keywords too.
    fn label(&mut self, example: &str) -> Parsed<Name> {
        match self.token {
            Token::Name | Token::Keyword(_) => Ok(self.word()),
            _ => Err(self.expected("a label", example)),
        }
    }

    fn word(&mut self) -> Name {
        Name { symbol: self.file.names.intern(self.spelling()), span: self.advance() }
    }

    /// Items with commas between them, up to and including the mark `close`.
    fn list<T>(
        &mut self,
        close: char,
        example: &str,
        mut item: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let mut items = vec![];
        while !self.eat_mark(close) {
            items.push(item(self)?);
            if !self.at(close) && !self.eat_mark(',') {
                return Err(self.expected(&format!("`,` or `{close}`"), example));
            }
        }
        Ok(items)
    }

    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.depth == limits::NESTING {
            let message = format!("nested too deeply: the limit is {} levels", limits::NESTING);
            return Err(Diagnostic::new(self.previous, message)
                .help("name an inner part with `let`, or move it to a process of its own"));
        }
        self.depth += 1;
        let parsed = deep(|| parse(self));
        self.depth -= 1;
        parsed
    }

    /// Notes the use of something that the paper's calculus lacks.
    fn extension(&mut self, span: Span, what: &str) {
        if self.file.ordered && !std::mem::replace(&mut self.beyond_the_paper, true) {
            self.errors.push(Diagnostic::beyond_the_paper(span, what));
        }
    }
}

impl Diagnostic {
    pub(crate) fn beyond_the_paper(span: Span, what: &str) -> Diagnostic {
        Diagnostic::new(span, format!("an `ordered` file cannot use {what}"))
            .note(
                "`ordered;` selects the paper's calculus exactly: no tuples, data, choice or loops",
            )
            .help("remove `ordered;` from the top of the file")
    }
}
