//! What a Rust programmer is likely to write, and how it is written here.

use super::Parser;
use super::decisions::outermost;
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::syntax::Kind;
use crate::syntax::units::unit_meant;

pub(super) fn angle_brackets(name: &str, span: Span) -> Diagnostic {
    let meant = if name == "Vec" { "List" } else { name };
    Diagnostic::new(span, "types go in square brackets here, since `<` and `>` are arrows")
        .help(format!("write `{meant}[…]` in place of `{name}<…>`"))
}

pub(super) fn bare_result(span: Span) -> Diagnostic {
    Diagnostic::new(span, "a result needs square brackets round it")
        .help("write `[value]`, as in `[n + 1]`; a list as the result is `[[1, 2]]`")
}

/// The way to write what a word of Rust's begins, where a statement should start.
pub(crate) fn rust_statement(word: &str, span: Span) -> Option<Diagnostic> {
    const RECURSION: &str = "a process that calls itself last runs in constant memory, as in \
        `proc count(n: Int) -> () { if n > 0 { count(n - 1); } }`";
    let (message, help) = match word {
        "return" => (
            "there is no `return`".to_owned(),
            "a term ends with its result in square brackets, `[value]`; to end early, put the rest in an `else`",
        ),
        "for" => (
            "there is no `for` loop".to_owned(),
            "`all(xs, 1, |x| …)` gives a result for each item of a list, and \
             `let _, sum <- (each(xs) | fold(0, |sum, x| sum + x)) in …` combines them",
        ),
        "while" | "loop" | "break" | "continue" => (format!("there is no `{word}`"), RECURSION),
        "panic" | "throw" | "raise" => (
            format!("there is no `{word}`"),
            "`fail(\"why\")` fails on purpose, and `try` catches it",
        ),
        "select" => (
            "there is no `select`".to_owned(),
            "`race { a() | b() }` gives the first of several to end, and `caseL` waits for a label",
        ),
        _ => return None,
    };
    Some(Diagnostic::new(span, message).help(help))
}

