//! The checker's types and protocols, copied to the core's tables without the marks of inference.

use index_vec::{IndexVec, index_vec};

use super::{Lowered, all};
use crate::base::internal::Internal;
use crate::base::stack::deep;
use crate::check::types::{Shape, Ty};
use crate::check::{Typed, protocols as inferred};
use crate::core::protocols::{Node, Protocols, State};
use crate::core::types::{TypeId, Types};

const UNKNOWN: Internal = Internal("an unknown type or protocol passed the checker");

pub(super) struct Tables<'a> {
    typed: &'a Typed,
    types: Types,
    protocols: Protocols,
    type_ids: IndexVec<Ty, Option<TypeId>>,
    states: IndexVec<inferred::State, Option<State>>,
    /// States that have a place in the core, and are still to be copied there.
    pending: Vec<(inferred::State, State)>,
}

impl<'a> Tables<'a> {
    pub(super) fn new(typed: &'a Typed) -> Self {
        let mut states = index_vec![None; typed.protocols.frontier().index()];
        states[inferred::State::END] = Some(State::END);
        Tables {
            typed,
            types: Types::new(),
            protocols: Protocols::with_capacity(typed.before.len()),
            type_ids: index_vec![None; typed.types.count()],
            states,
            pending: vec![],
        }
    }

    #[inline]
    pub(super) fn ty(&mut self, ty: Ty) -> Lowered<TypeId> {
        let ty = self.typed.types.find(ty);
        match self.type_ids[ty] {
            Some(known) => Ok(known),
            None => self.new_type(ty),
        }
    }

    #[cold]
    fn new_type(&mut self, ty: Ty) -> Lowered<TypeId> {
        let id = match self.typed.types.shape(ty) {
            Shape::Int => TypeId::INT,
            Shape::Bool => TypeId::BOOL,
            Shape::Text => TypeId::TEXT,
            Shape::Sort(name) => self.types.sort(name),
            Shape::Tuple(parts) => {
                let parts = deep(|| all(parts.iter().map(|&part| self.ty(part))))?;
                self.types.tuple(parts)
            }
            Shape::Unknown => return Err(UNKNOWN),
        };
        Ok(*self.type_ids[ty].insert(id))
    }

    pub(super) fn state(&mut self, state: inferred::State) -> State {
        self.exactly(self.typed.protocols.follow(state))
    }

    /// Keeps a state apart even from one that it only stands for.
    fn exactly(&mut self, state: inferred::State) -> State {
        *self.states[state].get_or_insert_with(|| {
            let place = self.protocols.reserve();
            self.pending.push((state, place));
            place
        })
    }

    pub(super) fn finish(mut self) -> Lowered<(Types, Protocols)> {
        while let Some((state, place)) = self.pending.pop() {
            let node = match *self.typed.protocols.written(state) {
                _ if self.typed.protocols.follow(state) != state => Node::Same(self.state(state)),
                inferred::Node::End => Node::End,
                inferred::Node::Message { toward, ty, next, .. } => {
                    Node::Message { toward, ty: self.ty(ty)?, next: self.state(next) }
                }
                inferred::Node::Choice { toward, ref arms, .. } => {
                    let arms = arms.iter().map(|(&label, &next)| (label, self.state(next)));
                    Node::Choice { toward, arms: Box::new(arms.collect()) }
                }
                inferred::Node::Named { name, body, then } => {
                    Node::Named { name, body: self.state(body), then: self.state(then) }
                }
                inferred::Node::Then { first, rest } => Node::Then {
                    first: self.state(first),
                    rest: self.exactly(rest),
                    opened: Default::default(),
                },
                inferred::Node::Unknown | inferred::Node::Same(_) => return Err(UNKNOWN),
            };
            self.protocols.define(place, node);
        }
        for ([first, rest], whole) in self.typed.protocols.sequences() {
            let [first, whole] = [first, whole].map(|state| self.typed.protocols.follow(state));
            if let [Some(first), Some(rest), Some(whole)] =
                [first, rest, whole].map(|it| self.states[it])
            {
                self.protocols.note_sequence([first, rest], whole);
            }
        }
        Ok((self.types, self.protocols))
    }
}
