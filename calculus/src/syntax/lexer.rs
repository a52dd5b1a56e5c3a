//! Source text to tokens.

use logos::Logos;

use crate::primitive::Binary;
use crate::side::Side;
use crate::source::Span;

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"[\s\u{feff}\u{200b}]+")]
#[logos(skip("//[^\n]*", allow_greedy = true))]
pub(super) enum Token {
    #[regex(r"[\p{XID_Start}_]\p{XID_Continue}*")]
    Name,
    #[token("sort", |_| Keyword::Sort)]
    #[token("protocol", |_| Keyword::Protocol)]
    #[token("op", |_| Keyword::Op)]
    #[token("proc", |_| Keyword::Proc)]
    #[token("let", |_| Keyword::Let)]
    #[token("in", |_| Keyword::In)]
    #[token("if", |_| Keyword::If)]
    #[token("else", |_| Keyword::Else)]
    #[token("true", |_| Keyword::Truth(true))]
    #[token("false", |_| Keyword::Truth(false))]
    #[token("putL", |_| Keyword::Put(Side::Left))]
    #[token("putR", |_| Keyword::Put(Side::Right))]
    #[token("getL", |_| Keyword::Get(Side::Left))]
    #[token("getR", |_| Keyword::Get(Side::Right))]
    #[token("pickL", |_| Keyword::Pick(Side::Left))]
    #[token("pickR", |_| Keyword::Pick(Side::Right))]
    #[token("caseL", |_| Keyword::Case(Side::Left))]
    #[token("caseR", |_| Keyword::Case(Side::Right))]
    Keyword(Keyword),
    #[regex("[0-9]+")]
    Number,
    #[token("\"", text)]
    Text,
    #[token("||", |_| Binary::Or)]
    #[token("&&", |_| Binary::And)]
    #[token("==", |_| Binary::Equal)]
    #[token("!=", |_| Binary::NotEqual)]
    #[token("<", |_| Binary::Less)]
    #[token("<=", |_| Binary::LessOrEqual)]
    #[token(">", |_| Binary::Greater)]
    #[token(">=", |_| Binary::GreaterOrEqual)]
    #[token("+", |_| Binary::Add)]
    #[token("-", |_| Binary::Subtract)]
    #[token("++", |_| Binary::Join)]
    #[token("*", |_| Binary::Multiply)]
    #[token("/", |_| Binary::Divide)]
    #[token("%", |_| Binary::Remainder)]
    Operator(Binary),
    /// The paper's marks after a sort, for the way that it travels.
    #[token("°", |_| Side::Right)]
    #[token("•", |_| Side::Left)]
    Polarity(Side),
    #[token("<-")]
    #[token("↓")]
    Gets,
    #[token("->")]
    Arrow,
    #[token("=>")]
    FatArrow,
    #[regex(r"[()\[\]{},;:.|=!]", |lexer| lexer.slice().as_bytes()[0])]
    Mark(u8),
    /// A character that starts no token, or a text with no closing quote.
    Invalid,
    EndOfFile,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Keyword {
    Sort,
    Protocol,
    Op,
    Proc,
    Let,
    In,
    If,
    Else,
    Truth(bool),
    Put(Side),
    Get(Side),
    Pick(Side),
    Case(Side),
}

/// Takes the rest of a text literal. One that is not closed takes the rest of its line, and fails.
fn text(lexer: &mut logos::Lexer<'_, Token>) -> bool {
    let rest = lexer.remainder();
    let mut escaped = false;
    let stop = rest.bytes().position(|byte| {
        let stops = byte == b'\n' || (byte == b'"' && !escaped);
        escaped = byte == b'\\' && !escaped;
        stops
    });
    let length = stop.unwrap_or(rest.len());
    let closed = rest[length..].starts_with('"');
    lexer.bump(length + usize::from(closed));
    closed
}

/// A stream of tokens that ends in `EndOfFile` for ever.
#[derive(Clone)]
pub(super) struct Lexer<'a>(logos::Lexer<'a, Token>);

impl<'a> Lexer<'a> {
    pub(super) fn new(text: &'a str) -> Self {
        Lexer(Token::lexer(text))
    }

    pub(super) fn next(&mut self) -> (Token, Span) {
        match self.0.next() {
            Some(token) => (token.unwrap_or(Token::Invalid), Span::new(self.0.span())),
            None => {
                let end = self.0.source().trim_end().len();
                (Token::EndOfFile, Span::new(end..end))
            }
        }
    }
}
