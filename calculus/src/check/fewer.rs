//! Fewer labels: a process may pick from fewer labels than its neighbour, or its caller, allows.
//!
//! Equality is tried first. It fills in unknowns and merges inferred choices as it goes, so if it
//! fails, starting again would not see all that it saw. The looser comparison goes on from its pairs.

use rustc_hash::FxHashSet;

use super::Checker;
use super::protocols::{Difference, Evidence, Head, Move, Protocols, State, Unifier};
use crate::base::limits;
use crate::base::side::Side;
use crate::base::source::Span;
use crate::core::bisimulation::{Automaton, FirstSteps, Visit};

/// How a process's protocol, which comes first in a pair, may differ from the one that it must fit.
#[derive(Clone, Copy)]
pub(super) struct Leeway {
    /// The side of the process that the protocol is on.
    pub(super) side: Side,
    /// Whether the other protocol is a neighbour's, which may pick from fewer labels too.
    pub(super) is_mutual: bool,
    /// For a call, what follows it. All the callee's ends must reach states equal to this.
    pub(super) rest: Option<State>,
}

/// How loosely a pair is compared.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Fit {
    Exact,
    Loose { side: Side, is_mutual: bool, is_call: bool },
}

/// Pairs that are known to fit.
#[derive(Default)]
pub(super) struct Fitted(FxHashSet<([State; 2], Fit)>);

impl Protocols {
    /// If the picker's choice has fewer labels than the other, which of the pair is the picker's.
    fn narrower(&self, pair: [State; 2], leeway: Leeway) -> Option<usize> {
        let [
            Head::Choice { toward, arms: a, evidence: e },
            Head::Choice { toward: t, arms: b, evidence: f },
        ] = pair.map(|state| self.head(state))
        else {
            return None;
        };
        let (picker, (few, of_few), (many, of_many)) = match toward == leeway.side {
            true => (0, (a, e), (b, f)),
            false => leeway.is_mutual.then_some((1, (b, f), (a, e)))?,
        };
        // A case has exactly its protocol's labels, so one with none stated cannot have more.
        let is_allowed = of_many == Evidence::Declared || (picker == 0 && leeway.rest.is_some());
        (toward == t
            && of_few != Evidence::Picked
            && is_allowed
            && few.len() < many.len()
            && few.keys().all(|label| many.contains_key(label)))
        .then_some(picker)
    }

    /// Gives `then` the pair after each of the picker's labels.
    fn along_picks(
        &mut self,
        pair: [State; 2],
        picker: usize,
        mut then: impl FnMut(Move, [State; 2]),
    ) {
        pair.into_iter().for_each(|state| self.open(state));
        if let [Head::Choice { toward, arms: a, .. }, Head::Choice { arms: b, .. }] =
            pair.map(|it| self.head(it))
        {
            for label in [a, b][picker].keys() {
                then(Move::Label(toward, *label), [a[label], b[label]]);
            }
        }
    }
}

impl Checker<'_> {
    #[inline]
    pub(super) fn fit(
        &mut self,
        pair: [State; 2],
        leeway: Leeway,
        place: Span,
    ) -> Result<(), Difference> {
        match self.equate(pair, place) {
            Err(found) if self.typed.protocols.narrower(found.states, leeway).is_some() => {
                self.fit_loosely(leeway, place)
            }
            outcome => outcome,
        }
    }

    /// Fitting is not transitive as equality is, so each pair is gone through.
    fn fit_loosely(&mut self, leeway: Leeway, place: Span) -> Result<(), Difference> {
        let mut visits = self.comparisons.take_visits();
        let (mut is_exact, mut assumed) = (Vec::<bool>::new(), vec![]);
        while let Some(&Visit { states, came_by }) = visits.get(is_exact.len()) {
            let current = is_exact.len();
            // Where a caller's inferred choice has given way to the callee's, other arms rely on that.
            let stays_exact = |(before, step)| {
                is_exact[before] || (leeway.rest.is_some() && matches!(step, Move::Merged(..)))
            };
            let exact = leeway.rest == Some(states[0]) || came_by.is_some_and(stays_exact);
            is_exact.push(exact);
            let (protocols, types) = (&mut self.typed.protocols, &mut self.typed.types);
            let [a, b] = states.map(|state| protocols.shorten(state));
            let Leeway { side, is_mutual, rest } = leeway;
            let loose = Fit::Loose { side, is_mutual, is_call: rest.is_some() };
            let key = ([a, b], if exact { Fit::Exact } else { loose });
            if a == b || !self.fitted.0.insert(key) {
                continue;
            } else if self.fitted.0.len().max(visits.len()) > limits::PROGRAM_STATES {
                self.report_limit("comparing the protocols takes", limits::PROGRAM_STATES, place);
                return Ok(());
            }
            assumed.push(key);
            let then = |step, states| visits.push(Visit { states, came_by: Some((current, step)) });
            if let Some(picker) = protocols.narrower(states, leeway).filter(|_| !exact) {
                protocols.along_picks(states, picker, then);
            } else if (Unifier { protocols, types }).compare(states, then) == FirstSteps::Differ {
                assumed.iter().for_each(|key| _ = self.fitted.0.remove(key));
                return Err(Difference::at(&visits, current));
            }
        }
        Ok(())
    }
}
