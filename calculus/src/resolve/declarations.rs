//! Entering a file's items under their names. All come first, so that they may be in any order.

use super::Resolver;
use super::definitions::Namespace;
use super::tree::{CaseDef, DataDef, DataItem, Form, Name, VariantItem};
use crate::base::diagnostic::Diagnostic;
use crate::base::names::Symbol;
use crate::base::source::{FileId, Span};
use crate::syntax::ast::{self, Item};
use crate::syntax::{Element, Kind};

/// The items whose headers are whole, each with its name as the first file would write it.
#[derive(Default)]
pub(super) struct Declarations<'a> {
    /// Each sort that names an `undo`.
    pub(super) undos: Vec<(Symbol, ast::Undo<'a>)>,
    pub(super) data: Vec<Item<'a>>,
    pub(super) variants: Vec<CaseDef>,
    pub(super) protocols: Vec<(Name, ast::ProtocolItem<'a>)>,
    pub(super) operations: Vec<(Name, ast::OperationItem<'a>)>,
    pub(super) processes: Vec<(Name, ast::ProcessItem<'a>)>,
    /// What a use of each protocol, operation and process must know before the item is resolved.
    pub(super) outlines: [Vec<Outline>; 3],
}

#[derive(Default)]
pub(super) struct Outline {
    pub(super) type_parameters: usize,
    pub(super) parameters: usize,
    /// The positions of the parameters that take a function.
    pub(super) functions: Vec<usize>,
}

impl Declarations<'_> {
    pub(super) fn outline(&self, namespace: Namespace, index: usize) -> &Outline {
        &self.outlines[outline_of(namespace)][index]
    }
}

fn outline_of(namespace: Namespace) -> usize {
    usize::from(namespace != Namespace::Protocol) + usize::from(namespace == Namespace::Process)
}

impl<'a> Resolver<'a> {
    pub(super) fn declare_file(&mut self, file: ast::File<'a>) {
        for item in file.items() {
            self.declare_item(item);
            if self.definitions(file.0.span.file).is_ordered {
                self.keep_to_the_paper(item);
            }
        }
    }

    pub(super) fn declare_item(&mut self, item: Item<'a>) {
        let node = item.element();
        match item {
            Item::OrderedItem(_) => self.definitions_mut(node.span.file).is_ordered = true,
            Item::UseItem(it) => self.declare_module(it),
            Item::SortItem(sorts) => {
                for (name, undo) in sorts.sorts() {
                    let name = self.name(name.0);
                    if self.declare(Namespace::Sort, name, self.resolved.sorts.len()) {
                        let name = self.full_name(Namespace::Sort, name);
                        self.resolved.sorts.push(name);
                        self.declarations.undos.extend(undo.map(|undo| (name.symbol, undo)));
                    }
                }
            }
            Item::StructItem(_) | Item::EnumItem(_) => self.declare_data(item),
            Item::ProtocolItem(it) => {
                let name = self.enter(Namespace::Protocol, item, node.is_whole());
                self.declarations.protocols.extend(name.zip(Some(it)));
            }
            Item::OperationItem(it) => {
                let name =
                    self.enter(Namespace::Operation, item, node.is_whole() || it.body().is_some());
                self.declarations.operations.extend(name.zip(Some(it)));
            }
            Item::ProcessItem(it) => {
                let name =
                    self.enter(Namespace::Process, item, node.is_whole() || it.body().is_some());
                self.declarations.processes.extend(name.zip(Some(it)));
            }
            Item::Skipped(skipped) => self.excuse_names_in(skipped.0),
        }
    }

    fn enter(
        &mut self,
        namespace: Namespace,
        item: Item<'_>,
        header_is_whole: bool,
    ) -> Option<Name> {
        let name = self.name(item.name()?.0);
        if !header_is_whole {
            self.definitions_mut(name.span.file).broken.insert(name.symbol);
            return None;
        }
        let mut outline = Outline::default();
        for child in item.element().children() {
            outline.type_parameters += usize::from(child.kind == Kind::TypeParameter);
            if child.kind == Kind::Parameter {
                let is_function = child.child_kinds().any(|kind| kind == Kind::FunctionType);
                outline.functions.extend(is_function.then_some(outline.parameters));
                outline.parameters += 1;
            }
        }
        let outlines = &mut self.declarations.outlines[outline_of(namespace)];
        outlines.push(outline);
        let index = outlines.len() - 1;
        self.declare(namespace, name, index);
        Some(self.full_name(namespace, name))
    }

    /// `charge` in the first file, `pay::charge` in another, and `std::map` if the first hides it.
    fn full_name(&mut self, namespace: Namespace, name: Name) -> Name {
        let stem = match name.span.file {
            FileId::ROOT => return name,
            FileId::PRELUDE => {
                match self.definitions(FileId::ROOT).get(namespace.hiders(), name.symbol) {
                    Some(_) => "std",
                    None => return name,
                }
            }
            file => self.sources[file.index()].stem(),
        };
        let full = format!("{stem}::{}", &self.names[name.symbol]);
        Name { symbol: self.names.intern(&full), ..name }
    }

    /// Gives `Float` and `List` the full names that [`Names::of_prelude_type`] looks for.
    ///
    /// [`Names::of_prelude_type`]: crate::base::names::Names::of_prelude_type
    pub(super) fn note_hidden_types(&mut self) {
        for spelling in super::prelude::BUILT_IN_TYPES {
            if let Some(symbol) = self.names.find(spelling) {
                let span = Span { file: FileId::PRELUDE, ..Span::START };
                self.full_name(Namespace::Data, Name { symbol, span });
            }
        }
    }

    /// The names of its variants and fields are known at once, and their types later.
    fn declare_data(&mut self, item: Item<'a>) {
        let node = item.element();
        let Some(name) = item.name().filter(|_| node.is_whole()).map(|name| self.name(name.0))
        else {
            let declared = node.descendants().filter(|token| token.kind == Kind::Declared);
            let symbols: Vec<_> = declared.map(|token| self.names.intern(token.text())).collect();
            return self.definitions_mut(node.span.file).broken.extend(symbols);
        };
        let data = DataDef::new(self.resolved.data.len());
        self.declare(Namespace::Data, name, data.index());
        let (mut form, mut cases) = (Form::Enum, vec![]);
        if let Item::StructItem(it) = item {
            let fields: Vec<Name> =
                it.fields().filter_map(|it| it.name()).map(|it| self.name(it.0)).collect();
            self.refuse_repeats("field", fields.iter().copied());
            cases.push(VariantItem { name, arity: fields.len(), parts: vec![] });
            form = Form::Struct(fields.iter().map(|field| field.symbol).collect());
        } else if let Item::EnumItem(it) = item {
            for (variant, token) in it.variants().filter_map(|it| Some((it, it.name()?))) {
                let name = self.name(token.0);
                self.declare(Namespace::Variant, name, self.declarations.variants.len());
                self.declarations.variants.push(CaseDef { data, index: cases.len() as u32 });
                cases.push(VariantItem { name, arity: variant.parts().count(), parts: vec![] });
            }
        }
        let (name, generics) = (self.full_name(Namespace::Data, name), self.type_parameters(node));
        self.resolved.data.push(DataItem { name, generics, form, cases });
        self.declarations.data.push(item);
    }

    fn declare_module(&mut self, item: ast::UseItem<'_>) {
        let Some(path) = item.path() else { return };
        let (file, span) = (self.used.get(&path.0.span).copied(), path.0.span);
        let name = match item.alias() {
            Some(alias) => self.name(alias.0),
            None => {
                let written = path.decoded().unwrap_or_default();
                let stem = std::path::Path::new(&written).file_stem().unwrap_or_default();
                Name { symbol: self.names.intern(&stem.to_string_lossy()), span }
            }
        };
        let first = self.definitions_mut(span.file).modules.insert(name.symbol, (file, name.span));
        let spelling = self.names[name.symbol].escape_debug();
        let error = |message: String| {
            Diagnostic::new(name.span, message).help("give this one another name, with `as`")
        };
        let error = match first {
            _ if file.is_none() => return,
            Some((other, first)) if other != file => {
                error(format!("two files are used as `{spelling}`"))
                    .related(first, "first used here")
            }
            _ if &self.names[name.symbol] == "std" => {
                error("`std` is the name of the prelude".into())
            }
            _ if !Kind::is_a_name(&self.names[name.symbol]) => {
                error(format!("`{spelling}` cannot be written before `::`"))
            }
            _ => return,
        };
        self.errors.report(name.span, || error);
    }

    /// Any word that was skipped where a header could stand may have been a declaration.
    fn excuse_names_in(&mut self, skipped: Element<'_>) {
        let mut in_header = true;
        for token in skipped.children() {
            match token.kind {
                Kind::OpenRound | Kind::OpenSquare | Kind::OpenCurly | Kind::Equal => {
                    in_header = false;
                }
                Kind::Semicolon | Kind::CloseCurly => in_header = true,
                Kind::Word if in_header => {
                    let symbol = self.names.intern(token.text());
                    self.definitions_mut(token.span.file).broken.insert(symbol);
                }
                _ => {}
            }
        }
    }
}
