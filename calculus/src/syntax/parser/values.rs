//! Values and their operators.

use super::{Parsed, Parser};
use crate::diagnostic::Diagnostic;
use crate::primitive::{Binary, Unary};
use crate::source::Span;
use crate::syntax::expr::{Expr, ExprKind};
use crate::syntax::lexer::{Keyword, Token};
use crate::value::Value;

const VALUE: &str = "`dough`, `knead(dough)`, `(bread, oven)`, `42` or `\"rye\"`";
const MINUS: Token = Token::Operator(Binary::Subtract);

impl Parser<'_> {
    pub(super) fn value(&mut self) -> Parsed<Expr> {
        self.operators(0)
    }

    /// Operands joined by operators that bind tighter than `loosest`.
    fn operators(&mut self, loosest: u8) -> Parsed<Expr> {
        let start = self.span;
        let mut left = self.operand()?;
        let mut compared = false;
        loop {
            // In `n<-1`, the two signs are not an arrow.
            let signs_touch = self.token == Token::Gets && self.spelling() == "<-";
            let operator = match self.token {
                Token::Operator(operator) => operator,
                _ if signs_touch => Binary::Less,
                _ => return Ok(left),
            };
            if operator.precedence() <= loosest {
                return Ok(left);
            }
            let compares = operator.precedence() == Binary::COMPARISON;
            if compares && compared {
                return Err(Diagnostic::new(self.span, "comparisons do not chain")
                    .help("join them with `&&`, as in `a < b && b < c`"));
            }
            compared = compares;
            self.extension(self.span, "operators");
            if signs_touch {
                self.split(MINUS);
            } else {
                self.advance();
            }
            let right = self.operators(operator.precedence())?;
            left =
                Expr::new(ExprKind::Binary(operator), vec![left, right], start.to(self.previous));
        }
    }

    fn operand(&mut self) -> Parsed<Expr> {
        let start = self.span;
        let (kind, operands) = match self.token {
            MINUS if self.peek() == Token::Number => {
                self.advance();
                (self.number(start, "-")?, vec![])
            }
            MINUS | Token::Mark(b'!') => {
                let operator = if self.token == MINUS { Unary::Negate } else { Unary::Not };
                self.advance();
                (ExprKind::Unary(operator), vec![self.nested(Self::operand)?])
            }
            Token::Number => (self.number(start, "")?, vec![]),
            Token::Text => (self.text_literal()?, vec![]),
            Token::Keyword(Keyword::Truth(truth)) => {
                self.advance();
                (ExprKind::Constant(Value::Bool(truth)), vec![])
            }
            Token::Mark(b'(') => {
                self.advance();
                let mut parts = self.operands()?;
                match parts.len() {
                    0 => (ExprKind::Constant(Value::Unit), parts),
                    1 => return Ok(parts.remove(0)),
                    _ => (ExprKind::Tuple, parts),
                }
            }
            Token::Name => self.variable_or_operation()?,
            _ => return Err(self.expected("a value", VALUE)),
        };
        let span = start.to(self.previous);
        match kind {
            ExprKind::Tuple | ExprKind::Constant(Value::Unit) => self.extension(span, "tuples"),
            ExprKind::Constant(_) | ExprKind::Unary(_) => self.extension(span, "data"),
            _ => {}
        }
        if self.at('.') && self.peek() == Token::Number {
            let error = Diagnostic::new(self.span, "a value cannot be followed by `.`");
            return Err(error.help(match kind {
                ExprKind::Constant(Value::Int(_)) => "numbers are whole; count in a smaller unit",
                _ => "take a tuple apart with a pattern: `let (first, second) = value;`",
            }));
        }
        Ok(Expr::new(kind, operands, span))
    }

    fn operands(&mut self) -> Parsed<Vec<Expr>> {
        if self.eat_mark(')') {
            return Ok(vec![]);
        }
        self.nested(|parser| parser.list(')', VALUE, Self::value))
    }

    fn variable_or_operation(&mut self) -> Parsed<(ExprKind, Vec<Expr>)> {
        let is_text = self.at_word("text");
        let name = self.word();
        if !self.eat_mark('(') {
            return Ok((ExprKind::Var(self.lookup(name)), vec![]));
        }
        let operands = self.operands()?;
        match (is_text, operands.len()) {
            (false, _) => Ok((ExprKind::Apply(name.symbol), operands)),
            (true, 1) => Ok((ExprKind::Unary(Unary::Text), operands)),
            (true, _) => {
                Err(Diagnostic::new(name.span.to(self.previous), "`text` takes one value")
                    .help("join several with `++`, as in `text(a) ++ text(b)`"))
            }
        }
    }

    fn number(&mut self, start: Span, sign: &str) -> Parsed<ExprKind> {
        let number = format!("{sign}{}", self.spelling()).parse();
        let span = start.to(self.advance());
        number.map(|number| ExprKind::Constant(Value::Int(number))).map_err(|_| {
            Diagnostic::new(span, "integer overflow: this number does not fit in an Int")
                .help(format!("an Int is between {} and {}", i64::MIN, i64::MAX))
        })
    }

    fn text_literal(&mut self) -> Parsed<ExprKind> {
        // JSON forbids a bare tab, but there is only one thing that it can mean.
        let text = serde_json::from_str::<String>(&self.spelling().replace('\t', "\\t"));
        let span = self.advance();
        text.map(|text| ExprKind::Constant(text.into())).map_err(|_| {
            Diagnostic::new(span, "this text has a bad escape or a control character").help(
                r#"the escapes are JSON's: \" \\ \/ \b \f \n \r \t and \u with four hex digits"#,
            )
        })
    }
}
