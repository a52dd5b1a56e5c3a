//! Lexical scope: which binder each name means.

use rustc_hash::FxHashMap;

use super::Parser;
use crate::diagnostic::{Diagnostic, MOST_ERRORS};
use crate::names::{Symbol, closest};
use crate::syntax::items::Name;
use crate::syntax::tree::{Binder, Var};
use crate::types::TypeId;

#[derive(Default)]
pub(super) struct Scope {
    visible: FxHashMap<Symbol, Var>,
    /// Each name bound, with what it hid.
    hidden: Vec<(Symbol, Option<Var>)>,
}

impl Scope {
    pub(super) fn depth(&self) -> usize {
        self.hidden.len()
    }

    pub(super) fn leave(&mut self, depth: usize) {
        for (name, hidden) in self.hidden.drain(depth..).rev() {
            match hidden {
                Some(var) => self.visible.insert(name, var),
                None => self.visible.remove(&name),
            };
        }
    }
}

impl Parser<'_> {
    /// A new variable, not yet in scope.
    pub(super) fn binder(&mut self, name: Name) -> Var {
        self.file.binders.push(Binder { name: name.symbol, span: name.span, ty: TypeId::UNIT });
        Var { binder: self.file.binders.len() as u32 - 1, copy: 0 }
    }

    /// Brings into scope some variables that are bound side by side.
    pub(super) fn bind(&mut self, vars: impl IntoIterator<Item = Var>) {
        let mut first = None;
        for var in vars {
            let first = first.get_or_insert(var.binder);
            let Binder { name, span, .. } = self.file.binders[var.binder as usize];
            if &self.file.names[name] == "_" {
                continue;
            }
            let hidden = self.scope.visible.insert(name, var);
            self.scope.hidden.push((name, hidden));
            if let Some(hidden) = hidden {
                self.file.hidden_at.entry(hidden).or_insert(span);
            }
            if let Some(twin) = hidden.filter(|twin| twin.binder >= *first) {
                let message = format!("`{}` is bound twice at once", &self.file.names[name]);
                self.errors.push(
                    Diagnostic::new(span, message)
                        .related(self.file.binders[twin.binder as usize].span, "first bound here")
                        .help("give one of them another name"),
                );
            }
        }
    }

    /// The variable that a name means. One that nothing binds gets a stand-in.
    pub(super) fn lookup(&mut self, name: Name) -> Var {
        if let Some(&var) = self.scope.visible.get(&name.symbol) {
            return var;
        }
        if self.file.unbound.len() <= MOST_ERRORS {
            let names = &self.file.names;
            let likely =
                closest(&names[name.symbol], self.scope.visible.keys().map(|&n| &names[n]));
            self.file.unbound.push((name, likely.map(str::to_owned)));
        }
        self.binder(name)
    }
}
