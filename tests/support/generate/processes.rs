//! Processes: their headers, whole or in part, and their bodies, written or supplied.

use cornering::{Side, Sides};

use super::context::Context;
use super::shapes::{Step, has_choice, list, show};
use super::{Feature, Generator, Goal, Recipe, Spelling};

/// A Rust function is written for each number of parameters up to this.
const MOST_SUPPLIED_PARAMETERS: usize = 3;

/// The parts of a header that need not be written.
#[derive(Clone, Copy, Default)]
pub(super) struct Optional {
    pub(super) result: bool,
    pub(super) sides: Sides<bool>,
}

impl Generator {
    pub(super) fn header(
        &mut self,
        name: &str,
        context: &Context,
        goal: &Goal,
        optional: Optional,
    ) -> String {
        let parameters = list(context.iter().map(|v| format!("{}: {}", v.name, v.ty)));
        let mut header = format!("proc {name}({parameters})");
        if self.leaves_out(optional.result) {
            self.note(Feature::InferredResult);
        } else {
            header += &format!(" -> {}", goal.result);
        }
        for side in Side::BOTH {
            let protocol = &goal.sides[side];
            if !self.leaves_out(optional.sides[side]) {
                header += &format!(" {side} {}", show(protocol));
            } else if has_choice(protocol) {
                self.note(Feature::InferredChoice);
            } else if !protocol.is_empty() {
                self.note(Feature::InferredProtocol);
            }
        }
        header
    }

    fn leaves_out(&mut self, optional: bool) -> bool {
        optional && self.recipe.inference && !self.one_in(3) && self.spelling == Spelling::Program
    }

    /// Nothing calls `main`, so only its header can say what it hears, and which labels there are.
    pub(super) fn main_header(&mut self, context: &Context, goal: &Goal) -> String {
        let sides = Sides::from_fn(|side| {
            goal.sides[side].iter().all(|step| matches!(step, Step::Value(to, _) if *to == side))
        });
        self.header("main", context, goal, Optional { result: true, sides })
    }

    /// A call of a new process, whose header has to give the protocol on the side `stated`.
    pub(super) fn call(
        &mut self,
        context: Context,
        goal: Goal,
        depth: u32,
        stated: Option<Side>,
    ) -> String {
        let supplied = (stated.is_some() && self.recipe.folded_choices)
            || (self.recipe.supplied
                && context.len() <= MOST_SUPPLIED_PARAMETERS
                && self.one_in(3));
        let name = self.item_name(if supplied { "s" } else { "p" });
        let call = format!("{name}({})", list(context.iter().map(|v| &v.name)));
        if supplied {
            self.supply(&name, context, goal, depth - 1);
        } else {
            self.define(&name, context, goal, depth - 1, stated);
        }
        if stated.is_some() {
            self.note(match supplied {
                true => Feature::ChoiceKeptFolded,
                false => Feature::ChoiceLostByExpansion,
            });
        }
        call
    }

    pub(super) fn define(
        &mut self,
        name: &str,
        context: Context,
        goal: Goal,
        depth: u32,
        stated: Option<Side>,
    ) {
        let sides = Sides::from_fn(|side| stated != Some(side));
        let header = self.header(name, &context, &goal, Optional { result: true, sides });
        let followed =
            Sides::from_fn(|side| goal.followed[side] && !header.contains(&format!(" {side} ")));
        for side in Side::BOTH {
            if followed[side] && has_choice(&goal.sides[side]) {
                self.note(Feature::FollowedHelperWithChoice);
                self.program.followed_helpers.push((name.to_owned(), side));
            }
        }
        let body = self.term(context, Goal { followed, ..goal }, depth);
        self.declare(format!("{header} {{ {body} }}"));
    }

    /// A process whose body, with all that the body needs, is only in the twin.
    fn supply(&mut self, name: &str, context: Context, goal: Goal, depth: u32) {
        let sides = Sides::from_fn(|side| goal.sides[side].is_empty());
        let header = self.header(name, &context, &goal, Optional { result: false, sides });
        let (recipe, without) = (self.recipe, self.program.clone());
        self.recipe = Recipe::new(recipe.dialect, depth);
        self.define(name, context, goal, depth, None);
        self.recipe = recipe;
        if self.spelling == Spelling::Program {
            self.program = without;
            self.declare(format!("{header};"));
        }
        self.program.supplied.push(name.to_owned());
    }
}