impl Parser<'_> {
    /// For a word, at `span`, that starts a statement and is no call.
    pub(super) fn no_call(&self, word: &str, span: Span) -> Diagnostic {
        use Kind::*;
        let error = |message: &str, help: &str| Diagnostic::new(span, message).help(help);
        let assigns =
            self.token == Equal || (self.token.operator().is_some() && self.peek() == Equal);
        match self.token {
            _ if let Some(error) = rust_statement(word, span) => error,
            Duration | Number | Text | Word if matches!(word, "sleep" | "fail") => error(
                &format!("`{word}` is called like anything else"),
                "write `sleep(2s);` or `fail(\"why\")`, with round brackets",
            ),
            Duration | Number | Word if matches!(word, "timeout" | "within") => error(
                &format!("a term cannot start with `{word}`"),
                "limit the time that some work takes with `try within 2s { … }`",
            ),
            _ if assigns => error(
                "a variable cannot be changed",
                &format!(
                    "bind the name again, as in `let {word} = …;`, or pass the new value to a call"
                ),
            ),
            Bang => macro_call(word, span),
            FatArrow => error(
                "the arm before this one is not closed",
                "end it with `,` rather than `;`, or give it braces",
            ),
            OpenSquare if self.is_glued() => type_arguments(span),
            CloseCurly | CloseRound | Comma | Bar | Dot | OpenCurly => bare_result(span),
            kind if kind.operator().is_some() => bare_result(span),
            _ => self.expected("`(`", super::terms::CALL),
        }
    }

    /// For a token that follows a whole operand, and cannot continue it.
    pub(super) fn after_an_operand(&self, start: Span) -> Option<Diagnostic> {
        let error =
            |message: &str, help: &str| Some(Diagnostic::new(self.span, message).help(help));
        match self.token {
            Kind::Bang if self.is_glued() => Some(macro_call(&self.text[start.range()], start)),
            Kind::OpenSquare if self.is_glued() => error(
                "a value cannot be followed by `[`",
                "take a list apart with a pattern, as in `match xs { [first, ..rest] => …, [] => … }`; \
                 a call's types are inferred, so state one with `let x: Type = …;`",
            ),
            Kind::DotDot => error(
                "there is no `..` between numbers",
                "`range(a, b)` is the list from `a` up to `b`",
            ),
            _ => None,
        }
    }

    /// For a unit of time with a space between it and the number at `number`.
    pub(super) fn unit_apart(&self, number: Span) -> Option<Diagnostic> {
        let unit = (self.token == Kind::Word).then(|| unit_meant(self.spelling()))??;
        (!self.on_a_new_line() && !matches!(self.peek(), Kind::OpenRound | Kind::ColonColon)).then(
            || {
                Diagnostic::new(number.to(self.span), "a duration has no space before its unit")
                    .help(format!("write `{}{unit}`", &self.text[number.range()]))
            },
        )
    }

    /// For what other languages have after the block of a `try`.
    pub(super) fn after_a_try(&self) -> Option<Diagnostic> {
        let has_a_block = || {
            let mut ahead = outermost(self.lexer.ahead()).take(2);
            ahead.any(|kind| kind == Kind::OpenCurly)
        };
        let help = match self.spelling() {
            "catch" | "except" | "else" if has_a_block() => {
                "it gives a `Result`, so write `match try { … } { Ok(value) => …, Err(failure) => … }`"
            }
            "within" | "timeout" if matches!(self.peek(), Kind::Duration | Kind::Number) => {
                return Some(
                    Diagnostic::new(self.span, "the time limit of a `try` comes first")
                        .help("write `try within 2s { … }`, or `try within 2s charge(order)`"),
                );
            }
            "finally" if has_a_block() => {
                "what follows `let result = try { … };` runs either way, and a sort's `undo` cleans up after a failure"
            }
            _ => return None,
        };
        Some(Diagnostic::new(self.span, format!("a `try` has no `{}`", self.spelling())).help(help))
    }

    /// For a `(` after `.name`.
    pub(super) fn method_call(&self) -> Diagnostic {
        let name = &self.text[self.previous.range()];
        let help = match name {
            "iter" | "into_iter" | "map" | "filter" | "fold" => {
                "lists go through a line, as in `let _, _, ys <- (each(xs) | map(f) | collect()) in …`".into()
            }
            "unwrap" | "expect" | "unwrap_or" | "is_some" | "is_none" | "is_ok" => {
                "look into it with `match`, as in `match found { Some(x) => [x], None => [0] }`".into()
            }
            "clone" => "data is copied wherever it is used again, so leave this out".into(),
            "to_string" => "write `text(value)`".into(),
            _ => format!("write the value first in the brackets: `{name}(value, …)`"),
        };
        Diagnostic::new(self.previous, "there are no methods").help(help)
    }

    /// For a word that follows `mut` or `ref` in a pattern.
    pub(super) fn mutable_binder(&self) -> Diagnostic {
        Diagnostic::new(self.previous, "a variable cannot be changed or borrowed")
            .help("leave this word out; a later `let` can bind the same name again")
    }

    /// For an `if`, a `try` or the like where a value should be.
    pub(super) fn term_in_a_value(&self) -> Diagnostic {
        let word = self.spelling();
        Diagnostic::new(self.span, format!("`{word}` cannot stand inside a value"))
            .help(format!("name its result first: `let x = {word} …;`, which only a `proc` can do"))
    }

    /// For what follows the pattern of an arm in place of `=>`.
    pub(super) fn after_a_pattern(&self) -> Option<Diagnostic> {
        let (message, help) = match self.token {
            Kind::IfKeyword => (
                "an arm has no guard",
                "put the `if` inside the arm: `Some(n) => if n > 0 { … } else { … }`",
            ),
            Kind::Bar => (
                "an arm has one pattern",
                "write an arm for each, and move what they share to a process",
            ),
            Kind::DotDot => (
                "a pattern cannot be a range",
                "bind the number, and compare it with `if` inside the arm",
            ),
            _ => return None,
        };
        Some(Diagnostic::new(self.span, message).help(help))
    }

    /// For a word where a declaration should start.
    pub(super) fn rust_item(&self) -> Option<&'static str> {
        Some(match self.spelling() {
            "fn" => "write `op double(n: Int) -> Int = n + n;` for a value, or `proc` for steps",
            "pub" => "leave this word out, since a file that is used shows all that it declares",
            "mod" | "import" => "another file comes in with `use \"lib/pay.corner\";`",
            "const" | "static" => {
                "write an operation with no parameters: `op limit() -> Int = 10;`"
            }
            "impl" | "trait" => {
                "there are no methods; write an `op` or a `proc` that takes the value"
            }
            _ => return None,
        })
    }
}

fn macro_call(name: &str, span: Span) -> Diagnostic {
    Diagnostic::new(span, "there are no macros").help(match name {
        "vec" => "a list is written `[1, 2]`",
        "format" => "join texts with `++`, as in `\"n is \" ++ text(n)`",
        _ => "a process gives things out by its result, or with `putR(value);`",
    })
}

fn type_arguments(span: Span) -> Diagnostic {
    Diagnostic::new(span, "a call takes no types")
        .help("they are inferred; state one with `let x: Type = …;`")
}
