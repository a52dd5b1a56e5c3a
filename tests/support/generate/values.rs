//! Random values of a given type.

use cornering::Side;

use super::context::{Context, Variable, has_resource};
use super::{Generator, Ty, list};

impl Generator {
    /// Some steps, and then a value, that use up the resources in `context`. The steps take them if
    /// the value's type has no room.
    pub(super) fn consume(&mut self, context: Context, ty: &Ty) -> (String, String) {
        let (probes, (steps, value)) = self.fallible(|this| {
            if ty.has_sort() || !has_resource(&context) {
                return (String::new(), this.value(context, ty, 2));
            }
            let value = this.data(&context, ty, 2);
            (format!("let _ = {}; ", this.application(context, &Ty::UNIT)), value)
        });
        (probes + &steps, value)
    }

    /// Uses up the resources in `context`, if the type is a resource.
    pub(super) fn value(&mut self, mut context: Context, ty: &Ty, depth: u32) -> String {
        if self.is_extended() && self.one_in(16) {
            let value = self.value(context, ty, depth);
            return self.through_generic(&value, ty);
        }
        let resources: Vec<&Variable> = context.iter().filter(|v| v.ty.has_sort()).collect();
        match (ty, &resources[..]) {
            _ if !ty.has_sort() => self.data(&context, ty, depth),
            (_, [only]) if only.ty == *ty && !self.one_in(4) => only.name.clone(),
            (Ty::Tuple(parts), _)
                if parts.iter().any(|part| !matches!(part, Ty::Sort(_))) || self.random.bool() =>
            {
                let home = parts.iter().position(Ty::has_sort);
                let data = self.take(&mut context, Side::Left, 0);
                let part = |(index, part)| {
                    self.value(
                        if Some(index) == home { context.clone() } else { data.clone() },
                        part,
                        depth,
                    )
                };
                format!("({})", list(parts.iter().enumerate().map(part)))
            }
            (Ty::List(_) | Ty::Declared(..), _) => self.built(context, ty, depth),
            _ => self.application(context, ty),
        }
    }

    /// A call of a new operation with at most three arguments.
    fn application(&mut self, mut context: Context, result: &Ty) -> String {
        let mut arguments: Vec<(Ty, String)> = vec![];
        while has_resource(&context) {
            let count = if arguments.len() == 2 {
                context.len()
            } else {
                self.random.usize(1..=context.len().min(2))
            };
            let group = self.take(&mut context, Side::Left, count);
            let resources: Vec<&Variable> = group.iter().filter(|v| v.ty.has_sort()).collect();
            arguments.push(match resources[..] {
                [only] => (only.ty.clone(), only.name.clone()),
                [] => (Ty::Int, self.data(&group, &Ty::Int, 1)),
                _ => {
                    let sort = self.sort();
                    (sort.clone(), self.application(group, &sort))
                }
            });
        }
        let name = self.item_name("f");
        let parameters = list(arguments.iter().map(|argument| &argument.0));
        self.declare(format!("op {name}({parameters}) -> {result};"));
        self.program.operations.push((name.clone(), arguments.len()));
        format!("{name}({})", list(arguments.iter().map(|argument| &argument.1)))
    }

    /// Data that fails only where a fault is planted: sums stay small, and no divisor that is reached is zero.
    pub(super) fn data(&mut self, context: &Context, ty: &Ty, depth: u32) -> String {
        if let Some(fault) = self.fault(context, ty) {
            return fault;
        }
        let known: Vec<&Variable> = context.iter().filter(|v| v.ty == *ty).collect();
        if let Some(variable) = self.random.choice(known).filter(|_| !self.one_in(3)) {
            return variable.name.clone();
        }
        if self.is_extended()
            && let Some(value) = self.extended_data(context, ty, depth)
        {
            return value;
        }
        let form = if depth == 0 { 0 } else { self.random.u8(..6) };
        let small = self.random.i8(-5..6);
        let mut part = |ty: Ty| self.data(context, &ty, depth.saturating_sub(1));
        match (ty, form) {
            (Ty::Tuple(parts), _) => format!("({})", list(parts.iter().cloned().map(part))),
            (Ty::Int, 1) => format!("{} - {}", part(Ty::Int), part(Ty::Int)),
            (Ty::Int, 2) => format!("({}) * ({}) % 7", part(Ty::Int), part(Ty::Int)),
            (Ty::Int, 3) => format!("-({}) / 2", part(Ty::Int)),
            (Ty::Int, 4) => {
                let arguments = [part(Ty::Int), part(Ty::Int)];
                let name = self.item_name("g");
                self.declare(format!("op {name}(a: Int, b: Int) -> Int = (a + a - b) % 100;"));
                format!("{name}({})", list(arguments))
            }
            (Ty::Int, _) => small.to_string(),
            (Ty::Bool, 1) => format!("{} <= {}", part(Ty::Int), part(Ty::Int)),
            (Ty::Bool, 2) => {
                let first = part(Ty::Bool);
                let second = self.infallible(|this| this.data(context, ty, depth - 1));
                format!("!({first}) || {second}")
            }
            (Ty::Bool, 3) => format!("({0}) != 0 && 9 / ({0}) > 1", part(Ty::Int)),
            (Ty::Bool, 4) => format!("({}, 1) == ({}, 1)", part(Ty::Text), part(Ty::Text)),
            (Ty::Bool, _) => (small > 0).to_string(),
            (_, 1 | 2) => format!("{} ++ \"\\n\"", part(Ty::Text)),
            (_, 3) => format!("text({})", part(Ty::Int)),
            _ => format!("\"é{small}\""),
        }
    }
}
