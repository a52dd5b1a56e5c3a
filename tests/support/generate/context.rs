//! The variables in scope.

use cornering::Side;

use super::{Dialect, Generator, Ty};

#[derive(Clone, Debug)]
pub(super) struct Variable {
    pub(super) name: String,
    pub(super) ty: Ty,
}

/// What is in scope. The resources in it must all be used.
pub(super) type Context = Vec<Variable>;

/// The first name that is free, so that names are used again all the time and capture would show.
fn variable(context: &Context, ty: Ty) -> Variable {
    let name = (0..).map(|n| format!("x{n}")).find(|name| context.iter().all(|v| v.name != *name));
    Variable { name: name.unwrap(), ty }
}

impl Generator {
    pub(super) fn parameters(&mut self) -> Context {
        let mut context = vec![];
        for _ in 0..self.random.usize(..4) {
            let ty = self.ty();
            context.push(variable(&context, ty));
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
        let variable = variable(context, ty.clone());
        let pattern = if self.random.bool() {
            format!("{}: {ty}", variable.name)
        } else {
            variable.name.clone()
        };
        context.insert(end.choose(0, context.len()), variable);
        pattern
    }

    /// Takes some resources out of the context, from `end` if order matters. Data is in both.
    pub(super) fn take(&mut self, context: &mut Context, end: Side, count: usize) -> Context {
        if self.recipe.dialect == Dialect::Ordered {
            let all = context.len();
            return context.drain(end.choose(0..count, all - count..all)).collect();
        }
        self.random.shuffle(context);
        let mut taken: Context = context.drain(..count).collect();
        let data = |variables: &Context| -> Context {
            variables.iter().filter(|v| !v.ty.has_sort()).cloned().collect()
        };
        let (for_taken, for_context) = (data(context), data(&taken));
        taken.extend(for_taken);
        context.extend(for_context);
        taken
    }

    pub(super) fn take_some(&mut self, context: &mut Context, end: Side) -> Context {
        let count = self.random.usize(..=context.len());
        self.take(context, end, count)
    }
}
