//! Making two protocols equal, at a cost that stays bounded however many of them differ.
//!
//! A comparison that succeeds is remembered, and one that fails is not. So very many could each go
//! a long way before they part. When that happens the rest are put off, and only the first in the
//! source are made, in a second pass.

use super::Checker;
use super::protocols::{Difference, Move, State, Unifier};
use crate::base::diagnostic::MOST_ERRORS;
use crate::base::source::Span;
use crate::core::bisimulation::{Bisimulation, Visit};

/// How many pairs of states may be visited by comparisons that fail.
const MOST_IN_VAIN: usize = 1 << 20;

#[derive(Default)]
pub(super) struct Comparisons {
    equal: Bisimulation<State, Move>,
    put_off: Vec<(Span, [State; 2])>,
    /// In a second pass, the last place at which a comparison is made.
    horizon: Option<Span>,
}

impl Comparisons {
    pub(super) fn up_to(horizon: Option<Span>) -> Comparisons {
        Comparisons { horizon, ..Comparisons::default() }
    }

    pub(super) fn take_visits(&mut self) -> Vec<Visit<State, Move>> {
        self.equal.take_visits()
    }
}

impl Checker<'_> {
    pub(super) fn equate(&mut self, pair: [State; 2], place: Span) -> Result<(), Difference> {
        let Comparisons { equal, put_off, horizon } = &mut self.comparisons;
        if pair[0] == pair[1] || horizon.is_some_and(|last| place > last) {
            return Ok(());
        }
        if equal.visited_in_vain() > MOST_IN_VAIN && horizon.is_none() && self.errors.is_full() {
            put_off.push((place, pair));
            return Ok(());
        }
        self.compare(pair)
    }

    fn compare(&mut self, pair: [State; 2]) -> Result<(), Difference> {
        let (protocols, types) = (&mut self.typed.protocols, &mut self.typed.types);
        self.comparisons.equal.equate(&mut Unifier { protocols, types }, pair)
    }

    /// How far a second pass must compare to meet the errors that will be shown, if one is needed.
    pub(super) fn horizon_of_second_pass(&mut self) -> Option<Span> {
        let mut put_off = std::mem::take(&mut self.comparisons.put_off);
        put_off.sort_by_key(|&(place, _)| place);
        let failures = put_off.into_iter().filter(|&(_, pair)| self.compare(pair).is_err());
        failures.take(MOST_ERRORS + 1).last().map(|(place, _)| place)
    }
}
