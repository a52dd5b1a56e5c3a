//! What each declared name means, in each file.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Resolver;
use super::prelude;
use super::tree::Name;
use crate::base::diagnostic::Diagnostic;
use crate::base::names::Symbol;
use crate::base::source::{FileId, Span};
use crate::syntax::Element;

/// Each kind of item has its names to itself, but for the rivals that [`Namespace::rival`] gives.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Namespace {
    Sort,
    /// Structs and enums.
    Data,
    Protocol,
    Operation,
    Variant,
    Process,
}

pub(super) const TYPES: &[Namespace] = &[Namespace::Sort, Namespace::Data];
/// In the order in which they are meant, where any of them could be.
pub(super) const CALLEES: &[Namespace] =
    &[Namespace::Operation, Namespace::Variant, Namespace::Process];

/// What one file declares and uses.
#[derive(Default)]
pub(super) struct Definitions {
    /// For each namespace, the index and the place of the first item of each name.
    declared: [FxHashMap<Symbol, (usize, Span)>; 6],
    /// What each name before `::` means. A file that could not be loaded is `None`.
    pub(super) modules: FxHashMap<Symbol, (Option<FileId>, Span)>,
    /// Names that a broken item may have declared. Using one is no further error.
    pub(super) broken: FxHashSet<Symbol>,
    pub(super) is_ordered: bool,
}

/// A name as it is used, and where to look for it.
#[derive(Clone, Copy)]
pub(super) struct Path {
    pub(super) name: Name,
    pub(super) place: Place,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Place {
    /// This file, and then the prelude.
    Here,
    File(FileId),
    /// A file that is missing, which has had its error.
    Nowhere,
}

impl Namespace {
    pub(super) fn word(self) -> &'static str {
        match self {
            Namespace::Sort => "sort",
            Namespace::Data => "type",
            Namespace::Protocol => "protocol",
            Namespace::Operation => "operation",
            Namespace::Variant => "variant",
            Namespace::Process => "process",
        }
    }

    pub(super) fn built_in(self) -> &'static [&'static str] {
        match self {
            Namespace::Sort | Namespace::Data => &["Int", "Bool", "Text"],
            Namespace::Protocol => &["end", "λ"],
            Namespace::Operation | Namespace::Variant => &["text"],
            Namespace::Process => &[],
        }
    }

    /// The other kind of item that is written in the same places, and so cannot share a name.
    fn rival(self) -> Namespace {
        match self {
            Namespace::Sort => Namespace::Data,
            Namespace::Data => Namespace::Sort,
            Namespace::Operation => Namespace::Variant,
            Namespace::Variant => Namespace::Operation,
            other => other,
        }
    }

    /// The kinds of a file's own item that hide one of this kind in the prelude.
    pub(super) fn hiders(self) -> &'static [Namespace] {
        match self {
            Namespace::Sort | Namespace::Data => TYPES,
            Namespace::Protocol => &[Namespace::Protocol],
            Namespace::Operation | Namespace::Variant | Namespace::Process => CALLEES,
        }
    }
}

impl Definitions {
    /// The first of these namespaces that has the name, and the item's index.
    #[inline]
    pub(super) fn get(&self, among: &[Namespace], symbol: Symbol) -> Option<(Namespace, usize)> {
        among.iter().find_map(|&it| Some((it, self.declared[it as usize].get(&symbol)?.0)))
    }

    pub(super) fn symbols(&self, namespace: Namespace) -> impl Iterator<Item = Symbol> {
        self.declared[namespace as usize].keys().copied()
    }
}

