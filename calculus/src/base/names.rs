//! Interned names, and suggestions for misspelt ones.

use std::borrow::Cow;
use std::ops::Index;
use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use unicode_normalization::{UnicodeNormalization, is_nfc};

/// A name or label, as an index into its program's [`Names`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Symbol(pub u32);

/// Every name in a program.
#[derive(Clone, Debug, Default)]
pub struct Names(IndexSet<Arc<str>, FxBuildHasher>);

impl Names {
    pub(crate) fn intern(&mut self, name: &str) -> Symbol {
        // What is stored is normalised, so a name that is found as it is needs no normalising.
        let found = self.0.get_index_of(name);
        Symbol(found.unwrap_or_else(|| self.0.insert_full(normalized(name).into()).0) as u32)
    }

    pub fn find(&self, name: &str) -> Option<Symbol> {
        self.0.get_index_of(&*normalized(name)).map(|index| Symbol(index as u32))
    }

    #[inline]
    pub fn shared(&self, symbol: Symbol) -> &Arc<str> {
        &self.0[symbol.0 as usize]
    }

    /// `full`, such as `std::Float`, if the first file hides that name, and otherwise its last word.
    pub(crate) fn of_prelude_type(&self, full: &'static str) -> &'static str {
        if self.0.contains(full) { full } else { full.trim_start_matches("std::") }
    }

    /// Names in backticks, as `a`, `b` or `c`, cut short if there are many.
    pub fn list(&self, symbols: impl IntoIterator<Item = Symbol>, last_joint: &str) -> String {
        const MOST: usize = 12;
        let mut symbols = symbols.into_iter();
        let mut words: Vec<String> =
            symbols.by_ref().take(MOST).map(|name| format!("`{}`", &self[name])).collect();
        if let more @ 1.. = symbols.count() {
            words.push(format!("{more} more"));
        }
        match words.pop() {
            Some(last) if !words.is_empty() => format!("{} {last_joint} {last}", words.join(", ")),
            last => last.unwrap_or_default(),
        }
    }
}

impl Index<Symbol> for Names {
    type Output = str;

    #[inline]
    fn index(&self, symbol: Symbol) -> &str {
        self.shared(symbol)
    }
}

/// The composed Unicode form, so that names that look the same are the same.
pub fn normalized(name: &str) -> Cow<'_, str> {
    if name.is_ascii() || is_nfc(name) {
        name.into()
    } else {
        name.nfc().collect::<String>().into()
    }
}

/// The candidate that `name` is most likely a slip for.
pub fn closest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    // Edit distance is quadratic, and nobody mistypes a name this long.
    const LONGEST: usize = 64;
    if name.len() > LONGEST {
        return None;
    }
    let name = name.to_lowercase();
    let length = name.chars().count();
    let allowed = if length == 1 { 0 } else { (length / 3).max(1) };
    candidates
        .into_iter()
        .filter(|candidate| candidate.len() <= LONGEST)
        .map(|candidate| (strsim::osa_distance(&name, &candidate.to_lowercase()), candidate))
        .filter(|&(distance, _)| distance <= allowed)
        .min()
        .map(|(_, candidate)| candidate)
}
