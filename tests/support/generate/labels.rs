//! Callees that pick from fewer labels than they might.

use cornering::{Side, Sides};

use super::loops::Phase;
use super::shapes::{Step, show};
use super::{Feature, Flaw, Generator, Goal};

impl Generator {
    /// Narrows a callee's goal where it may. Its header must then state what is left.
    pub(super) fn use_fewer_labels(&mut self, goal: &mut Goal, stated: &mut Sides<bool>) {
        for side in Side::BOTH {
            if goal.is_stated[side] && self.narrow(&mut goal.sides[side], side) {
                self.note(match stated[side] {
                    true => Feature::FewerLabelsOnLink,
                    false => Feature::FewerLabelsInCall,
                });
                stated[side] = true;
            }
        }
    }

    /// If the flaw is one more label to pick from, a part of the callee's header without and with it.
    /// Only a first choice will do, since a neighbour with fewer labels may never lead to another.
    pub(super) fn stray_label(&mut self, goal: &Goal) -> Option<[String; 2]> {
        let picks = |&side: &Side| {
            let choice = goal.sides[side].iter().find(|step| !matches!(step, Step::Value(..)));
            goal.is_stated[side] && matches!(choice, Some(Step::Choice(to, _)) if *to == side)
        };
        let side = Side::BOTH.into_iter().find(picks).filter(|_| self.flaw(Flaw::StrayLabel))?;
        let mut wider = goal.sides[side].clone();
        if let Some(Step::Choice(_, arms)) =
            wider.iter_mut().find(|it| matches!(it, Step::Choice(..)))
        {
            arms.push(("stray", arms[0].1.clone()));
        }
        Some([&goal.sides[side], &wider].map(|protocol| format!(" {side} {}", show(protocol))))
    }

    /// Takes away some of the labels that are picked on `side`. Says whether it took any.
    fn narrow(&mut self, protocol: &mut Vec<Step>, side: Side) -> bool {
        let mut is_narrower = false;
        for step in std::mem::take(protocol) {
            match step {
                Step::Choice(toward, mut arms) => {
                    if toward == side && arms.len() > 1 && !self.one_in(4) {
                        arms.remove(self.random.usize(..arms.len()));
                        is_narrower = true;
                    }
                    arms.iter_mut().for_each(|(_, arm)| is_narrower |= self.narrow(arm, side));
                    protocol.push(Step::Choice(toward, arms));
                }
                Step::Loop(mut phases) if phases[0].toward == side && !self.one_in(4) => {
                    // A fixed number of rounds, and then either the rest of the loop or its end.
                    let rounds = self.random.u8(..3);
                    for _ in 0..rounds {
                        let Phase { toward, label, ref round, .. } = phases[0];
                        if toward == side {
                            protocol.push(Step::Choice(side, vec![(label, round.clone())]));
                            phases.rotate_left(1);
                        }
                    }
                    protocol.push(
                        match phases[0].toward != side || (rounds > 0 && self.random.bool()) {
                            true => Step::Loop(phases),
                            false => Step::Choice(side, vec![("done", vec![])]),
                        },
                    );
                    is_narrower = true;
                }
                other => protocol.push(other),
            }
        }
        is_narrower
    }
}
