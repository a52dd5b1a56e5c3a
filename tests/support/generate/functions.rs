//! Functions: closures, named ones, and calls of those that a process is given.

use cornering::{Side, Sides};

use super::context::{Context, Variable, has_resource, introduce, only_data};
use super::{Feature, Flaw, Generator, Goal, Ty, list};

impl Generator {
    /// Adds a parameter that takes a function to a callee's context, and gives the argument.
    pub(super) fn function_parameter(&mut self, context: &mut Context, depth: u32) -> String {
        let parameters: Vec<Ty> = (0..self.random.u8(..3)).map(|_| self.ty()).collect();
        let result = self.ty();
        let argument = self.function(&only_data(context), &parameters, &result, depth);
        introduce(context, Ty::Function(parameters, Box::new(result)));
        argument
    }

    /// It may capture the data and the functions in `context`. A flaw may capture a resource too, so
    /// there must be none that is used earlier in the text, which would be another mistake.
    pub(super) fn function(
        &mut self,
        context: &Context,
        parameters: &[Ty],
        result: &Ty,
        depth: u32,
    ) -> String {
        let is_generic = parameters.iter().chain([result]).any(|ty| ty.mentions(&Ty::T));
        if !is_generic && self.one_in(3) {
            self.named_function(parameters, result, depth)
        } else {
            self.closure(context, parameters, result, depth)
        }
    }

    fn named_function(&mut self, parameters: &[Ty], result: &Ty, depth: u32) -> String {
        let mut context = vec![];
        parameters.iter().for_each(|ty| _ = introduce(&mut context, ty.clone()));
        if self.random.bool() || (has_resource(&context) && !result.has_sort()) {
            self.note(Feature::ProcessAsFunction);
            let (name, goal) = (self.item_name("p"), Goal::new(vec![], vec![], result.clone()));
            self.define(&name, context, goal, depth, Sides([false; 2]));
            return name;
        }
        self.note(Feature::OperationAsFunction);
        let name = self.item_name("g");
        let header = format!("op {name}({}) -> {result}", list(&context));
        let body = self.value(context, result, 1);
        self.declare(format!("{header} = {body};"));
        name
    }

    fn closure(&mut self, outside: &Context, parameters: &[Ty], result: &Ty, depth: u32) -> String {
        let (resources, captured): (Context, Context) =
            outside.iter().cloned().partition(|variable| variable.ty.has_sort());
        let mut context = captured.clone();
        let patterns = list(parameters.iter().map(|ty| self.bind(&mut context, ty, Side::Right)));
        let is_visible = |it: &&Variable| context.iter().all(|own| own.name != it.name);
        let flaw = match resources.iter().find(is_visible) {
            Some(resource) if self.flaw(Flaw::CapturedResource) => {
                self.declare(format!("op spent({}) -> ();", resource.ty));
                format!("spent({}); ", resource.name)
            }
            _ if self.flaw(Flaw::ClosureWithMessage) => "putR(1); ".to_owned(),
            _ => String::new(),
        };
        let body = if self.random.bool() || (has_resource(&context) && !result.has_sort()) {
            self.note(Feature::ClosureWithBlock);
            let term = self.term(context, Goal::new(vec![], vec![], result.clone()), depth);
            self.braced(&(flaw + &term))
        } else {
            self.note(Feature::ClosureWithValue);
            let value = self.value(context, result, 2);
            if flaw.is_empty() { value } else { format!("{{ {flaw}[{value}] }}") }
        };
        // No variable of the body has the name of one that is captured, but a field may.
        for Variable { name, ty } in captured {
            let is_use = |(at, _): (usize, &str)| {
                !body[..at].ends_with('.') && body[at + name.len()..].starts_with(['(', ')', ']'])
            };
            if body.match_indices(&name).any(is_use) {
                self.note(match ty {
                    Ty::Function(..) => Feature::CapturedFunction,
                    _ => Feature::CapturedData,
                });
            }
        }
        format!("|{patterns}| {body}")
    }

    /// A step that calls one of the functions in `context`, if there is one.
    pub(super) fn use_function(&mut self, context: &mut Context) -> Option<String> {
        let functions: Context =
            context.iter().filter(|it| matches!(it.ty, Ty::Function(..))).cloned().collect();
        let Variable { name, ty: Ty::Function(parameters, result) } =
            self.random.choice(functions)?
        else {
            return None;
        };
        self.note(Feature::FunctionCalled);
        let arguments = list(parameters.iter().map(|ty| self.argument(context, ty)));
        Some(self.name_result(context, &format!("{name}({arguments})"), &result))
    }

    /// A value that uses some of the resources in `context`, if its type has room for them.
    pub(super) fn argument(&mut self, context: &mut Context, ty: &Ty) -> String {
        if !ty.has_sort() {
            return self.data(context, ty, 2);
        }
        let share = self.take_some(context, Side::Left);
        self.value(share, ty, 2)
    }
}
