//! What a let's branches are called.

use std::fmt;

use rustc_hash::FxHashMap;

/// A branch that is just a call is named for its callee, and any other for its position.
///
/// It displays as pictures show it: `baker`, or `#2`.
#[derive(Clone, Copy, Debug)]
pub struct BranchName<'a> {
    pub callee: Option<&'a str>,
    /// Counted from 0.
    pub index: usize,
}

impl BranchName<'_> {
    /// As an error speaks of it.
    pub(crate) fn in_a_sentence(self) -> String {
        match self.callee {
            Some(callee) => format!("`{callee}`"),
            None => format!("branch {}", self.index + 1),
        }
    }

    /// The names of one let's branches as parts of a path, where no two may be the same: two calls
    /// of `baker` are `baker#1` and `baker#2`.
    pub fn distinct(all: impl Iterator<Item = Self> + Clone) -> impl Iterator<Item = String> {
        let mut calls: FxHashMap<&str, usize> = FxHashMap::default();
        for callee in all.clone().filter_map(|name| name.callee) {
            *calls.entry(callee).or_default() += 1;
        }
        all.map(move |name| match name.callee {
            Some(callee) if calls[callee] > 1 => {
                format!("{callee}{}", BranchName { callee: None, ..name })
            }
            _ => name.to_string(),
        })
    }
}

impl fmt::Display for BranchName<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.callee {
            Some(callee) => f.write_str(callee),
            None => write!(f, "#{}", self.index + 1),
        }
    }
}
