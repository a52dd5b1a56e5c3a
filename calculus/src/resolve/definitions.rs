//! What each declared name means, and what was meant when a name is not found.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Resolver;
use super::tree::Name;
use crate::base::diagnostic::Diagnostic;
use crate::base::names::{Names, Symbol, closest};
use crate::base::source::Span;

/// Each kind of item has its names to itself.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Namespace {
    Sort,
    Protocol,
    Operation,
    Process,
}

pub(super) struct Definitions {
    /// For each namespace, the index and the place of the first item of each name.
    declared: [FxHashMap<Symbol, (usize, Span)>; 4],
    /// Names that a broken item may have declared. Using one is no further error.
    pub(super) broken: FxHashSet<Symbol>,
}

impl Namespace {
    fn word(self) -> &'static str {
        match self {
            Namespace::Sort => "sort",
            Namespace::Protocol => "protocol",
            Namespace::Operation => "operation",
            Namespace::Process => "process",
        }
    }

    fn built_in(self) -> &'static [&'static str] {
        match self {
            Namespace::Sort => &["Int", "Bool", "Text"],
            Namespace::Protocol => &["end", "λ"],
            Namespace::Operation => &["text"],
            Namespace::Process => &[],
        }
    }
}

impl Definitions {
    pub(super) fn new() -> Definitions {
        Definitions { declared: Default::default(), broken: FxHashSet::default() }
    }

    pub(super) fn has(&self, namespace: Namespace, symbol: Symbol) -> bool {
        self.declared[namespace as usize].contains_key(&symbol)
    }

    fn undeclared(&self, names: &Names, namespace: Namespace, used: Name) -> Diagnostic {
        let name = &names[used.symbol];
        let error =
            Diagnostic::new(used.span, format!("there is no {} `{name}`", namespace.word()));
        let (other, way_out, declaration) = match namespace {
            Namespace::Sort => (
                Namespace::Protocol,
                "a protocol takes no `>` or `<`, and is no type".to_owned(),
                format!("sort {name};"),
            ),
            Namespace::Protocol => (
                Namespace::Sort,
                format!("a sort needs a direction: `>{name}` or `<{name}`"),
                format!("protocol {name} = …;"),
            ),
            Namespace::Operation => (
                Namespace::Process,
                format!("a process is no value; run it with `let x <- ({name}(…)) in …`"),
                format!("op {name}(…) -> …;"),
            ),
            Namespace::Process => (
                Namespace::Operation,
                format!("an operation gives a value, which goes in square brackets: `[{name}(…)]`"),
                format!("proc {name}(…) {{ … }}"),
            ),
        };
        if self.has(other, used.symbol) || other.built_in().contains(&name) {
            return error.help(way_out);
        }
        let declared = self.declared[namespace as usize].keys().map(|&known| &names[known]);
        let likely = closest(name, declared.chain(namespace.built_in().iter().copied()));
        error.suggest(likely, format!("declare it: `{declaration}`"))
    }
}

impl Resolver<'_> {
    /// Enters an item under its name, and says whether that name was free.
    pub(super) fn declare(&mut self, namespace: Namespace, name: Name, index: usize) -> bool {
        let (spelling, kind) = (&self.names[name.symbol], namespace.word());
        let declared = &mut self.definitions.declared[namespace as usize];
        if namespace.built_in().contains(&spelling) {
            self.errors.report(name.span, || {
                Diagnostic::new(name.span, format!("`{spelling}` is built in"))
                    .help(format!("give the {kind} another name"))
            });
        } else if let Some(&(_, first)) = declared.get(&name.symbol) {
            self.errors.report(name.span, || {
                Diagnostic::new(name.span, format!("the {kind} `{spelling}` is declared twice"))
                    .related(first, "first declared here")
                    .help("remove one of them, or rename it")
            });
        } else {
            declared.insert(name.symbol, (index, name.span));
            return true;
        }
        false
    }

    /// The index of the item that a name means.
    pub(super) fn find(&mut self, namespace: Namespace, name: Name) -> Option<usize> {
        let Resolver { definitions, names, errors, .. } = self;
        let found = definitions.declared[namespace as usize].get(&name.symbol);
        if found.is_none() && !definitions.broken.contains(&name.symbol) {
            errors.report(name.span, || definitions.undeclared(names, namespace, name));
        }
        found.map(|&(index, _)| index)
    }
}
