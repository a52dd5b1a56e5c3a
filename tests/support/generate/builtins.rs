//! Data that is made with floats, fields and the prelude's operations. None of it can fail.

use super::context::Context;
use super::{Feature, Flaw, Generator, Ty};

/// Each is a type and a value of it, in which `#` starts a hole that [`Generator::fill`] describes.
const FORMS: [(&str, &str); 36] = [
    ("Int", "len(#l)"),
    ("Int", "len(#t)"),
    ("Int", "round(#f)"),
    ("Int", "min(#i, #i)"),
    ("Int", "abs(#i)"),
    ("Float", "(#f + #f)"),
    ("Float", "(#f - #f)"),
    ("Float", "(#f * #h)"),
    ("Float", "(#f / #h)"),
    ("Float", "(- #f)"),
    ("Float", "float(#i)"),
    ("Float", "max(#f, #f)"),
    ("Float", "abs(#f)"),
    ("Bool", "(#d == #d)"),
    ("Bool", "(#d != #d)"),
    ("Bool", "(#f < #f)"),
    ("Bool", "contains(#t, \"1\")"),
    ("Bool", "starts_with(#t, #t)"),
    ("Bool", "ends_with(#t, #t)"),
    ("Text", "text(#d)"),
    ("Text", "json(#d)"),
    ("Text", "join(#w, #t)"),
    ("Text", "upper(#t)"),
    ("Text", "lower(#t)"),
    ("Text", "trim(#t)"),
    ("Text", "max(#t, #t)"),
    ("Text", "replace(#t, \"é\", \"ee\")"),
    ("List[Int]", "range(0, min(#i, 4))"),
    ("List[Int]", "sorted([#i, #i, #i])"),
    ("List[Float]", "sorted([#f, #f])"),
    ("List[Text]", "sorted(#w)"),
    ("List[Text]", "split(#t, \"é\")"),
    ("List[Text]", "lines(#t)"),
    ("Option[Int]", "parse_int(text(#i))"),
    ("Option[Int]", "parse_int(#t)"),
    ("Option[Float]", "parse_float(text(#f))"),
];

impl Generator {
    /// `None` leaves the value to the forms that every dialect has.
    pub(super) fn extended_data(
        &mut self,
        context: &Context,
        ty: &Ty,
        depth: u32,
    ) -> Option<String> {
        let mut fields = vec![];
        for variable in context.iter().filter(|variable| !variable.ty.has_sort()) {
            let fitting = variable.ty.fields().into_iter().enumerate().filter(|(_, it)| it == ty);
            fields.extend(fitting.map(|(index, _)| format!("{}.x{index}", variable.name)));
        }
        if let Some(field) = self.random.choice(fields).filter(|_| !self.one_in(3)) {
            self.note(Feature::Field);
            return Some(field);
        }
        if depth > 0
            && self.random.bool()
            && let Some(value) = self.computed(context, ty, depth - 1)
        {
            return Some(value);
        }
        match ty {
            Ty::Float => {
                self.note(Feature::Float);
                self.random.choice(["0.0", "1.5", "-2.5", "0.1", "2e1"]).map(str::to_owned)
            }
            Ty::List(_) | Ty::Declared(..) => Some(self.built(context.clone(), ty, depth)),
            Ty::Parameter(_) => context.iter().find(|it| it.ty == *ty).map(|it| it.name.clone()),
            _ => None,
        }
    }

    fn computed(&mut self, context: &Context, ty: &Ty, depth: u32) -> Option<String> {
        match ty {
            Ty::Declared(definition, _) if definition.is_struct => {
                self.note(Feature::StructUpdate);
                let index = self.random.usize(..ty.fields().len());
                let new = self.data(context, &ty.fields()[index], depth);
                let parts =
                    [self.field(index, &new), format!("..{}", self.data(context, ty, depth))];
                Some(definition.apply(0, &parts))
            }
            Ty::Declared(definition, parts)
                if definition.name == "Result" && parts[1] == Ty::Text =>
            {
                self.note(Feature::ParseJson);
                let written = if self.one_in(4) { self.data_ty() } else { parts[0].clone() };
                let value = format!("parse_json(json({}))", self.data(context, &written, depth));
                Some(self.typed(context, &value, ty))
            }
            _ => {
                let forms: Vec<_> = FORMS.iter().filter(|form| form.0 == ty.to_string()).collect();
                let (_, form) = self.random.choice(forms)?;
                self.note(Feature::Builtin);
                Some(self.fill(form, context, depth))
            }
        }
    }

    /// The holes are for an `Int`, a `Float`, a `Text`, a list of words, some one type of data, a
    /// list of that, and a half.
    fn fill(&mut self, form: &str, context: &Context, depth: u32) -> String {
        let mut pieces = form.split('#');
        let (mut value, mut any) = (pieces.next().unwrap().to_owned(), None);
        for (hole, after) in pieces.map(|piece| piece.split_at(1)) {
            let ty = match hole {
                "i" => Ty::Int,
                "f" => Ty::Float,
                "t" => Ty::Text,
                "w" => Ty::Text.list(),
                "d" => any.get_or_insert_with(|| self.data_ty()).clone(),
                "l" => self.data_ty().list(),
                _ => {
                    value += if self.flaw(Flaw::IntForFloat) { "2" } else { "0.5" };
                    value += after;
                    continue;
                }
            };
            let part = self.data(context, &ty, depth);
            // Only an operator's side needs its brackets.
            value += &if form.starts_with('(') { format!("({part})") } else { part };
            value += after;
        }
        value
    }
}
