//! Syntax to names: each name is tied to what it means, and each literal is read.
//!
//! This stage knows nothing of types. What is broken or undeclared becomes a `Missing` part or a
//! hole, about which later stages say nothing more.

mod definitions;
mod graph;
mod items;
mod paper;
mod protocols;
mod scope;
mod terms;
pub(crate) mod tree;
mod values;

use rustc_hash::FxHashSet;

use self::definitions::{Definitions, Namespace};
use self::scope::Scope;
use self::tree::{Name, Resolved};
use crate::base::diagnostic::{Diagnostic, Diagnostics};
use crate::base::names::{Names, Symbol};
use crate::base::recent::Recent;
use crate::syntax::{Element, SyntaxTree, ast};

struct Resolver<'a> {
    names: &'a mut Names,
    /// Equal words mostly share one token, so the address of its text finds its symbol.
    symbols: Recent<(usize, Symbol)>,
    definitions: Definitions,
    scope: Scope,
    resolved: Resolved,
    /// The kind of the item at hand, and the items of that kind to which it refers.
    within: Namespace,
    references: Vec<usize>,
    /// Whether a part of the item at hand is missing.
    damaged: bool,
    errors: &'a mut Diagnostics,
}

pub(crate) fn resolve(
    syntax: &SyntaxTree,
    names: &mut Names,
    errors: &mut Diagnostics,
) -> Resolved {
    let bytes = syntax.root().span.range().len();
    let mut resolver = Resolver {
        definitions: Definitions::new(),
        scope: Scope::default(),
        names,
        symbols: Recent::for_text(bytes),
        resolved: Resolved::new(syntax.depth, bytes),
        within: Namespace::Sort,
        references: vec![],
        damaged: false,
        errors,
    };
    resolver.file(ast::File(syntax.root()));
    resolver.resolved
}

impl Resolver<'_> {
    #[inline]
    fn name(&mut self, token: Element<'_>) -> Name {
        let address = token.text().as_ptr().addr();
        let symbol = match self.symbols.slot(address) {
            &mut Some((known, symbol)) if known == address => symbol,
            slot => slot.insert((address, self.names.intern(token.text()))).1,
        };
        Name { symbol, span: token.span }
    }

    fn refuse_repeated_labels(&mut self, labels: impl Iterator<Item = Name>) {
        let mut seen = FxHashSet::default();
        for Name { symbol, span } in labels.filter(|label| !seen.insert(label.symbol)) {
            self.errors.report(span, || {
                Diagnostic::new(span, format!("the label `{}` appears twice", &self.names[symbol]))
                    .help("remove one of the two arms, or rename it")
            });
        }
    }
}

/// A tuple of the parts, unless there is just one, which its brackets only group.
fn grouped_or<T>(parts: Vec<T>, tuple: impl FnOnce(Vec<T>) -> T) -> T {
    match <[T; 1]>::try_from(parts) {
        Ok([only]) => only,
        Err(parts) => tuple(parts),
    }
}
