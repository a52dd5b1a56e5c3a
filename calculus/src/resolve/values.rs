//! Values.

use super::Resolver;
use super::definitions::Namespace;
use super::tree::{Expr, ExprKind, Operand};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::core::primitive::Unary;
use crate::core::value::Value;
use crate::syntax::{Element, Kind, ast};

impl Resolver<'_> {
    /// A value that did not parse.
    pub(super) fn missing(&mut self, span: Span) -> Expr {
        self.damaged = true;
        Expr { kind: ExprKind::Missing, span }
    }

    /// The value that `parent` should hold.
    pub(super) fn value_in(&mut self, parent: Element<'_>, value: Option<ast::Value<'_>>) -> Expr {
        match value {
            Some(value) => self.value(value),
            None => self.missing(parent.span),
        }
    }

    pub(super) fn value(&mut self, value: ast::Value<'_>) -> Expr {
        let span = value.element().span;
        let kind = match value {
            ast::Value::Variable(name) => {
                let name = self.name(name.0);
                self.look_up(name).map_or(ExprKind::Missing, ExprKind::Local)
            }
            ast::Value::Number(digits) => self.number(digits.0.text(), span),
            ast::Value::Text(quoted) => self.text(quoted.0),
            ast::Value::True(_) => ExprKind::Literal(Value::Bool(true)),
            ast::Value::False(_) => ExprKind::Literal(Value::Bool(false)),
            _ if !value.element().is_whole() => return self.missing(span),
            ast::Value::Tuple(tuple) => {
                let whole = |parts| Expr { kind: ExprKind::Tuple(parts), span };
                return super::grouped_or(self.values(tuple.parts()), whole);
            }
            ast::Value::Apply(call) => self.application(call),
            ast::Value::Prefix(prefix) => self.prefix(prefix),
            ast::Value::Chain(chain) => deep(|| self.chain(chain)),
        };
        Expr { kind, span }
    }

    pub(super) fn values<'a>(&mut self, values: impl Iterator<Item = ast::Value<'a>>) -> Vec<Expr> {
        deep(|| values.map(|value| self.value(value)).collect())
    }

    fn application(&mut self, call: ast::Apply<'_>) -> ExprKind {
        let Some(callee) = call.callee() else { return self.missing(call.0.span).kind };
        let arguments = self.values(call.arguments());
        if callee.0.text() != "text" {
            let operation = self.refer(Namespace::Operation, callee.0);
            return ExprKind::Apply(operation.map(Into::into), arguments);
        }
        match <[Expr; 1]>::try_from(arguments) {
            Ok([only]) => ExprKind::Unary(Unary::Text, Box::new(only)),
            Err(arguments) => {
                self.errors.report(call.0.span, || {
                    Diagnostic::new(call.0.span, "`text` takes one value")
                        .help("join several with `++`, as in `text(a) ++ text(b)`")
                });
                ExprKind::Apply(None, arguments)
            }
        }
    }

    fn prefix(&mut self, prefix: ast::Prefix<'_>) -> ExprKind {
        let negates = prefix.0.child(Kind::Minus).is_some();
        match prefix.operand() {
            // The smallest Int can be written only with its sign.
            Some(ast::Value::Number(digits)) if negates => {
                self.number(&format!("-{}", digits.0.text()), prefix.0.span)
            }
            operand => {
                let operand = Box::new(deep(|| self.value_in(prefix.0, operand)));
                ExprKind::Unary(if negates { Unary::Negate } else { Unary::Not }, operand)
            }
        }
    }

    fn chain(&mut self, chain: ast::Chain<'_>) -> ExprKind {
        let mut operands = chain.operands();
        let first = self.value_in(chain.0, operands.next().map(|(_, first)| first));
        let operand = |(operator, value): (Option<_>, ast::Value<'_>)| {
            let span = chain.0.span.to(value.element().span);
            Some(Operand { operator: operator?, value: self.value(value), span })
        };
        let mut rest = Vec::with_capacity(chain.0.child_count().div_ceil(5));
        rest.extend(operands.filter_map(operand));
        ExprKind::Chain(Box::new(first), rest)
    }

    fn number(&mut self, digits: &str, span: Span) -> ExprKind {
        digits.parse().map(|number| ExprKind::Literal(Value::Int(number))).unwrap_or_else(|_| {
            self.errors.report(span, || {
                Diagnostic::new(span, "integer overflow: this number does not fit in an Int")
                    .help(format!("an Int is between {} and {}", i64::MIN, i64::MAX))
            });
            ExprKind::Missing
        })
    }

    fn text(&mut self, quoted: Element<'_>) -> ExprKind {
        // JSON forbids a bare tab, but there is only one thing that it can mean.
        let text = serde_json::from_str::<String>(&quoted.text().replace('\t', "\\t"));
        text.map(|text| ExprKind::Literal(text.into())).unwrap_or_else(|_| {
            self.errors.report(quoted.span, || {
                Diagnostic::new(quoted.span, "this text has a bad escape or a control character").help(
                    r#"the escapes are JSON's: \" \\ \/ \b \f \n \r \t and \u with four hex digits"#,
                )
            });
            ExprKind::Missing
        })
    }
}
