//! A protocol as a tree of transitions on a grid, with the rest leading back into the tree.

use std::collections::HashMap;

use cornering_calculus::Side;
use cornering_calculus::ir::{Checked, Head, State, deep};

use crate::error::{DrawError, MOST_TRANSITIONS};
use crate::svg::clip;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Place {
    pub(super) column: usize,
    pub(super) row: usize,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Transition {
    pub(super) class: &'static str,
    pub(super) label: String,
    pub(super) from: Place,
    /// The row that its label is on. No other transition from this column has it.
    pub(super) row: usize,
    /// Where it leads, if that state was placed by another transition.
    pub(super) back: Option<Place>,
}

#[derive(Default)]
pub(super) struct Tree {
    /// Each with whether it is an end. Every way to end has its own, which saves long edges.
    pub(super) states: Vec<(Place, bool)>,
    pub(super) transitions: Vec<Transition>,
    pub(super) last_row: usize,
    placed: HashMap<State, Place>,
}

impl Tree {
    pub(super) fn of(program: &Checked, start: State) -> Result<Tree, DrawError> {
        let mut tree = Tree::default();
        tree.place(program, start, 0).map(|()| tree)
    }

    /// What it counts towards the limit: one for the start, and one for each transition.
    pub(super) fn steps(&self) -> usize {
        1 + self.transitions.len()
    }

    fn place(&mut self, program: &Checked, state: State, column: usize) -> Result<(), DrawError> {
        let label = |toward: Side, text: &str| format!("{}{}", toward.choose('<', '>'), clip(text));
        let (class, steps) = match program.protocols.head(state) {
            Head::Message { toward, ty, next } => {
                ("put", vec![(label(toward, &program.show_type(ty)), next)])
            }
            Head::Choice { toward, arms, .. } => (
                "pick",
                arms.iter()
                    .map(|(&arm, &next)| (label(toward, &program.names[arm]), next))
                    .collect(),
            ),
            Head::End => ("", vec![]),
        };
        let from = Place { column, row: self.last_row };
        self.states.push((from, steps.is_empty()));
        if !steps.is_empty() {
            self.placed.insert(program.protocols.acting(state), from);
        }
        for (index, (label, next)) in steps.into_iter().enumerate() {
            within_limit(self.steps() + 1)?;
            self.last_row += usize::from(index > 0);
            let back = self.placed.get(&program.protocols.acting(next)).copied();
            self.transitions.push(Transition { class, label, from, row: self.last_row, back });
            if back.is_none() {
                deep(|| self.place(program, next, column + 1))?;
            }
        }
        Ok(())
    }
}

pub(super) fn within_limit(steps: usize) -> Result<(), DrawError> {
    if steps > MOST_TRANSITIONS { Err(DrawError::TooManyTransitions) } else { Ok(()) }
}
