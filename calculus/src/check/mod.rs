//! Names to types. The passes, in order:
//!
//! 1. `headers` builds the types and protocols that are written.
//! 2. `terms`, `calls`, `attempts`, `values` and `data` infer the rest, callees before callers. A
//!    generic body is checked once, and `generics` copies its header for each use.
//! 3. `loose_ends` and `unreached` settle what `fail` has left open. `unsettled` and `demands` judge
//!    what had to wait until types were known.
//! 4. `linear` sees that each resource is used once.
//! 5. `ordered` sees that an `ordered` file uses them in the paper's order.
//!
//! No error stops a pass. What cannot be known becomes an unknown type or the broken state, which
//! agree with anything, so that one fault gives one message.

mod attempts;
mod calls;
mod comparisons;
mod coverage;
mod data;
mod demands;
mod describe;
mod fewer;
mod generics;
mod headers;
mod linear;
mod loose_ends;
mod mismatch;
mod ordered;
pub(crate) mod protocols;
mod terms;
pub(crate) mod types;
mod unreached;
mod unsettled;
mod values;

use std::collections::VecDeque;

use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

use self::comparisons::Comparisons;
pub(crate) use self::describe::Describer;
use self::fewer::Fitted;
pub(crate) use self::generics::endless_instances;
use self::headers::Written;
use self::loose_ends::LooseEnds;
use self::protocols::{Protocols, Sizes, State};
use self::types::{Ty, Types};
use self::unreached::{Resume, Unreached};
use crate::base::diagnostic::{Diagnostic, Diagnostics};
use crate::base::names::Names;
use crate::base::side::Sides;
use crate::base::source::Span;
use crate::resolve::tree::{
    ClosureDef, DataDef, Inferred, Local, OperationDef, ProcessDef, ProtocolDef, Resolved, Site,
};

/// What the checker learnt of a program, whether or not it passed.
#[derive(Debug)]
pub(crate) struct Typed {
    pub(crate) types: Types,
    pub(crate) protocols: Protocols,
    pub(crate) locals: IndexVec<Local, Ty>,
    /// A type, or a tuple of type arguments.
    pub(crate) inferred: IndexVec<Inferred, Ty>,
    /// The types of the parts of each case of each struct and enum.
    pub(crate) parts: IndexVec<DataDef, Vec<Vec<Ty>>>,
    pub(crate) named_protocols: IndexVec<ProtocolDef, State>,
    pub(crate) operation_results: IndexVec<OperationDef, Ty>,
    pub(crate) headers: IndexVec<ProcessDef, Header>,
    /// What is left of both protocols when each step or ending is reached.
    pub(crate) before: IndexVec<Site, Sides<State>>,
    /// The protocol of each `forward`.
    pub(crate) relayed: FxHashMap<Site, State>,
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
    written: Written,
    comparisons: Comparisons,
    fitted: Fitted,
    loose_ends: LooseEnds,
    unreached: Unreached,
    demands: Vec<demands::Demand>,
    accesses: Vec<data::Access>,
    /// The closures whose bodies wait to be checked, each with its result.
    closures: VecDeque<(ClosureDef, Ty)>,
    /// How many lets of several branches are being checked.
    open_lines: usize,
    /// How many patterns have had the wrong type.
    misfit_patterns: usize,
    /// How many times a `try` or a race has talked on a side round it.
    broken_seals: usize,
    coverage_work: usize,
    sizes: Sizes,
    out_of_states: bool,
    out_of_types: bool,
    errors: &'a mut Diagnostics,
}

pub(crate) fn check(program: &Resolved, names: &Names, errors: &mut Diagnostics) -> Typed {
    let before = errors.clone();
    let mut afresh = |resume, horizon| {
        *errors = before.clone();
        // Callees come first, so errors are not met in the order of the source.
        errors.in_any_order(|errors| passes(program, names, errors, resume, horizon))
    };
    let mut resume = Resume::WhereItStopped;
    let mut checked = afresh(resume, None);
    if checked.may_have_guessed_wrong {
        resume = Resume::Anywhere;
        checked = afresh(resume, None);
    }
    match checked.horizon {
        None => checked.typed,
        horizon => afresh(resume, horizon).typed,
    }
}

/// What the passes have learnt, and the reasons for going through them again.
struct Passed {
    typed: Typed,
    /// As `comparisons` describes.
    horizon: Option<Span>,
    /// As `unreached` describes.
    may_have_guessed_wrong: bool,
}

fn passes(
    program: &Resolved,
    names: &Names,
    errors: &mut Diagnostics,
    resume: Resume,
    horizon: Option<Span>,
) -> Passed {
    let typed = Typed {
        types: Types::with_capacity(program.locals.len()),
        protocols: Protocols::with_capacity(3 * program.sites.len()),
        locals: IndexVec::new(),
        inferred: index_vec![Ty::UNIT; program.inferred.len()],
        parts: IndexVec::new(),
        named_protocols: IndexVec::new(),
        operation_results: IndexVec::new(),
        headers: IndexVec::new(),
        before: index_vec![Sides([State::BROKEN; 2]); program.sites.len()],
        relayed: FxHashMap::default(),
    };
    let mut checker = Checker {
        names,
        program,
        typed,
        written: Written::default(),
        comparisons: Comparisons::up_to(horizon),
        fitted: Fitted::default(),
        loose_ends: LooseEnds::default(),
        unreached: Unreached::resuming(resume),
        demands: vec![],
        accesses: vec![],
        closures: VecDeque::new(),
        open_lines: 0,
        misfit_patterns: 0,
        broken_seals: 0,
        coverage_work: 0,
        sizes: Sizes::default(),
        out_of_states: false,
        out_of_types: false,
        errors,
    };
    checker.declare();
    checker.infer_operations();
    checker.judge_undos();
    for &process in program.process_groups.iter().flat_map(|group| &group.members) {
        checker.infer_process(process);
    }
    let horizon = checker.horizon_of_second_pass();
    checker.default_operands();
    checker.wake_accesses();
    checker.default_loose_ends();
    checker.excuse_unreached();
    checker.report_unsettled_accesses(0);
    checker.typed.types.settle(program, &checker.typed.parts);
    let invented = checker.typed.protocols.settle();
    // After an error, much stays unknown for no fault of its own.
    if checker.errors.is_empty() {
        checker.report_invented_choices(invented);
        checker.report_unknown_types();
        checker.report_escaped_parameters();
    }
    checker.judge_demands();
    linear::check(Describer { names, program, typed: &checker.typed }, checker.errors);
    let may_have_guessed_wrong = checker.unreached.has_guessed && !checker.errors.is_empty();
    Passed { typed: checker.typed, horizon, may_have_guessed_wrong }
}

impl Checker<'_> {
    fn report(&mut self, place: Span, error: impl FnOnce(Describer<'_>) -> Diagnostic) {
        let Checker { names, program, typed, errors, .. } = self;
        errors.report(place, || error(Describer { names, program, typed }));
    }
}
