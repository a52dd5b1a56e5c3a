//! Random terms of a given type.

use cornering::{Side, Sides};

use super::context::Context;
use super::shapes::{Step, has_choice, has_loop, show};
use super::stages::as_stream;
use super::{Dialect, Feature, Generator, Goal, Ty, letter};

impl Generator {
    pub(super) fn term(&mut self, mut context: Context, mut goal: Goal, depth: u32) -> String {
        if self.is_extended()
            && let Some(step) = self.extended_step(&mut context, &mut goal, depth)
        {
            return step + &self.term(context, goal, depth.saturating_sub(1));
        }
        match self.random.u32(..9) {
            0 | 1 if depth > 0 => return self.let_term(context, goal, depth),
            2 if depth > 0 => return self.call(context, goal, depth, Sides([false; 2])),
            4 if depth > 0 && self.is_extended() => return self.matching(context, goal, depth),
            5 if depth > 0 && self.is_extended() => {
                return self.call(context, goal, depth, Sides([false; 2]));
            }
            3 if depth > 0 && self.recipe.dialect >= Dialect::Full => {
                return self.conditional(context, goal, depth);
            }
            _ => {}
        }
        // A loop waits for one that is coming on the other side, so that the two can be joined.
        let can_act = |side: &Side| match &goal.sides[*side][..] {
            [] => false,
            [Step::Loop(_), ..] => match &goal.sides[side.opposite()][..] {
                [Step::Loop(_), ..] => true,
                other => !has_loop(other),
            },
            _ => true,
        };
        let talking: Vec<Side> = Side::BOTH.into_iter().filter(can_act).collect();
        match self.random.choice(talking) {
            Some(side) => self.action(context, goal, side, depth),
            None => {
                let (before, value) = self.consume(context, &goal.result);
                format!("{before}[{value}]")
            }
        }
    }

    /// A term that starts with a step of the extended dialect, and goes on at the same depth.
    pub(super) fn busy_term(&mut self, mut context: Context, mut goal: Goal, depth: u32) -> String {
        let mut steps =
            std::iter::repeat_with(|| self.extended_step(&mut context, &mut goal, depth));
        steps.find_map(|step| step).unwrap() + &self.term(context, goal, depth)
    }

    pub(super) fn action(
        &mut self,
        mut context: Context,
        mut goal: Goal,
        side: Side,
        depth: u32,
    ) -> String {
        if self.is_extended() && as_stream(&goal.sides[side][0]).is_some() && !self.one_in(3) {
            return self.stream_step(&mut context, &mut goal, side)
                + &self.term(context, goal, depth);
        }
        let continuing = |arm: &[Step], goal: &Goal| {
            let mut goal = goal.clone();
            goal.sides[side].splice(..0, arm.iter().cloned());
            goal
        };
        let (start, joint) = match goal.sides[side].remove(0) {
            Step::Value(toward, ty) if self.is_extended() && self.one_in(8) => {
                let step = self.generic_exchange(&mut context, side, toward, &ty);
                return step + &self.term(context, goal, depth);
            }
            Step::Value(toward, ty) if toward == side => {
                let sent = self.take_some(&mut context, side);
                let (before, value) = self.consume(sent, &ty);
                (format!("{before}put{}({value}", letter(side)), ",")
            }
            Step::Value(_, ty) => {
                (format!("get{}({}", letter(side), self.bind(&mut context, &ty, side)), ".")
            }
            Step::Choice(toward, arms) if toward == side => {
                let (label, arm) = &arms[self.random.usize(..arms.len())];
                goal = continuing(arm, &goal);
                (format!("pick{}({label}", letter(side)), ",")
            }
            Step::Choice(_, arms) => {
                let arm = |(label, arm): &(&str, Vec<Step>)| {
                    (
                        label.to_string(),
                        self.term(context.clone(), continuing(arm, &goal), depth / 2),
                    )
                };
                let mut arms: Vec<_> = arms.iter().map(arm).collect();
                self.random.shuffle(&mut arms);
                return format!("case{} {{ {} }}", letter(side), self.arms(&arms));
            }
            Step::Loop(phases) => return self.go_round(context, goal, side, phases, depth),
        };
        let rest = self.term(context, goal, depth);
        if self.random.bool() {
            format!("{start}); {rest}")
        } else {
            format!("{start}{joint} {rest})")
        }
    }

