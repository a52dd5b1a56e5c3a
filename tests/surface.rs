//! The shape of the code: its public API, so that a break shows in a diff.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use quote::ToTokens;
use syn::{Attribute, Fields, ImplItem, Item, TraitItem, UseTree, Visibility};

pub(crate) fn sources(folder: &Path) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let files = entries.flat_map(|path| if path.is_dir() { sources(&path) } else { vec![path] });
    files.filter(|path| path.extension().is_some_and(|kind| kind == "rs")).collect()
}

pub(crate) fn items(file: &Path) -> Vec<Item> {
    syn::parse_file(&std::fs::read_to_string(file).unwrap()).unwrap().items
}

fn text(tokens: &impl ToTokens) -> String {
    let tidy = [
        (" :: ", "::"),
        (" :", ":"),
        (" ,", ","),
        (" (", "("),
        ("& ", "&"),
        (" <", "<"),
        ("< ", "<"),
        (" >", ">"),
        ("# ", "#"),
        (",)", ")"),
    ];
    let text = tidy
        .iter()
        .fold(tokens.to_token_stream().to_string(), |text, (from, to)| text.replace(from, to));
    text.replace("->(", "-> (").replace("(mut self", "(self")
}

fn is_shown(visibility: &Visibility, attributes: &[Attribute]) -> bool {
    matches!(visibility, Visibility::Public(_)) && !is_hidden(attributes)
}

fn is_hidden(attributes: &[Attribute]) -> bool {
    attributes.iter().any(|attribute| text(attribute) == "#[doc(hidden)]")
}

/// The attributes that users can depend on.
fn promises(attributes: &[Attribute]) -> String {
    let kept = attributes.iter().filter(|attribute| {
        ["derive", "non_exhaustive"].iter().any(|name| attribute.path().is_ident(name))
    });
    kept.map(|attribute| format!(" {}", text(attribute))).collect()
}

fn fields(fields: &Fields, all_public: bool) -> String {
    let field = |field: &syn::Field| match &field.ident {
        _ if !all_public && !is_shown(&field.vis, &field.attrs) => None,
        Some(name) => Some(format!("{name}: {}", text(&field.ty))),
        None => Some(text(&field.ty)),
    };
    let shown: Vec<String> = fields.iter().filter_map(field).collect();
    if shown.is_empty() { String::new() } else { format!(" {{ {} }}", shown.join(", ")) }
}

fn exported(tree: &UseTree) -> Vec<String> {
    match tree {
        UseTree::Path(path) => exported(&path.tree),
        UseTree::Group(group) => group.items.iter().flat_map(exported).collect(),
        leaf => vec![text(leaf)],
    }
}

