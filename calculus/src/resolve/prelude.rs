//! The prelude's items, by name.

use std::sync::LazyLock;

use rustc_hash::FxHashMap;

use super::definitions::Namespace;
use crate::base::source::{FileId, PRELUDE};
use crate::syntax::ast::{self, Item};
use crate::syntax::{SyntaxTree, parse};

/// A test sees that it has no errors.
static TREE: LazyLock<SyntaxTree> =
    LazyLock::new(|| parse(FileId::PRELUDE, PRELUDE.text(), &mut Default::default()));

static ITEMS: LazyLock<FxHashMap<&str, (Namespace, Item<'static>)>> = LazyLock::new(|| {
    let mut items = FxHashMap::default();
    for item in ast::File(TREE.root()).items() {
        let namespace = match item {
            Item::StructItem(_) | Item::EnumItem(_) => Namespace::Data,
            Item::ProtocolItem(_) => Namespace::Protocol,
            Item::OperationItem(_) => Namespace::Operation,
            _ => Namespace::Process,
        };
        items.extend(item.name().map(|name| (name.0.text(), (namespace, item))));
        if let Item::EnumItem(variants) = item {
            let names = variants.variants().filter_map(ast::VariantDeclaration::name);
            items.extend(names.map(|name| (name.0.text(), (Namespace::Variant, item))));
        }
    }
    items
});

/// The item that declares a name. One that starts with `_` is the prelude's own.
pub(super) fn item(among: &[Namespace], name: &str, user: FileId) -> Option<Item<'static>> {
    let &(namespace, item) = ITEMS.get(name)?;
    (among.contains(&namespace) && (user == FileId::PRELUDE || !name.starts_with('_')))
        .then_some(item)
}

/// The prelude's types that the language itself cannot declare.
pub(super) const BUILT_IN_TYPES: [&str; 2] = ["Float", "List"];

/// The names of one kind that a program may use.
pub(super) fn names(namespace: Namespace) -> impl Iterator<Item = &'static str> {
    let declared =
        ITEMS.iter().filter(move |(name, it)| it.0 == namespace && !name.starts_with('_'));
    let built_in = BUILT_IN_TYPES.into_iter().filter(move |_| namespace == Namespace::Data);
    declared.map(|(name, _)| *name).chain(built_in)
}