impl Resolver<'_> {
    /// The prelude comes after the program's own files.
    pub(super) fn definitions(&self, file: FileId) -> &Definitions {
        &self.files[file.index().min(self.files.len() - 1)]
    }

    pub(super) fn definitions_mut(&mut self, file: FileId) -> &mut Definitions {
        let index = file.index().min(self.files.len() - 1);
        &mut self.files[index]
    }

    /// Enters an item under its name, and says whether that name was free.
    pub(super) fn declare(&mut self, namespace: Namespace, name: Name, index: usize) -> bool {
        let (spelling, kind) = (&self.names[name.symbol], namespace.word());
        let declared = &self.definitions(name.span.file).declared;
        let first =
            [namespace, namespace.rival()].map(|it| declared[it as usize].get(&name.symbol));
        let error = match first {
            _ if namespace.built_in().contains(&spelling) => {
                Diagnostic::new(name.span, format!("`{spelling}` is built in"))
                    .help(format!("give the {kind} another name"))
            }
            [Some(&(_, first)), _] | [_, Some(&(_, first))] => {
                Diagnostic::new(name.span, format!("the {kind} `{spelling}` is declared twice"))
                    .related(first, "first declared here")
                    .help("remove one of them, or rename it")
            }
            [None, None] => {
                let declared = &mut self.definitions_mut(name.span.file).declared;
                declared[namespace as usize].insert(name.symbol, (index, name.span));
                return true;
            }
        };
        self.errors.report(name.span, || error);
        false
    }

    /// The name `token`, which is in `node` or is all of it.
    #[inline]
    pub(super) fn path(&mut self, node: Element<'_>, token: Element<'_>) -> Path {
        let name = self.name(token);
        match node.module() {
            None => Path { name, place: Place::Here },
            Some(module) => Path {
                name: Name { span: module.span.to(token.span), ..name },
                place: self.module(module),
            },
        }
    }

    fn module(&mut self, token: Element<'_>) -> Place {
        let name = self.name(token);
        match self.definitions(name.span.file).modules.get(&name.symbol) {
            Some(&(file, _)) => file.map_or(Place::Nowhere, Place::File),
            None if token.text() == "std" => Place::File(FileId::PRELUDE),
            None => {
                self.report_unknown_module(name);
                Place::Nowhere
            }
        }
    }

    /// The item that a name means, among those of some kinds.
    #[inline]
    pub(super) fn look(&mut self, among: &[Namespace], path: Path) -> Option<(Namespace, usize)> {
        let file = match path.place {
            Place::Here => path.name.span.file,
            Place::File(file) => file,
            Place::Nowhere => return None,
        };
        let found = self.definitions(file).get(among, path.name.symbol);
        let is_private = || {
            file == FileId::PRELUDE
                && path.name.span.file != file
                && self.names[path.name.symbol].starts_with('_')
        };
        found.filter(|_| !is_private()).or_else(|| self.look_in_the_prelude(among, path))
    }

    /// Only what a program mentions of the prelude is declared, so the rest costs it nothing.
    fn look_in_the_prelude(
        &mut self,
        among: &[Namespace],
        path: Path,
    ) -> Option<(Namespace, usize)> {
        let Name { symbol, span } = path.name;
        if !self.sees_prelude(among[0], path) {
            return None;
        } else if self.definitions(FileId::PRELUDE).get(among[0].hiders(), symbol).is_none() {
            let item = prelude::item(among, &self.names[symbol], span.file)?;
            self.declare_item(item);
        }
        let is_private = span.file != FileId::PRELUDE && self.names[symbol].starts_with('_');
        self.definitions(FileId::PRELUDE).get(among, symbol).filter(|_| !is_private)
    }

    pub(super) fn sees_prelude(&self, namespace: Namespace, path: Path) -> bool {
        let own = self.definitions(path.name.span.file);
        match path.place {
            _ if own.is_ordered => false,
            Place::Here => {
                own.get(namespace.hiders(), path.name.symbol).is_none()
                    && !own.broken.contains(&path.name.symbol)
            }
            place => place == Place::File(FileId::PRELUDE),
        }
    }

    /// As `look`, but it is an error to find nothing. `wanted` is what the error speaks of.
    #[inline]
    pub(super) fn find(
        &mut self,
        wanted: Namespace,
        among: &[Namespace],
        path: Path,
    ) -> Option<(Namespace, usize)> {
        let found = self.look(among, path);
        match found {
            Some((namespace, index)) if namespace == self.within => self.references.push(index),
            Some(_) => {}
            None => self.report_undeclared(wanted, path),
        }
        found
    }
}
