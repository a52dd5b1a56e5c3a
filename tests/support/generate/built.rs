//! Lists, structs and variants, as data and as resources.

use cornering::Side;

use super::context::{Context, has_resource};
use super::{Feature, Flaw, Generator, Ty, list};

impl Generator {
    /// A value of a list, struct or enum. If that is a resource, it uses up those in `context`.
    pub(super) fn built(&mut self, context: Context, ty: &Ty, depth: u32) -> String {
        let must_hold = ty.has_sort() && has_resource(&context);
        let Ty::Declared(definition, arguments) = ty else {
            return self.list_value(context, ty, must_hold, depth);
        };
        // At the last depth, a resource cannot be left to another value of the same type.
        let homes = |case: usize| -> Vec<bool> {
            let parts = ty.parts(case).into_iter().zip(&definition.cases[case].1);
            let is_near = |written: &Ty| depth > 0 || !written.mentions(&Ty::Itself);
            parts.map(|(part, written)| part.has_sort() && is_near(written)).collect()
        };
        let fits = |&case: &usize| match must_hold {
            true => homes(case).contains(&true),
            false => depth > 0 || case == 0,
        };
        let cases: Vec<usize> = (0..definition.cases.len()).filter(fits).collect();
        let case = cases[self.random.usize(..cases.len())];
        let mut parts = self.share_among(context.clone(), &ty.parts(case), &homes(case), depth);
        if definition.is_struct {
            parts = parts.iter().enumerate().map(|(n, part)| self.field(n, part)).collect();
            self.random.shuffle(&mut parts);
            if parts.len() > 1 && self.flaw(Flaw::MissingField) {
                parts.pop();
            }
        }
        self.note(match (definition.is_struct, ty.has_sort()) {
            (true, false) => Feature::StructOfData,
            (true, true) => Feature::StructOfResources,
            (false, false) => Feature::EnumOfData,
            (false, true) => Feature::EnumOfResources,
        });
        let (value, written) = (definition.apply(case, &parts), &definition.cases[case].1);
        match (0..arguments.len()).all(|n| written.contains(&Ty::Parameter(n))) {
            true => value,
            false => self.typed(&context, &value, ty),
        }
    }

    /// A field in a value or a pattern.
    pub(super) fn field(&mut self, index: usize, part: &str) -> String {
        let name = format!("x{index}");
        if part == name {
            self.note(Feature::ShortField);
            return name;
        }
        format!("{name}: {part}")
    }

    fn list_value(&mut self, context: Context, ty: &Ty, must_hold: bool, depth: u32) -> String {
        let Ty::List(item) = ty else { panic!("{ty} is not built") };
        self.note(if ty.has_sort() { Feature::ListOfResources } else { Feature::ListOfData });
        let least = usize::from(must_hold);
        let length = if depth == 0 { least } else { self.random.usize(least..=3) };
        let (items, form) = (vec![(**item).clone(); length], self.random.u8(..8));
        let mut share = |types: &[Ty]| {
            self.share_among(context.clone(), types, &vec![ty.has_sort(); types.len()], depth)
        };
        match form {
            0 if depth > 0 => format!("({})", share(&[ty.clone(), ty.clone()]).join(" ++ ")),
            1 if depth > 0 => format!("push({})", list(share(&[ty.clone(), (**item).clone()]))),
            2 if depth > 0 => format!("reverse({})", list(share(std::slice::from_ref(ty)))),
            _ if length == 0 => self.typed(&context, "[]", ty),
            _ => format!("[{}]", list(share(&items))),
        }
    }

    /// A value of each type. The resources go to those that are `homes`.
    fn share_among(
        &mut self,
        mut context: Context,
        types: &[Ty],
        homes: &[bool],
        depth: u32,
    ) -> Vec<String> {
        let (last, depth) = (homes.iter().rposition(|&home| home), depth.saturating_sub(1));
        let part = |(index, ty): (usize, &Ty)| {
            let count = match homes[index] {
                true if Some(index) == last => context.len(),
                true => self.random.usize(..=context.len()),
                false => 0,
            };
            let share = self.take(&mut context, Side::Left, count);
            if ty.has_sort() { self.value(share, ty, depth) } else { self.data(&share, ty, depth) }
        };
        types.iter().enumerate().map(part).collect()
    }

    /// Passes a value such as `None` through an operation that says its type, as nothing else may.
    pub(super) fn typed(&mut self, context: &Context, value: &str, ty: &Ty) -> String {
        let name = self.item_name("typed");
        if !ty.mentions(&Ty::T) {
            self.declare(format!("op {name}(x: {ty}) -> {ty} = x;"));
            return format!("{name}({value})");
        }
        self.declare(format!("op {name}[T: Data](x: {ty}, like: T) -> {ty} = x;"));
        format!("{name}({value}, {})", self.data(context, &Ty::T, 0))
    }
}
