//! Random types, and the structs and enums that they need.

use std::fmt;
use std::rc::Rc;

use super::{Dialect, Feature, Generator, list};

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Ty {
    Sort(char),
    Int,
    Bool,
    Text,
    Tuple(Vec<Ty>),
    Float,
    List(Box<Ty>),
    /// With its type arguments.
    Declared(Rc<Definition>, Vec<Ty>),
    /// That parameter of a definition. A generic process has only the first, which is data.
    Parameter(usize),
    /// In a definition, the type that is being defined.
    Itself,
    Function(Vec<Ty>, Box<Ty>),
}

/// An enum, or a struct whose fields are `x0`, `x1` and so on. Variables have those names too, so
/// that a field can often be written short.
#[derive(Debug, PartialEq)]
pub(super) struct Definition {
    pub(super) name: String,
    pub(super) is_struct: bool,
    parameters: usize,
    /// The first can be built without another value of the type.
    pub(super) cases: Vec<(String, Vec<Ty>)>,
}

impl Definition {
    fn known(name: &str, parameters: usize, cases: [(&str, Vec<Ty>); 2]) -> Rc<Definition> {
        let cases = cases.map(|(name, parts)| (name.to_owned(), parts)).into();
        Rc::new(Definition { name: name.to_owned(), is_struct: false, parameters, cases })
    }

    /// A value or a pattern for one case.
    pub(super) fn apply(&self, case: usize, parts: &[String]) -> String {
        let name = &self.cases[case].0;
        match parts {
            _ if self.is_struct => format!("{name} {{ {} }}", list(parts)),
            [] => name.clone(),
            _ => format!("{name}({})", list(parts)),
        }
    }
}

impl Ty {
    pub(super) const UNIT: Ty = Ty::Tuple(vec![]);
    pub(super) const T: Ty = Ty::Parameter(0);

    pub(super) fn list(self) -> Ty {
        Ty::List(Box::new(self))
    }

    pub(super) fn option(self) -> Ty {
        let cases = [("None", vec![]), ("Some", vec![Ty::T])];
        Ty::Declared(Definition::known("Option", 1, cases), vec![self])
    }

    fn result(self, error: Ty) -> Ty {
        let cases = [("Ok", vec![Ty::T]), ("Err", vec![Ty::Parameter(1)])];
        Ty::Declared(Definition::known("Result", 2, cases), vec![self, error])
    }

    /// The types that are written inside this one.
    fn inner(&self) -> Vec<&Ty> {
        match self {
            Ty::Tuple(parts) | Ty::Declared(_, parts) => parts.iter().collect(),
            Ty::List(item) => vec![item],
            Ty::Function(parameters, result) => parameters.iter().chain([&**result]).collect(),
            _ => vec![],
        }
    }

    /// Replaces each outermost type for which `new` gives another.
    pub(super) fn replace(&self, new: &impl Fn(&Ty) -> Option<Ty>) -> Ty {
        let all = |parts: &[Ty]| parts.iter().map(|part| part.replace(new)).collect();
        new(self).unwrap_or_else(|| match self {
            Ty::Tuple(parts) => Ty::Tuple(all(parts)),
            Ty::List(item) => item.replace(new).list(),
            Ty::Declared(definition, parts) => Ty::Declared(definition.clone(), all(parts)),
            Ty::Function(parts, result) => Ty::Function(all(parts), Box::new(result.replace(new))),
            simple => simple.clone(),
        })
    }

    /// Whether it is a list, a struct or an enum.
    pub(super) fn is_built(&self) -> bool {
        matches!(self, Ty::List(_) | Ty::Declared(..))
    }

    pub(super) fn mentions(&self, other: &Ty) -> bool {
        self == other || self.inner().iter().any(|part| part.mentions(other))
    }

    pub(super) fn has_sort(&self) -> bool {
        match self {
            Ty::Sort(_) => true,
            Ty::Function(..) => false,
            Ty::Declared(definition, arguments) => {
                definition.cases.iter().flat_map(|case| &case.1).chain(arguments).any(Ty::has_sort)
            }
            _ => self.inner().into_iter().any(Ty::has_sort),
        }
    }

    /// The types of the parts of one case of a struct or an enum.
    pub(super) fn parts(&self, case: usize) -> Vec<Ty> {
        let Ty::Declared(definition, arguments) = self else { panic!("{self} has no cases") };
        let filled = |ty: &Ty| match *ty {
            Ty::Parameter(index) => Some(arguments[index].clone()),
            Ty::Itself => Some(self.clone()),
            _ => None,
        };
        definition.cases[case].1.iter().map(|part| part.replace(&filled)).collect()
    }

    /// None, unless it is a struct.
    pub(super) fn fields(&self) -> Vec<Ty> {
        match self {
            Ty::Declared(definition, _) if definition.is_struct => self.parts(0),
            _ => vec![],
        }
    }
}

