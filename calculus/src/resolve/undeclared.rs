//! What was meant, when a name is not found.

use super::definitions::{Namespace, Path, Place, TYPES};
use super::tree::Name;
use super::{Resolver, prelude};
use crate::base::diagnostic::Diagnostic;
use crate::base::names::closest;
use crate::base::source::FileId;
use crate::syntax::{likely_action, rust_statement};

/// The name here for one of Rust's types.
fn rust_type(name: &str) -> Option<&'static str> {
    Some(match name {
        "i64" | "i32" | "u64" | "u32" | "usize" => "Int",
        "f64" | "f32" => "Float",
        "String" | "str" => "Text",
        "Vec" => "List",
        _ => return None,
    })
}

impl Resolver<'_> {
    /// Takes the error only if it will be shown, since looking for a suggestion is slow.
    pub(super) fn report(&mut self, name: Name, error: impl FnOnce(&Self) -> Diagnostic) {
        let mut errors = std::mem::take(self.errors);
        errors.report(name.span, || error(self));
        *self.errors = errors;
    }

    #[cold]
    pub(super) fn report_undeclared(&mut self, wanted: Namespace, path: Path) {
        let file = match path.place {
            Place::Here => path.name.span.file,
            Place::File(file) => file,
            Place::Nowhere => return,
        };
        if !self.definitions(file).broken.contains(&path.name.symbol) {
            self.report(path.name, |resolver| resolver.undeclared(wanted, path, file));
        }
    }

    /// The names of some kinds that a path could have meant.
    pub(super) fn candidates(&self, among: &[Namespace], path: Path, file: FileId) -> Vec<&str> {
        let sees_prelude = self.sees_prelude(among[0], path);
        let of_kind = |&kind: &Namespace| {
            let own = self.definitions(file).symbols(kind).filter(move |_| file != FileId::PRELUDE);
            let built_in =
                kind.built_in().iter().copied().filter(move |_| path.place == Place::Here);
            let standard = sees_prelude.then(|| prelude::names(kind)).into_iter().flatten();
            own.map(|known| &self.names[known])
                .chain(built_in)
                .chain(standard.map(|it| -> &str { it }))
        };
        among.iter().flat_map(of_kind).collect()
    }

    fn undeclared(&self, wanted: Namespace, path: Path, file: FileId) -> Diagnostic {
        use Namespace::*;
        let Name { symbol, span } = path.name;
        let name = &self.names[symbol];
        let is = |kinds: &[Namespace]| self.candidates(kinds, path, file).contains(&name);
        let error = |message: String| Diagnostic::new(span, message);
        let missing = error(match path.place {
            Place::File(FileId::PRELUDE) => {
                format!("the prelude has no {} `{name}`", wanted.word())
            }
            Place::File(_) => {
                format!("{} has no {} `{name}`", self.sources[file.index()].name(), wanted.word())
            }
            _ => format!("there is no {} `{name}`", wanted.word()),
        });
        let (among, declaration): (&[Namespace], _) = match wanted {
            Sort | Data if is(&[Protocol]) => {
                return missing.help("a protocol takes no `>` or `<`, and is no type");
            }
            Sort | Data if is(&[Variant]) => {
                return missing.help(format!(
                    "`{name}` is a variant; write `{name}(…)`, or the name of its enum for a type"
                ));
            }
            Protocol if is(TYPES) => {
                return missing.help(format!("a sort needs a direction: `>{name}` or `<{name}`"));
            }
            Operation if name == "fail" && is(&[Process]) => {
                return error("`fail` is a process, so it cannot be called inside a value".into())
                    .help("it stands in place of a result, and only in a `proc`: `if n < 0 { fail(\"why\") } else { [n] }`");
            }
            Operation if is(&[Process]) => {
                let naming = match self.definitions(span.file).is_ordered {
                    true => format!("let x <- ({name}(…)) in …"),
                    false => format!("let x = {name}(…);"),
                };
                return error(format!(
                    "`{name}` is a process, so it cannot be called inside a value"
                ))
                .help(format!("name its result first: `{naming}`"));
            }
            Operation | Variant if is(&[Data]) => {
                return missing.help(format!("`{name}` is a type; write a variant of it, or a struct as `{name} {{ field: … }}`"));
            }
            Process if is(&[Operation]) || is(&[Variant]) => {
                let kind = if is(&[Operation]) { "an operation" } else { "a variant" };
                return missing.help(format!(
                    "{kind} gives a value, which goes in square brackets: `[{name}(…)]`"
                ));
            }
            Process
                if let Some(slip) =
                    rust_statement(name, span).or_else(|| likely_action(name, span)) =>
            {
                return slip;
            }
            Process | Operation if name == "race" => {
                return missing
                    .help("a race has braces, and `|` between its branches: `race { a() | b() }`");
            }
            Process | Operation if name == "try" => {
                return missing.help("a `try` has no round brackets: `try f(x)`, or `try { … }`");
            }
            Sort => (TYPES, format!("sort {name};")),
            Data => (&[Data], format!("struct {name} {{ … }}")),
            Protocol => (&[Protocol], format!("protocol {name} = …;")),
            Operation => (&[Operation, Variant], format!("op {name}(…) -> …;")),
            Variant => (&[Variant], format!("enum … {{ {name}(…) }}")),
            Process => (&[Process, Operation], format!("proc {name}(…) {{ … }}")),
        };
        if let Some(elsewhere) = self.elsewhere(among, path) {
            return missing.help(format!("did you mean `{elsewhere}`?"));
        }
        let likely = closest(name, self.candidates(among, path, file));
        if likely.is_none() && file == FileId::PRELUDE {
            return missing;
        }
        missing.suggest(
            likely.or(rust_type(name).filter(|_| wanted == Sort)),
            format!("declare it: `{declaration}`"),
        )
    }

    /// The path to an item of this very name, in a file that this one uses or in the prelude.
    pub(super) fn elsewhere(&self, among: &[Namespace], path: Path) -> Option<String> {
        let modules = self.definitions(path.name.span.file).modules.iter();
        let declares = |file: FileId| self.definitions(file).get(among, path.name.symbol).is_some();
        let modules = modules.filter(|(_, (file, _))| file.is_some_and(declares));
        let is_standard = |&kind: &Namespace| {
            self.sees_prelude(kind, Path { place: Place::File(FileId::PRELUDE), ..path })
                && prelude::names(kind).any(|it| *it == self.names[path.name.symbol])
        };
        let standard = || among.iter().any(is_standard).then_some("std");
        let module = modules.map(|(&module, _)| &self.names[module]).min().or_else(standard)?;
        Some(format!("{module}::{}", &self.names[path.name.symbol]))
    }

    #[cold]
    pub(super) fn report_unknown_module(&mut self, module: Name) {
        if self.definitions(module.span.file).broken.contains(&module.symbol) {
            return;
        }
        self.report(module, |resolver| {
            let (name, file) = (&resolver.names[module.symbol], module.span.file);
            let path = Path { name: module, place: Place::Here };
            if resolver.candidates(&[Namespace::Data], path, file).contains(&name) {
                return Diagnostic::new(
                    module.span,
                    format!("`{name}` is a type, and only a file comes before `::`"),
                )
                .help("a variant is written alone, as in `Some(1)`, and the empty list is `[]`");
            }
            let known = resolver.definitions(file).modules.keys().map(|&it| &resolver.names[it]);
            let modules = resolver.definitions(file).modules.iter();
            let has_that_stem = |used: FileId| resolver.sources[used.index()].stem() == name;
            let aliases = modules.filter(|(_, (used, _))| used.is_some_and(has_that_stem));
            let alias = aliases.map(|(&alias, _)| &resolver.names[alias]).min();
            Diagnostic::new(module.span, format!("no file is used as `{name}`")).suggest(
                alias.or(closest(name, known.chain(["std"]))),
                format!("add `use \"{name}.corner\";`"),
            )
        });
    }
}
