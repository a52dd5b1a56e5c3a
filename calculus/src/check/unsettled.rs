//! The errors for what inference has left open.

use rustc_hash::FxHashSet;

use super::Checker;
use super::types::Ty;
use crate::base::diagnostic::Diagnostic;
use crate::base::side::Side;
use crate::base::source::Span;
use crate::core::notation::Notation;
use crate::resolve::tree::TypeParameter;

impl Checker<'_> {
    pub(super) fn report_invented_choices(&mut self, mut places: Vec<(Span, Side)>) {
        places.sort();
        places.dedup_by_key(|&mut (span, _)| span);
        for (span, side) in places {
            self.report(span, |_| {
                Diagnostic::new(span, "no protocol says which labels can be chosen here")
                    .note("inference invents no choice")
                    .help(format!(
                        "state the protocol after `{side}` in this header, or in the neighbour's"
                    ))
            });
        }
    }

    /// A variable is the best place to ask for a type, so those come first.
    pub(super) fn report_unknown_types(&mut self) {
        let (program, mut reported) = (self.program, FxHashSet::default());
        for (local, binding) in program.locals.iter_enumerated().filter(|(_, it)| it.is_written) {
            let (ty, span) = (self.typed.locals[local], binding.name.span);
            let holds = self.typed.types.holds(ty);
            if !(holds.unknown.is_some() || holds.itself)
                || !reported.insert(self.typed.types.find(ty))
            {
                continue;
            }
            self.report(span, |known| {
                let name = known.local(local);
                if holds.itself {
                    return Diagnostic::new(
                        span,
                        format!("the type of `{name}` would hold itself"),
                    )
                    .help(format!(
                        "write its type, as in `{name}: Int`, to see where uses differ"
                    ));
                }
                let sort = program.sorts.first().map_or("Int", |it| &known.names[it.symbol]);
                let example = known.with_unknowns_as(ty, sort);
                Diagnostic::new(span, format!("cannot tell the type of `{name}`"))
                    .help(format!("write its type, as in `{name}: {example}`"))
            });
        }
        if !reported.is_empty() {
            return;
        }
        for (at, place) in program.inferred.iter_enumerated() {
            let (holds, span) = (self.typed.types.holds(self.typed.inferred[at]), place.span);
            if holds.itself || holds.unknown.is_some_and(|unknown| reported.insert(unknown)) {
                self.report(span, |_| {
                    let message = if holds.itself { "a type here would hold itself" } else { "cannot tell which type is meant here" };
                    Diagnostic::new(span, message)
                        .help("state it in the header, or where a variable is bound, as in `let xs: List[Int] = [];`")
                });
            }
        }
    }

    /// Inference must not carry a type parameter out of its item, into a helper that is not generic.
    pub(super) fn report_escaped_parameters(&mut self) {
        let program = self.program;
        if program.type_parameters.is_empty() {
            return;
        }
        let locals = program
            .locals
            .iter()
            .zip(&self.typed.locals)
            .map(|(it, &ty)| (ty, it.family, it.name.span));
        let others = program
            .inferred
            .iter()
            .zip(&self.typed.inferred)
            .map(|(it, &ty)| (ty, it.family, it.span));
        let stray = |(ty, family, span): (Ty, Option<TypeParameter>, Span)| {
            let mut held = self.typed.types.holds(ty).parameters?.into_iter();
            Some((ty, held.find(|&it| Some(program.type_parameters[it].first) != family)?, span))
        };
        let Some((ty, parameter, span)) = locals.chain(others).find_map(stray) else { return };
        self.report(span, |known| {
            let name = program.type_parameters[parameter].name;
            let spelling = &known.names[name.symbol];
            Diagnostic::new(span, format!("this would have the type {}, but `{spelling}` belongs to another item", known.brief_type(ty)))
                .related(name.span, "declared here")
                .help(format!("give this process a type parameter of its own, as in `proc relay[{spelling}]() left >{spelling} right >{spelling}`"))
        });
    }
}
