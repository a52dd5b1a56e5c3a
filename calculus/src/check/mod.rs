//! Names to types. The passes, in order:
//!
//! 1. `headers` builds the types and protocols that are written.
//! 2. `terms` and `values` infer the rest, callees before callers.
//! 3. `linear` sees that each resource is used once, now that types are known.
//! 4. `ordered` sees that an `ordered` file uses them in the paper's order.
//!
//! No error stops a pass. What cannot be known becomes an unknown type or the broken state, which
//! agree with anything, so that one fault gives one message.

mod comparisons;
mod describe;
mod headers;
mod linear;
mod mismatch;
mod ordered;
pub(crate) mod protocols;
mod terms;
pub(crate) mod types;
mod values;

use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashSet;

use self::comparisons::Comparisons;
pub(crate) use self::describe::Describer;
use self::protocols::{Protocols, Sizes, State};
use self::types::{Ty, Types};
use crate::base::diagnostic::{Diagnostic, Diagnostics};
use crate::base::names::Names;
use crate::base::side::{Side, Sides};
use crate::base::source::Span;
use crate::resolve::tree::{Local, OperationDef, ProcessDef, ProtocolDef, Resolved, Site};

/// What the checker learnt of a program, whether or not it passed.
#[derive(Debug)]
pub(crate) struct Typed {
    pub(crate) types: Types,
    pub(crate) protocols: Protocols,
    pub(crate) locals: IndexVec<Local, Ty>,
    pub(crate) named_protocols: IndexVec<ProtocolDef, State>,
    pub(crate) operation_results: IndexVec<OperationDef, Ty>,
    pub(crate) headers: IndexVec<ProcessDef, Header>,
    /// What is left of both protocols when each step or ending is reached.
    pub(crate) before: IndexVec<Site, Sides<State>>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Header {
    pub(crate) result: Ty,
    pub(crate) protocols: Sides<State>,
}

struct Checker<'a> {
    names: &'a Names,
    program: &'a Resolved,
    typed: Typed,
    comparisons: Comparisons,
    /// What operators ask of their operands, to be judged once types are known.
    demands: Vec<values::Demand>,
    sizes: Sizes,
    out_of_states: bool,
    errors: &'a mut Diagnostics,
}

pub(crate) fn check(program: &Resolved, names: &Names, errors: &mut Diagnostics) -> Typed {
    // Callees come first, so errors are not met in the order of the source.
    let before = errors.clone();
    let (typed, horizon) = errors.in_any_order(|errors| passes(program, names, errors, None));
    if horizon.is_none() {
        return typed;
    }
    *errors = before;
    errors.in_any_order(|errors| passes(program, names, errors, horizon)).0
}

/// Takes and gives the horizon that `comparisons` describes.
fn passes(
    program: &Resolved,
    names: &Names,
    errors: &mut Diagnostics,
    horizon: Option<Span>,
) -> (Typed, Option<Span>) {
    let typed = Typed {
        types: Types::with_capacity(program.locals.len()),
        protocols: Protocols::with_capacity(3 * program.sites.len()),
        locals: IndexVec::new(),
        named_protocols: IndexVec::new(),
        operation_results: IndexVec::new(),
        headers: IndexVec::new(),
        before: index_vec![Sides([State::BROKEN; 2]); program.sites.len()],
    };
    let (demands, sizes) = Default::default();
    let mut checker = Checker {
        names,
        program,
        typed,
        comparisons: Comparisons::up_to(horizon),
        demands,
        sizes,
        out_of_states: false,
        errors,
    };
    checker.declare();
    checker.infer_operations();
    for &process in program.process_groups.iter().flat_map(|group| &group.members) {
        checker.infer_process(process);
    }
    let horizon = checker.horizon_of_second_pass();
    checker.typed.types.settle();
    let invented = checker.typed.protocols.settle();
    // After an error, much stays unknown for no fault of its own.
    if checker.errors.is_empty() {
        checker.report_invented_choices(invented);
        checker.report_unknown_types();
    }
    checker.judge_demands();
    linear::check(Describer { names, program, typed: &checker.typed }, checker.errors);
    (checker.typed, horizon)
}

impl Checker<'_> {
    fn report(&mut self, place: Span, error: impl FnOnce(Describer<'_>) -> Diagnostic) {
        let Checker { names, program, typed, errors, .. } = self;
        errors.report(place, || error(Describer { names, program, typed }));
    }

    fn report_invented_choices(&mut self, mut places: Vec<(Span, Side)>) {
        places.sort();
        places.dedup();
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

    fn report_unknown_types(&mut self) {
        let mut reported = FxHashSet::default();
        for (local, binding) in self.program.locals.iter_enumerated() {
            let (ty, span) = (self.typed.locals[local], binding.name.span);
            let holds = self.typed.types.holds(ty);
            if !(holds.unknown || holds.itself) || !reported.insert(self.typed.types.find(ty)) {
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
                let example =
                    known.program.sorts.first().map_or("Int", |it| &known.names[it.symbol]);
                Diagnostic::new(span, format!("cannot tell the type of `{name}`"))
                    .help(format!("write its type, as in `{name}: {example}`"))
            });
        }
    }
}
