//! An `ordered` file may hold only what the paper's calculus has.

use super::Resolver;
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::syntax::ast::{self, Item};
use crate::syntax::{Element, Kind};

pub(super) fn beyond_the_paper(span: Span, what: &str) -> Diagnostic {
    Diagnostic::new(span, format!("an `ordered` file cannot use {what}"))
        .note("`ordered;` selects the paper's calculus exactly: no tuples, data, choice or loops")
        .help("remove `ordered;` from the top of the file")
}

/// The place and the name of the extension that an element is, if it is one.
#[inline]
fn extension(element: Element<'_>) -> Option<(Span, &'static str)> {
    let tuple =
        |parts: usize| (parts != 1 && element.is_whole()).then_some((element.span, "tuples"));
    match element.kind {
        Kind::TupleType => tuple(ast::TupleType(element).parts().count()),
        Kind::TuplePattern => tuple(ast::TuplePattern(element).parts().count()),
        Kind::Tuple => tuple(ast::Tuple(element).parts().count()),
        Kind::TypeName if matches!(element.text(), "Int" | "Bool" | "Text") => {
            Some((element.span, "data"))
        }
        Kind::Apply if ast::Apply(element).callee()?.0.text() == "text" => {
            Some((element.span, "data"))
        }
        Kind::StructItem | Kind::EnumItem => Some((element.opening(), "data")),
        Kind::UseItem | Kind::Module => Some((element.opening(), "other files")),
        Kind::TypeParameter | Kind::AppliedType | Kind::AppliedProtocol => {
            Some((element.span, "generics"))
        }
        Kind::FunctionType | Kind::Closure => Some((element.span, "functions")),
        Kind::MatchKeyword => Some((element.span, "`match`")),
        Kind::ForwardKeyword => Some((element.span, "`forward`")),
        Kind::MirrorKeyword => Some((element.span, "`mirror`")),
        Kind::Discard => Some((element.span, "a call with more after it")),
        Kind::Finish => Some((element.span, "a block with no result")),
        Kind::TryKeyword => Some((element.span, "`try`")),
        Kind::RaceKeyword => Some((element.span, "`race`")),
        Kind::UndoKeyword => Some((element.span, "`undo`")),
        Kind::RetryKeyword => Some((element.span, "`retry`")),
        Kind::BackoffKeyword => Some((element.span, "`backoff`")),
        Kind::TimeoutKeyword => Some((element.span, "`timeout`")),
        Kind::Decimal
        | Kind::Duration
        | Kind::List
        | Kind::StructValue
        | Kind::Fields
        | Kind::VariantPattern
        | Kind::StructPattern
        | Kind::ListPattern
        | Kind::LiteralPattern
        | Kind::Number
        | Kind::Text
        | Kind::True
        | Kind::False
        | Kind::Prefix => Some((element.span, "data")),
        Kind::Chain => {
            let sign = element.children().find(|child| child.kind.operator().is_some())?;
            Some((sign.span, "operators"))
        }
        Kind::Choice => Some((ast::Choice(element).opening(), "choice")),
        Kind::Pick | Kind::Case => Some((element.opening(), "choice")),
        Kind::If => Some((element.opening(), "`if`")),
        Kind::OperationBody => Some((element.opening(), "an operation with a body")),
        _ => None,
    }
}

fn first_extension(element: Element<'_>) -> Option<(Span, &'static str)> {
    extension(element).or_else(|| match element.kind {
        kind if kind == Kind::Skipped || !kind.is_node() => None,
        _ => deep(|| element.children().find_map(first_extension)),
    })
}

impl Resolver<'_> {
    /// Reports the first extension in an item.
    pub(super) fn keep_to_the_paper(&mut self, item: Item<'_>) {
        if let Some((span, what)) = first_extension(item.element()) {
            self.errors.report(span, || beyond_the_paper(span, what));
        }
    }
}
