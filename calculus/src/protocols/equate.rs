//! Equality of protocols, by bisimulation, filling in unknowns on the way.

use super::{Evidence, Head, Node, Protocols, State};
use crate::names::Symbol;
use crate::side::Side;
use crate::types::{TypeId, Types};

/// One message of a conversation, and the way that it travels.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Move {
    Value(Side, TypeId),
    Label(Side, Symbol),
}

/// A shortest conversation that two protocols share, and the states at which they then part.
#[derive(Debug)]
pub(crate) struct Difference {
    pub(crate) after: Vec<Move>,
    pub(crate) states: [State; 2],
}

struct Visit {
    states: [State; 2],
    /// The visit before this one, and the move between them.
    came_by: Option<(usize, Move)>,
}

impl Protocols {
    /// Hopcroft and Karp's algorithm. It runs breadth first, so a difference found is a nearest one.
    pub(crate) fn equate(
        &mut self,
        types: &mut Types,
        a: State,
        b: State,
    ) -> Result<(), Difference> {
        let mut visits = vec![Visit { states: [a, b], came_by: None }];
        let mut joined = vec![];
        let mut current = 0;
        while let Some(&Visit { states, .. }) = visits.get(current) {
            let mut then =
                |step, states| visits.push(Visit { states, came_by: Some((current, step)) });
            if !self.equate_heads(types, states, &mut joined, &mut then) {
                // They were only assumed equal.
                for state in joined {
                    self.classes[state.0 as usize] = state;
                }
                let way =
                    std::iter::successors(visits[current].came_by, |&(at, _)| visits[at].came_by);
                let mut after: Vec<Move> = way.map(|(_, step)| step).collect();
                after.reverse();
                return Err(Difference { after, states });
            }
            current += 1;
        }
        Ok(())
    }

    fn equate_heads(
        &mut self,
        types: &mut Types,
        written: [State; 2],
        joined: &mut Vec<State>,
        then: &mut impl FnMut(Move, [State; 2]),
    ) -> bool {
        let [a, b] = written.map(|state| self.shorten(state));
        if self.class(a) == self.class(b) {
            return true;
        }
        match (self.head(a), self.head(b)) {
            (Head::Unknown, _) if a != State::BROKEN => self.resolve(a, written[1]),
            (_, Head::Unknown) => self.resolve(b, written[0]),
            (Head::Unknown, _) => {}
            (Head::Message { toward, ty, next }, Head::Message { toward: t, ty: y, next: n }) => {
                if toward != t || !types.unify(ty, y) {
                    return false;
                }
                then(Move::Value(toward, ty), [next, n]);
                self.join(a, b, joined);
            }
            (
                Head::Choice { toward, arms, evidence },
                Head::Choice { toward: t, arms: others, evidence: e },
            ) => {
                let a_fits = e == Evidence::Picked || arms.keys().all(|l| others.contains_key(l));
                let b_fits =
                    evidence == Evidence::Picked || others.keys().all(|l| arms.contains_key(l));
                if toward != t || !a_fits || !b_fits {
                    return false;
                }
                let (few, many) =
                    if arms.len() <= others.len() { (arms, others) } else { (others, arms) };
                for label in few.keys().filter(|label| many.contains_key(*label)) {
                    then(Move::Label(toward, *label), [arms[label], others[label]]);
                }
                match evidence.min(e) {
                    Evidence::Declared => self.join(a, b, joined),
                    _ if evidence < e => self.absorb(a, written[1]),
                    _ => self.absorb(b, written[0]),
                }
            }
            _ => return false,
        }
        true
    }

    /// Replaces an inferred choice by one that is at least as well known.
    fn absorb(&mut self, inferred: State, better: State) {
        let old = std::mem::replace(&mut self.nodes[inferred.0 as usize], Node::Same(better));
        let better = self.acting(better);
        if let (Node::Choice { arms: old, .. }, Node::Choice { arms, .. }) =
            (old, &mut self.nodes[better.0 as usize])
        {
            for (label, next) in *old {
                arms.entry(label).or_insert(next);
            }
        }
    }

    fn class(&mut self, mut state: State) -> State {
        loop {
            let parent = self.classes[state.0 as usize];
            if parent == state {
                return state;
            }
            self.classes[state.0 as usize] = self.classes[parent.0 as usize];
            state = parent;
        }
    }

    fn join(&mut self, a: State, b: State, joined: &mut Vec<State>) {
        let (a, b) = (self.class(a), self.class(b));
        self.classes[a.max(b).0 as usize] = a.min(b);
        joined.push(a.max(b));
    }
}
