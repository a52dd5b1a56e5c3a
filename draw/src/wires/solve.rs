//! Positions along one axis, from the least distances between them.

const RELAXING_ROUNDS: usize = 200;

/// A position that is not known yet.
pub(super) type Variable = usize;

#[derive(Default)]
pub(super) struct Axis(Vec<Bounds>);

#[derive(Default)]
struct Bounds {
    before: Vec<(Variable, f64)>,
    after: Vec<(Variable, f64)>,
    /// Where it would like to be, as offsets from others.
    ties: Vec<(Variable, f64)>,
}

impl Axis {
    pub(super) fn variable(&mut self) -> Variable {
        self.0.push(Bounds::default());
        self.0.len() - 1
    }

    /// `second` is at least `gap` past `first`. A cell is planar, so these never form a cycle.
    pub(super) fn separate(&mut self, first: Variable, second: Variable, gap: f64) {
        self.0[first].after.push((second, gap));
        self.0[second].before.push((first, gap));
    }

    /// `second` is best at `offset` past `first`.
    pub(super) fn tie(&mut self, first: Variable, second: Variable, offset: f64) {
        if first != second {
            self.0[first].ties.push((second, -offset));
            self.0[second].ties.push((first, offset));
        }
    }

    /// Each variable after all that it must be past.
    fn order(&self) -> Vec<Variable> {
        let mut waiting: Vec<usize> = self.0.iter().map(|bounds| bounds.before.len()).collect();
        let mut ready: Vec<Variable> = (0..waiting.len()).filter(|&at| waiting[at] == 0).collect();
        let mut order = vec![];
        while let Some(variable) = ready.pop() {
            order.push(variable);
            for &(next, _) in &self.0[variable].after {
                waiting[next] -= 1;
                ready.extend((waiting[next] == 0).then_some(next));
            }
        }
        order
    }

    fn floor(&self, variable: Variable, at: &[f64]) -> f64 {
        self.0[variable].before.iter().map(|&(other, gap)| at[other] + gap).fold(0.0, f64::max)
    }

    fn ceiling(&self, variable: Variable, at: &[f64], end: f64) -> f64 {
        self.0[variable].after.iter().map(|&(other, gap)| at[other] - gap).fold(end, f64::min)
    }

    /// Everything as early as it can be.
    pub(super) fn least(&self) -> Vec<f64> {
        let mut at = vec![0.0; self.0.len()];
        self.order().into_iter().for_each(|variable| at[variable] = self.floor(variable, &at));
        at
    }

    /// As short as [`Axis::least`], with the slack shared out and the ties drawn tight.
    pub(super) fn balanced(&self) -> Vec<f64> {
        let (order, least) = (self.order(), self.least());
        let end = least.iter().copied().fold(0.0, f64::max);
        let mut at = least.clone();
        order.iter().rev().for_each(|&variable| at[variable] = self.ceiling(variable, &at, end));
        at.iter_mut().zip(least).for_each(|(most, least)| *most = (*most + least) / 2.0);
        for &variable in (0..RELAXING_ROUNDS).flat_map(|_| &order) {
            let ties = &self.0[variable].ties;
            if !ties.is_empty() {
                let sum: f64 = ties.iter().map(|&(other, offset)| at[other] + offset).sum();
                let (floor, ceiling) =
                    (self.floor(variable, &at), self.ceiling(variable, &at, end));
                at[variable] = (sum / ties.len() as f64).max(floor).min(ceiling);
            }
        }
        at
    }
}
