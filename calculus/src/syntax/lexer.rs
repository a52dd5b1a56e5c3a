//! Text to tokens. The lexer passes over space and comments, and `trivia` divides them.

use std::ops::Range;

use logos::Logos;

use super::Kind;

/// Takes the rest of a text literal. One that is not closed takes the rest of its line, and fails.
pub(super) fn rest_of_text(lexer: &mut logos::Lexer<'_, Kind>) -> bool {
    let rest = lexer.remainder();
    let mut escaped = false;
    let stop = rest.bytes().position(|byte| {
        let stops = byte == b'\n' || byte == b'\r' || (byte == b'"' && !escaped);
        escaped = byte == b'\\' && !escaped;
        stops
    });
    let length = stop.unwrap_or(rest.len());
    let closed = rest[length..].starts_with('"');
    lexer.bump(length + usize::from(closed));
    closed
}

/// The runs of space, and the comments, in a gap between two tokens.
pub(super) fn trivia(mut gap: &str) -> impl Iterator<Item = (Kind, &str)> {
    std::iter::from_fn(move || {
        let (kind, end) = match gap.as_bytes() {
            [] => return None,
            bytes @ [b'/', ..] => (Kind::Comment, memchr::memchr2(b'\n', b'\r', bytes)),
            bytes => (Kind::Whitespace, bytes.iter().position(|&byte| byte == b'/')),
        };
        let (text, rest) = gap.split_at(end.unwrap_or(gap.len()));
        gap = rest;
        Some((kind, text))
    })
}

/// A stream of tokens that ends in `EndOfFile` for ever.
#[derive(Clone)]
pub(super) struct Lexer<'a>(logos::Lexer<'a, Kind>);

impl<'a> Lexer<'a> {
    pub(super) fn new(text: &'a str) -> Self {
        Lexer(Kind::lexer(text))
    }

    #[inline(always)]
    pub(super) fn next(&mut self) -> (Kind, Range<usize>) {
        match self.0.next() {
            Some(kind) => (kind.unwrap_or(Kind::Invalid), self.0.span()),
            None => {
                let end = self.0.source().trim_end().len();
                (Kind::EndOfFile, end..end)
            }
        }
    }

    /// The tokens still to come, each with its text.
    pub(super) fn spelt(&self) -> impl Iterator<Item = (Kind, &'a str)> + use<'a> {
        let text = self.0.source();
        self.0.clone().spanned().map(move |(kind, at)| (kind.unwrap_or(Kind::Invalid), &text[at]))
    }

    /// The kinds of the tokens still to come.
    pub(super) fn ahead(&self) -> impl Iterator<Item = Kind> + use<'a> {
        self.0.clone().map(|kind| kind.unwrap_or(Kind::Invalid))
    }
}
