//! Protocols that loop, and the recursive processes that follow them.

use std::collections::HashMap;

use cornering::{Side, Sides};

use super::context::{Context, Variable};
use super::processes::Optional;
use super::shapes::{Step, arrow, show};
use super::{Feature, Generator, Goal, Ty, letter};

/// What a looping process carries from round to round, beside its counter.
const CARRIED: Ty = Ty::Sort('A');

/// `protocol name = { label: round next, done: end }`, where `next` is the loop's following phase.
#[derive(Clone, Debug)]
pub(super) struct Phase {
    pub(super) name: String,
    pub(super) toward: Side,
    pub(super) label: &'static str,
    pub(super) round: Vec<Step>,
}

/// The processes that go round the loops on one side or both: one for each turn, and for each set
/// of sides whose loops are still going.
struct Family {
    loops: Sides<Vec<Phase>>,
    /// The side whose label is settled first in each round.
    first: Side,
    turns: usize,
    names: HashMap<(usize, Sides<bool>), String>,
}

impl Family {
    fn phase(&self, side: Side, turn: usize) -> &Phase {
        &self.loops[side][turn % self.loops[side].len()]
    }
}

impl Generator {
    pub(super) fn loop_protocol(&mut self) -> Step {
        let labels = &["more", "again"][..1 + usize::from(self.one_in(3))];
        let phase = |&label| Phase {
            name: self.item_name("Loop"),
            toward: self.side(),
            label,
            round: self.protocol(0),
        };
        let phases = labels.iter().map(phase).collect();
        self.declare_loop(phases)
    }

    pub(super) fn declare_loop(&mut self, phases: Vec<Phase>) -> Step {
        for (Phase { name, toward, label, round }, next) in
            phases.iter().zip(phases.iter().cycle().skip(1))
        {
            let (arrow, round, next) = (arrow(*toward), show(round), &next.name);
            self.declare(format!(
                "protocol {name} = {arrow}{{ {label}: {round} {next}, done: end }};"
            ));
        }
        if phases.len() > 1 {
            self.note(Feature::MutualProtocols);
        }
        Step::Loop(phases)
    }

    /// Follows the loop on `first`, and with it any that is next on the other side. Then goes on.
    pub(super) fn go_round(
        &mut self,
        mut context: Context,
        mut goal: Goal,
        first: Side,
        phases: Vec<Phase>,
        depth: u32,
    ) -> String {
        let mut loops = Sides::<Vec<Phase>>::default();
        loops[first] = phases;
        if let [Step::Loop(phases), ..] = &goal.sides[first.opposite()][..] {
            loops[first.opposite()] = phases.clone();
            goal.sides[first.opposite()].remove(0);
            self.note(Feature::LoopOnBothSides);
        }
        let going = Sides::from_fn(|side| !loops[side].is_empty());
        let mutual = self.one_in(6) || loops.0.iter().any(|phases| phases.len() > 1);
        if mutual {
            self.note(Feature::MutualProcesses);
        }
        let turns = 1 + usize::from(mutual);
        let looper =
            self.looper(&mut Family { loops, first, turns, names: HashMap::new() }, 0, going);

        let carried = self.take_some(&mut context, first);
        let (rounds, (before, value)) = (self.random.u8(..4), self.consume(carried, &CARRIED));
        let pattern = self.bind(&mut context, &CARRIED, first);
        let rest = self.term(context, goal, depth);
        format!("{before}let {pattern} <- ({looper}({rounds}, {value})) in {rest}")
    }

    fn looper(&mut self, family: &mut Family, turn: usize, going: Sides<bool>) -> String {
        if let Some(name) = family.names.get(&(turn, going)) {
            return name.clone();
        }
        let name = self.item_name("loop");
        family.names.insert((turn, going), name.clone());
        let [left, right] = Side::BOTH.map(|side| match going[side] {
            true => vec![Step::Loop(vec![family.phase(side, turn).clone()])],
            false => vec![],
        });
        let optional = Optional { result: false, sides: Sides::from_fn(|side| !going[side]) };
        let header =
            self.header(&name, &parameters(), &mut Goal::new(left, right, CARRIED), optional);
        let order = [family.first, family.first.opposite()];
        let body = self.decide(family, turn, going, &order);
        self.declare(format!("{header} {{ {body} }}"));
        name
    }

    /// Picks or hears, on each of `sides` in order, whether its loop goes on.
    fn decide(
        &mut self,
        family: &mut Family,
        turn: usize,
        going: Sides<bool>,
        sides: &[Side],
    ) -> String {
        let [side, ref later @ ..] = *sides else { return self.round(family, turn, going) };
        let more = self.decide(family, turn, going, later);
        if !going[side] {
            return more;
        }
        let mut left_going = going;
        left_going[side] = false;
        let done = self.decide(family, turn, left_going, later);
        let (&Phase { toward, label, .. }, letter) = (family.phase(side, turn), letter(side));
        if toward == side {
            let last = self.random.u8(..2);
            format!(
                "if n < {last} {{ pick{letter}(done); {done} }} else {{ pick{letter}({label}); {more} }}"
            )
        } else {
            format!("case{letter} {{ {label} => {more}, done => {done} }}")
        }
    }

    /// One round of the loops that go on, and then the call for the next turn.
    fn round(&mut self, family: &mut Family, turn: usize, going: Sides<bool>) -> String {
        if going == Sides([false; 2]) {
            return "[carried]".to_owned();
        }
        let [left, right] = Side::BOTH.map(|side| match going[side] {
            true => family.phase(side, turn).round.clone(),
            false => vec![],
        });
        let goal = Goal { followed: Sides([true; 2]), ..Goal::new(left, right, CARRIED) };
        // A family on both sides has many rounds, so they are kept flat.
        let depth = u32::from(family.loops.0.iter().any(Vec::is_empty));
        let lost_before = self.program.features.contains(&Feature::ChoiceLostByExpansion);
        let round = self.term(parameters(), goal, depth);
        if !lost_before {
            // No call is expanded inside a recursive one.
            self.program.features.remove(&Feature::ChoiceLostByExpansion);
        }
        let call =
            format!("{}(n - 1, next)", self.looper(family, (turn + 1) % family.turns, going));
        let again = match going.0 {
            _ if !self.one_in(3) => call,
            [true, false] => format!("let back, _ <- ({call} | [()]) in [back]"),
            [false, true] => format!("let _, back <- ([()] | {call}) in [back]"),
            _ => format!("let back <- ({call}) in [back]"),
        };
        format!("let next <- ({round}) in {again}")
    }
}

fn parameters() -> Context {
    [("n", Ty::Int), ("carried", CARRIED)]
        .map(|(name, ty)| Variable { name: name.to_owned(), ty })
        .into()
}
