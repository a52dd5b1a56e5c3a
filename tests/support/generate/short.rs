//! The steps that only the extended dialect has, and the shorter ways to write a term.

use cornering::{Side, Sides};

use super::context::{Context, has_function, only_data};
use super::shapes::Step;
use super::{Feature, Generator, Goal, Spelling, Ty, list};

impl Generator {
    /// Now and then a step, which leaves the context and the goal as they are after it.
    pub(super) fn extended_step(
        &mut self,
        context: &mut Context,
        goal: &mut Goal,
        depth: u32,
    ) -> Option<String> {
        match self.random.u8(..24) {
            0 | 1 if has_function(context) => Some(self.chain(context, 0)),
            0..=6 => self.use_function(context),
            7 => {
                let ty = self.ty();
                let value = self.argument(context, &ty);
                Some(format!("let {} = {value}; ", self.bind(context, &ty, Side::Right)))
            }
            15 | 16 if context.iter().any(|it| it.ty.is_built()) => {
                let (result, data) = (self.ty(), only_data(context));
                let silent = Goal::new(vec![], vec![], result.clone());
                let matching = self.matching(std::mem::replace(context, data), silent, 0);
                Some(self.name_result(context, &matching, &result))
            }
            17 if self.random.bool() => {
                let term = self.term(only_data(context), Goal::new(vec![], vec![], Ty::UNIT), 0);
                Some(self.perhaps(context, &term))
            }
            _ if depth == 0 => None,
            8..=11 => Some(self.short_let(context, goal, depth)),
            12 | 13 => Some(self.pipeline(context, goal, depth - 1)),
            14 if self.random.bool() => Some(self.all(context, depth - 1)),
            14 => Some(self.chain(context, depth - 1)),
            _ => None,
        }
    }

    /// Splits off the goal of a term that has more after it.
    pub(super) fn first_part(&mut self, goal: &mut Goal, result: &Ty) -> Goal {
        let sides = (goal.sides.0.each_mut())
            .map(|side| side.drain(..self.random.usize(..=side.len())).collect());
        Goal { sides: Sides(sides), result: result.clone(), followed: Sides([true; 2]), ..*goal }
    }

    fn short_let(&mut self, context: &mut Context, goal: &mut Goal, depth: u32) -> String {
        let result = if self.random.bool() { Ty::UNIT } else { self.ty() };
        let (share, first) = (self.take_some(context, Side::Left), self.first_part(goal, &result));
        let hears =
            |&side: &Side| matches!(first.sides[side][..], [Step::Choice(to, _), ..] if to != side);
        let ending = match (Side::BOTH.into_iter().find(hears), self.random.u8(..3)) {
            (Some(side), _) => self.action(share, first, side, depth),
            (None, 0) => self.conditional(share, first, depth),
            (None, 1) => self.matching(share, first, depth),
            (None, _) => self.call(share, first, depth, Sides([false; 2])),
        };
        self.name_result(context, &ending, &result)
    }

    /// A step that does `term`, whose result is `()`, only if some condition holds.
    pub(super) fn perhaps(&mut self, context: &mut Context, term: &str) -> String {
        let start = format!("if {} {}", self.data(context, &Ty::Bool, 2), self.braced(term));
        let whole = start + &self.otherwise("[()]");
        self.name_result(context, &whole, &Ty::UNIT)
    }

    /// The last arm of an `if`.
    pub(super) fn otherwise(&mut self, term: &str) -> String {
        let block = self.braced(term);
        if self.is_short() && term == "[()]" {
            self.note(Feature::IfWithNoElse);
            return String::new();
        }
        format!(" else {block}")
    }

    /// The twin is written out in full, which says what the shorter terms mean.
    fn is_short(&self) -> bool {
        self.is_extended() && self.spelling != Spelling::Twin
    }

    /// A step that binds the result of a call or a decision, or else drops it.
    pub(super) fn name_result(&mut self, context: &mut Context, ending: &str, ty: &Ty) -> String {
        let is_kept = ty.has_sort() || (*ty != Ty::UNIT && !self.one_in(4));
        let pattern = if is_kept { self.bind(context, ty, Side::Right) } else { "_".to_owned() };
        let (feature, step) = match !self.one_in(4) && ending.ends_with('}') {
            _ if is_kept => (Feature::LetOfTerm, format!("let {pattern} = {ending}; ")),
            true => (Feature::DecisionThenMore, format!("{ending} ")),
            false => (Feature::ResultDropped, format!("{ending}; ")),
        };
        self.note(feature);
        if self.is_short() { step } else { format!("let {pattern} <- ({ending}) in ") }
    }

    /// The term in braces, perhaps without its closing `[()]`.
    pub(super) fn braced(&mut self, term: &str) -> String {
        let may_stop = self.is_extended() && !self.one_in(4) && self.is_short();
        match term.strip_suffix("[()]") {
            Some(steps) if may_stop && (steps.is_empty() || steps.ends_with("; ")) => {
                self.note(Feature::BlockWithNoResult);
                format!("{{ {steps}}}")
            }
            _ => format!("{{ {term} }}"),
        }
    }

    /// The arms of a case or a match, from their heads and terms.
    pub(super) fn arms(&mut self, arms: &[(String, String)]) -> String {
        if !self.is_extended() || self.random.bool() {
            return list(arms.iter().map(|(head, term)| format!("{head} => {term}")));
        }
        self.note(Feature::BracedArms);
        let separator = if self.random.bool() { " " } else { ", " };
        let arms = arms.iter().map(|(head, term)| format!("{head} => {}", self.braced(term)));
        arms.collect::<Vec<_>>().join(separator)
    }
}
