//! Patterns.

use super::Resolver;
use super::definitions::Namespace;
use super::tree::{Binding, ExprKind, Pattern};
use crate::base::diagnostic::Diagnostic;
use crate::base::stack::deep;
use crate::core::value::Value;
use crate::syntax::ast;

impl Resolver<'_> {
    /// Only here does a name alone mean a variant.
    pub(super) fn arm_pattern(&mut self, written: Option<ast::Pattern<'_>>) -> Pattern {
        self.in_an_arm = true;
        let pattern = self.pattern(written);
        self.in_an_arm = false;
        pattern
    }

    /// A capitalised variable that its arm never uses is likely a variant that has been removed.
    pub(super) fn refuse_idle_capitals(&mut self, pattern: &Pattern) {
        pattern.for_each_local(&mut |local| {
            let Binding { name, is_mentioned, ref stated, .. } = self.resolved.locals[local];
            let spelling = &self.names[name.symbol];
            if spelling.starts_with(char::is_uppercase)
                && !(is_mentioned || stated.is_some() || self.damaged)
            {
                self.errors.report(name.span, || {
                    Diagnostic::new(name.span, format!("there is no variant `{spelling}`"))
                        .note("as a variable it would fit every value")
                        .help("name a variant of the enum, or write `_` for any value")
                });
            }
        });
    }

    pub(super) fn pattern(&mut self, written: Option<ast::Pattern<'_>>) -> Pattern {
        let missing = Pattern::Missing(vec![]);
        let (name, stated) = match written {
            Some(ast::Pattern::Binder(name)) if self.in_an_arm => {
                let path = self.path(name.0, name.0);
                if self.look(&[Namespace::Variant], path).is_some() {
                    return self.variant_pattern(path, vec![], name.0.span);
                } else if self.resembles_a_variant(path.name) {
                    self.damaged = true;
                    return missing;
                }
                (Some(name), None)
            }
            Some(ast::Pattern::Binder(name)) => (Some(name), None),
            Some(ast::Pattern::TypedBinder(it)) => (it.name(), Some(self.ty(it.ty()))),
            Some(other) if other.element().is_whole() => {
                return deep(|| self.compound(other)).unwrap_or(missing);
            }
            _ => (None, None),
        };
        name.map_or(missing, |name| {
            let name = self.name(name.0);
            Pattern::Bind(self.local(name, stated))
        })
    }

    fn patterns<'p>(&mut self, written: impl Iterator<Item = ast::Pattern<'p>>) -> Vec<Pattern> {
        written.map(|part| self.pattern(Some(part))).collect()
    }

    fn compound(&mut self, written: ast::Pattern<'_>) -> Option<Pattern> {
        let span = written.element().span;
        Some(match written {
            ast::Pattern::TuplePattern(tuple) => {
                super::grouped_or(self.patterns(tuple.parts()), Pattern::Tuple)
            }
            ast::Pattern::StructPattern(fields) => self.struct_pattern(fields),
            ast::Pattern::VariantPattern(variant) => {
                let (path, parts) = (self.callee_path(variant.0)?, self.patterns(variant.parts()));
                self.variant_pattern(path, parts, span)
            }
            ast::Pattern::ListPattern(list) => {
                let first = self.patterns(list.items());
                let in_an_arm = std::mem::replace(&mut self.in_an_arm, false);
                let rest = list.rest().map(|rest| match rest.pattern() {
                    None => Pattern::Bind(self.unwritten("_", rest.0.span)),
                    named => self.pattern(named),
                });
                self.in_an_arm = in_an_arm;
                Pattern::List(first, rest.map(Box::new), span)
            }
            ast::Pattern::LiteralPattern(literal) => match self.value(literal.value()?).kind {
                ExprKind::Literal(Value::Float(_)) => {
                    self.errors.report(span, || {
                        Diagnostic::new(span, "a Float cannot be a pattern")
                            .help("bind it, and compare it with `if`")
                    });
                    return None;
                }
                ExprKind::Literal(value) => Pattern::Literal(value, span),
                _ => return None,
            },
            ast::Pattern::Binder(_) | ast::Pattern::TypedBinder(_) => return None,
        })
    }
}
