//! What must be known of each struct and enum before any Rust type can be written.

use std::collections::HashSet;

use cornering_calculus::ir::{Checked, Declared, Shape, Symbol, TypeId, Types};
use proc_macro2::Ident;

use crate::names::{Namespace, own_first};

/// A struct or an enum that one of the program's files declares, or the prelude's `Failure`.
pub(crate) struct Definition<'a> {
    pub(crate) name: Ident,
    /// Its instance in which each parameter is a sort of its own.
    pub(crate) declared: &'a Declared,
    /// Rust refuses a parameter of which no value is held, so those are left out.
    pub(crate) parameters: Vec<Parameter>,
    /// The program's sorts that it holds. Their Rust types make it generic in the host.
    pub(crate) sorts: Vec<Symbol>,
    pub(crate) holds_float: bool,
    /// The structs and enums that it holds other than through a list, and so pays for in size.
    inline: HashSet<Symbol>,
}

pub(crate) struct Parameter {
    pub(crate) name: Ident,
    /// Its place among those that the program gives.
    pub(crate) index: usize,
    /// Whether it is held other than through a list.
    pub(crate) is_inline: bool,
}

fn as_declared(types: &Types, ty: TypeId) -> Option<&Declared> {
    if let Shape::Declared(declared) = types.shape(ty) { Some(declared) } else { None }
}

/// The types of what a `ty` may hold, at any depth.
fn held(types: &Types, ty: TypeId, through_lists: bool) -> HashSet<TypeId> {
    let (mut found, mut pending) = (HashSet::new(), vec![ty]);
    while let Some(ty) = pending.pop() {
        if through_lists || !matches!(types.shape(ty), Shape::List(_)) {
            pending.extend(types.parts(ty).filter(|&part| found.insert(part)));
        }
    }
    found
}

impl<'a> Definition<'a> {
    pub(crate) fn all(program: &'a Checked) -> Vec<Definition<'a>> {
        let mut names = Namespace::without(&["Host", "Workflow", "End", "H"]);
        let declarations = own_first(program.declarations.iter(), |it| &program.names[it.name]);
        let declarations = declarations.into_iter().map(|it| (it.ty, &it.parameters[..]));
        // Rust has the prelude's enums. Its struct comes last, and so takes no name from the program.
        let is_standard_struct = |it: &Declared| it.is_standard && !it.is_standard_enum();
        let standard = (program.types.all())
            .filter(|&ty| as_declared(&program.types, ty).is_some_and(is_standard_struct));
        let all = declarations.chain(standard.map(|ty| (ty, &[][..])));
        let definitions = all.filter_map(|(ty, parameters)| {
            let declared = as_declared(&program.types, ty)?;
            let name = names.camel(&program.names[declared.name]);
            Some(Definition::new(program, name, parameters, ty, declared))
        });
        definitions.collect()
    }

    fn new(
        program: &'a Checked,
        name: Ident,
        parameters: &[Symbol],
        ty: TypeId,
        declared: &'a Declared,
    ) -> Self {
        let types = &program.types;
        let (all, inline) = (held(types, ty, true), held(types, ty, false));
        let mut names = Namespace::without(&["H", &name.to_string()]);
        let parameters = (parameters.iter().zip(&declared.arguments).enumerate())
            .filter(|(_, (_, sort))| all.contains(sort))
            .map(|(index, (&name, sort))| Parameter {
                name: names.camel(&program.names[name]),
                index,
                is_inline: inline.contains(sort),
            });
        Definition {
            name,
            declared,
            parameters: parameters.collect(),
            sorts: types.sorts_in(ty).into_iter().filter(|it| program.sorts.contains(it)).collect(),
            holds_float: all.contains(&TypeId::FLOAT),
            inline: inline.iter().filter_map(|&ty| Some(as_declared(types, ty)?.name)).collect(),
        }
    }

    /// Whether `holder` would have no finite size with one of these in it, unboxed.
    pub(crate) fn leads_back_to(&self, holder: &Definition<'_>) -> bool {
        self.declared.name == holder.declared.name || self.inline.contains(&holder.declared.name)
    }

    /// The parameter that this sort stands for.
    pub(crate) fn parameter(&self, sort: TypeId) -> Option<&Ident> {
        let stands_for = |it: &&Parameter| self.declared.arguments[it.index] == sort;
        self.parameters.iter().find(stands_for).map(|parameter| &parameter.name)
    }
}
