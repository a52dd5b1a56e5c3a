//! A protocol with its names left out, so that two can be compared by meaning.

use std::collections::{BTreeMap, HashMap};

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

    /// Hopcroft and Karp's test, breadth first, so that the conversation shown is a shortest one.
    /// The checker has its own, but `theirs` is untrusted and belongs to no program.
    pub(crate) fn compare(&self, theirs: &Automaton) -> Result<(), LinkError> {
        let mut classes: Vec<usize> = (0..self.0.len() + theirs.0.len()).collect();
        // Each pair of states, with the pair before it and the message between them.
        let mut pairs = vec![([0, 0], None::<(usize, String)>)];
        let mut current = 0;
        while let Some(&([a, b], _)) = pairs.get(current) {
            let malformed =
                || LinkError::BadMessage("its protocol names a state that it lacks".to_owned());
            let (here, there) = (self.0[a].moves(), theirs.0.get(b).ok_or_else(malformed)?.moves());
            let [a, b] = [a, self.0.len() + b].map(|state| class(&mut classes, state));
            if a != b {
                if !here.iter().map(|step| &step.0).eq(there.iter().map(|step| &step.0)) {
                    let way = std::iter::successors(pairs[current].1.as_ref(), |(before, _)| {
                        pairs[*before].1.as_ref()
                    });
                    return Err(difference(
                        way.map(|(_, step)| step.as_str()).collect(),
                        [here, there],
                    ));
                }
                classes[b] = a;
                pairs.extend(
                    here.into_iter()
                        .zip(there)
                        .map(|((step, a), (_, b))| ([a, b], Some((current, step)))),
                );
            }
            current += 1;
        }
        Ok(())
    }
}

fn class(classes: &mut [usize], mut state: usize) -> usize {
    while classes[state] != state {
        (classes[state], state) = (classes[classes[state]], classes[state]);
    }
    state
}

fn difference(mut way_back: Vec<&str>, next: [Vec<(String, usize)>; 2]) -> LinkError {
    way_back.reverse();
    let when = if way_back.is_empty() {
        "at the start".to_owned()
    } else {
        format!("after `{}`", quoted(&way_back.join(" ")))
    };
    let [here, there] =
        next.map(|moves| match moves.into_iter().map(|step| step.0).collect::<Vec<_>>() {
            steps if steps.is_empty() => "end".to_owned(),
            steps => quoted(&steps.join("` or `")),
        });
    LinkError::Protocols(format!("{when}, this end has `{here}` but the other has `{there}`"))
}
