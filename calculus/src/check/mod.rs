//! The checker. Its passes, in order:
//!
//! 1. `declare` enters every item under its name.
//! 2. `protocols` builds the automaton of each named protocol.
//! 3. `terms` and `values` infer types and protocols, callees before callers.
//! 4. `linear` sees that each resource is used once, now that types are known.
//! 5. `ordered` sees that an `ordered` file uses them in the paper's order.

mod declare;
mod graph;
mod linear;
mod mismatch;
mod ordered;
mod protocols;
mod terms;
mod values;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::checked::{Checked, Table};
use crate::diagnostic::{Diagnostic, MOST_ERRORS, ProgramError};
use crate::limits;
use crate::names::Symbol;
use crate::protocols::Protocols;
use crate::side::Side;
use crate::source::{Source, Span};
use crate::syntax::items::{File, TypeSyntax};
use crate::syntax::parse;
use crate::syntax::tree::{Binder, Var};
use crate::types::Types;

struct Checker {
    program: Checked,
    annotations: FxHashMap<Var, TypeSyntax>,
    hidden_at: FxHashMap<Var, Span>,
    broken: FxHashSet<Symbol>,
    /// What operators ask of their operands, to be judged once types are known.
    demands: Vec<values::Demand>,
    out_of_states: bool,
    errors: Vec<Diagnostic>,
}

pub(crate) fn check(source: Source) -> Result<Checked, ProgramError> {
    if source.text().len() > limits::BYTES {
        let error =
            Diagnostic::new(Span::default(), "this file is larger than the limit of 64 MiB");
        let start = &source.text()[..source.text().floor_char_boundary(80)];
        return Err(ProgramError::new(Source::new(source.name(), start), vec![error]));
    }
    let (file, errors) = parse(source.text());
    let File { ordered, names, binders, annotations, hidden_at, broken, .. } = file;
    let program = Checked {
        source,
        ordered,
        names,
        types: Types::new(),
        protocols: Protocols::new(),
        binders,
        sorts: Table::default(),
        named_protocols: Table::default(),
        operations: Table::default(),
        processes: Table::default(),
    };
    let mut checker = Checker {
        program,
        annotations,
        hidden_at,
        broken,
        demands: vec![],
        out_of_states: false,
        errors,
    };
    for binder in &mut checker.program.binders {
        binder.ty = checker.program.types.unknown();
    }

    checker.declare_sorts(&file.sorts);
    checker.declare_protocols(file.protocols);
    checker.declare_operations(file.operations);
    let callees_first = checker.declare_processes(file.processes);
    let mut sound = checker.errors.is_empty() && file.unbound.is_empty();
    checker.report_unbound(&file.unbound);

    checker.infer_operations();
    for name in callees_first {
        checker.infer_process(name);
    }
    checker.program.types.settle();
    let invented = checker.program.protocols.settle();
    // After an error, much stays unknown for no fault of its own.
    sound &= checker.errors.is_empty();
    if sound {
        checker.report_invented_choices(invented);
        checker.report_unknown_types();
    }
    checker.judge_demands();
    checker.check_resources(&file.unbound);

    match checker.errors.is_empty() {
        true => Ok(checker.program),
        false => Err(ProgramError::new(checker.program.source, checker.errors)),
    }
}

impl Checker {
    /// Takes a closure, so that a file with a million errors costs no more than one with twenty.
    fn report(&mut self, error: impl FnOnce(&Checked) -> Diagnostic) {
        if self.errors.len() <= MOST_ERRORS {
            self.errors.push(error(&self.program));
        }
    }

    fn report_invented_choices(&mut self, mut places: Vec<(Span, Side)>) {
        places.sort();
        places.dedup();
        for (span, side) in places {
            self.report(|_| {
                Diagnostic::new(span, "no protocol says which labels can be chosen here")
                    .note("inference invents no choice")
                    .help(format!(
                        "state the protocol after `{side}` in this header, or in the neighbour's"
                    ))
            });
        }
    }

    fn report_unknown_types(&mut self) {
        let mut reported = FxHashSet::default();
        for index in 0..self.program.binders.len() {
            let Binder { name, span, ty } = self.program.binders[index];
            let contents = self.program.types.contents(ty);
            if !(contents.unknown || contents.itself)
                || !reported.insert(self.program.types.find(ty))
            {
                continue;
            }
            self.report(|program| {
                let name = &program.names[name];
                if contents.itself {
                    return Diagnostic::new(
                        span,
                        format!("the type of `{name}` would hold itself"),
                    )
                    .help(format!(
                        "write its type, as in `{name}: Int`, to see where uses differ"
                    ));
                }
                let example =
                    program.sorts.keys().next().map_or("Int", |&sort| &program.names[sort]);
                Diagnostic::new(span, format!("cannot tell the type of `{name}`"))
                    .help(format!("write its type, as in `{name}: {example}`"))
            });
        }
    }
}
