//! Types, and the type parameters of generic items.

use super::Resolver;
use super::definitions::{Namespace, Path, TYPES};
use super::tree::{Bound, Name, Type, TypeParameter, TypeParameterItem};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::{FileId, Span};
use crate::base::stack::deep;
use crate::syntax::{Element, ast};

impl Resolver<'_> {
    pub(super) fn type_parameters(&mut self, item: Element<'_>) -> Vec<TypeParameter> {
        let (first, mut all) = (self.resolved.type_parameters.next_idx(), vec![]);
        for (parameter, token) in item.type_parameters().filter_map(|it| Some((it, it.name()?))) {
            let (name, bound) =
                (self.name(token.0), parameter.bound().and_then(|it| self.bound(it.0)));
            if Namespace::Sort.built_in().contains(&token.0.text()) {
                self.errors.report(name.span, || {
                    Diagnostic::new(name.span, format!("`{}` is built in", token.0.text()))
                        .help("give the type parameter another name, such as `T`")
                });
            }
            all.push(self.resolved.type_parameters.push(TypeParameterItem { name, bound, first }));
        }
        let names: Vec<Name> =
            all.iter().map(|&it| self.resolved.type_parameters[it].name).collect();
        self.refuse_repeats("type parameter", names.into_iter());
        all
    }

    fn bound(&mut self, token: Element<'_>) -> Option<Bound> {
        match (token.text(), token.span.file) {
            ("Data", _) => {}
            ("Ordered", FileId::PRELUDE) => return Some(Bound::Ordered),
            ("Number", FileId::PRELUDE) => return Some(Bound::Number),
            ("Sequence", FileId::PRELUDE) => return Some(Bound::Sequence),
            (other, _) => self.errors.report(token.span, || {
                Diagnostic::new(token.span, format!("there is no bound `{other}`"))
                    .help("the only one is `Data`, for values that can be copied, dropped and compared with `==`")
            }),
        }
        Some(Bound::Data)
    }

    /// Makes these the type parameters that names can mean.
    pub(super) fn enter_generics(&mut self, generics: &[TypeParameter]) {
        self.generics.clear();
        let named = |&it: &TypeParameter| (self.resolved.type_parameters[it].name.symbol, it);
        self.generics.extend(generics.iter().map(named));
        self.family = generics.first().copied();
    }

    /// The type of a parameter of a process with a body, which alone may be that of a function.
    pub(super) fn parameter_type(&mut self, written: Option<ast::Type<'_>>) -> Type {
        let Some(ast::Type::FunctionType(function)) = written else { return self.ty(written) };
        let mut types = self.types(function.parameters());
        types.push(function.result().map_or(Type::Tuple(vec![]), |result| self.ty(result.ty())));
        Type::Function(types)
    }

    pub(super) fn ty(&mut self, written: Option<ast::Type<'_>>) -> Type {
        match written {
            Some(ast::Type::TypeName(name)) => match name.0.text() {
                "Int" => Type::Int,
                "Bool" => Type::Bool,
                "Text" => Type::Text,
                _ => self.named_type(name.0, name.0, vec![]),
            },
            Some(other) if !other.element().is_whole() => Type::Missing,
            Some(ast::Type::TupleType(tuple)) => {
                super::grouped_or(self.types(tuple.parts()), Type::Tuple)
            }
            Some(ast::Type::AppliedType(applied)) => {
                let arguments = self.types(applied.arguments());
                applied
                    .name()
                    .map_or(Type::Missing, |name| self.named_type(applied.0, name.0, arguments))
            }
            Some(ast::Type::FunctionType(function)) => {
                self.errors.report(function.0.span, || {
                    Diagnostic::new(
                        function.0.span,
                        "only a process with a body can take a function",
                    )
                    .note("a function can be called or passed on, but not stored, sent or returned")
                    .help("hold an enum instead, and `match` on it to decide what to call")
                });
                Type::Missing
            }
            None => Type::Missing,
        }
    }

    pub(super) fn types<'t>(&mut self, written: impl Iterator<Item = ast::Type<'t>>) -> Vec<Type> {
        deep(|| written.map(|part| self.ty(Some(part))).collect())
    }

    fn named_type(
        &mut self,
        node: Element<'_>,
        token: Element<'_>,
        mut arguments: Vec<Type>,
    ) -> Type {
        let (path, given) = (self.path(node, token), arguments.len());
        let parameter = self.generics.get(&path.name.symbol).filter(|_| node.module().is_none());
        let (ty, wanted) = match token.text() {
            _ if let Some(&parameter) = parameter => (Type::Parameter(parameter), 0),
            "Int" | "Bool" | "Text" if node.module().is_none() => (Type::Missing, 0),
            "Float" if self.sees_prelude(Namespace::Data, path) => (Type::Float, 0),
            "List" if self.sees_prelude(Namespace::Data, path) => {
                (Type::List(Box::new(arguments.pop().unwrap_or(Type::Missing))), 1)
            }
            _ => match self.find(Namespace::Sort, TYPES, path) {
                None => return Type::Missing,
                Some((Namespace::Sort, index)) => {
                    (Type::Sort(self.resolved.sorts[index].symbol), 0)
                }
                Some((_, index)) => (
                    Type::Declared(index.into(), arguments.into(), node.span),
                    self.resolved.data[index].generics.len(),
                ),
            },
        };
        if self.has_its_arguments(path, wanted, given, node.span) { ty } else { Type::Missing }
    }

    pub(super) fn has_its_arguments(
        &mut self,
        path: Path,
        wanted: usize,
        given: usize,
        span: Span,
    ) -> bool {
        if wanted != given {
            let name = &self.names[path.name.symbol];
            self.errors.report(span, || {
                let (types, form) = match wanted {
                    0 => ("no types".to_owned(), name.to_owned()),
                    1 => ("1 type".to_owned(), format!("{name}[Int]")),
                    _ => (
                        format!("{wanted} types"),
                        format!("{name}[{}]", vec!["Int"; wanted.min(12)].join(", ")),
                    ),
                };
                Diagnostic::new(span, format!("`{name}` takes {types}, but is given {given}"))
                    .help(format!("write it like `{form}`"))
            });
        }
        wanted == given
    }
}
