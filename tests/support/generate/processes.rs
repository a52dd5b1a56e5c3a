//! Processes: their headers, whole or in part, and their bodies, written or supplied.

use cornering::{Side, Sides};

use super::context::{Context, has_function};
use super::shapes::{Step, has_choice, mirror_if, show};
use super::{Feature, Flaw, Generator, Goal, Recipe, Spelling, Ty, list};

/// A Rust function is written for each number of parameters up to this.
const MOST_SUPPLIED_PARAMETERS: usize = 3;

/// The parts of a header that need not be written.
#[derive(Clone, Copy, Default)]
pub(super) struct Optional {
    pub(super) result: bool,
    pub(super) sides: Sides<bool>,
}

fn is_generic(context: &Context) -> bool {
    context.iter().any(|variable| variable.ty == Ty::T)
}

impl Generator {
    /// Notes in `goal` which protocols are stated in every spelling.
    pub(super) fn header(
        &mut self,
        name: &str,
        context: &Context,
        goal: &mut Goal,
        optional: Optional,
    ) -> String {
        let generics = if is_generic(context) { "[T: Data]" } else { "" };
        let mut header = format!("proc {name}{generics}({})", list(context));
        let is_program = self.spelling == Spelling::Program;
        if self.leaves_out(optional.result) && is_program {
            self.note(Feature::InferredResult);
        } else {
            header += &format!(" -> {}", goal.result);
        }
        for side in Side::BOTH {
            let protocol = &goal.sides[side];
            goal.is_stated[side] = !self.leaves_out(optional.sides[side]);
            if goal.is_stated[side] || !is_program {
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
        optional && self.recipe.inference && !self.one_in(3)
    }

    /// Nothing calls `main`, so only its header can say what it hears, and which labels there are.
    pub(super) fn main_header(&mut self, context: &Context, goal: &mut Goal) -> String {
        let sides = Sides::from_fn(|side| {
            goal.sides[side].iter().all(|step| matches!(step, Step::Value(to, _) if *to == side))
        });
        self.header("main", context, goal, Optional { result: true, sides })
    }

    /// A call of a new process, whose header has to give the protocols that are `stated`.
    pub(super) fn call(
        &mut self,
        mut context: Context,
        mut goal: Goal,
        depth: u32,
        mut stated: Sides<bool>,
    ) -> String {
        let is_needed = stated.0.contains(&true);
        let is_first_order = !is_generic(&context) && !has_function(&context);
        let supplied = (is_needed && self.recipe.folded_choices)
            || (self.recipe.supplied
                && is_first_order
                && context.len() <= MOST_SUPPLIED_PARAMETERS
                && self.one_in(3));
        let name = self.item_name(if supplied { "s" } else { "p" });
        let mut arguments: Vec<String> = context.iter().map(|v| v.name.clone()).collect();
        let is_mirrored = self.is_extended() && self.one_in(4);
        if self.is_extended() {
            self.use_fewer_labels(&mut goal, &mut stated);
            if !supplied && self.one_in(3) {
                arguments.push(self.function_parameter(&mut context, depth - 1));
            }
            if !supplied && !is_generic(&context) && self.one_in(3) {
                self.generalise(&mut context, &mut goal);
            }
        }
        if is_mirrored {
            self.note(Feature::Mirror);
            goal.sides = Sides::from_fn(|side| self.mirrored(&goal.sides[side.opposite()]));
            for sides in [&mut stated, &mut goal.followed, &mut goal.is_stated] {
                sides.0.reverse();
            }
        }
        if supplied {
            self.supply(&name, context, goal, depth - 1);
        } else {
            self.define(&name, context, goal, depth - 1, stated);
        }
        if is_needed {
            self.note(match supplied {
                true => Feature::ChoiceKeptFolded,
                false => Feature::ChoiceLostByExpansion,
            });
        }
        format!("{}{name}({})", mirror_if(is_mirrored), list(arguments))
    }

    pub(super) fn define(
        &mut self,
        name: &str,
        context: Context,
        mut goal: Goal,
        depth: u32,
        stated: Sides<bool>,
    ) {
        // A generic body is checked alone, so its callers cannot settle what it hears.
        let sides = Sides::from_fn(|side| !stated[side] && !is_generic(&context));
        let stray = self.stray_label(&goal);
        let mut header = self.header(name, &context, &mut goal, Optional { result: true, sides });
        if let Some([before, after]) = stray {
            header = header.replacen(&before, &after, 1);
        }
        let mut copy = String::new();
        if let Some(variable) = context.iter().find(|variable| variable.ty == Ty::T)
            && self.flaw(Flaw::LostDataBound)
        {
            header = header.replace("[T: Data]", "[T]");
            copy = format!("let _ = ({0}, {0}); ", variable.name);
        }
        let followed =
            Sides::from_fn(|side| goal.followed[side] && !header.contains(&format!(" {side} ")));
        for side in Side::BOTH {
            if followed[side] && has_choice(&goal.sides[side]) {
                self.note(Feature::FollowedHelperWithChoice);
                self.program.followed_helpers.push((name.to_owned(), side));
            }
        }
        let body = copy + &self.term(context, Goal { followed, ..goal }, depth);
        let body = self.braced(&body);
        self.declare(format!("{header} {body}"));
    }

    /// A process whose body, with all that the body needs, is only in the twin.
    fn supply(&mut self, name: &str, context: Context, mut goal: Goal, depth: u32) {
        let sides = Sides::from_fn(|side| goal.sides[side].is_empty());
        let header = self.header(name, &context, &mut goal, Optional { result: false, sides });
        let (recipe, without, known) = (self.recipe, self.program.clone(), self.definitions.len());
        self.recipe = Recipe::new(recipe.dialect, depth);
        self.define(name, context, goal, depth, Sides([false; 2]));
        self.recipe = recipe;
        self.definitions.truncate(known);
        if self.spelling == Spelling::Program {
            self.program = without;
            self.declare(format!("{header};"));
        }
        self.program.supplied.push(name.to_owned());
    }
}
