//! Declarations, types and protocols.

use super::{Parsed, Parser};
use crate::diagnostic::{Diagnostic, MOST_ERRORS};
use crate::names::closest;
use crate::primitive::Binary;
use crate::side::{Side, Sides};
use crate::source::Span;
use crate::syntax::items::{
    Name, OperationItem, ProcessItem, ProtocolItem, ProtocolStep, ProtocolSyntax, TypeSyntax,
};
use crate::syntax::lexer::{Keyword, Token};
use crate::syntax::tree::{Command, Var};

const SORT: &str = "`sort Flour, Dough;`";
const PROTOCOL: &str = "`protocol Sale = >Money <Coffee;`";
const CHOICE: &str = "`>{ more: >Int Numbers, done: end }`";
const OPERATION: &str = "`op mix(Flour, Water) -> Dough;`";
const COMMAND: &str = "`exec [\"grep\", \"-c\", word] stdin page`";
const PROCESS: &str = "`proc baker(oven: Oven) -> Oven left >Dough { … }`";
const TYPE: &str = "`Dough`, `Int` or `(Bread, Oven)`";

impl Parser<'_> {
    pub(super) fn items(&mut self) {
        if self.eat_word("ordered") {
            self.file.ordered = true;
            let ended = self.expect(';', "`ordered;`");
            self.errors.extend(ended.err());
        }
        while self.token != Token::EndOfFile && self.errors.len() <= MOST_ERRORS {
            let (start, unbound) = (self.span, self.file.unbound.len());
            let mut declared = vec![];
            self.beyond_the_paper = false;
            if let Err(error) = self.item(&mut declared) {
                self.errors.push(error);
                self.file.broken.extend(declared.iter().map(|name: &Name| name.symbol));
                self.file.unbound.truncate(unbound);
                self.skip_item(start);
            }
            self.scope.leave(0);
        }
    }

    /// Moves to the start of the next item. Any name passed over may have been a declaration.
    fn skip_item(&mut self, start: Span) {
        let mut in_header = true;
        loop {
            match self.token {
                Token::EndOfFile => return,
                Token::Keyword(Keyword::Sort | Keyword::Protocol | Keyword::Op | Keyword::Proc)
                    if self.span != start && self.peek() == Token::Name =>
                {
                    return;
                }
                Token::Mark(b'(' | b'{' | b'=' | b'[') => in_header = false,
                Token::Mark(b';' | b'}') => in_header = true,
                Token::Name if in_header => {
                    let name = self.file.names.intern(self.spelling());
                    self.file.broken.insert(name);
                }
                _ => {}
            }
            self.advance();
        }
    }

    fn item(&mut self, declared: &mut Vec<Name>) -> Parsed<()> {
        let mut declare = |parser: &mut Self, example| {
            parser.name("a name", example).inspect(|&name| declared.push(name))
        };
        if self.eat(Token::Keyword(Keyword::Sort)) {
            if self.at(';') {
                return Err(self.expected("a name", SORT));
            }
            let sorts = self.list(';', SORT, |parser| declare(parser, SORT))?;
            self.file.sorts.extend(sorts);
        } else if self.eat(Token::Keyword(Keyword::Protocol)) {
            let name = declare(self, PROTOCOL)?;
            self.protocol_item(name)?;
        } else if self.eat(Token::Keyword(Keyword::Op)) {
            let name = declare(self, OPERATION)?;
            self.operation_item(name)?;
        } else if self.eat(Token::Keyword(Keyword::Proc)) {
            let name = declare(self, PROCESS)?;
            self.process_item(name)?;
        } else if self.at_word("ordered") {
            return Err(Diagnostic::new(self.span, "`ordered;` must come first in the file")
                .help("move it above the first declaration"));
        } else {
            let error = self.expected("`sort`, `protocol`, `op` or `proc`", SORT);
            let likely = closest(self.spelling(), ["sort", "protocol", "op", "proc", "ordered"]);
            return Err(match self.token {
                Token::Invalid | Token::Operator(_) => error,
                _ => error.suggest(
                    likely,
                    "a file is a list of declarations; a comment starts with `//`",
                ),
            });
        }
        Ok(())
    }

    fn protocol_item(&mut self, name: Name) -> Parsed<()> {
        if self.token == Token::FatArrow {
            self.split(Token::Operator(Binary::Greater));
        } else {
            self.expect('=', PROTOCOL)?;
        }
        let body = self.protocol(false)?;
        self.expect(';', PROTOCOL)?;
        self.file.protocols.push(ProtocolItem { name, body });
        Ok(())
    }

    fn operation_item(&mut self, name: Name) -> Parsed<()> {
        let parameters = self.parameters(OPERATION, true)?;
        if !self.eat(Token::Arrow) {
            return Err(self.expected("`->` and the result's type", OPERATION));
        }
        let result = self.type_syntax()?;
        let (mut body, mut command) = (None, None);
        if self.eat_mark('=') {
            self.extension(self.previous, "an operation with a body");
            match self.at_word("exec") && self.peek() == Token::Mark(b'[') {
                true => command = Some(self.command()?),
                false => body = Some(self.value()?),
            }
        }
        self.expect(';', OPERATION)?;
        self.file.operations.push(OperationItem { name, parameters, result, body, command });
        Ok(())
    }

    fn command(&mut self) -> Parsed<Command> {
        let start = self.advance();
        self.advance();
        if self.token != Token::Text || !matches!(self.peek(), Token::Mark(b',' | b']')) {
            return Err(self.expected("a program's name, alone in quotes", COMMAND));
        }
        let mut values = self.list(']', COMMAND, Self::value)?;
        let feeds = self.eat_word("stdin");
        if feeds {
            values.push(self.value()?);
        }
        Ok(Command { values, feeds, span: start.to(self.previous) })
    }

    fn process_item(&mut self, name: Name) -> Parsed<()> {
        let parameters = self.parameters(PROCESS, false)?;
        let result = if self.eat(Token::Arrow) { Some(self.type_syntax()?) } else { None };
        let mut protocols = Sides([None, None]);
        for side in Side::BOTH {
            if self.eat_word(side.name()) {
                protocols[side] = Some(self.protocol(true)?);
            }
        }
        let mut body = None;
        if !self.eat_mark(';') {
            self.expect('{', PROCESS)?;
            body = Some(self.term()?);
            self.close_term('}')?;
        }
        self.file.processes.push(ProcessItem { name, parameters, result, protocols, body });
        Ok(())
    }

    fn parameters(&mut self, example: &str, names_optional: bool) -> Parsed<Vec<Var>> {
        self.expect('(', example)?;
        let parameters = self.list(')', example, |parser| {
            let name = if names_optional && parser.peek() != Token::Mark(b':') {
                Name { symbol: parser.file.names.intern("_"), span: parser.span }
            } else {
                let name = parser.name("a parameter's name", example)?;
                parser.expect(':', example)?;
                name
            };
            let (var, ty) = (parser.binder(name), parser.type_syntax()?);
            parser.file.annotations.insert(var, ty);
            Ok(var)
        })?;
        self.bind(parameters.iter().copied());
        Ok(parameters)
    }

    pub(super) fn type_syntax(&mut self) -> Parsed<TypeSyntax> {
        let start = self.span;
        if !self.eat_mark('(') {
            return self.type_name();
        }
        let mut parts = self.nested(|parser| parser.list(')', TYPE, Self::type_syntax))?;
        if parts.len() == 1 {
            return Ok(parts.remove(0));
        }
        self.extension(start.to(self.previous), "tuples");
        Ok(TypeSyntax::Tuple(parts))
    }

    fn type_name(&mut self) -> Parsed<TypeSyntax> {
        if matches!(self.spelling(), "Int" | "Bool" | "Text") {
            self.extension(self.span, "data");
        }
        self.name("a type", TYPE).map(TypeSyntax::Named)
    }

    /// In a header, `left` and `right` end a protocol.
    fn protocol(&mut self, in_header: bool) -> Parsed<ProtocolSyntax> {
        let (first, mut steps) = (self.span, vec![]);
        loop {
            let start = self.span;
            match self.token {
                Token::Operator(sign @ (Binary::Less | Binary::Greater)) => {
                    self.advance();
                    let toward = if sign == Binary::Less { Side::Left } else { Side::Right };
                    steps.push(if self.eat_mark('{') {
                        self.choice(toward, start)?
                    } else {
                        let ty = self.type_syntax()?;
                        ProtocolStep::Message { toward, ty, span: start.to(self.previous) }
                    });
                }
                Token::Name => match (self.peek(), self.spelling()) {
                    (Token::Polarity(toward), _) => {
                        let ty = self.type_name()?;
                        let span = start.to(self.advance());
                        steps.push(ProtocolStep::Message { toward, ty, span });
                    }
                    (_, "left" | "right") if in_header => break,
                    (_, "end" | "λ") => _ = self.advance(),
                    _ => steps.push(ProtocolStep::Named(self.word())),
                },
                _ => break,
            }
        }
        let span = if first == self.span { self.previous } else { first.to(self.previous) };
        Ok(ProtocolSyntax { steps, span })
    }

    fn choice(&mut self, toward: Side, start: Span) -> Parsed<ProtocolStep> {
        let span = start.to(self.previous);
        self.extension(span, "choice");
        if self.at('}') {
            return Err(self.expected("at least one label", CHOICE));
        }
        let arms = self.nested(|parser| {
            parser.list('}', CHOICE, |parser| {
                let label = parser.label(CHOICE)?;
                parser.expect(':', CHOICE)?;
                Ok((label, parser.protocol(false)?))
            })
        })?;
        Ok(ProtocolStep::Choice { toward, arms, span })
    }
}
