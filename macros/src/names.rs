//! The program's names, as Rust names.

use std::collections::HashSet;

use heck::{ToSnakeCase, ToUpperCamelCase};
use proc_macro2::{Ident, Span};

/// One Rust namespace. Names that would collide in it are numbered from 2, in the order asked for.
pub(crate) struct Namespace(HashSet<String>);

/// The first file's items and then the others', so that using a file renumbers nothing.
pub(crate) fn own_first<'a, T>(
    items: impl Iterator<Item = T>,
    name: impl Fn(&T) -> &'a str,
) -> Vec<T> {
    let mut items: Vec<T> = items.collect();
    items.sort_by_key(|item| name(item).contains("::"));
    items
}

impl Namespace {
    pub(crate) fn without(reserved: &[&str]) -> Namespace {
        Namespace(reserved.iter().map(|&name| name.to_owned()).collect())
    }

    pub(crate) fn snake(&mut self, name: &str) -> Ident {
        self.take(name.to_snake_case(), "n", "_")
    }

    pub(crate) fn camel(&mut self, name: &str) -> Ident {
        self.take(name.to_upper_camel_case(), "N", "")
    }

    fn take(&mut self, stem: String, prefix: &str, joint: &str) -> Ident {
        // A change of case drops underscores, which can leave nothing, or a digit first.
        let stem =
            if stem.starts_with(char::is_alphabetic) { stem } else { format!("{prefix}{stem}") };
        let numbered = (2_usize..).map(|n| format!("{stem}{joint}{n}"));
        let has_no_raw_form = |name: &str| matches!(name, "self" | "Self" | "super" | "crate");
        let mut candidates = [stem.clone()].into_iter().chain(numbered);
        let name = candidates
            .find(|name| !has_no_raw_form(name) && self.0.insert(name.clone()))
            .unwrap_or(stem.clone());
        let is_keyword = name == "gen" || syn::parse_str::<Ident>(&name).is_err();
        if is_keyword {
            Ident::new_raw(&name, Span::call_site())
        } else {
            Ident::new(&name, Span::call_site())
        }
    }
}
