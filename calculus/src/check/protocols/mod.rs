//! Protocols while they are being inferred, as states of one automaton with unknowns in it.

mod equate;
mod reach;
mod sequence;
mod size;

use index_vec::{IndexVec, define_index_type};
use rustc_hash::{FxHashMap, FxHashSet};

pub(super) use self::equate::{Difference, Move, Unifier};
pub(super) use self::size::Sizes;
use super::types::Ty;
use crate::base::side::Side;
use crate::base::source::Span;
use crate::resolve::tree::ProtocolDef;

define_index_type! {
    /// All the conversations that can follow from here.
    pub(crate) struct State = u32;
}

impl State {
    pub(crate) const END: State = State::from_raw_unchecked(0);
    /// Stands in after an error, and agrees with anything so that one fault gives one message.
    pub(super) const BROKEN: State = State::from_raw_unchecked(1);
}

pub(super) type Arms = crate::core::protocols::Arms<State>;

/// How a choice came to be known. Only a declared one may be left when checking ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Evidence {
    /// It has at least these labels.
    Picked,
    /// It has exactly these labels.
    Cased,
    Declared,
}

/// What a protocol does first.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Head<'a> {
    End,
    Message {
        toward: Side,
        ty: Ty,
        next: State,
    },
    Choice {
        toward: Side,
        arms: &'a Arms,
        evidence: Evidence,
    },
    /// Not inferred yet, or broken.
    Unknown,
}

/// A declared protocol, as it is mentioned.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Instance {
    pub(crate) protocol: ProtocolDef,
    /// A tuple of its type arguments.
    pub(crate) arguments: Ty,
    pub(crate) is_mirrored: bool,
}

/// A message or a choice has the place in the source that gave rise to it.
#[derive(Clone, Debug)]
pub(crate) enum Node {
    End,
    Message {
        toward: Side,
        ty: Ty,
        next: State,
        origin: Span,
    },
    Choice {
        toward: Side,
        arms: Box<Arms>,
        evidence: Evidence,
        origin: Span,
    },
    /// Behaves as `body`, and prints as `instance` followed by `then`.
    Named {
        instance: Instance,
        body: State,
        then: State,
    },
    /// `first`, which is not `end`, and then `rest` wherever that ends.
    Then {
        first: State,
        rest: State,
    },
    Unknown,
    Same(State),
}

/// Every protocol state in a program.
#[derive(Debug)]
pub(crate) struct Protocols {
    nodes: IndexVec<State, Node>,
    sequences: FxHashMap<(State, State), State>,
    copied_arms: usize,
    /// Each inferred choice that a sequence has copied, with its copy.
    inferred_copies: Vec<[State; 2]>,
    /// Whether each of some protocols can end.
    endings: FxHashMap<State, bool>,
    alike: FxHashMap<[State; 2], bool>,
    /// The frontier when the innermost `case` or `if` being checked began.
    pub(super) watched_since: State,
}

impl Protocols {
    pub(super) fn with_capacity(states: usize) -> Protocols {
        let mut nodes = IndexVec::with_capacity(states);
        nodes.extend([Node::End, Node::Unknown]);
        let (sequences, copied_arms, inferred_copies, endings, alike) = Default::default();
        Protocols {
            nodes,
            sequences,
            copied_arms,
            inferred_copies,
            endings,
            alike,
            watched_since: State::END,
        }
    }

    /// Greater than every state made so far.
    pub(crate) fn frontier(&self) -> State {
        self.nodes.next_idx()
    }

    pub(super) fn unknown(&mut self) -> State {
        self.nodes.push(Node::Unknown)
    }

    pub(super) fn message(&mut self, toward: Side, ty: Ty, next: State, origin: Span) -> State {
        self.nodes.push(Node::Message { toward, ty, next, origin })
    }

    pub(super) fn choice(
        &mut self,
        toward: Side,
        arms: Arms,
        evidence: Evidence,
        origin: Span,
    ) -> State {
        self.nodes.push(Node::Choice { toward, arms: Box::new(arms), evidence, origin })
    }

    /// Its body is unknown until it is resolved.
    pub(super) fn named(&mut self, instance: Instance) -> State {
        let body = self.unknown();
        self.nodes.push(Node::Named { instance, body, then: State::END })
    }

    /// Fills in a state that was made unknown only so that others could lead to it.
    pub(super) fn define(&mut self, state: State, node: Node) {
        self.nodes[state] = node;
    }

    /// Notes that a choice has been copied. If either is inferred, each vouches for the other.
    pub(super) fn note_copy(&mut self, pair: [State; 2], arms: usize, is_inferred: bool) {
        self.copied_arms += arms;
        self.inferred_copies.extend(is_inferred.then_some(pair));
    }

    /// Settles an unknown state as a message, and gives the unknown state after it.
    #[inline]
    pub(super) fn begin_with(
        &mut self,
        unknown: State,
        toward: Side,
        ty: Ty,
        origin: Span,
    ) -> State {
        let (unknown, next) = (self.acting(unknown), self.unknown());
        // A step taken in an arm must be among the states that `loops` looks at.
        self.nodes[unknown] = match unknown < self.watched_since {
            true => Node::Same(self.message(toward, ty, next, origin)),
            false => Node::Message { toward, ty, next, origin },
        };
        next
    }

