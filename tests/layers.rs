//! Which folders may use which.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use proc_macro2::{Delimiter, TokenStream, TokenTree};
use syn::Item;

use crate::surface::{items, sources};

type Imports = BTreeMap<String, BTreeSet<String>>;

/// The top-level modules that some code names. `depth` is how many `super`s lead to its crate's root.
fn modules_named(code: TokenStream, depth: usize) -> BTreeSet<String> {
    let is_colon = |token: &TokenTree| matches!(token, TokenTree::Punct(it) if it.as_char() == ':');
    let tokens: Vec<TokenTree> = code.into_iter().collect();
    let (mut named, mut climbed) = (BTreeSet::new(), 0);
    for (index, token) in tokens.iter().enumerate() {
        let follows =
            |word| matches!(&tokens[..index], [.., TokenTree::Ident(it), _] if it == word);
        let next = match &tokens[index + 1..] {
            [first, second, next, ..] if is_colon(first) && is_colon(second) => Some(next),
            _ => None,
        };
        match (token, next) {
            (TokenTree::Ident(word), Some(next)) if word == "crate" => named.extend(heads(next)),
            (TokenTree::Ident(word), Some(next)) if word == "super" => {
                climbed += 1;
                named.extend(heads(next).into_iter().filter(|_| climbed == depth));
            }
            // Paths in generated code start from the crate that it is generated for.
            (TokenTree::Group(_), _) if follows("quote") => {}
            (TokenTree::Group(group), _) => {
                named.extend(modules_named(group.stream(), depth + usize::from(follows("mod"))));
            }
            _ if is_colon(token) => {}
            _ => climbed = 0,
        }
    }
    named
}

/// The first word of a path, or of each path in braces.
fn heads(path: &TokenTree) -> Vec<String> {
    match path {
        TokenTree::Group(group) if group.delimiter() == Delimiter::Brace => {
            let tokens: Vec<TokenTree> = group.stream().into_iter().collect();
            let paths =
                tokens.split(|it| matches!(it, TokenTree::Punct(it) if it.as_char() == ','));
            paths.filter_map(<[_]>::first).flat_map(heads).collect()
        }
        word => vec![word.to_string()],
    }
}

/// For each top-level module of a crate, the others that it uses.
fn imports(home: &str) -> Imports {
    let (folder, mut imports) = (Path::new(home).join("src"), Imports::new());
    for file in sources(&folder) {
        let path = file.strip_prefix(&folder).unwrap().with_extension("");
        let parts: Vec<_> = path.iter().filter(|part| *part != "mod").collect();
        let module = parts[0].to_string_lossy().into_owned();
        let code = std::fs::read_to_string(&file).unwrap().parse().unwrap();
        let used = modules_named(code, parts.len()).into_iter().filter(|used| *used != module);
        imports.entry(module.clone()).or_default().extend(used);
    }
    imports.retain(|module, _| module != "lib" && module != "main");
    let modules: BTreeSet<String> = imports.keys().cloned().collect();
    for (module, used) in &mut imports {
        // What the root re-exports could come from anywhere, and so could hide a cycle.
        used.retain(|name| name != "super");
        let others: Vec<_> = used.difference(&modules).collect();
        assert!(others.is_empty(), "{home}/src/{module} takes {others:?} from the crate's root");
    }
    imports
}

/// The modules that are in a cycle, or that use one.
fn tangled(mut imports: Imports) -> Vec<String> {
    let is_base =
        |all: &Imports, module: &String| all[module].iter().all(|it| !all.contains_key(it));
    while let Some(base) = imports.keys().find(|module| is_base(&imports, module)).cloned() {
        imports.remove(&base);
    }
    imports.into_keys().collect()
}

#[test]
fn no_crates_modules_import_each_other_in_a_circle() {
    for home in ["calculus", "runtime", "macros", "draw", "nats", "cli"] {
        assert_eq!(tangled(imports(home)), [""; 0], "in {home}");
    }
}

#[test]
fn an_import_is_seen_however_it_is_written() {
    let named = |code: &str| Vec::from_iter(modules_named(code.parse().unwrap(), 2));
    assert_eq!(named("use crate::a::B; fn f() { crate::b::g() }"), ["a", "b"]);
    assert_eq!(named("use crate::{a, b::{C, D},\n c as e};"), ["a", "b", "c"]);
    assert_eq!(named("use super::own; use super::super::{a, b}; // crate::c"), ["a", "b"]);
    assert_eq!(named("mod m { use super::super::a; use super::super::super::b; }"), ["b"]);
    assert_eq!(named("pub(crate) fn f() { m!(crate::a::B) }"), ["a"]);

    let uses = |pairs: &[(&str, &str)]| -> Imports {
        pairs.iter().map(|&(from, to)| (from.to_owned(), [to.to_owned()].into())).collect()
    };
    assert_eq!(tangled(uses(&[("a", "b"), ("b", "a"), ("c", "d")])), ["a", "b"]);
}

fn may_use_only(home: &str, allowed: &[(&str, &[&str])]) {
    let (imports, allowed) = (imports(home), BTreeMap::from_iter(allowed.iter().copied()));
    assert!(imports.keys().eq(allowed.keys()), "{home} has {:?}", imports.keys());
    for (module, used) in imports {
        let strays: Vec<_> =
            used.iter().filter(|it| !allowed[&*module].contains(&&***it)).collect();
        assert!(strays.is_empty(), "{home}/src/{module} uses {strays:?}");
    }
}

#[test]
fn each_stage_of_the_calculus_sees_only_what_it_should() {
    may_use_only(
        "calculus",
        &[
            ("base", &[]),
            ("core", &["base"]),
            ("syntax", &["base", "core"]),
            ("load", &["base", "syntax"]),
            ("resolve", &["base", "core", "syntax", "load"]),
            ("check", &["base", "core", "resolve"]),
            ("lower", &["base", "core", "resolve", "check"]),
            ("analysis", &["base", "core", "syntax", "load", "resolve", "check", "lower"]),
            ("rewrite", &["base", "core"]),
            ("cell", &["base", "core", "rewrite"]),
            ("derivation", &["base", "core", "cell"]),
        ],
    );
}

#[test]
fn each_layer_of_the_runtime_sees_only_those_below_it() {
    let layers = ["vm", "link", "run", "endpoint", "call", "engine", "host"];
    let allowed: Vec<_> =
        (0..layers.len()).map(|index| (layers[index], &layers[..index])).collect();
    may_use_only("runtime", &allowed);
    for file in sources(Path::new("runtime/src/vm")) {
        let code =
            std::fs::read_to_string(&file).unwrap().parse::<TokenStream>().unwrap().to_string();
        let code = code.replace("no tokio", "");
        for word in ["tokio", "Instant", "Mutex", "RwLock", "OnceLock"] {
            assert!(!code.contains(word), "{} has {word}", file.display());
        }
    }
}

#[test]
fn no_type_name_is_used_twice_in_the_runtime() {
    let mut seen = BTreeSet::new();
    for item in sources(Path::new("runtime/src")).iter().flat_map(|file| items(file)) {
        let name = match item {
            Item::Struct(it) => it.ident,
            Item::Enum(it) => it.ident,
            Item::Trait(it) => it.ident,
            Item::Type(it) => it.ident,
            _ => continue,
        };
        assert!(seen.insert(name.to_string()), "there are two types called {name}");
    }
    assert!(seen.contains("Machine"));
}
