//! A protocol with its names left out, so that two can be compared by meaning.

use std::collections::{BTreeMap, HashMap};

use cornering_calculus::ir::{self, Bisimulation, FirstSteps};
use cornering_calculus::{Next, Protocol, Side};
use serde::{Deserialize, Serialize};

use crate::error::{LinkError, quoted};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Way {
    Left,
    Right,
}

impl From<Side> for Way {
    fn from(side: Side) -> Way {
        side.choose(Way::Left, Way::Right)
    }
}

/// The first state is the start.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub(crate) struct Automaton(Vec<State>);

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
enum State {
    End,
    Value { toward: Way, sort: String, next: usize },
    Label { toward: Way, arms: BTreeMap<String, usize> },
}

fn arrow(toward: Way) -> char {
    if toward == Way::Left { '<' } else { '>' }
}

impl State {
    /// Each message that can come next, as the language writes it, and the state after it.
    fn moves(&self) -> Vec<(String, usize)> {
        match self {
            State::End => vec![],
            State::Value { toward, sort, next } => {
                vec![(format!("{}{sort}", arrow(*toward)), *next)]
            }
            State::Label { toward, arms } => arms
                .iter()
                .map(|(label, &next)| (format!("{}{{{label}}}", arrow(*toward)), next))
                .collect(),
        }
    }
}

impl Automaton {
    pub(crate) fn of(protocol: Protocol<'_>) -> Automaton {
        let (mut met, mut numbers, mut states) =
            (vec![protocol], HashMap::from([(protocol.state(), 0)]), vec![]);
        while let Some(protocol) = met.get(states.len()) {
            let next = protocol.next();
            let mut number = |protocol| {
                *numbers.entry(Protocol::state(protocol)).or_insert_with(|| {
                    met.push(protocol);
                    met.len() - 1
                })
            };
            states.push(match next {
                Next::Value { toward, ty, then, .. } => {
                    State::Value { toward: toward.into(), sort: ty.in_full(), next: number(then) }
                }
                Next::Label { toward, arms, .. } => {
                    let arms = arms
                        .into_iter()
                        .map(|(label, then)| (label.to_owned(), number(then)))
                        .collect();
                    State::Label { toward: toward.into(), arms }
                }
                _ => State::End,
            });
        }
        Automaton(states)
    }

    /// Shows a shortest conversation after which the two differ. `theirs` is not trusted.
    pub(crate) fn compare(&self, theirs: &Automaton) -> Result<(), LinkError> {
        let moves = theirs.0.iter().flat_map(State::moves);
        if moves.map(|(_, next)| next).chain([0]).any(|state| state >= theirs.0.len()) {
            return Err(LinkError::BadMessage(
                "its protocol names a state that it lacks".to_owned(),
            ));
        }
        let mut both = BothEnds([self, theirs]);
        Bisimulation::default().equate(&mut both, [(0, 0), (1, 0)]).map_err(|parting| {
            difference(&parting.after, parting.states.map(|state| both.moves(state)))
        })
    }
}

/// Two automata as one. A state is the index of its automaton, and its number there.
struct BothEnds<'a>([&'a Automaton; 2]);

impl BothEnds<'_> {
    fn moves(&self, (end, state): (usize, usize)) -> Vec<(String, usize)> {
        self.0[end].0[state].moves()
    }
}

impl ir::Automaton for BothEnds<'_> {
    type State = (usize, usize);
    type Move = String;

    fn number(&mut self, (end, state): Self::State) -> usize {
        2 * state + end
    }

    fn compare(
        &mut self,
        [a, b]: [Self::State; 2],
        mut then: impl FnMut(String, [Self::State; 2]),
    ) -> FirstSteps {
        let (here, there) = (self.moves(a), self.moves(b));
        if !here.iter().map(|step| &step.0).eq(there.iter().map(|step| &step.0)) {
            return FirstSteps::Differ;
        }
        for ((step, next), (_, other)) in here.into_iter().zip(there) {
            then(step, [(a.0, next), (b.0, other)]);
        }
        FirstSteps::Agree
    }
}

fn difference(way: &[String], next: [Vec<(String, usize)>; 2]) -> LinkError {
    let when = if way.is_empty() {
        "at the start".to_owned()
    } else {
        format!("after `{}`", quoted(&way.join(" ")))
    };
    let [here, there] =
        next.map(|moves| match moves.into_iter().map(|step| step.0).collect::<Vec<_>>() {
            steps if steps.is_empty() => "end".to_owned(),
            steps => quoted(&steps.join("` or `")),
        });
    LinkError::Protocols(format!("{when}, this end has `{here}` but the other has `{there}`"))
}
