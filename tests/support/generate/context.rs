//! The variables in scope.

use std::fmt;

use cornering::Side;

use super::{Definition, Dialect, Feature, Generator, Ty};

#[derive(Clone, Debug)]
pub(super) struct Variable {
    pub(super) name: String,
    pub(super) ty: Ty,
}

impl fmt::Display for Variable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.name, self.ty)
    }
}

/// What is in scope. The resources in it must all be used.
pub(super) type Context = Vec<Variable>;

/// The first name that is free, so that names are used again all the time and capture would show.
fn variable(context: &Context, ty: Ty) -> Variable {
    let name = (0..).map(|n| format!("x{n}")).find(|name| context.iter().all(|v| v.name != *name));
    Variable { name: name.unwrap(), ty }
}

/// Adds a variable, and gives its name.
pub(super) fn introduce(context: &mut Context, ty: Ty) -> String {
    let variable = variable(context, ty);
    context.push(variable.clone());
    variable.name
}

/// Functions count as data.
pub(super) fn only_data(context: &Context) -> Context {
    context.iter().filter(|variable| !variable.ty.has_sort()).cloned().collect()
}

pub(super) fn has_resource(context: &Context) -> bool {
    context.iter().any(|variable| variable.ty.has_sort())
}

pub(super) fn has_function(context: &Context) -> bool {
    context.iter().any(|variable| matches!(variable.ty, Ty::Function(..)))
}

impl Generator {
    pub(super) fn parameters(&mut self) -> Context {
        let mut context = vec![];
        for _ in 0..self.random.usize(..4) {
            introduce(&mut context, self.ty());
        }
        context
    }

    /// A pattern for `ty`, whose variables join the context at the given end.
    pub(super) fn bind(&mut self, context: &mut Context, ty: &Ty, end: Side) -> String {
        if let Ty::Tuple(parts) = ty
            && self.random.bool()
        {
            let parts: Vec<String> =
                parts.iter().map(|part| self.bind(context, part, end)).collect();
            return format!("({})", parts.join(", "));
        }
        if let Ty::Declared(definition, _) = ty
            && definition.is_struct
            && self.one_in(3)
        {
            let field = |ty: &Ty| match !ty.has_sort() && self.one_in(3) {
                true => "_".to_owned(),
                false => self.bind(context, ty, end),
            };
            let fields: Vec<String> = ty.fields().iter().map(field).collect();
            return self.struct_pattern(definition, &fields);
        }
        let variable = variable(context, ty.clone());
        let pattern = if self.random.bool() { variable.to_string() } else { variable.name.clone() };
        context.insert(end.choose(0, context.len()), variable);
        pattern
    }

    /// The fields that are `_` are left to a `..`.
    pub(super) fn struct_pattern(&mut self, definition: &Definition, fields: &[String]) -> String {
        self.note(Feature::StructPattern);
        let named = fields.iter().enumerate().filter(|(_, field)| *field != "_");
        let mut parts: Vec<String> = named.map(|(index, field)| self.field(index, field)).collect();
        if parts.len() < fields.len() {
            self.note(Feature::FieldsLeftOut);
            parts.push("..".to_owned());
        }
        definition.apply(0, &parts)
    }

    /// Takes some resources out of the context, from `end` if order matters. Data is in both.
    pub(super) fn take(&mut self, context: &mut Context, end: Side, count: usize) -> Context {
        if self.recipe.dialect == Dialect::Ordered {
            let all = context.len();
            return context.drain(end.choose(0..count, all - count..all)).collect();
        }
        self.random.shuffle(context);
        let mut taken: Context = context.drain(..count).collect();
        let (for_taken, for_context) = (only_data(context), only_data(&taken));
        taken.extend(for_taken);
        context.extend(for_context);
        taken
    }

    pub(super) fn take_some(&mut self, context: &mut Context, end: Side) -> Context {
        let count = self.random.usize(..=context.len());
        self.take(context, end, count)
    }
}
