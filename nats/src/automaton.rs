//! A protocol with its names left out, so that two can be compared by meaning.

use std::collections::{BTreeMap, HashMap, HashSet};

use cornering_calculus::ir::{self, Bisimulation, FirstSteps};
use cornering_calculus::{Next, Protocol, Side, Type, TypeKind};
use serde::{Deserialize, Serialize};

use crate::error::{LinkError, quoted};
use crate::structure::{Comparison, Structure, Table, unqualified};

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

/// It goes before the name of a type that is compared by its structure. A party that knows only
/// names then refuses the type, though it has a sort of that name.
const STRUCTURED: &str = "type ";

#[derive(Clone, Debug, Deserialize, Serialize)]
pub(crate) struct Automaton {
    /// The first is the start.
    #[serde(rename = "protocol")]
    states: Vec<State>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    types: Vec<Structure>,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
enum State {
    End,
    Value {
        toward: Way,
        sort: String,
        /// Its entry in `types`, unless its name says all.
        #[serde(rename = "type", skip_serializing_if = "Option::is_none")]
        structure: Option<usize>,
        next: usize,
    },
    Label {
        toward: Way,
        arms: BTreeMap<String, usize>,
    },
}

/// Whether a type is made of `Int`, `Bool`, `Text`, sorts and tuples alone.
fn is_told_by_name(ty: Type<'_>) -> bool {
    let (mut pending, mut seen) = (vec![ty], HashSet::new());
    while let Some(ty) = pending.pop() {
        match ty.kind() {
            TypeKind::Int | TypeKind::Bool | TypeKind::Text | TypeKind::Sort(_) => {}
            TypeKind::Tuple(parts) => {
                pending.extend(parts.into_iter().filter(|part| seen.insert(part.id())));
            }
            _ => return false,
        }
    }
    true
}

fn arrow(toward: Way) -> char {
    if toward == Way::Left { '<' } else { '>' }
}

impl State {
    /// Each message that can come next, as the language writes it, and the state after it.
    fn moves(&self) -> Vec<(String, usize)> {
        match self {
            State::End => vec![],
            State::Value { toward, sort, next, .. } => {
                vec![(format!("{}{}", arrow(*toward), sort.trim_start_matches(STRUCTURED)), *next)]
            }
            State::Label { toward, arms } => arms
                .iter()
                .map(|(label, &next)| (format!("{}{{{label}}}", arrow(*toward)), next))
                .collect(),
        }
    }

    fn structure(&self) -> Option<(Way, usize)> {
        let State::Value { toward, structure, .. } = *self else { return None };
        Some((toward, structure?))
    }
}

impl Automaton {
    /// Refuses a protocol whose values JSON could not carry faithfully, and a side with a deadline.
    pub(crate) fn of(protocol: Protocol<'_>) -> Result<Automaton, LinkError> {
        if let Some((side, location)) = protocol.deadline() {
            return Err(LinkError::Deadline { side, location });
        }
        let mut table = Table::default();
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
                Next::Value { ty, .. } if let Some(part) = ty.ambiguous_part() => {
                    return Err(LinkError::Unsendable(format!(
                        "{ty} over a link, since JSON's `null` could mean two things in {part}; use an enum of your own"
                    )));
                }
                Next::Value { toward, ty, then, .. } => {
                    let (sort, structure) = match is_told_by_name(ty) {
                        true => (unqualified(&ty.in_full()), None),
                        false => (format!("{STRUCTURED}{ty}"), Some(table.number(ty))),
                    };
                    State::Value { toward: toward.into(), sort, structure, next: number(then) }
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
        let types =
            table.into_entries().map_err(|it| LinkError::Unsendable(format!("a type: {it}")))?;
        Ok(Automaton { states, types })
    }

    /// Shows a shortest conversation after which the two differ. `theirs` is not trusted.
    pub(crate) fn compare(&self, theirs: &Automaton) -> Result<(), LinkError> {
        if let Some(lack) = theirs.lack() {
            return Err(LinkError::BadMessage(format!(
                "its protocol names a {lack} that it lacks"
            )));
        }
        let types = Comparison::new([&self.types, &theirs.types]);
        let mut both = BothEnds { ends: [self, theirs], types, in_types: None };
        Bisimulation::default().equate(&mut both, [(0, 0), (1, 0)]).map_err(|parting| {
            let next = parting.states.map(|state| both.state(state).moves());
            difference(&parting.after, next, both.in_types)
        })
    }

    /// The kind of thing that it names by a number but does not have, if there is one.
    fn lack(&self) -> Option<&'static str> {
        let mut states = self.states.iter().flat_map(State::moves).map(|it| it.1).chain([0]);
        let in_states = self.states.iter().filter_map(State::structure).map(|it| it.1);
        let mut types =
            self.types.iter().flat_map(Structure::parts).map(|it| it.1).chain(in_states);
        (states.any(|state| state >= self.states.len()).then_some("state"))
            .or_else(|| types.any(|entry| entry >= self.types.len()).then_some("type"))
    }
}

/// Two automata as one. A state is the index of its automaton, and its number there.
struct BothEnds<'a> {
    ends: [&'a Automaton; 2],
    types: Comparison<'a>,
    /// How the types differ, if that is where the two part.
    in_types: Option<String>,
}

impl<'a> BothEnds<'a> {
    fn state(&self, (end, state): (usize, usize)) -> &'a State {
        &self.ends[end].states[state]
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
        let (ours, theirs) = (self.state(a), self.state(b));
        let (here, there) = (ours.moves(), theirs.moves());
        let same_words = here.iter().map(|step| &step.0).eq(there.iter().map(|step| &step.0));
        self.in_types = match (ours.structure(), theirs.structure()) {
            (None, None) if same_words => None,
            (Some((way, ours)), Some((other, theirs))) if way == other => {
                self.types.difference([ours, theirs])
            }
            (Some(_), None) if same_words => Some("only the other end has a sort there".to_owned()),
            (None, Some(_)) if same_words => Some("only this end has a sort there".to_owned()),
            _ => return FirstSteps::Differ,
        };
        if self.in_types.is_some() {
            return FirstSteps::Differ;
        }
        for ((step, next), (_, other)) in here.into_iter().zip(there) {
            then(step, [(a.0, next), (b.0, other)]);
        }
        FirstSteps::Agree
    }
}

fn difference(
    way: &[String],
    next: [Vec<(String, usize)>; 2],
    in_types: Option<String>,
) -> LinkError {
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
    let both = match here == there {
        true => format!("both ends have `{here}`, but mean different things by it"),
        false => format!("this end has `{here}` but the other has `{there}`"),
    };
    let in_types = in_types.map_or(String::new(), |difference| format!("\n{difference}"));
    LinkError::Protocols(format!("{when}, {both}{in_types}"))
}
