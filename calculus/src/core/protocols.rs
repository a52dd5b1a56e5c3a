//! Protocols, as states of one automaton.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::types::TypeId;
use crate::base::names::Symbol;
use crate::base::side::Side;

/// A protocol: all the conversations that can follow from here.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct State(u32);

impl State {
    pub const END: State = State(0);
}

/// The labels of a choice, in the order of the source, each with what follows it.
pub type Arms<S = State> = IndexMap<Symbol, S, FxBuildHasher>;

/// What a protocol does first.
#[derive(Clone, Copy, Debug)]
pub enum Head<'a> {
    End,
    Message { toward: Side, ty: TypeId, next: State },
    Choice { toward: Side, arms: &'a Arms },
}

#[derive(Debug)]
pub(crate) enum Node {
    End,
    Message {
        toward: Side,
        ty: TypeId,
        next: State,
    },
    Choice {
        toward: Side,
        arms: Box<Arms>,
    },
    /// Behaves as `body`, and prints as `name` followed by `then`.
    Named {
        name: Symbol,
        body: State,
        then: State,
    },
}

/// Every protocol state in a program.
#[derive(Debug)]
pub struct Protocols(Vec<Node>);

impl Protocols {
    pub(crate) fn with_capacity(states: usize) -> Protocols {
        let mut nodes = Vec::with_capacity(states);
        nodes.push(Node::End);
        Protocols(nodes)
    }

    /// A state that others can lead to before it is defined, as they must in a loop.
    pub(crate) fn reserve(&mut self) -> State {
        self.0.push(Node::End);
        State(self.0.len() as u32 - 1)
    }

    pub(crate) fn define(&mut self, state: State, node: Node) {
        self.0[state.0 as usize] = node;
    }

    #[inline]
    pub(crate) fn node(&self, state: State) -> &Node {
        &self.0[state.0 as usize]
    }

    /// The state that acts for this one, which may be only a name for it.
    #[inline]
    pub fn acting(&self, mut state: State) -> State {
        while let Node::Named { body, .. } = *self.node(state) {
            state = body;
        }
        state
    }

    #[inline]
    pub fn head(&self, mut state: State) -> Head<'_> {
        loop {
            return match *self.node(state) {
                Node::End => Head::End,
                Node::Message { toward, ty, next } => Head::Message { toward, ty, next },
                Node::Choice { toward, ref arms } => Head::Choice { toward, arms },
                Node::Named { body, .. } => {
                    state = body;
                    continue;
                }
            };
        }
    }

    #[inline]
    pub fn is_end(&self, state: State) -> bool {
        matches!(self.head(state), Head::End)
    }

    /// The named protocol that this state is written as, with nothing after it.
    pub fn name_of(&self, state: State) -> Option<Symbol> {
        match *self.node(state) {
            Node::Named { name, then, .. } if self.is_end(then) => Some(name),
            _ => None,
        }
    }
}
