//! Syntax to names: each name is tied to what it means, and each literal is read.
//!
//! This stage knows nothing of types. What is broken or undeclared becomes a `Missing` part or a
//! hole, about which later stages say nothing more.

mod attempts;
mod calls;
mod data;
mod declarations;
mod definitions;
mod durations;
pub(crate) mod graph;
mod items;
mod paper;
mod patterns;
mod policies;
mod prelude;
mod protocols;
mod scope;
mod terms;
pub(crate) mod tree;
mod types;
mod undeclared;
mod values;

use rustc_hash::{FxHashMap, FxHashSet};

use self::declarations::Declarations;
use self::definitions::{Definitions, Namespace};
use self::scope::Scope;
use self::terms::Tally;
use self::tree::{Inferred, InferredAt, Local, Name, Resolved, TypeParameter};
use crate::base::diagnostic::{Diagnostic, Diagnostics};
use crate::base::names::{Names, Symbol};
use crate::base::recent::Recent;
use crate::base::source::{FileId, Source, Span};
use crate::load::Files;
use crate::syntax::{Element, ast};

struct Resolver<'a> {
    names: &'a mut Names,
    /// Equal words mostly share one token, so the address of its text finds its symbol.
    symbols: Recent<(usize, Symbol)>,
    sources: &'a [Source],
    used: &'a FxHashMap<Span, FileId>,
    files: Vec<Definitions>,
    declarations: Declarations<'a>,
    fields_left_out: usize,
    resolved: Resolved,
    errors: &'a mut Diagnostics,

    // The item at hand.
    /// Its kind, and the items of that kind to which it refers.
    within: Namespace,
    references: Vec<usize>,
    /// Its type parameters, and the first of them.
    generics: FxHashMap<Symbol, TypeParameter>,
    family: Option<TypeParameter>,
    /// Whether a part of it is missing.
    damaged: bool,
    scope: Scope,
    /// The variables that the innermost closure has mentioned, inside one.
    mentioned: Option<Vec<Local>>,
    in_an_arm: bool,
    tally: Tally,
}

pub(crate) fn resolve(files: &Files, names: &mut Names, errors: &mut Diagnostics) -> Resolved {
    let bytes = files.sources.iter().map(|source| source.text().len()).sum();
    let depth = files.trees.iter().map(|tree| tree.depth).fold(0, usize::max);
    let mut resolver = Resolver {
        names,
        symbols: Recent::for_text(bytes),
        sources: &files.sources,
        used: &files.used,
        files: (0..=files.trees.len()).map(|_| Definitions::default()).collect(),
        declarations: Declarations::default(),
        fields_left_out: 0,
        resolved: Resolved::new(depth, bytes),
        errors,
        within: Namespace::Sort,
        references: vec![],
        generics: FxHashMap::default(),
        family: None,
        damaged: false,
        scope: Scope::default(),
        mentioned: None,
        in_an_arm: false,
        tally: Tally::default(),
    };
    files.trees.iter().for_each(|tree| resolver.declare_file(ast::File(tree.root())));
    resolver.items();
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

    /// A place for the checker to say what it infers here.
    fn inferred(&mut self, span: Span) -> Inferred {
        self.resolved.inferred.push(InferredAt { span, family: self.family })
    }

    /// Says whether any is repeated.
    fn refuse_repeats(&mut self, kind: &str, names: impl Iterator<Item = Name>) -> bool {
        let (mut seen, mut is_repeated) = (FxHashSet::default(), false);
        for Name { symbol, span } in names.filter(|name| !seen.insert(name.symbol)) {
            is_repeated = true;
            self.errors.report(span, || {
                let two = if kind == "label" { "the two arms" } else { "the two" };
                Diagnostic::new(span, format!("the {kind} `{}` appears twice", &self.names[symbol]))
                    .help(format!("remove one of {two}, or rename it"))
            });
        }
        is_repeated
    }
}

/// A tuple of the parts, unless there is just one, which its brackets only group.
fn grouped_or<T>(parts: Vec<T>, tuple: impl FnOnce(Vec<T>) -> T) -> T {
    match <[T; 1]>::try_from(parts) {
        Ok([only]) => only,
        Err(parts) => tuple(parts),
    }
}
