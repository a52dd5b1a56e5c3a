//! Protocols, as states of one automaton.

mod equate;
mod print;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

pub(crate) use equate::{Difference, Move};

use crate::limits;
use crate::names::Symbol;
use crate::side::Side;
use crate::source::Span;
use crate::types::TypeId;

/// A protocol: all the conversations that can follow from here.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct State(u32);

impl State {
    pub const END: State = State(0);
    /// Stands in after an error, and agrees with anything so that one fault gives one message.
    pub(crate) const BROKEN: State = State(1);
}

pub(crate) type Arms = IndexMap<Symbol, State, FxBuildHasher>;

/// How a choice came to be known. Only a declared one may be left when checking ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Evidence {
    /// It has at least these labels.
    Picked,
    /// It has exactly these labels.
    Cased,
    Declared,
}

/// What a protocol does first.
#[derive(Clone, Copy, Debug)]
pub enum Head<'a> {
    End,
    Message {
        toward: Side,
        ty: TypeId,
        next: State,
    },
    Choice {
        toward: Side,
        arms: &'a Arms,
        evidence: Evidence,
    },
    /// Not inferred yet. In a checked program, this can only follow a protocol that never ends.
    Unknown,
}

#[derive(Clone, Debug)]
enum Node {
    End,
    Message {
        toward: Side,
        ty: TypeId,
        next: State,
    },
    Choice {
        toward: Side,
        arms: Box<Arms>,
        evidence: Evidence,
    },
    /// Behaves as `body`, and prints as `name` followed by `then`.
    Named {
        name: Symbol,
        body: State,
        then: State,
    },
    Unknown,
    Same(State),
}

/// Which limit on states was passed.
#[derive(Clone, Copy, Debug)]
pub(crate) enum TooManyStates {
    InOneProtocol,
    InTheProgram,
}

/// Every protocol state in a program.
#[derive(Debug)]
pub struct Protocols {
    nodes: Vec<Node>,
    /// The source text that gave rise to each state.
    origins: Vec<Span>,
    /// A union-find forest of the states shown equal so far. It is kept apart from `nodes` so
    /// that every protocol still prints as it was written.
    classes: Vec<State>,
    sequences: FxHashMap<(State, State), State>,
}

impl Protocols {
    pub(crate) fn new() -> Protocols {
        Protocols {
            nodes: vec![Node::End, Node::Unknown],
            origins: vec![Span::default(); 2],
            classes: vec![State::END, State::BROKEN],
            sequences: FxHashMap::default(),
        }
    }

    fn add(&mut self, node: Node, origin: Span) -> State {
        let state = self.frontier();
        self.nodes.push(node);
        self.origins.push(origin);
        self.classes.push(state);
        state
    }

    #[inline]
    fn node(&self, state: State) -> &Node {
        &self.nodes[state.0 as usize]
    }

    /// Greater than every state made so far.
    pub(crate) fn frontier(&self) -> State {
        State(self.nodes.len() as u32)
    }

    pub(crate) fn unknown(&mut self) -> State {
        self.add(Node::Unknown, Span::default())
    }

    pub(crate) fn message(&mut self, toward: Side, ty: TypeId, next: State, at: Span) -> State {
        self.add(Node::Message { toward, ty, next }, at)
    }

    pub(crate) fn choice(&mut self, toward: Side, arms: Arms, how: Evidence, at: Span) -> State {
        self.add(Node::Choice { toward, arms: Box::new(arms), evidence: how }, at)
    }

    pub(crate) fn named(&mut self, name: Symbol, body: State, at: Span) -> State {
        self.add(Node::Named { name, body, then: State::END }, at)
    }

    /// Settles an unknown state, or an inferred choice, as `target`.
    pub(crate) fn resolve(&mut self, state: State, target: State) {
        let state = self.shorten(state);
        if state != State::BROKEN {
            self.nodes[state.0 as usize] = Node::Same(target);
        }
    }

    /// Skips the states that stand for others, but not names.
    fn follow(&self, mut state: State) -> State {
        while let Node::Same(next) = *self.node(state) {
            state = next;
        }
        state
    }

    /// The state that acts for this one.
    #[inline]
    pub fn acting(&self, mut state: State) -> State {
        while let Node::Same(next) | Node::Named { body: next, .. } = *self.node(state) {
            state = next;
        }
        state
    }

    /// As `acting`, and makes the way there short for next time.
    pub(crate) fn shorten(&mut self, mut state: State) -> State {
        let (shown, acting) = (self.follow(state), self.acting(state));
        while let Node::Same(next) = &mut self.nodes[state.0 as usize] {
            state = std::mem::replace(next, shown);
        }
        while state != acting {
            state = match &mut self.nodes[state.0 as usize] {
                Node::Named { body, .. } => std::mem::replace(body, acting),
                Node::Same(next) => *next,
                _ => break,
            };
        }
        acting
    }

