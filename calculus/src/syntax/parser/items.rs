//! Declarations.

use super::slips::angle_brackets;
use super::terms::Within;
use super::{Parsed, Parser};
use crate::base::diagnostic::Diagnostic;
use crate::base::names::closest;
use crate::syntax::Kind;

const SORT: &str = "`sort Flour, Dough;`";
const PROTOCOL: &str = "`protocol Sale = >Money <Coffee;`";
const OPERATION: &str = "`op mix(Flour, Water) -> Dough;`";
pub(super) const UNDO: &str = "`sort Booking undo cancel;`";
pub(super) const SETTINGS: &str = "`op charge(Order) -> Payment retry 5 backoff 100ms timeout 2s;`";
const COMMAND: &str = "`exec [\"grep\", \"-c\", word] stdin page`";
const PROCESS: &str = "`proc baker(oven: Oven) -> Oven left >Dough { … }`";
const STRUCT: &str = "`struct Line { item: Text, count: Int }`";
const ENUM: &str = "`enum Payment { Paid(Receipt), Free }`";
const USE: &str = "`use \"lib/pay.corner\";` or `use \"lib/pay.corner\" as bank;`";
const GENERIC: &str = "`proc twice[T: Data](x: T)`";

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
                _ if self.at_word("struct") => self.item(Kind::StructItem, Self::struct_item),
                _ if self.at_word("enum") => self.item(Kind::EnumItem, Self::enum_item),
                _ if self.at_word("use") => self.item(Kind::UseItem, Self::use_item),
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
            parser.advance_as(match kind {
                Kind::StructItem => Kind::StructKeyword,
                Kind::EnumItem => Kind::EnumKeyword,
                Kind::UseItem => Kind::UseKeyword,
                _ => parser.token,
            });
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
        let error =
            self.expected("`sort`, `struct`, `enum`, `protocol`, `op`, `proc` or `use`", SORT);
        if self.token == Kind::Invalid || self.token.operator().is_some() {
            return error;
        }
        if let Some(help) = self.rust_item().map(str::to_owned).or_else(|| self.proper_place()) {
            return error.help(help);
        }
        let words = ["sort", "struct", "enum", "protocol", "op", "proc", "use", "ordered"];
        let likely = closest(self.spelling(), words);
        error.suggest(likely, "a file is a list of declarations; a comment starts with `//`")
    }

    fn declared(&mut self, example: &str) -> Parsed {
        self.name(Kind::Declared, "a name", example)
    }

    /// An item's name, and its type parameters if it has any.
    fn generic(&mut self, example: &str) -> Parsed {
        self.declared(example)?;
        if self.token == Kind::Less {
            return self
                .fail(|parser| angle_brackets(&parser.text[parser.previous.range()], parser.span));
        } else if !self.eat(Kind::OpenSquare) {
            return Ok(());
        }
        self.list(Kind::CloseSquare, GENERIC, |parser| {
            parser.node(Kind::TypeParameter, |parser| {
                parser.declared(GENERIC)?;
                if parser.eat(Kind::Colon) {
                    parser.name(Kind::Bound, "`Data`", GENERIC)
                } else {
                    Ok(())
                }
            })
        })
    }

    fn struct_item(&mut self) -> Parsed {
        self.generic(STRUCT)?;
        self.expect(Kind::OpenCurly, STRUCT)?;
        self.list(Kind::CloseCurly, STRUCT, |parser| {
            parser.node(Kind::FieldDeclaration, |parser| {
                parser.word(Kind::FieldName, "a field's name", STRUCT)?;
                parser.expect(Kind::Colon, STRUCT)?;
                parser.ty()
            })
        })
    }

    fn enum_item(&mut self) -> Parsed {
        self.generic(ENUM)?;
        self.expect(Kind::OpenCurly, ENUM)?;
        if self.token == Kind::CloseCurly {
            return self.missing("at least one variant", ENUM);
        }
        self.list(Kind::CloseCurly, ENUM, |parser| {
            parser.node(Kind::VariantDeclaration, Self::variant)
        })
    }

    fn variant(&mut self) -> Parsed {
        self.declared(ENUM)?;
        if self.token == Kind::OpenCurly {
            return self.fail(|parser| {
                Diagnostic::new(parser.span, "a variant's parts have no names")
                    .help("list their types in round brackets, or give the variant a struct: `Paid(Receipt)`")
            });
        } else if !self.eat(Kind::OpenRound) {
            return Ok(());
        } else if self.token == Kind::CloseRound {
            return self.missing("a type", ENUM);
        }
        self.list(Kind::CloseRound, ENUM, Self::ty)
    }

    fn use_item(&mut self) -> Parsed {
        if !self.eat(Kind::Text) {
            return self.missing("a file's path in quotes", USE);
        }
        if self.at_word("as") {
            self.advance_as(Kind::AsKeyword);
            self.declared(USE)?;
        }
        self.expect(Kind::Semicolon, USE)
    }

    fn sort_item(&mut self) -> Parsed {
        if self.token == Kind::Semicolon {
            return self.missing("a name", SORT);
        }
        self.list(Kind::Semicolon, SORT, |parser| {
            parser.declared(SORT)?;
            if !parser.at_word("undo") {
                return Ok(());
            }
            parser.node(Kind::Undo, |parser| {
                parser.advance_as(Kind::UndoKeyword);
                parser.path(Kind::Callee, "an operation's name", UNDO)
            })?;
            match parser.token {
                Kind::Comma | Kind::Semicolon => Ok(()),
                _ => parser.end_of_item(UNDO),
            }
        })
    }

    fn protocol_item(&mut self) -> Parsed {
        self.generic(PROTOCOL)?;
        if self.token == Kind::FatArrow {
            self.split(Kind::Equal, Kind::Greater);
        } else {
            self.expect(Kind::Equal, PROTOCOL)?;
        }
        self.protocol(false)?;
        self.expect(Kind::Semicolon, PROTOCOL)
    }

    fn operation_item(&mut self) -> Parsed {
        self.generic(OPERATION)?;
        self.parameters(OPERATION, true)?;
        if self.token != Kind::Arrow {
            return self.missing("`->` and the result's type", OPERATION);
        }
        self.result_type()?;
        while let Some(keyword) = self.setting() {
            self.node(Kind::Setting, |parser| {
                parser.advance_as(keyword);
                match parser.token {
                    Kind::Number | Kind::Decimal | Kind::Duration => parser.value(),
                    _ if keyword == Kind::RetryKeyword => parser.missing("a number", SETTINGS),
                    _ => parser.missing("a duration", SETTINGS),
                }
            })?;
            if self.token == Kind::Comma {
                return self.missing("`;`, `=` or another setting", SETTINGS);
            }
        }
        if self.token == Kind::Equal {
            self.node(Kind::OperationBody, |parser| {
                parser.advance();
                match parser.at_word("exec") && parser.peek() == Kind::OpenSquare {
                    true => parser.node(Kind::Command, Self::command),
                    false => parser.value(),
                }
            })?;
        }
        self.end_of_item(OPERATION)
    }

    /// The keyword here, if it is one that says how an operation is attempted.
    fn setting(&self) -> Option<Kind> {
        match self.spelling() {
            "retry" => Some(Kind::RetryKeyword),
            "backoff" => Some(Kind::BackoffKeyword),
            "timeout" => Some(Kind::TimeoutKeyword),
            _ => None,
        }
    }

    fn end_of_item(&mut self, example: &str) -> Parsed {
        let word = self.spelling();
        let help = match word {
            "undo" => format!("it follows the sort that is to be undone, as in {UNDO}"),
            _ if self.setting().is_some() => {
                format!("it follows an operation's result, before any `=`, as in {SETTINGS}")
            }
            _ => return self.expect(Kind::Semicolon, example),
        };
        self.fail(|parser| {
            Diagnostic::new(parser.span, format!("`{word}` cannot stand here")).help(help)
        })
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
        self.generic(PROCESS)?;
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
        } else if self.setting().is_some() {
            return self.fail(|parser| {
                Diagnostic::new(parser.span, format!("a process takes no `{}`", parser.spelling()))
                    .help("only an operation does; limit a call with `try within 2s f(x)`, and call it again after an `Err`")
            });
        }
        self.expect(Kind::OpenCurly, PROCESS)?;
        self.angled = None;
        self.block(Within::Braces);
        self.expect(Kind::CloseCurly, PROCESS)
    }

    fn parameters(&mut self, example: &str, names_optional: bool) -> Parsed {
        self.expect(Kind::OpenRound, example)?;
        self.list(Kind::CloseRound, example, |parser| {
            parser.node(Kind::Parameter, |parser| {
                if !names_optional || parser.peek() == Kind::Colon {
                    parser.binds_forward |= parser.at_word("forward");
                    parser.name(Kind::Binder, "a parameter's name", example)?;
                    parser.expect(Kind::Colon, example)?;
                }
                parser.ty()
            })
        })
    }

    pub(super) fn result_type(&mut self) -> Parsed {
        self.node(Kind::ResultType, |parser| {
            parser.advance();
            parser.ty()
        })
    }
}