    pub(super) fn let_term(&mut self, mut context: Context, mut goal: Goal, depth: u32) -> String {
        let mut count = self.random.usize(1 + usize::from(self.recipe.closed)..=3);
        let [first, last] = (goal.sides.0.each_mut())
            .map(|side| side.drain(..self.random.usize(..=side.len())).collect::<Vec<_>>());
        let mut links = vec![first];
        for _ in 1..count {
            links.push(self.link_beside(links.last().unwrap()));
        }
        links.push(last);
        let forward = (self.is_extended() && self.one_in(4)).then(|| self.random.usize(..=count));
        if let Some(index) = forward {
            links.insert(index, links[index].clone());
            count += 1;
        }
        // On these links both neighbours are calls with headers, so either may have fewer labels.
        let is_loose: Vec<bool> = (0..=count)
            .map(|link| self.is_extended() && (1..count).contains(&link) && self.one_in(3))
            .collect();
        let share = |index| match self.recipe.dialect == Dialect::Ordered && index + 1 == count {
            true => (std::mem::take(&mut context), self.ty()),
            false if Some(index) == forward => (vec![], Ty::UNIT),
            false => (self.take_some(&mut context, Side::Left), self.ty()),
        };
        let shares: Vec<(Context, Ty)> = (0..count).map(share).collect();
        let patterns: Vec<String> =
            shares.iter().map(|(_, ty)| self.bind(&mut context, ty, Side::Right)).collect();
        let Goal { followed, is_stated, .. } = goal;
        let body = self.term(context, goal, depth - 1);

        let branch = |(index, (share, result)): (usize, (Context, Ty))| {
            let outer = Sides([index == 0, index + 1 == count]);
            let is_loose = Sides([is_loose[index], is_loose[index + 1]]);
            let goal = Goal {
                is_stated: Sides::from_fn(|side| {
                    is_loose[side] || (outer[side] && is_stated[side])
                }),
                followed: Sides::from_fn(|side| {
                    outer[side] && (followed[side] || !body.starts_with('['))
                }),
                ..Goal::new(links[index].clone(), links[index + 1].clone(), result)
            };
            // Inference invents no choice, so one of the two neighbours must state it.
            let mut must_state = is_loose;
            must_state[Side::Right] |= !outer[Side::Right] && has_choice(&goal.sides[Side::Right]);
            if Some(index) == forward {
                self.note(Feature::Forward);
                format!("forward {}", show(&links[index]))
            } else if must_state.0.contains(&true) {
                self.call(share, goal, depth, must_state)
            } else {
                self.term(share, goal, depth - 1)
            }
        };
        let branches: Vec<String> = shares.into_iter().enumerate().map(branch).collect();
        format!("let {} <- ({}) in {body}", patterns.join(", "), branches.join(" | "))
    }

    pub(super) fn conditional(&mut self, context: Context, goal: Goal, depth: u32) -> String {
        // Only the first condition is sure to be evaluated, so only it may hold a fault.
        let (before, mut condition) = self.fallible(|this| this.data(&context, &Ty::Bool, 2));
        let mut text = before;
        loop {
            let arm = self.term(context.clone(), goal.clone(), depth / 2);
            text += &format!("if {condition} {}", self.braced(&arm));
            if !self.one_in(3) {
                let otherwise = self.term(context, goal, depth / 2);
                return text + &self.otherwise(&otherwise);
            }
            text += " else ";
            condition = self.data(&context, &Ty::Bool, 2);
        }
    }
}
