//! Lexical scope: which binder each variable means.

use rustc_hash::FxHashMap;

use super::Resolver;
use super::definitions::{Namespace, Path, Place};
use super::tree::{Binding, Local, Name, Pattern, Type};
use crate::base::diagnostic::Diagnostic;
use crate::base::names::{Symbol, closest};
use crate::base::source::Span;

#[derive(Default)]
pub(super) struct Scope {
    /// What each name means, by its symbol, and how many had been bound before that.
    visible: Vec<Option<(Local, usize)>>,
    /// Each name bound, with what it hid.
    bound: Vec<(Symbol, Option<(Local, usize)>)>,
    /// The item's parameters that are functions. No other variable hides one from a call.
    pub(super) functions: FxHashMap<Symbol, Local>,
}

impl Scope {
    pub(super) fn depth(&self) -> usize {
        self.bound.len()
    }

    pub(super) fn leave(&mut self, depth: usize) {
        for (name, hidden) in self.bound.drain(depth..).rev() {
            self.visible[name.0 as usize] = hidden;
        }
    }

    pub(super) fn meaning(&self, name: Symbol) -> Option<Local> {
        self.visible.get(name.0 as usize)?.map(|(local, _)| local)
    }

    fn enter(&mut self, name: Symbol, local: Local) -> Option<(Local, usize)> {
        let index = name.0 as usize;
        if self.visible.len() <= index {
            self.visible.resize(index + 1, None);
        }
        let hidden = self.visible[index].replace((local, self.bound.len()));
        self.bound.push((name, hidden));
        hidden
    }
}

impl Resolver<'_> {
    /// A new variable, not yet in scope.
    pub(super) fn local(&mut self, name: Name, stated: Option<Type>) -> Local {
        let (family, is_written) = (self.family, true);
        self.resolved.locals.push(Binding {
            name,
            stated,
            family,
            is_written,
            hidden_by: None,
            maybe_misspelt: false,
            is_mentioned: false,
        })
    }

    /// A variable that a short form stands for. It is never in scope.
    pub(super) fn unwritten(&mut self, spelling: &str, span: Span) -> Local {
        let name = Name { symbol: self.names.intern(spelling), span };
        let local = self.local(name, None);
        self.resolved.locals[local].is_written = false;
        local
    }

    /// Notes a use of a variable, which a closure may have to capture.
    #[inline]
    pub(super) fn mention(&mut self, local: Local) -> Local {
        self.resolved.locals[local].is_mentioned = true;
        self.mentioned.iter_mut().for_each(|mentioned| mentioned.push(local));
        local
    }

    /// Brings into scope the variables of patterns that stand side by side.
    pub(super) fn bind<'p>(&mut self, patterns: impl IntoIterator<Item = &'p Pattern>) {
        let since = self.scope.depth();
        for pattern in patterns {
            pattern.for_each_local(&mut |local| self.bind_beside(local, since));
        }
    }

    /// Those bound at a depth of `since` or more stand beside this one, and may not share its name.
    pub(super) fn bind_beside(&mut self, local: Local, since: usize) {
        let Name { symbol, span } = self.resolved.locals[local].name;
        let spelling = &self.names[symbol];
        if spelling == "_" {
            return;
        }
        let Some((hidden, depth)) = self.scope.enter(symbol, local) else { return };
        let hidden = &mut self.resolved.locals[hidden];
        hidden.hidden_by.get_or_insert(local);
        if depth >= since {
            self.errors.report(span, || {
                Diagnostic::new(span, format!("`{spelling}` is bound twice at once"))
                    .related(hidden.name.span, "first bound here")
                    .help("give one of them another name")
            });
        }
    }

    #[cold]
    pub(super) fn report_unbound(&mut self, name: Name) {
        let Name { symbol, span } = name;
        // The part that is missing may have bound it.
        if self.damaged || self.definitions(span.file).broken.contains(&symbol) {
            return;
        }
        let mut meant = None;
        self.report(name, |resolver| {
            let Resolver { names, scope, .. } = resolver;
            let (path, name) = (Path { name, place: Place::Here }, &names[symbol]);
            let likely = closest(name, scope.bound.iter().map(|&(known, _)| &names[known]));
            meant = likely.and_then(|likely| scope.meaning(names.find(likely)?));
            let error = Diagnostic::new(span, format!("nothing is called `{name}` here"));
            let own = resolver.definitions(span.file);
            if own.get(&[Namespace::Operation], symbol).is_some() {
                return error.help(format!("an operation needs brackets: `{name}(…)`"));
            } else if own.get(&[Namespace::Process], symbol).is_some() {
                return error
                    .help(format!("a process is no value; run it with `let x = {name}(…);`"));
            }
            let elsewhere = resolver.elsewhere(&[Namespace::Variant], path);
            let variant =
                || closest(name, resolver.candidates(&[Namespace::Variant], path, span.file));
            let variant = name.starts_with(char::is_uppercase).then(variant).flatten();
            error.suggest(
                elsewhere.as_deref().or(likely).or(variant),
                "a name comes from a parameter, a get or a let",
            )
        });
        meant.into_iter().for_each(|meant| self.resolved.locals[meant].maybe_misspelt = true);
    }
}