impl fmt::Display for Ty {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Ty::Sort(name) => write!(f, "{name}"),
            Ty::Tuple(parts) => write!(f, "({})", list(parts)),
            Ty::List(item) => write!(f, "List[{item}]"),
            Ty::Declared(definition, none) if none.is_empty() => write!(f, "{}", definition.name),
            Ty::Declared(definition, parts) => write!(f, "{}[{}]", definition.name, list(parts)),
            Ty::Parameter(index) => write!(f, "{}", ["T", "U"][*index]),
            Ty::Function(parameters, result) => write!(f, "fn({}) -> {result}", list(parameters)),
            data => write!(f, "{data:?}"),
        }
    }
}

impl Generator {
    pub(super) fn sort(&mut self) -> Ty {
        Ty::Sort(self.random.char('A'..='C'))
    }

    pub(super) fn ty(&mut self) -> Ty {
        self.nested_ty(2)
    }

    pub(super) fn data_ty(&mut self) -> Ty {
        std::iter::repeat_with(|| self.ty()).find(|ty| !ty.has_sort()).unwrap()
    }

    /// `depth` bounds how deeply lists, structs and enums nest.
    fn nested_ty(&mut self, depth: u32) -> Ty {
        if self.is_extended() && depth > 0 && self.random.bool() {
            return self.extended_ty(depth - 1);
        }
        match self.random.u8(..12) {
            _ if self.recipe.dialect < Dialect::Full => self.sort(),
            0..=2 => Ty::Int,
            3 => Ty::Bool,
            4 => Ty::Text,
            5 => Ty::UNIT,
            6 | 7 => Ty::Tuple((0..2).map(|_| self.nested_ty(depth.saturating_sub(1))).collect()),
            8 if self.is_extended() => Ty::Float,
            _ => self.sort(),
        }
    }

    fn extended_ty(&mut self, depth: u32) -> Ty {
        let part = self.nested_ty(depth);
        match self.random.u8(..12) {
            0..=2 => part.list(),
            // A boundary refuses an `Option` of what JSON may write as `null`.
            3 | 4 if part != Ty::UNIT && !part.to_string().starts_with("Option") => part.option(),
            5 => part.result(Ty::Text),
            6 => self.tree(part),
            _ => {
                let known = self.random.choice(&self.definitions).cloned();
                let definition =
                    known.filter(|_| !self.one_in(3)).unwrap_or_else(|| self.definition(depth));
                let arguments = vec![part; definition.parameters];
                Ty::Declared(definition, arguments)
            }
        }
    }

    pub(super) fn tree(&mut self, item: Ty) -> Ty {
        self.declare_once("enum Tree[T] { Leaf, Node(Tree[T], T, Tree[T]) }");
        let cases = [("Leaf", vec![]), ("Node", vec![Ty::Itself, Ty::T, Ty::Itself])];
        Ty::Declared(Definition::known("Tree", 1, cases), vec![item])
    }

    fn definition(&mut self, depth: u32) -> Rc<Definition> {
        let (is_struct, parameters) = (self.random.bool(), usize::from(self.one_in(3)));
        let name = self.item_name(if is_struct { "Record" } else { "Kind" });
        let mut cases: Vec<(String, Vec<Ty>)> = vec![];
        for _ in 0..if is_struct { 1 } else { self.random.u8(2..=3) } {
            let name = if is_struct { name.clone() } else { self.item_name("Case") };
            let count = self.random.u8(..3) + u8::from(is_struct);
            cases.push((name, (0..count).map(|_| self.nested_ty(depth)).collect()));
        }
        let last = &mut cases.last_mut().unwrap().1;
        if parameters > 0 {
            last.push(Ty::T);
            self.note(Feature::GenericType);
        }
        if self.one_in(3) {
            let ways = [Ty::Itself.list(), Ty::Itself.option(), Ty::Itself];
            last.push(ways[self.random.usize(..3 - usize::from(is_struct))].clone());
            self.note(Feature::RecursiveType);
        }
        let definition = Rc::new(Definition { name, is_struct, parameters, cases });
        let itself = Ty::Declared(definition.clone(), vec![Ty::T; parameters]);
        self.declare(match is_struct {
            true => {
                let fields = itself.fields().into_iter().enumerate();
                format!(
                    "struct {itself} {{ {} }}",
                    list(fields.map(|(n, ty)| format!("x{n}: {ty}")))
                )
            }
            false => {
                let variant = |case| {
                    let parts: Vec<_> = itself.parts(case).iter().map(Ty::to_string).collect();
                    definition.apply(case, &parts)
                };
                format!("enum {itself} {{ {} }}", list((0..definition.cases.len()).map(variant)))
            }
        });
        self.definitions.push(definition.clone());
        definition
    }
}
