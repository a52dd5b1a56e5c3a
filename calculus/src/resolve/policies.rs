//! What declarations say about failure: an operation's `retry`, `backoff` and `timeout`, and a
//! sort's `undo`.

use std::time::Duration;

use super::Resolver;
use super::definitions::{Namespace, Place};
use super::tree::{ExprKind, Undo};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::core::checked::Policy;
use crate::core::value::Value;
use crate::syntax::{Element, Kind, ast};

impl Resolver<'_> {
    pub(super) fn policy(&mut self, item: ast::OperationItem<'_>) -> Policy {
        let (mut policy, mut given) = (Policy::default(), Vec::<Element<'_>>::new());
        let has_a_value = item.body().is_some_and(|body| body.value().is_some());
        for setting in item.settings().filter(|it| it.0.is_whole()) {
            let (Some(keyword), span) = (setting.0.children().next(), setting.0.span) else {
                continue;
            };
            let word = keyword.text();
            if has_a_value {
                self.errors.report(span, || {
                    Diagnostic::new(
                        span,
                        format!("an operation whose body is a value takes no `{word}`"),
                    )
                    .note("it counts as the separate calls in it")
                    .help("move this to the operations that it calls")
                });
                return policy;
            } else if let Some(first) = given.iter().find(|it| it.kind == keyword.kind) {
                self.errors.report(span, || {
                    Diagnostic::new(span, format!("`{word}` is given twice"))
                        .related(first.span, "first given here")
                        .help("remove one of the two")
                });
                continue;
            }
            given.push(keyword);
            let Some(amount) = self.amount(keyword, setting.value()) else { continue };
            match (keyword.kind, u32::try_from(amount)) {
                (Kind::BackoffKeyword, _) => policy.backoff = Duration::from_millis(amount),
                (Kind::TimeoutKeyword, Ok(0)) => self.refuse(
                    span,
                    "with a `timeout` of zero, every attempt would fail",
                    "give it longer, or leave `timeout` out for no limit",
                ),
                (Kind::TimeoutKeyword, _) => policy.timeout = Some(Duration::from_millis(amount)),
                // The attempts, which are one more, are counted in 32 bits.
                (_, Ok(retries)) if retries < u32::MAX => policy.retries = retries,
                _ => self.refuse(
                    span,
                    "this is too many attempts to count",
                    &format!("`retry` is at most {}", u32::MAX - 1),
                ),
            }
        }
        let place = |kind| given.iter().find(|it| it.kind == kind).map(|it| it.span);
        if let (Some(span), None) = (place(Kind::BackoffKeyword), place(Kind::RetryKeyword))
            && item.0.is_whole()
        {
            self.refuse(
                span,
                "`backoff` is the wait between attempts, but there is only one",
                "allow more, as in `retry 3 backoff 100ms`",
            );
        }
        policy
    }

    /// The number after `keyword`. `None` after an error.
    fn amount(&mut self, keyword: Element<'_>, written: Option<ast::Value<'_>>) -> Option<u64> {
        let (written, is_count) = (written?, keyword.kind == Kind::RetryKeyword);
        let span = written.element().span;
        match written {
            ast::Value::Number(_) => {}
            ast::Value::Duration(_) if !is_count => {}
            _ if is_count => {
                let help = "write how many attempts may follow the first, as in `retry 3`";
                self.refuse(span, "`retry` takes a whole number, written out", help);
                return None;
            }
            _ => {
                let word = keyword.text();
                let message = format!("`{word}` takes one duration, written out");
                self.refuse(span, &message, &format!("write it like `{word} 1500ms`"));
                return None;
            }
        }
        match self.value(written).kind {
            ExprKind::Literal(Value::Int(amount)) => amount.try_into().ok(),
            _ => None,
        }
    }

    fn refuse(&mut self, span: Span, message: &str, help: &str) {
        self.errors.report(span, || Diagnostic::new(span, message).help(help));
    }

    pub(super) fn undos(&mut self) {
        for (sort, written) in std::mem::take(&mut self.declarations.undos) {
            let Some(path) = self.callee_path(written.0) else { continue };
            let (span, operations) = (path.name.span, &[Namespace::Operation]);
            if path.place != Place::Nowhere
                && self.look(operations, path).is_none()
                && self.look(&[Namespace::Process], path).is_some()
            {
                let name = &self.names[path.name.symbol];
                let message = format!("`{name}` is a process, but an undo is an operation");
                let help = format!("declare it as `op {name}({}) -> ();`", &self.names[sort]);
                self.refuse(span, &message, &help);
            } else if let Some((_, index)) = self.find(Namespace::Operation, operations, path) {
                self.resolved.undos.push(Undo { sort, operation: index.into(), span });
            }
        }
    }
}
