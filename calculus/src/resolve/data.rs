//! Structs and variants, as values and as patterns.

use super::Resolver;
use super::definitions::{Namespace, Path, Place, TYPES};
use super::tree::{Build, CaseDef, DataDef, Expr, ExprKind, Form, Name, Pattern, PatternBuild};
use crate::base::diagnostic::Diagnostic;
use crate::base::limits::{self, grouped};
use crate::base::names::{Symbol, closest};
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::syntax::ast;

impl Resolver<'_> {
    /// Whether a variant is given as many parts as it has.
    fn has_its_parts(&mut self, case: CaseDef, given: usize, span: Span) -> bool {
        let variant = self.resolved.case(case);
        let (name, wanted) = (&self.names[variant.name.symbol], variant.arity);
        if given != wanted {
            self.errors.report(span, || {
                let (parts, form) = match wanted {
                    0 => ("no parts".to_owned(), name.to_owned()),
                    1 => ("1 part".to_owned(), format!("{name}(…)")),
                    _ => (
                        format!("{wanted} parts"),
                        format!("{name}({})", vec!["…"; wanted.min(12)].join(", ")),
                    ),
                };
                Diagnostic::new(span, format!("`{name}` has {parts}, but is given {given}"))
                    .help(format!("write it as `{form}`"))
            });
        }
        given == wanted
    }

    pub(super) fn variant(&mut self, index: usize, values: Vec<Expr>, span: Span) -> ExprKind {
        let case = self.declarations.variants[index];
        if !self.has_its_parts(case, values.len(), span) {
            return ExprKind::Apply(None, values);
        }
        let (ty, positions) = (self.inferred(span), (0..values.len() as u32).collect());
        ExprKind::Build(Box::new(Build { case, ty, positions, values }))
    }

    fn find_struct(&mut self, path: Path) -> Option<DataDef> {
        let (kind, index) = self.find(Namespace::Data, TYPES, path)?;
        if kind == Namespace::Data && matches!(self.resolved.data[index].form, Form::Struct(_)) {
            return Some(index.into());
        }
        self.report(path.name, |resolver| {
            Diagnostic::new(
                path.name.span,
                format!("`{}` is not a struct", &resolver.names[path.name.symbol]),
            )
            .help(match kind {
                Namespace::Data => "a value of an enum is one of its variants",
                _ => "a value of a sort comes from a parameter, a get or an operation",
            })
        });
        None
    }

    /// The position of each field given, unless one is unknown, repeated, or missing and not excused.
    fn positions(
        &mut self,
        data: DataDef,
        given: &[Name],
        excused: bool,
        at: Name,
        way_out: &str,
    ) -> Option<Vec<u32>> {
        let is_repeated = self.refuse_repeats("field", given.iter().copied());
        let (item, names) = (&self.resolved.data[data], &*self.names);
        let position = |&Name { symbol, span }: &Name| {
            let found = item.field(symbol);
            if found.is_none() {
                self.errors.report(span, || item.unknown_field(names, symbol, span));
            }
            found
        };
        let positions: Vec<Option<u32>> = given.iter().map(position).collect();
        let positions: Vec<u32> =
            positions.into_iter().collect::<Option<_>>().filter(|_| !is_repeated)?;
        if excused || positions.len() == item.fields().len() {
            return Some(positions);
        }
        self.errors.report(at.span, || {
            let given: rustc_hash::FxHashSet<Symbol> = given.iter().map(|it| it.symbol).collect();
            let lacking = names.list(item.fields().filter(|it| !given.contains(it)), "and");
            Diagnostic::new(at.span, format!("this `{}` lacks {lacking}", &names[at.symbol]))
                .help(way_out)
        });
        None
    }

    pub(super) fn structure(&mut self, written: ast::StructValue<'_>) -> ExprKind {
        let (mut given, mut values) = (vec![], vec![]);
        for (field, token) in written.fields().filter_map(|it| Some((it, it.name()?))) {
            given.push(self.name(token.0));
            values.push(match field.value() {
                Some(value) => deep(|| self.value(value)),
                None => Expr { kind: self.variable(token.0, token.0), span: token.0.span },
            });
        }
        let rest = written.rest();
        values.extend(rest.map(|rest| deep(|| self.value_in(rest.0, rest.value()))));
        let found = self.callee_path(written.0).and_then(|path| {
            let (data, way_out) = (
                self.find_struct(path)?,
                "give every field, or take the others from a struct with `..old`",
            );
            Some((data, self.positions(data, &given, rest.is_some(), path.name, way_out)?))
        });
        let Some((data, positions)) = found else { return ExprKind::Apply(None, values) };
        let ty = self.inferred(written.0.span);
        ExprKind::Build(Box::new(Build { case: CaseDef { data, index: 0 }, ty, positions, values }))
    }

    pub(super) fn variant_pattern(
        &mut self,
        path: Path,
        parts: Vec<Pattern>,
        span: Span,
    ) -> Pattern {
        let found = self.find(Namespace::Variant, &[Namespace::Variant], path);
        match found.map(|(_, index)| self.declarations.variants[index]) {
            Some(case) if self.has_its_parts(case, parts.len(), span) => {
                self.built(case, parts, span)
            }
            _ => Pattern::Missing(parts),
        }
    }

    fn built(&mut self, case: CaseDef, parts: Vec<Pattern>, span: Span) -> Pattern {
        Pattern::Build(Box::new(PatternBuild { case, ty: self.inferred(span), parts, span }))
    }

    /// `..` stands for a `_` at each field that is left out.
    pub(super) fn struct_pattern(&mut self, written: ast::StructPattern<'_>) -> Pattern {
        let (mut given, mut patterns) = (vec![], vec![]);
        for (field, token) in written.fields().filter_map(|it| Some((it, it.name()?))) {
            let name = self.name(token.0);
            given.push(name);
            patterns.push(match field.pattern() {
                None => Pattern::Bind(self.local(name, None)),
                inner => deep(|| self.pattern(inner)),
            });
        }
        let rest = written.rest().map(|rest| rest.0.span);
        let found = self.callee_path(written.0).and_then(|path| {
            let (data, way_out) =
                (self.find_struct(path)?, "name every field, or pass over the others with `..`");
            let positions = self.positions(data, &given, rest.is_some(), path.name, way_out)?;
            let left_out = self.resolved.data[data].fields().len() - given.len();
            self.may_leave_out(left_out, written.0.span).then_some((data, positions))
        });
        let Some((data, positions)) = found else { return Pattern::Missing(patterns) };
        let mut parts: Vec<Option<Pattern>> =
            self.resolved.data[data].fields().map(|_| None).collect();
        positions
            .into_iter()
            .zip(patterns)
            .for_each(|(at, pattern)| parts[at as usize] = Some(pattern));
        let dots = rest.unwrap_or(written.0.span);
        let parts = parts
            .into_iter()
            .map(|part| part.unwrap_or_else(|| Pattern::Bind(self.unwritten("_", dots))));
        let parts = parts.collect();
        self.built(CaseDef { data, index: 0 }, parts, written.0.span)
    }

    fn may_leave_out(&mut self, fields: usize, span: Span) -> bool {
        self.fields_left_out += fields;
        let is_within_limit = fields == 0 || self.fields_left_out <= limits::EXPANSION;
        if !is_within_limit {
            self.errors.report(span, || {
                Diagnostic::new(
                    span,
                    format!(
                        "patterns pass over more than the limit of {} fields in all",
                        grouped(limits::EXPANSION)
                    ),
                )
                .help("read the fields that you need with `.`, or split the struct")
            });
        }
        is_within_limit
    }

    /// In a `match`, a misspelt variant would quietly bind, and so fit every value.
    pub(super) fn resembles_a_variant(&mut self, name: Name) -> bool {
        if !self.names[name.symbol].starts_with(char::is_uppercase) || self.errors.is_full() {
            return false;
        }
        let (path, spelling) = (Path { name, place: Place::Here }, &self.names[name.symbol]);
        let variants = &[Namespace::Variant];
        let likely = self.elsewhere(variants, path).or_else(|| {
            closest(spelling, self.candidates(variants, path, name.span.file)).map(str::to_owned)
        });
        let is_elsewhere = self.files.iter().any(|file| file.get(variants, name.symbol).is_some());
        if likely.is_none() && !is_elsewhere {
            return self.definitions(name.span.file).broken.contains(&name.symbol);
        }
        self.errors.report(name.span, || {
            Diagnostic::new(name.span, format!("there is no variant `{spelling}`"))
                .note("as a variable it would fit every value; if that is meant, write it in lower case")
                .suggest(likely.as_deref(), "`use` the file that declares it, and write that file's name before it")
        });
        true
    }
}
