//! Random protocols.

use cornering::Side;

use super::loops::Phase;
use super::{Dialect, Generator, Ty, list};

const LABELS: [&str; 3] = ["l0", "l1", "l2"];

#[derive(Clone, Debug)]
pub(super) enum Step {
    Value(Side, Ty),
    Choice(Side, Vec<(&'static str, Vec<Step>)>),
    /// Its phases take turns, and each is a declared protocol.
    Loop(Vec<Phase>),
}

/// What goes before a call.
pub(super) fn mirror_if(is_mirrored: bool) -> &'static str {
    if is_mirrored { "mirror " } else { "" }
}

pub(super) fn arrow(toward: Side) -> char {
    toward.choose('<', '>')
}

/// A loop's own choice does not count, since the recursive process that follows it states it.
pub(super) fn has_choice(protocol: &[Step]) -> bool {
    protocol.iter().any(|step| matches!(step, Step::Choice(..)))
}

pub(super) fn has_loop(protocol: &[Step]) -> bool {
    protocol.iter().any(|step| matches!(step, Step::Loop(_)))
}

pub(super) fn show(protocol: &[Step]) -> String {
    let step = |step: &Step| match step {
        Step::Value(toward, ty) => format!("{}{ty}", arrow(*toward)),
        Step::Choice(toward, arms) => {
            let arms = arms.iter().map(|(label, arm)| format!("{label}: {}", show(arm)));
            format!("{}{{ {} }}", arrow(*toward), list(arms))
        }
        Step::Loop(phases) => phases[0].name.clone(),
    };
    if protocol.is_empty() {
        "end".to_owned()
    } else {
        protocol.iter().map(step).collect::<Vec<_>>().join(" ")
    }
}

impl Generator {
    /// `depth` bounds how deeply choices nest.
    pub(super) fn protocol(&mut self, depth: u32) -> Vec<Step> {
        let chooses = depth > 0 && self.recipe.dialect >= Dialect::Full;
        let length = self.random.u8(..4);
        let step = |_| {
            let toward = self.side();
            match self.random.u8(..7) {
                0 if chooses => {
                    let count =
                        self.random.u8(1..3) + u8::from(self.is_extended() && self.random.bool());
                    let labels = LABELS.iter().take(count.into());
                    Step::Choice(
                        toward,
                        labels.map(|&label| (label, self.protocol(depth - 1))).collect(),
                    )
                }
                1 if chooses && self.is_extended() && !self.one_in(3) => self.generic_loop(),
                1 if chooses => self.loop_protocol(),
                _ => Step::Value(toward, self.ty()),
            }
        };
        (0..length).map(step).collect()
    }

    /// The protocol with every arrow turned round.
    pub(super) fn mirrored(&mut self, protocol: &[Step]) -> Vec<Step> {
        let step = |step: &Step| match step {
            Step::Value(toward, ty) => Step::Value(toward.opposite(), ty.clone()),
            Step::Choice(toward, arms) => {
                let arms = arms.iter().map(|(label, arm)| (*label, self.mirrored(arm)));
                Step::Choice(toward.opposite(), arms.collect())
            }
            Step::Loop(phases) => {
                let phase = |phase: &Phase| Phase {
                    name: self.item_name("Loop"),
                    toward: phase.toward.opposite(),
                    label: phase.label,
                    round: self.mirrored(&phase.round),
                };
                let phases = phases.iter().map(phase).collect();
                self.declare_loop(phases)
            }
        };
        protocol.iter().map(step).collect()
    }

    /// A protocol for the link after `previous`. Two loops seldom face one process by chance.
    pub(super) fn link_beside(&mut self, previous: &[Step]) -> Vec<Step> {
        let mut link = self.protocol(1);
        if has_loop(previous) && !has_loop(&link) && self.random.bool() {
            link.push(self.loop_protocol());
        }
        link
    }
}