    #[inline]
    pub fn head(&self, state: State) -> Head<'_> {
        match self.node(self.acting(state)) {
            Node::End => Head::End,
            &Node::Message { toward, ty, next } => Head::Message { toward, ty, next },
            Node::Choice { toward, arms, evidence } => {
                Head::Choice { toward: *toward, arms, evidence: *evidence }
            }
            Node::Unknown | Node::Same(_) | Node::Named { .. } => Head::Unknown,
        }
    }

    #[inline]
    pub fn is_end(&self, state: State) -> bool {
        matches!(self.head(state), Head::End)
    }

    pub(crate) fn is_unknown(&self, state: State) -> bool {
        matches!(self.head(state), Head::Unknown) && !self.is_broken(state)
    }

    pub(crate) fn is_broken(&self, state: State) -> bool {
        self.acting(state) == State::BROKEN
    }

    /// The named protocol that this state is written as, with nothing after it.
    pub fn name_of(&self, state: State) -> Option<Symbol> {
        match *self.node(self.follow(state)) {
            Node::Named { name, then, .. } if self.is_end(then) => Some(name),
            _ => None,
        }
    }

    pub(crate) fn origin(&self, state: State) -> Span {
        self.origins[self.acting(state).0 as usize]
    }

    /// `first`, and then `then` wherever `first` ends.
    pub(crate) fn sequence(&mut self, first: State, then: State) -> Result<State, TooManyStates> {
        if self.shorten(then) == State::END {
            return Ok(first);
        }
        if self.shorten(first) == State::END {
            return Ok(then);
        }
        if let Some(&known) = self.sequences.get(&(first, then)) {
            return Ok(known);
        }
        let originals = self.reachable(first)?;
        let start = self.nodes.len();
        if start + originals.len() > 2 * limits::PROGRAM_STATES {
            return Err(TooManyStates::InTheProgram);
        }
        let copies: FxHashMap<State, State> = (originals.iter().copied())
            .zip((start as u32..).map(State))
            .chain([(State::END, then)])
            .collect();
        for original in originals {
            let mut node = self.node(original).clone();
            node.for_each_next(|next| {
                let target = self.follow(*next);
                *next = copies.get(&target).copied().unwrap_or(target);
            });
            self.add(node, self.origins[original.0 as usize]);
        }
        let copy = copies.get(&self.follow(first)).copied().unwrap_or(first);
        self.sequences.insert((first, then), copy);
        Ok(copy)
    }

    /// The messages, choices and names that can be reached from a state.
    pub(crate) fn reachable(&self, from: State) -> Result<Vec<State>, TooManyStates> {
        let (mut seen, mut found, mut pending) = (FxHashSet::default(), vec![], vec![from]);
        let mut states = 0;
        while let Some(state) = pending.pop() {
            let state = self.follow(state);
            match self.node(state) {
                _ if !seen.insert(state) => continue,
                Node::End | Node::Unknown | Node::Same(_) => continue,
                Node::Named { body, .. } => pending.push(*body),
                _ => states += 1,
            }
            if states > limits::PROTOCOL_STATES {
                return Err(TooManyStates::InOneProtocol);
            }
            found.push(state);
            pending.extend(self.written_after(state));
        }
        Ok(found)
    }

    /// Whether a protocol is within the limit on states.
    pub(crate) fn within_limit(&self, state: State) -> Result<(), TooManyStates> {
        if self.nodes.len() <= limits::PROTOCOL_STATES {
            Ok(())
        } else {
            self.reachable(state).map(drop)
        }
    }

    /// The states that come next when this one is written out, names left folded.
    fn written_after(&self, state: State) -> impl Iterator<Item = State> {
        let (one, many) = match self.node(state) {
            Node::Message { next, .. } | Node::Named { then: next, .. } => (Some(*next), None),
            Node::Choice { arms, .. } => (None, Some(arms.values().copied())),
            _ => (None, None),
        };
        one.into_iter().chain(many.into_iter().flatten())
    }

    /// Whether the states made since `since` lead from `state` back to it, other than by a name.
    pub(crate) fn loops(&self, state: State, since: State) -> bool {
        let start = self.follow(state);
        let (mut seen, mut pending) = (FxHashSet::default(), vec![start]);
        while let Some(state) = pending.pop() {
            if state >= since && seen.insert(state) {
                for next in self.written_after(state).map(|next| self.follow(next)) {
                    if next == start {
                        return true;
                    }
                    pending.push(next);
                }
            }
        }
        false
    }

    /// Gives up on a state, after an error about it.
    pub(crate) fn abandon(&mut self, state: State) {
        let state = self.follow(state);
        self.nodes[state.0 as usize] = Node::Same(State::BROKEN);
    }

    /// Ends inference. Gives the place and side of each choice that no declared protocol accounts for.
    pub(crate) fn settle(&mut self) -> Vec<(Span, Side)> {
        (self.classes, self.sequences) = Default::default();
        let mut invented = vec![];
        for index in 0..self.nodes.len() {
            self.shorten(State(index as u32));
            let side = match self.nodes[index] {
                Node::Choice { toward, evidence: Evidence::Picked, .. } => toward,
                Node::Choice { toward, evidence: Evidence::Cased, .. } => toward.opposite(),
                _ => continue,
            };
            invented.push((self.origins[index], side));
        }
        invented
    }
}

impl Node {
    fn for_each_next(&mut self, mut visit: impl FnMut(&mut State)) {
        match self {
            Node::Message { next, .. } | Node::Same(next) => visit(next),
            Node::Choice { arms, .. } => arms.values_mut().for_each(visit),
            Node::Named { body, then, .. } => [body, then].into_iter().for_each(visit),
            Node::End | Node::Unknown => {}
        }
    }
}
