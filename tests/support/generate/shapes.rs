//! Random types and protocols.

use std::fmt;

use cornering::Side;

use super::loops::Phase;
use super::{Dialect, Generator};

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Ty {
    Sort(char),
    Int,
    Bool,
    Text,
    Tuple(Vec<Ty>),
}

#[derive(Clone, Debug)]
pub(super) enum Step {
    Value(Side, Ty),
    /// The labels are `l0`, `l1` and so on.
    Choice(Side, Vec<Vec<Step>>),
    /// Its phases take turns, and each is a declared protocol.
    Loop(Vec<Phase>),
}

impl Ty {
    pub(super) fn has_sort(&self) -> bool {
        match self {
            Ty::Tuple(parts) => parts.iter().any(Ty::has_sort),
            other => matches!(other, Ty::Sort(_)),
        }
    }
}

pub(super) fn list(items: impl IntoIterator<Item = impl ToString>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}

impl fmt::Display for Ty {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Ty::Sort(name) => write!(f, "{name}"),
            Ty::Tuple(parts) => write!(f, "({})", list(parts)),
            data => write!(f, "{data:?}"),
        }
    }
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
            let arms = arms.iter().enumerate().map(|(n, arm)| format!("l{n}: {}", show(arm)));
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
    pub(super) fn sort(&mut self) -> Ty {
        Ty::Sort(self.random.char('A'..='C'))
    }

    pub(super) fn ty(&mut self) -> Ty {
        match self.random.u8(..12) {
            _ if self.recipe.dialect != Dialect::Full => self.sort(),
            0..=2 => Ty::Int,
            3 => Ty::Bool,
            4 => Ty::Text,
            5 => Ty::Tuple(vec![]),
            6 | 7 => Ty::Tuple(vec![self.ty(), self.ty()]),
            _ => self.sort(),
        }
    }

    /// `depth` bounds how deeply choices nest.
    pub(super) fn protocol(&mut self, depth: u32) -> Vec<Step> {
        let chooses = depth > 0 && self.recipe.dialect == Dialect::Full;
        let length = self.random.u8(..4);
        let step = |_| {
            let toward = self.side();
            match self.random.u8(..7) {
                0 if chooses => Step::Choice(
                    toward,
                    (0..self.random.u8(1..3)).map(|_| self.protocol(depth - 1)).collect(),
                ),
                1 if chooses => self.loop_protocol(),
                _ => Step::Value(toward, self.ty()),
            }
        };
        (0..length).map(step).collect()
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
