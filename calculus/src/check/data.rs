//! The types of lists, structs and variants, as values and as patterns.

use super::Checker;
use super::demands::Need;
use super::types::{Former, Shape, Substitution, Ty};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::core::notation::Notation;
use crate::core::value::Value;
use crate::resolve::tree::{Build, Expr, Form, Inferred, Name, Pattern, PatternBuild};

/// A `.field` of something whose type was not known where it stood.
#[derive(Clone, Copy)]
pub(super) struct Access {
    whole: Ty,
    field: Name,
    part: Ty,
}

pub(super) fn literal_type(literal: &Value) -> Ty {
    match literal {
        Value::Int(_) => Ty::INT,
        Value::Float(_) => Ty::FLOAT,
        Value::Bool(_) => Ty::BOOL,
        _ => Ty::TEXT,
    }
}

impl Checker<'_> {
    pub(super) fn list(&mut self, items: &[Expr], at: Inferred) -> Ty {
        let item = self.typed.types.unknown();
        items.iter().for_each(|value| self.value_of_type(value, item, "the items before it"));
        self.typed.inferred[at] = self.typed.types.compound(Former::List, vec![item]);
        self.typed.inferred[at]
    }

    pub(super) fn build_value(&mut self, Build { case, ty, positions, values }: &Build) -> Ty {
        let (whole, mut substitution) = self.instantiate_data(case.data, *ty);
        if let Some(base) = values.get(positions.len()) {
            self.value_of_type(base, whole, "the struct that is being made");
            self.demand(Need::Reading(".."), whole, base.span);
        }
        let reason = match self.program.data[case.data].form {
            Form::Struct(_) => "the field's declaration",
            Form::Enum => "the variant's declaration",
        };
        for (&position, value) in positions.iter().zip(values) {
            let declared = self.typed.parts[case.data][case.index as usize][position as usize];
            let wanted = self.typed.types.substitute(declared, &mut substitution);
            self.value_of_type(value, wanted, reason);
        }
        whole
    }

    pub(super) fn fields(&mut self, whole: &Expr, fields: &[(Name, Inferred)]) -> Ty {
        let first = self.value(whole);
        self.demand(Need::Reading("."), first, whole.span);
        fields.iter().fold(first, |whole, &(field, at)| {
            self.typed.inferred[at] = whole;
            let part = self.typed.types.unknown();
            self.accesses.push(Access { whole, field, part });
            self.access(self.accesses.len() - 1);
            part
        })
    }

    /// Sees to the fields whose structs have become known.
    #[inline]
    pub(super) fn wake_accesses(&mut self) {
        while let Some(index) = self.typed.types.next_woken() {
            self.access(index);
        }
    }

    fn access(&mut self, index: usize) {
        let Access { whole, field: Name { symbol, span }, part } = self.accesses[index];
        let (data, arguments) = match self.typed.types.shape(whole) {
            Shape::Unknown => return self.typed.types.await_shape(whole, index),
            Shape::Declared(data, arguments)
                if matches!(self.program.data[data].form, Form::Struct(_)) =>
            {
                (data, arguments.to_vec())
            }
            shape => {
                let help = match shape {
                    Shape::Tuple(_) => {
                        "take a tuple apart with a pattern: `let (first, second) = value;`"
                    }
                    Shape::Declared(..) => "look into an enum with `match`",
                    Shape::List(_) | Shape::Text => "its length is `len(value)`",
                    _ => "only a struct has fields",
                };
                return self.report(span, |known| {
                    let message = format!(
                        "{} has no field `{}`",
                        known.brief_type(whole),
                        &known.names[symbol]
                    );
                    Diagnostic::new(span, message).help(help)
                });
            }
        };
        let item = &self.program.data[data];
        let Some(position) = item.field(symbol) else {
            return self.report(span, |known| item.unknown_field(known.names, symbol, span));
        };
        let declared = self.typed.parts[data][0][position as usize];
        let found = self
            .typed
            .types
            .substitute(declared, &mut Substitution::new(&item.generics, arguments));
        self.require(found, part, span, "how the field is used");
    }

    /// Reports the fields, from the one at `first`, whose structs are still unknown.
    pub(super) fn report_unsettled_accesses(&mut self, first: usize) {
        // After an error, much stays unknown for no fault of its own.
        let is_unsettled =
            |it: &&Access| self.errors.is_empty() && self.typed.types.is_unknown(it.whole);
        if let Some(&Access { field: Name { symbol, span }, .. }) =
            self.accesses[first..].iter().find(is_unsettled)
        {
            self.report(span, |known| {
                Diagnostic::new(
                    span,
                    format!("cannot tell which struct `{}` is taken from", &known.names[symbol]),
                )
                .help("write the type where the variable is bound, as in `line: Line`")
            });
        }
    }

    pub(super) fn pattern(&mut self, pattern: &Pattern) -> Ty {
        match pattern {
            Pattern::Bind(local) => self.typed.locals[*local],
            Pattern::Literal(literal, _) => literal_type(literal),
            Pattern::Tuple(parts) => {
                let parts = deep(|| parts.iter().map(|part| self.pattern(part)).collect());
                self.typed.types.tuple(parts)
            }
            Pattern::Build(build) => deep(|| self.build_pattern(build)),
            Pattern::List(first, rest, span) => deep(|| {
                let item = self.typed.types.unknown();
                let list = self.typed.types.compound(Former::List, vec![item]);
                first.iter().for_each(|part| {
                    self.pattern_of_type(part, item, *span, "the items before it")
                });
                rest.iter().for_each(|rest| self.pattern_of_type(rest, list, *span, "the list"));
                list
            }),
            Pattern::Missing(parts) => {
                deep(|| parts.iter().for_each(|part| _ = self.pattern(part)));
                self.typed.types.unknown()
            }
        }
    }

    fn build_pattern(&mut self, PatternBuild { case, ty, parts, span }: &PatternBuild) -> Ty {
        let (whole, mut substitution) = self.instantiate_data(case.data, *ty);
        for (position, part) in parts.iter().enumerate() {
            let declared = self.typed.parts[case.data][case.index as usize][position];
            let wanted = self.typed.types.substitute(declared, &mut substitution);
            self.pattern_of_type(part, wanted, *span, "the declaration");
        }
        whole
    }

    /// `within` is where to show an error, if the pattern has no place of its own.
    pub(super) fn pattern_of_type(
        &mut self,
        pattern: &Pattern,
        wanted: Ty,
        within: Span,
        reason: &str,
    ) {
        let found = self.pattern(pattern);
        if self.typed.types.unify(found, wanted) {
            return;
        }
        self.misfit_patterns += 1;
        let span = pattern.span(self.program).unwrap_or(within);
        self.report(span, |known| {
            let (found, wanted) = (known.brief_type(found), known.brief_type(wanted));
            Diagnostic::new(span, format!("this pattern is for {found}, but the value is {wanted}"))
                .help(format!("write a pattern for {wanted}, to match {reason}"))
        });
    }
}
