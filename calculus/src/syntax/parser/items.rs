//! Declarations.

use super::terms::Within;
use super::{Parsed, Parser};
use crate::base::diagnostic::Diagnostic;
use crate::base::names::closest;
use crate::syntax::Kind;

const SORT: &str = "`sort Flour, Dough;`";
const PROTOCOL: &str = "`protocol Sale = >Money <Coffee;`";
const OPERATION: &str = "`op mix(Flour, Water) -> Dough;`";
const COMMAND: &str = "`exec [\"grep\", \"-c\", word] stdin page`";
const PROCESS: &str = "`proc baker(oven: Oven) -> Oven left >Dough { … }`";

impl Parser<'_> {
    pub(super) fn items(&mut self) {
        if self.at_word("ordered") {
            // What follows a missing `;` is most likely the first item, so nothing is skipped.
            let _ = self.node(Kind::OrderedItem, |parser| {
                parser.advance_as(Kind::OrderedKeyword);
                parser.expect(Kind::Semicolon, "`ordered;`")
            });
        }
        while self.token != Kind::EndOfFile {
            let parsed = match self.token {
                Kind::SortKeyword => self.item(Kind::SortItem, Self::sort_item),
                Kind::ProtocolKeyword => self.item(Kind::ProtocolItem, Self::protocol_item),
                Kind::OpKeyword => self.item(Kind::OperationItem, Self::operation_item),
                Kind::ProcKeyword => self.item(Kind::ProcessItem, Self::process_item),
                _ => self.fail(Self::no_item),
            };
            if parsed.is_err() {
                self.skip_to_next_item();
            }
        }
        self.start_afresh();
    }

    fn item(&mut self, kind: Kind, rest: fn(&mut Self) -> Parsed) -> Parsed {
        self.start_afresh();
        let start = self.span;
        let parsed = self.node(kind, |parser| {
            parser.advance();
            rest(parser)
        });
        if self.recovery.is_lost() && !self.recovery.brackets_pair_off() {
            self.errors.doubt(start.to(self.previous));
        }
        parsed
    }

    fn no_item(&self) -> Diagnostic {
        if self.at_word("ordered") {
            return Diagnostic::new(self.span, "`ordered;` must come first in the file")
                .help("move it above the first declaration");
        }
        let error = self.expected("`sort`, `protocol`, `op` or `proc`", SORT);
        if self.token == Kind::Invalid || self.token.operator().is_some() {
            return error;
        }
        let likely = closest(self.spelling(), ["sort", "protocol", "op", "proc", "ordered"]);
        error.suggest(likely, "a file is a list of declarations; a comment starts with `//`")
    }

    fn declared(&mut self, example: &str) -> Parsed {
        self.name(Kind::Declared, "a name", example)
    }

    fn sort_item(&mut self) -> Parsed {
        if self.token == Kind::Semicolon {
            return self.missing("a name", SORT);
        }
        self.list(Kind::Semicolon, SORT, |parser| parser.declared(SORT))
    }

    fn protocol_item(&mut self) -> Parsed {
        self.declared(PROTOCOL)?;
        if self.token == Kind::FatArrow {
            self.split(Kind::Equal, Kind::Greater);
        } else {
            self.expect(Kind::Equal, PROTOCOL)?;
        }
        self.protocol(false)?;
        self.expect(Kind::Semicolon, PROTOCOL)
    }

    fn operation_item(&mut self) -> Parsed {
        self.declared(OPERATION)?;
        self.parameters(OPERATION, true)?;
        if self.token != Kind::Arrow {
            return self.missing("`->` and the result's type", OPERATION);
        }
        self.result_type()?;
        if self.token == Kind::Equal {
            self.node(Kind::OperationBody, |parser| {
                parser.advance();
                match parser.at_word("exec") && parser.peek() == Kind::OpenSquare {
                    true => parser.node(Kind::Command, Self::command),
                    false => parser.value(),
                }
            })?;
        }
        self.expect(Kind::Semicolon, OPERATION)
    }

    fn command(&mut self) -> Parsed {
        self.advance_as(Kind::ExecKeyword);
        self.advance();
        if self.token != Kind::Text || !matches!(self.peek(), Kind::Comma | Kind::CloseSquare) {
            return self.missing("a program's name, alone in quotes", COMMAND);
        }
        self.list(Kind::CloseSquare, COMMAND, Self::value)?;
        if !self.at_word("stdin") {
            return Ok(());
        }
        self.node(Kind::Feed, |parser| {
            parser.advance_as(Kind::StdinKeyword);
            parser.value()
        })
    }

    fn process_item(&mut self) -> Parsed {
        self.declared(PROCESS)?;
        self.parameters(PROCESS, false)?;
        if self.token == Kind::Arrow {
            self.result_type()?;
        }
        for (word, keyword) in [("left", Kind::LeftKeyword), ("right", Kind::RightKeyword)] {
            if self.at_word(word) {
                self.node(Kind::SideProtocol, |parser| {
                    parser.advance_as(keyword);
                    parser.protocol(true)
                })?;
            }
        }
        if self.eat(Kind::Semicolon) {
            return Ok(());
        }
        self.expect(Kind::OpenCurly, PROCESS)?;
        self.block(Within::Braces);
        self.expect(Kind::CloseCurly, PROCESS)
    }

    fn parameters(&mut self, example: &str, names_optional: bool) -> Parsed {
        self.expect(Kind::OpenRound, example)?;
        self.list(Kind::CloseRound, example, |parser| {
            parser.node(Kind::Parameter, |parser| {
                if !names_optional || parser.peek() == Kind::Colon {
                    parser.name(Kind::Binder, "a parameter's name", example)?;
                    parser.expect(Kind::Colon, example)?;
                }
                parser.ty()
            })
        })
    }

    fn result_type(&mut self) -> Parsed {
        self.node(Kind::ResultType, |parser| {
            parser.advance();
            parser.ty()
        })
    }
}
