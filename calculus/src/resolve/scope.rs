//! Lexical scope: which binder each variable means.

use super::Resolver;
use super::definitions::Namespace;
use super::tree::{Binding, Local, Name, Pattern, Type};
use crate::base::diagnostic::Diagnostic;
use crate::base::names::{Symbol, closest};

#[derive(Default)]
pub(super) struct Scope {
    /// What each name means, by its symbol, and how many had been bound before that.
    visible: Vec<Option<(Local, usize)>>,
    /// Each name bound, with what it hid.
    bound: Vec<(Symbol, Option<(Local, usize)>)>,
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

    fn meaning(&self, name: Symbol) -> Option<Local> {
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
        self.resolved.locals.push(Binding { name, stated, hidden_by: None, maybe_misspelt: false })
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

    /// The variable that a name means.
    pub(super) fn look_up(&mut self, name: Name) -> Option<Local> {
        let found = self.scope.meaning(name.symbol);
        // The part that is missing may have bound it.
        if found.is_none() && !self.damaged {
            self.report_unbound(name);
        }
        found
    }

    #[cold]
    fn report_unbound(&mut self, Name { symbol, span }: Name) {
        let Resolver { names, scope, definitions, resolved, errors, .. } = self;
        errors.report(span, || {
            let name = &names[symbol];
            let likely = closest(name, scope.bound.iter().map(|&(known, _)| &names[known]));
            if let Some(meant) = likely.and_then(|likely| scope.meaning(names.find(likely)?)) {
                resolved.locals[meant].maybe_misspelt = true;
            }
            let error = Diagnostic::new(span, format!("nothing is called `{name}` here"));
            if definitions.has(Namespace::Operation, symbol) {
                return error.help(format!("an operation needs brackets: `{name}(…)`"));
            }
            error.suggest(likely, "a name comes from a parameter, a get or a let")
        });
    }
}
