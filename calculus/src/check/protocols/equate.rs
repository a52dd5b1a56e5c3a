//! Comparing two states, and filling in their unknowns on the way.

use super::{Evidence, Head, Node, Protocols, State};
use crate::base::names::Symbol;
use crate::base::side::Side;
use crate::check::types::{Ty, Types};
use crate::core::bisimulation::{self, Automaton, FirstSteps};

/// A part of a conversation: mostly one message, and the way that it travels.
#[derive(Clone, Copy, Debug)]
pub(in crate::check) enum Move {
    Value(Side, Ty),
    Label(Side, Symbol),
    /// A label of a choice that the second protocol had only inferred.
    Merged(Side, Symbol),
    /// Any conversation that takes this protocol to its end.
    Through(State),
}

pub(in crate::check) type Difference = bisimulation::Difference<State, Move>;

pub(in crate::check) struct Unifier<'a> {
    pub(in crate::check) protocols: &'a mut Protocols,
    pub(in crate::check) types: &'a mut Types,
}

impl Automaton for Unifier<'_> {
    type State = State;
    type Move = Move;

    fn number(&mut self, state: State) -> usize {
        self.protocols.shorten(state).index()
    }

    /// Equal states stay apart in the table, so that each still prints as it was written.
    fn compare(
        &mut self,
        [a, b]: [State; 2],
        mut then: impl FnMut(Move, [State; 2]),
    ) -> FirstSteps {
        let Unifier { protocols, types } = self;
        let unopened = [a, b].map(|state| &protocols.nodes[protocols.acting(state)]);
        if let [
            &Node::Message { toward, ty, next, .. },
            &Node::Message { toward: t, ty: y, next: n, .. },
        ] = unopened
        {
            if toward != t || !types.unify(ty, y) {
                return FirstSteps::Differ;
            }
            then(Move::Value(toward, ty), [next, n]);
            return FirstSteps::Agree;
        }
        let is_inferred = matches!(protocols.head(b), Head::Choice { evidence, .. } if evidence != Evidence::Declared);
        let label = if is_inferred { Move::Merged } else { Move::Label };
        if unopened.iter().any(|node| matches!(node, Node::Then { .. })) {
            if let Some((start, rests)) = protocols.common_start([a, b], types) {
                then(Move::Through(start), rests);
                return FirstSteps::Agree;
            }
            if protocols.fit_picks([a, b], |toward, it, pair| then(label(toward, it), pair))
                || protocols.fit_picks([b, a], |toward, it, [y, x]| then(label(toward, it), [x, y]))
            {
                return FirstSteps::Settled;
            }
            // An unknown takes a sequence as it is.
            if !protocols.is_unknown(a) && !protocols.is_unknown(b) {
                [a, b].into_iter().for_each(|state| protocols.open(state));
                let is_same = protocols.acting(a) == protocols.acting(b);
                return if is_same { FirstSteps::Agree } else { self.compare([a, b], then) };
            }
        }
        let (a_is_unknown, b_is_unknown) = (protocols.is_unknown(a), protocols.is_unknown(b));
        if a_is_unknown || b_is_unknown {
            if a_is_unknown {
                protocols.resolve(a, b)
            } else {
                protocols.resolve(b, a)
            }
            return FirstSteps::Settled;
        }
        match (protocols.head(a), protocols.head(b)) {
            (Head::Unknown, _) | (_, Head::Unknown) => {}
            (
                Head::Choice { toward, arms, evidence },
                Head::Choice { toward: t, arms: others, evidence: e },
            ) => {
                let a_fits = e == Evidence::Picked || arms.keys().all(|l| others.contains_key(l));
                let b_fits =
                    evidence == Evidence::Picked || others.keys().all(|l| arms.contains_key(l));
                if toward != t || !a_fits || !b_fits {
                    return FirstSteps::Differ;
                }
                let (few, many) =
                    if arms.len() <= others.len() { (arms, others) } else { (others, arms) };
                for common in few.keys().filter(|label| many.contains_key(*label)) {
                    then(label(toward, *common), [arms[common], others[common]]);
                }
                match evidence.min(e) {
                    Evidence::Declared => return FirstSteps::Agree,
                    _ if evidence < e => protocols.absorb(a, b),
                    _ => protocols.absorb(b, a),
                }
            }
            _ => return FirstSteps::Differ,
        }
        FirstSteps::Settled
    }
}

impl Protocols {
    /// Settles some picks as a stated choice that has their labels, at no cost for its other labels.
    fn fit_picks(
        &mut self,
        [picks, stated]: [State; 2],
        mut then: impl FnMut(Side, Symbol, [State; 2]),
    ) -> bool {
        let (
            Head::Choice { evidence: Evidence::Picked, .. },
            Head::Choice { evidence: Evidence::Declared, .. },
        ) = (self.head(picks), self.head(stated))
        else {
            return false;
        };
        self.open(picks);
        let Head::Choice { toward, arms, .. } = self.head(picks) else { return false };
        let arms: Vec<(Symbol, State)> = arms.iter().map(|(&label, &next)| (label, next)).collect();
        let pair = |(label, next)| Some((label, [next, self.stated_arm(stated, toward, label)?]));
        let Some(pairs) = arms.into_iter().map(pair).collect::<Option<Vec<_>>>() else {
            return false;
        };
        pairs.into_iter().for_each(|(label, pair)| then(toward, label, pair));
        self.resolve(picks, stated);
        true
    }

    /// Replaces an inferred choice by one that is at least as well known.
    fn absorb(&mut self, inferred: State, better: State) {
        let inferred = self.acting(inferred);
        let old = std::mem::replace(&mut self.nodes[inferred], Node::Same(better));
        let better = self.acting(better);
        if let (Node::Choice { arms: old, .. }, Node::Choice { arms, .. }) =
            (old, &mut self.nodes[better])
        {
            for (label, next) in *old {
                arms.entry(label).or_insert(next);
            }
        }
    }
}
