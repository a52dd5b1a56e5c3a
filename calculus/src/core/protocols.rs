//! Protocols, as states of one automaton.
//!
//! One protocol after another is kept as that pair, and its states are made as they are reached.
//! Otherwise a chain of processes, each adding a message to the last, would take quadratic room.

use std::panic::AssertUnwindSafe;
use std::sync::{Mutex, OnceLock, PoisonError};

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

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
    /// `first`, which is not `end`, and then `rest` wherever that ends.
    Then {
        first: State,
        rest: State,
        opened: OnceLock<State>,
    },
    /// Stands for another state. Sequences that end in different ones of these share no states.
    Same(State),
}

/// Every protocol state in a program.
#[derive(Debug)]
pub struct Protocols {
    lowered: Vec<Node>,
    /// The states made since. It only grows, so a panic cannot leave it half changed.
    reached: AssertUnwindSafe<Box<boxcar::Vec<Node>>>,
    /// Each sequence is made once, so that a loop in its first part stays a loop.
    sequences: Mutex<FxHashMap<[State; 2], State>>,
}

impl Protocols {
    pub(crate) fn with_capacity(states: usize) -> Protocols {
        let mut lowered = Vec::with_capacity(states);
        lowered.push(Node::End);
        Protocols { lowered, reached: Default::default(), sequences: Mutex::default() }
    }

    /// A state that others can lead to before it is defined, as they must in a loop.
    pub(crate) fn reserve(&mut self) -> State {
        self.lowered.push(Node::End);
        State(self.lowered.len() as u32 - 1)
    }

    pub(crate) fn define(&mut self, state: State, node: Node) {
        self.lowered[state.0 as usize] = node;
    }

    pub(crate) fn note_sequence(&mut self, parts: [State; 2], whole: State) {
        self.sequences.get_mut().unwrap_or_else(PoisonError::into_inner).insert(parts, whole);
    }

    #[inline]
    pub(crate) fn node(&self, State(index): State) -> &Node {
        let index = index as usize;
        self.lowered.get(index).unwrap_or_else(|| &self.reached[index - self.lowered.len()])
    }

    /// Skips names, but opens no sequence.
    #[inline]
    pub(crate) fn unnamed(&self, mut state: State) -> State {
        while let Node::Named { body: next, .. } | Node::Same(next) = *self.node(state) {
            state = next;
        }
        state
    }

    /// The state as it is written, with any sequence opened as far as its first step or name.
    fn opened(&self, mut state: State) -> State {
        loop {
            state = match *self.node(state) {
                Node::Then { first, rest, ref opened } => {
                    *opened.get_or_init(|| self.open(first, rest))
                }
                Node::Same(next) => next,
                _ => return state,
            };
        }
    }

    /// The state that acts for this one, which may be only a name for it.
    pub fn acting(&self, mut state: State) -> State {
        loop {
            state = self.opened(state);
            let Node::Named { body, .. } = *self.node(state) else { return state };
            state = body;
        }
    }

    #[inline]
    pub fn head(&self, mut state: State) -> Head<'_> {
        loop {
            state = match *self.node(state) {
                Node::End => return Head::End,
                Node::Message { toward, ty, next } => return Head::Message { toward, ty, next },
                Node::Choice { toward, ref arms } => return Head::Choice { toward, arms },
                Node::Named { body, .. } => body,
                Node::Then { .. } | Node::Same(_) => self.opened(state),
            };
        }
    }

    /// The way that each of these protocols' first message travels. Unlike `head`, this opens no
    /// sequence, so it is cheap to ask of every process in a program.
    pub fn first_ways(&self, states: impl Iterator<Item = State>) -> Vec<Option<Side>> {
        let (mut known, mut path) = (FxHashMap::default(), vec![]);
        let first_way = |mut state| {
            let way = loop {
                state = self.unnamed(state);
                match *self.node(state) {
                    Node::Message { toward, .. } | Node::Choice { toward, .. } => {
                        break Some(toward);
                    }
                    Node::Then { first, .. } => match known.get(&state) {
                        Some(&way) => break way,
                        None => path.push(std::mem::replace(&mut state, first)),
                    },
                    _ => break None,
                }
            };
            known.extend(path.drain(..).map(|sequence| (sequence, way)));
            way
        };
        states.map(first_way).collect()
    }

    #[inline]
    pub fn is_end(&self, state: State) -> bool {
        self.unnamed(state) == State::END
    }

    /// The named protocol that this state is written as, with nothing after it.
    pub fn name_of(&self, state: State) -> Option<Symbol> {
        match *self.node(self.opened(state)) {
            Node::Named { name, then, .. } if self.is_end(then) => Some(name),
            _ => None,
        }
    }

    #[cold]
    fn open(&self, first: State, rest: State) -> State {
        let then = |state| self.then(state, rest);
        self.add(match *self.node(first) {
            Node::End => return rest,
            Node::Same(first) => return then(first),
            Node::Then { first, rest: between, .. } => return self.then(first, then(between)),
            Node::Message { toward, ty, next } => Node::Message { toward, ty, next: then(next) },
            Node::Choice { toward, ref arms } => {
                let arms = arms.iter().map(|(&label, &next)| (label, then(next)));
                Node::Choice { toward, arms: Box::new(arms.collect()) }
            }
            Node::Named { name, body, then: after } => {
                Node::Named { name, body: then(body), then: then(after) }
            }
        })
    }

    fn then(&self, first: State, rest: State) -> State {
        if self.is_end(first) {
            return rest;
        }
        let mut sequences = self.sequences.lock().unwrap_or_else(PoisonError::into_inner);
        let new = || self.add(Node::Then { first, rest, opened: OnceLock::new() });
        *sequences.entry([first, rest]).or_insert_with(new)
    }

    fn add(&self, node: Node) -> State {
        State((self.lowered.len() + self.reached.push(node)) as u32)
    }
}
