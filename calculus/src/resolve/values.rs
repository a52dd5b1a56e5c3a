//! Values.

use super::Resolver;
use super::definitions::{Namespace, Path, Place};
use super::tree::{Expr, ExprKind, Name, Operand};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::core::primitive::{Binary, Unary};
use crate::core::value::Value;
use crate::syntax::ast::{self, View};
use crate::syntax::{Element, Kind};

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
            ast::Value::Variable(name) => self.variable(name.0, name.0),
            ast::Value::Decimal(digits) => self.decimal(digits.0.text(), span),
            ast::Value::Number(digits) => self.number(digits.0.text(), span),
            ast::Value::Duration(token) => match self.duration(token.0) {
                Some(milliseconds) => ExprKind::Literal(Value::Int(milliseconds)),
                None => ExprKind::Missing,
            },
            ast::Value::Text(quoted) => self.text(quoted),
            ast::Value::True(_) => ExprKind::Literal(Value::Bool(true)),
            ast::Value::False(_) => ExprKind::Literal(Value::Bool(false)),
            _ if !value.element().is_whole() => return self.missing(span),
            ast::Value::Tuple(tuple) => {
                let whole = |parts| Expr { kind: ExprKind::Tuple(parts), span };
                return super::grouped_or(self.values(tuple.parts()), whole);
            }
            ast::Value::Apply(call) => match self.callee_path(call.0) {
                Some(path) => self.application(call.0, path),
                None => return self.missing(span),
            },
            ast::Value::Qualified(path) => match path.name() {
                Some(name) => self.variable(path.0, name.0),
                None => return self.missing(span),
            },
            ast::Value::List(list) => {
                ExprKind::List(self.values(list.items()), self.inferred(span))
            }
            ast::Value::StructValue(fields) => self.structure(fields),
            ast::Value::Fields(fields) => deep(|| self.fields(fields)),
            ast::Value::Closure(_) => self.misplaced_function(span),
            ast::Value::Prefix(prefix) => self.prefix(prefix),
            ast::Value::Chain(chain) => deep(|| self.chain(chain)),
        };
        Expr { kind, span }
    }

    pub(super) fn values<'a>(&mut self, values: impl Iterator<Item = ast::Value<'a>>) -> Vec<Expr> {
        deep(|| values.map(|value| self.value(value)).collect())
    }

    /// A variable or, failing that, a variant with no parts. `token` is in `node`, or is all of it.
    #[inline]
    pub(super) fn variable(&mut self, node: Element<'_>, token: Element<'_>) -> ExprKind {
        let path = self.path(node, token);
        match self.scope.meaning(path.name.symbol).filter(|_| path.place == Place::Here) {
            Some(local) if self.is_function(local) => self.misplaced_function(node.span),
            Some(local) => ExprKind::Local(self.mention(local)),
            None => self.lone_variant(path),
        }
    }

    fn lone_variant(&mut self, path: Path) -> ExprKind {
        match self.look(&[Namespace::Variant], path) {
            Some((_, index)) => return self.variant(index, vec![], path.name.span),
            None if path.place == Place::Here => self.report_unbound(path.name),
            None => self.report_undeclared(Namespace::Variant, path),
        }
        ExprKind::Missing
    }

    #[cold]
    fn misplaced_function(&mut self, span: Span) -> ExprKind {
        self.errors.report(span, || {
            Diagnostic::new(span, "a function cannot be stored, sent or returned")
                .help("call it, or give it directly to a process that has a `fn` parameter")
        });
        self.missing(span).kind
    }

    pub(super) fn is_text(&self, path: Path) -> bool {
        path.place == Place::Here && &self.names[path.name.symbol] == "text"
    }

    /// `node` holds the callee `path` and its arguments.
    pub(super) fn application(&mut self, node: Element<'_>, path: Path) -> ExprKind {
        let found = match self.function_variable(path) {
            Some(_) => self.report_function_in_a_value(path.name),
            None if self.is_text(path) => Some(None),
            None => self
                .find(Namespace::Operation, &[Namespace::Operation, Namespace::Variant], path)
                .map(Some),
        };
        let written = node.children().filter_map(ast::Value::of);
        match found {
            Some(found) => {
                let arguments = self.values(written);
                self.applied(found, arguments, node.span)
            }
            None => {
                let argument = |value| self.any_argument(value);
                ExprKind::Apply(None, deep(|| written.map(argument).collect()))
            }
        }
    }

    fn report_function_in_a_value<T>(&mut self, Name { symbol, span }: Name) -> Option<T> {
        let name = &self.names[symbol];
        self.errors.report(span, || {
            Diagnostic::new(
                span,
                format!("`{name}` may be a process, so it cannot be called inside a value"),
            )
            .help(format!("name its result first: `let y = {name}(…);`"))
        });
        None
    }

    /// Applies an operation, a variant or, with neither, `text`.
    pub(super) fn applied(
        &mut self,
        callee: Option<(Namespace, usize)>,
        arguments: Vec<Expr>,
        span: Span,
    ) -> ExprKind {
        match callee {
            Some((Namespace::Variant, index)) => self.variant(index, arguments, span),
            Some((kind, index)) => {
                let is_generic = self.declarations.outline(kind, index).type_parameters > 0;
                ExprKind::Apply(
                    Some((index.into(), is_generic.then(|| self.inferred(span)))),
                    arguments,
                )
            }
            None => match <[Expr; 1]>::try_from(arguments) {
                Ok([only]) => ExprKind::Unary(Unary::Text, Box::new(only), None),
                Err(arguments) => {
                    self.errors.report(span, || {
                        Diagnostic::new(span, "`text` takes one value")
                            .help("join several with `++`, as in `text(a) ++ text(b)`")
                    });
                    ExprKind::Apply(None, arguments)
                }
            },
        }
    }

    fn fields(&mut self, fields: ast::Fields<'_>) -> ExprKind {
        let whole = self.value_in(fields.0, fields.whole());
        let access = |token: ast::FieldName<'_>| (self.name(token.0), self.inferred(token.0.span));
        ExprKind::Fields(Box::new(whole), fields.names().map(access).collect())
    }

    fn prefix(&mut self, prefix: ast::Prefix<'_>) -> ExprKind {
        let negates = prefix.0.child(Kind::Minus).is_some();
        match prefix.operand() {
            // The smallest Int can be written only with its sign.
            Some(ast::Value::Number(digits)) if negates => {
                self.number(&format!("-{}", digits.0.text()), prefix.0.span)
            }
            Some(ast::Value::Decimal(digits)) if negates => {
                self.decimal(&format!("-{}", digits.0.text()), prefix.0.span)
            }
            Some(ast::Value::Duration(token)) if negates => match self.duration(token.0) {
                Some(milliseconds) => ExprKind::Literal(Value::Int(-milliseconds)),
                None => ExprKind::Missing,
            },
            operand => {
                let operand = Box::new(deep(|| self.value_in(prefix.0, operand)));
                match negates {
                    true => {
                        ExprKind::Unary(Unary::Negate, operand, Some(self.inferred(prefix.0.span)))
                    }
                    false => ExprKind::Unary(Unary::Not, operand, None),
                }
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
        let is_test = rest.first().is_none_or(|first| Binary::is_test(first.operator));
        ExprKind::Chain(Box::new(first), rest, (!is_test).then(|| self.inferred(chain.0.span)))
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

    fn decimal(&mut self, digits: &str, span: Span) -> ExprKind {
        if let Some(number) = digits.parse().ok().filter(|number: &f64| number.is_finite()) {
            return ExprKind::Literal(Value::Float(number));
        }
        self.errors.report(span, || {
            Diagnostic::new(span, "this number is too large for a Float")
                .help(format!("a Float is at most {:e}", f64::MAX))
        });
        ExprKind::Missing
    }

    fn text(&mut self, quoted: ast::Text<'_>) -> ExprKind {
        quoted.decoded().map(|text| ExprKind::Literal(text.into())).unwrap_or_else(|| {
            self.errors.report(quoted.0.span, || {
                Diagnostic::new(quoted.0.span, "this text has a bad escape or a control character").help(
                    r#"the escapes are JSON's: \" \\ \/ \b \f \n \r \t and \u with four hex digits"#,
                )
            });
            ExprKind::Missing
        })
    }
}
