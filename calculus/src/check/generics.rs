//! Using a generic item, or a mirror image: its types and protocols are copied for each use.

use rustc_hash::FxHashMap;

use super::Checker;
use super::demands::Need;
use super::protocols::{Evidence, Instance, Node, State};
use super::types::{Former, Substitution, Ty};
use crate::base::diagnostic::Diagnostic;
use crate::base::limits::{self, grouped};
use crate::base::side::Side;
use crate::base::source::{FileId, Span};
use crate::resolve::tree::{DataDef, Inferred, Name, TypeParameter};

/// How what is written in an item is to be read, for one use of it.
#[derive(Default)]
pub(super) struct Reading {
    pub(super) substitution: Substitution,
    pub(super) is_mirrored: bool,
    /// The user's own text that led into the prelude.
    pub(super) site: Option<Span>,
}

impl Reading {
    pub(super) fn side(&self, side: Side) -> Side {
        if self.is_mirrored { side.opposite() } else { side }
    }

    /// Where to show something that is written at `span`.
    pub(super) fn place(&self, span: Span) -> Span {
        self.site.filter(|_| span.file == FileId::PRELUDE).unwrap_or(span)
    }
}

/// The error for an item, mentioned at `span`, that has more instances than the limit allows.
pub(crate) fn endless_instances(name: &str, span: Span) -> Diagnostic {
    Diagnostic::new(span, format!("`{name}` leads back to itself with ever new types or functions"))
        .note(format!(
            "each needs its own copy of `{name}`, and the limit is {} rounds of that",
            limits::INSTANCE_ROUNDS
        ))
        .help("pass on the same types and functions, and keep what grows in a list or an enum")
}

impl Checker<'_> {
    /// Gives each parameter of `item` an unknown, which must come to meet its bound.
    fn unknowns(&mut self, item: Name, generics: &[TypeParameter], span: Span) -> Substitution {
        let arguments: Vec<Ty> = generics.iter().map(|_| self.typed.types.unknown()).collect();
        self.demand_bounds(item, generics, &arguments, span);
        if self.typed.types.is_exhausted() && !std::mem::replace(&mut self.out_of_types, true) {
            self.report(span, |_| {
                let most = grouped(limits::EXPANSION);
                Diagnostic::new(span, format!("generic items give rise to more than the limit of {most} types"))
                    .help("state the results of generic processes, and keep them from doubling at each call")
            });
        }
        Substitution::new(generics, arguments)
    }

    pub(super) fn demand_bounds(
        &mut self,
        item: Name,
        generics: &[TypeParameter],
        arguments: &[Ty],
        span: Span,
    ) {
        for (&parameter, &ty) in generics.iter().zip(arguments) {
            if let Some(bound) = self.program.type_parameters[parameter].bound {
                self.demand(Need::Bound(item.symbol, parameter, bound), ty, span);
            }
        }
    }

    /// The type arguments for one use of an operation or a process, which are kept for lowering.
    #[inline]
    pub(super) fn instantiate(
        &mut self,
        item: Name,
        generics: &[TypeParameter],
        at: Option<Inferred>,
    ) -> Substitution {
        let Some(at) = at else { return Substitution::default() };
        let substitution = self.unknowns(item, generics, self.program.inferred[at].span);
        self.typed.inferred[at] = self.typed.types.tuple(substitution.arguments.clone());
        substitution
    }

    /// The type that one use of a struct or an enum has, and its type arguments.
    pub(super) fn instantiate_data(&mut self, data: DataDef, at: Inferred) -> (Ty, Substitution) {
        let item = &self.program.data[data];
        let substitution = self.unknowns(item.name, &item.generics, self.program.inferred[at].span);
        self.typed.inferred[at] =
            self.typed.types.compound(Former::Declared(data), substitution.arguments.clone());
        (self.typed.inferred[at], substitution)
    }

    /// A copy of a process's protocol, as one call of it has it.
    pub(super) fn copy_protocol(&mut self, start: State, reading: &mut Reading) -> State {
        let (mut copies, mut pending) = (FxHashMap::default(), vec![]);
        let mut copy_of = |checker: &mut Self, pending: &mut Vec<_>, state| match checker
            .typed
            .protocols
            .follow(state)
        {
            fixed @ (State::END | State::BROKEN) => fixed,
            original => *copies.entry(original).or_insert_with(|| {
                pending.push((original, checker.typed.protocols.unknown()));
                pending[pending.len() - 1].1
            }),
        };
        let whole = copy_of(self, &mut pending, start);
        while let Some((original, copy)) = pending.pop() {
            let mut node = self.typed.protocols.written(original).clone();
            match &mut node {
                _ if self.typed.protocols.is_exhausted() => node = Node::Same(State::BROKEN),
                Node::Message { toward, ty, next, origin } => {
                    (*toward, *origin) = (reading.side(*toward), reading.place(*origin));
                    *ty = self.typed.types.substitute(*ty, &mut reading.substitution);
                    *next = copy_of(self, &mut pending, *next);
                }
                Node::Choice { toward, arms, evidence, origin } => {
                    (*toward, *origin) = (reading.side(*toward), reading.place(*origin));
                    arms.values_mut().for_each(|next| *next = copy_of(self, &mut pending, *next));
                    self.typed.protocols.note_copy(
                        [original, copy],
                        arms.len(),
                        *evidence != Evidence::Declared,
                    );
                }
                Node::Then { first, rest } => {
                    [*first, *rest] = [*first, *rest].map(|part| copy_of(self, &mut pending, part));
                }
                &mut Node::Named { instance, then, .. } => {
                    let arguments =
                        self.typed.types.substitute(instance.arguments, &mut reading.substitution);
                    let is_mirrored = instance.is_mirrored != reading.is_mirrored;
                    let span =
                        reading.site.unwrap_or(self.program.protocols[instance.protocol].name.span);
                    let first = self.protocol_instance(
                        Instance { arguments, is_mirrored, ..instance },
                        span,
                        0,
                    );
                    let rest = copy_of(self, &mut pending, then);
                    node = match self.typed.protocols.acting(first) {
                        State::END if rest != State::END => Node::Same(rest),
                        acting if acting == State::BROKEN || rest == State::END => {
                            Node::Same(first)
                        }
                        _ => Node::Then { first, rest },
                    };
                }
                // Only an error leaves one of these in what is called.
                Node::End | Node::Unknown | Node::Same(_) => node = Node::Same(State::BROKEN),
            }
            self.typed.protocols.define(copy, node);
        }
        whole
    }
}
