//! What is said of a token that does not belong where it stands.

use super::slips::angle_brackets;
use super::{Failed, Parsed, Parser};
use crate::base::diagnostic::Diagnostic;
use crate::syntax::Kind;

impl Parser<'_> {
    /// Reports an error, unless it may only follow from the last one.
    #[cold]
    pub(super) fn fail(&mut self, error: impl FnOnce(&Self) -> Diagnostic) -> Parsed {
        match self.angled.take() {
            _ if self.recovery.is_lost() => Err(Failed),
            Some(name) => self.fail_instead(angle_brackets(&self.text[name.range()], name)),
            None => self.fail_instead(error(self)),
        }
    }

    /// Puts a better error in place of the one just met.
    pub(super) fn fail_instead(&mut self, error: Diagnostic) -> Parsed {
        self.recovery.error = Some(error);
        Err(Failed)
    }

    #[cold]
    pub(super) fn missing(&mut self, wanted: &str, example: &str) -> Parsed {
        self.fail(|parser| parser.expected(wanted, example))
    }

    pub(super) fn expected(&self, wanted: &str, example: &str) -> Diagnostic {
        let spelling = self.spelling();
        let found = match self.token {
            Kind::Invalid => return self.invalid_token(),
            _ if self.text[self.span.start as usize..].starts_with("/*") => {
                return Diagnostic::new(self.span, "a comment cannot start with `/*`")
                    .help("start each line of it with `//`");
            }
            Kind::EndOfFile => "the end of the file".to_owned(),
            Kind::Text => "a text".to_owned(),
            keyword if keyword.is_reserved() => format!("the keyword `{spelling}`"),
            _ => format!("`{}`", &spelling[..spelling.floor_char_boundary(80)]),
        };
        let message = format!("expected {wanted}, found {found}");
        // A closing mark that is missing belongs at the end of the line before.
        let missed = matches!(wanted, "`;`" | "`)`" | "`]`") && self.on_a_new_line();
        let span = if missed { self.previous.after() } else { self.span };
        let help = self.proper_place().unwrap_or_else(|| format!("this is written like {example}"));
        Diagnostic::new(span, message).help(help)
    }

    pub(super) fn on_a_new_line(&self) -> bool {
        let gap = self.text.get(self.previous.end as usize..self.span.start as usize);
        gap.is_some_and(|gap| gap.contains('\n'))
    }

    fn invalid_token(&self) -> Diagnostic {
        let first = self.spelling().chars().next().unwrap_or(char::REPLACEMENT_CHARACTER);
        let help = match first {
            '"' => {
                return Diagnostic::new(self.span, "this text has no closing quote")
                    .help("end it with `\"` on the same line; write a line break as `\\n`");
            }
            '“' | '”' | '„' | '‘' | '’' | '«' | '»' => {
                "this is a curly quote; a text stands in straight double quotes, as in \"rye\""
            }
            '\'' => "a text stands in double quotes, as in \"rye\"",
            '#' if self.text[self.span.start as usize..].starts_with("#[") => {
                "there are no attributes; all data can be copied, compared and written as JSON"
            }
            '?' => {
                "look into an `Option` or a `Result` with `match`; a call that fails needs no mark"
            }
            '&' if !self.text[self.span.end as usize..].starts_with(' ') => {
                "there are no references; data is copied wherever it is used again"
            }
            '@' => "the rest of a list is written `[first, ..rest]`",
            '#' => "a comment starts with `//`",
            '&' => "`and` is written `&&`",
            '–' | '—' | '−' => "write a plain hyphen, `-`",
            _ => "remove it, or put it in a text or a comment",
        };
        let message =
            format!("unexpected character `{}` (U+{:04X})", first.escape_debug(), first as u32);
        Diagnostic::new(self.span, message).help(help)
    }
}