/// The name that an item belongs to, and a line for each thing that it makes public.
fn describe(item: &Item) -> Option<(String, Vec<String>)> {
    Some(match item {
        Item::Struct(it) if is_shown(&it.vis, &it.attrs) => (
            text(&it.ident),
            vec![format!(
                "struct{}{}{}",
                text(&it.generics),
                fields(&it.fields, false),
                promises(&it.attrs)
            )],
        ),
        Item::Enum(it) if is_shown(&it.vis, &it.attrs) => {
            let variants = it.variants.iter().map(|case| {
                format!(
                    "variant {}{}{}",
                    case.ident,
                    fields(&case.fields, true),
                    promises(&case.attrs)
                )
            });
            (
                text(&it.ident),
                variants
                    .chain([format!("enum{}{}", text(&it.generics), promises(&it.attrs))])
                    .collect(),
            )
        }
        Item::Trait(it) if is_shown(&it.vis, &it.attrs) => {
            let types = it.items.iter().filter_map(|item| {
                if let TraitItem::Type(ty) = item {
                    Some(format!("type {}", ty.ident))
                } else {
                    None
                }
            });
            (
                text(&it.ident),
                types
                    .chain([format!("trait{}: {}", text(&it.generics), text(&it.supertraits))])
                    .collect(),
            )
        }
        Item::Type(it) if is_shown(&it.vis, &it.attrs) => {
            (text(&it.ident), vec![format!("type = {}", text(&it.ty))])
        }
        Item::Fn(it) if is_shown(&it.vis, &it.attrs) => (text(&it.sig.ident), vec![text(&it.sig)]),
        Item::Const(it) if is_shown(&it.vis, &it.attrs) => {
            ("limits".to_owned(), vec![format!("const {}: {}", it.ident, text(&it.ty))])
        }
        Item::Impl(it) if !is_hidden(&it.attrs) => {
            let owner = text(&it.self_ty).split('<').next()?.to_owned();
            let member = |member: &ImplItem| match member {
                ImplItem::Fn(it) if is_shown(&it.vis, &it.attrs) => Some(text(&it.sig)),
                ImplItem::Const(it) if is_shown(&it.vis, &it.attrs) => {
                    Some(format!("const {}: {}", it.ident, text(&it.ty)))
                }
                _ => None,
            };
            let implemented = it.trait_.iter().map(|(path, _)| format!("impl {}", text(path)));
            (owner, implemented.chain(it.items.iter().filter_map(member)).collect())
        }
        _ => return None,
    })
}

/// What the crate at `root` exports, as defined in the crates at `homes`.
fn api(root: &str, homes: &[&str]) -> String {
    let uses =
        items(&Path::new(root).join("src/lib.rs")).into_iter().filter_map(|item| match item {
            Item::Use(it) if is_shown(&it.vis, &it.attrs) => Some(exported(&it.tree)),
            _ => None,
        });
    let mut api: BTreeMap<String, BTreeSet<String>> =
        uses.flatten().map(|name| (name, BTreeSet::new())).collect();
    for file in homes.iter().flat_map(|home| sources(&Path::new(home).join("src"))) {
        let items = items(&file);
        // A private type may share its name with a public one in another file.
        let is_private = |name: &str| {
            items.iter().any(|item| matches!(item, Item::Struct(it) if it.ident == name && !is_shown(&it.vis, &[])))
        };
        for (name, lines) in items.iter().filter_map(describe).filter(|(name, _)| !is_private(name))
        {
            api.entry(name).and_modify(|known| known.extend(lines));
        }
    }
    api.into_iter()
        .map(|(name, lines)| {
            lines.into_iter().fold(format!("\n{name}\n"), |all, line| format!("{all}    {line}\n"))
        })
        .collect()
}

#[test]
fn the_public_api() {
    insta::assert_snapshot!("cornering", api(".", &["calculus", "runtime"]));
    insta::assert_snapshot!("cornering-draw", api("draw", &["draw"]));
    insta::assert_snapshot!("cornering-nats", api("nats", &["nats"]));
}

/// Every error must go into a `BoxError` with `?`, which the snapshot cannot show.
const _: () = {
    use cornering::*;
    const fn boxes<E: Into<BoxError>>() {}
    boxes::<BindError>();
    boxes::<Cause>();
    boxes::<Disagreement>();
    boxes::<EndpointError>();
    boxes::<Fault>();
    boxes::<LoadError>();
    boxes::<Mismatch>();
    boxes::<NoCell>();
    boxes::<NotAStream>();
    boxes::<ProgramError>();
    boxes::<ReadError>();
    boxes::<RewriteError>();
    boxes::<RunError>();
    boxes::<SendError<std::cell::Cell<i64>>>();
    boxes::<StartError>();
    boxes::<TooLarge>();
    boxes::<UnknownProcess>();
};

/// A program is shared between threads, and across `catch_unwind`, though it fills tables lazily.
const _: () = {
    const fn is_shared<T: Send + Sync + std::panic::UnwindSafe + std::panic::RefUnwindSafe>() {}
    is_shared::<cornering::Program>();
};