    /// Settles an unknown state, or an inferred choice, as `target`.
    #[inline]
    pub(super) fn resolve(&mut self, state: State, target: State) {
        let state = self.shorten(state);
        if state != State::BROKEN {
            self.nodes[state] = Node::Same(target);
        }
    }

    /// Skips the states that stand for others, but not names.
    pub(crate) fn follow(&self, mut state: State) -> State {
        while let Node::Same(next) = self.nodes[state] {
            state = next;
        }
        state
    }

    /// The state that acts for this one.
    #[inline]
    pub(crate) fn acting(&self, mut state: State) -> State {
        while let Node::Same(next) | Node::Named { body: next, .. } = self.nodes[state] {
            state = next;
        }
        state
    }

    /// As `acting`, and makes the way there short for next time.
    #[inline]
    pub(super) fn shorten(&mut self, state: State) -> State {
        let leads_on = |state| matches!(self.nodes[state], Node::Same(_) | Node::Named { .. });
        match self.nodes[state] {
            Node::Same(next) | Node::Named { body: next, .. } if leads_on(next) => {
                self.compress(state)
            }
            Node::Same(next) | Node::Named { body: next, .. } => next,
            _ => state,
        }
    }

    fn compress(&mut self, mut state: State) -> State {
        let (shown, acting) = (self.follow(state), self.acting(state));
        while let Node::Same(next) = &mut self.nodes[state] {
            state = std::mem::replace(next, shown);
        }
        while state != acting {
            state = match &mut self.nodes[state] {
                Node::Named { body, .. } => std::mem::replace(body, acting),
                Node::Same(next) => *next,
                _ => break,
            };
        }
        acting
    }

    /// The first message or choice. A sequence shows that of its first part.
    #[inline]
    fn leading(&self, state: State) -> &Node {
        &self.nodes[self.leader(state)]
    }

    #[inline]
    fn leader(&self, mut state: State) -> State {
        while let Node::Same(next)
        | Node::Named { body: next, .. }
        | Node::Then { first: next, .. } = self.nodes[state]
        {
            state = next;
        }
        state
    }

    /// The states that it gives are right only if this one has been opened.
    #[inline]
    pub(crate) fn head(&self, state: State) -> Head<'_> {
        match self.leading(state) {
            Node::End => Head::End,
            &Node::Message { toward, ty, next, .. } => Head::Message { toward, ty, next },
            Node::Choice { toward, arms, evidence, .. } => {
                Head::Choice { toward: *toward, arms, evidence: *evidence }
            }
            _ => Head::Unknown,
        }
    }

    #[inline]
    pub(crate) fn is_end(&self, state: State) -> bool {
        self.acting(state) == State::END
    }

    pub(super) fn is_unknown(&self, state: State) -> bool {
        let state = self.acting(state);
        matches!(self.nodes[state], Node::Unknown) && state != State::BROKEN
    }

    pub(super) fn is_broken(&self, state: State) -> bool {
        self.acting(state) == State::BROKEN
    }

    /// The state as it is written: a name is not unfolded.
    pub(crate) fn written(&self, state: State) -> &Node {
        &self.nodes[self.follow(state)]
    }

    pub(super) fn origin(&self, state: State) -> Option<Span> {
        match *self.leading(state) {
            Node::Message { origin, .. } | Node::Choice { origin, .. } => Some(origin),
            _ => None,
        }
    }

    /// The states that come next when this one is written out, names left folded.
    fn written_after(&self, state: State) -> impl Iterator<Item = State> {
        let (one, many) = match &self.nodes[state] {
            Node::Message { next, .. }
            | Node::Named { then: next, .. }
            | Node::Then { rest: next, .. } => (Some(*next), None),
            Node::Choice { arms, .. } => (None, Some(arms.values().copied())),
            _ => (None, None),
        };
        one.into_iter().chain(many.into_iter().flatten())
    }

    /// Whether the states being watched lead from `state` back to it, other than by a name.
    pub(super) fn loops(&self, state: State) -> bool {
        let start = self.follow(state);
        let (mut seen, mut pending) = (FxHashSet::default(), vec![start]);
        while let Some(state) = pending.pop() {
            if state >= self.watched_since && seen.insert(state) {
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

    /// Makes `end` of each unknown state that this one leads to, other than through those `closed`.
    pub(super) fn close(&mut self, state: State, closed: &mut FxHashSet<State>) {
        let mut pending = vec![state];
        while let Some(state) = pending.pop().map(|state| self.follow(state)) {
            if self.is_unknown(state) {
                self.resolve(state, State::END);
            } else if closed.insert(state) {
                pending.extend(self.written_after(state));
            }
        }
    }

    /// Gives up on a state, after an error about it.
    pub(super) fn abandon(&mut self, state: State) {
        let state = self.follow(state);
        self.nodes[state] = Node::Same(State::BROKEN);
    }

    /// Ends inference. Gives the place and side of each choice that no declared protocol accounts for.
    pub(super) fn settle(&mut self) -> Vec<(Span, Side)> {
        self.vouch_for_copied_choices();
        let mut invented = vec![];
        for state in self.nodes.indices() {
            match self.nodes[state] {
                Node::Same(_) | Node::Named { .. } => _ = self.shorten(state),
                Node::Choice { toward, evidence: Evidence::Picked, origin, .. } => {
                    invented.push((origin, toward))
                }
                Node::Choice { toward, evidence: Evidence::Cased, origin, .. } => {
                    invented.push((origin, toward.opposite()))
                }
                _ => {}
            }
        }
        invented
    }
}
