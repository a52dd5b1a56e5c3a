//! Types to core: sugar is spelt out, what was inferred is written in, and each generic item is
//! copied for the types and functions that it is used with.
//!
//! Only a program with no errors comes here, so a hole or an unknown is a broken invariant.

mod calls;
mod deadlines;
mod forward;
mod instances;
mod protocols;
mod terms;
mod types;
mod values;

use index_vec::{IndexVec, index_vec};

use self::calls::Meaning;
use self::forward::Relays;
use self::instances::Instances;
use self::protocols::States;
use self::types::{Arguments, TypeTable};
use crate::base::diagnostic::Diagnostic;
use crate::base::internal::Internal;
use crate::base::limits::{self, grouped};
use crate::base::names::Names;
use crate::base::side::Side;
use crate::base::source::{FileId, Sources, Span};
use crate::check::{Describer, Typed};
use crate::core::checked::{Checked, Template};
use crate::core::protocols::Protocols;
use crate::core::term::{ProcessId, Tail};
use crate::core::types::Types;
use crate::resolve::graph::groups;
use crate::resolve::tree::{Group, Local, Resolved};

type Lowered<T> = Result<T, Diagnostic>;

fn broken(what: &'static str) -> Diagnostic {
    Diagnostic::new(Span::START, Internal(what).to_string())
}

fn hole() -> Diagnostic {
    broken("a program with a part missing passed the checker")
}

struct Lowerer<'a> {
    program: &'a Resolved,
    typed: &'a Typed,
    core: Checked,
    types: TypeTable,
    states: States,
    instances: Instances,
    relays: Relays,
    /// Whether any case has an `after`.
    has_deadlines: bool,
    /// How much has been made that is not one for one in the source.
    expansion: usize,

    frame: Frame,
    /// What each variable of the text at hand stands for.
    meanings: IndexVec<Local, Option<Meaning>>,
    /// While a function is written out in place, what its variables stood for before.
    hidden: Option<Vec<(Local, Option<Meaning>)>>,
}

/// How the text at hand is to be read.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
struct Frame {
    arguments: Arguments,
    is_mirrored: bool,
    /// In the prelude, the user's call that led there.
    site: Option<Span>,
}

impl Frame {
    fn side(self, side: Side) -> Side {
        if self.is_mirrored { side.opposite() } else { side }
    }

    fn place(self, span: Span) -> Span {
        self.site.unwrap_or(span)
    }
}

pub(crate) fn lower(
    sources: Sources,
    names: Names,
    program: &Resolved,
    typed: &Typed,
) -> Lowered<Checked> {
    let known = Describer { names: &names, program, typed };
    let generic = program
        .processes
        .iter_enumerated()
        .filter(|(_, it)| it.is_template() && it.name.span.file != FileId::PRELUDE);
    let templates = generic.map(|(it, item)| Template {
        name: item.name.symbol,
        span: item.name.span,
        header: known.header(it),
    });
    let core = Checked {
        templates: templates.collect(),
        sources,
        names,
        types: Types::new(),
        protocols: Protocols::with_capacity(typed.before.len()),
        binders: Vec::with_capacity(program.locals.len()),
        sorts: program.sorts.iter().map(|name| name.symbol).collect(),
        undos: Default::default(),
        warnings: program.warnings.clone(),
        declarations: vec![],
        named_protocols: Default::default(),
        operations: IndexVec::with_capacity(program.operations.len()),
        processes: IndexVec::with_capacity(program.processes.len()),
        listed: 0,
        entries: Default::default(),
        liveness: Default::default(),
    };
    let mut lowerer = Lowerer {
        program,
        typed,
        core,
        types: TypeTable::new(program, typed),
        states: States::new(typed),
        instances: Instances::new(program),
        relays: Relays::default(),
        has_deadlines: false,
        expansion: 0,
        frame: Frame::default(),
        meanings: index_vec![None; program.locals.len()],
        hidden: None,
    };
    lowerer.declare_data()?;
    lowerer.name_protocols();
    lowerer.items()?;
    lowerer.finish_protocols()?;
    lowerer.finish_types()?;
    lowerer.refuse_ambiguous_json()?;
    lowerer.write_relays()?;
    lowerer.note_deadlines()?;
    if lowerer.expansion > 0 {
        note_recursion(&mut lowerer.core);
    }
    Ok(lowerer.core)
}

/// A function can close a circle through instances that the source does not show.
fn note_recursion(core: &mut Checked) {
    let blocks =
        core.processes.iter().map(|process| process.body.iter().flat_map(|body| body.blocks()));
    let callee = |tail: &Tail| {
        if let Tail::Call { callee, .. } = tail { Some(callee.index()) } else { None }
    };
    let calls: Vec<Vec<usize>> =
        blocks.map(|all| all.filter_map(|block| callee(&block.tail)).collect()).collect();
    for Group::<ProcessId> { members, recursive } in groups(&calls) {
        members.into_iter().for_each(|member| core.processes[member].recursive = recursive);
    }
}

/// As `collect`, but with no room to spare, since the core lasts as long as its program.
fn all<T>(items: impl ExactSizeIterator<Item = Lowered<T>>) -> Lowered<Vec<T>> {
    let mut all = Vec::with_capacity(items.len());
    for item in items {
        all.push(item?);
    }
    Ok(all)
}

impl Lowerer<'_> {
    /// Counts something made for the text at `span` towards the limit.
    fn expand(&mut self, size: usize, span: Span) -> Lowered<()> {
        self.expansion += size;
        if self.expansion <= limits::EXPANSION {
            return Ok(());
        }
        let most = grouped(limits::EXPANSION);
        Err(Diagnostic::new(self.frame.place(span), format!("with its generics and functions written out, the program is larger than the limit of {most} parts"))
            .help("look for a generic item or a function that is used twice at each of many levels"))
    }

    /// As `expand`, unless the text at hand is being lowered just once, as it stands.
    #[inline]
    fn count(&mut self, size: usize, span: Span) -> Lowered<()> {
        if self.instances.is_a_copy || self.hidden.is_some() {
            self.expand(size, span)
        } else {
            Ok(())
        }
    }
}
