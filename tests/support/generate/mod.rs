//! Well-typed programs at random. A term's type is chosen first and operations are invented as
//! they are needed, so nothing is ever thrown away.

mod context;
mod faults;
mod line;
mod loops;
mod processes;
mod recipe;
mod shapes;
mod terms;
mod values;

use std::collections::BTreeSet;

use cornering::{Side, Sides};
use fastrand::Rng;

pub(crate) use self::faults::planted_at;
#[allow(unused_imports, reason = "only the tests with a broker cut a line")]
pub(crate) use self::line::line_to_cut;
use self::recipe::Spelling;
pub(crate) use self::recipe::{Dialect, Feature, Recipe};
use self::shapes::{Step, Ty};

#[derive(Clone, Debug, Default)]
pub(crate) struct Generated {
    /// Everything but `main`.
    pub(crate) declarations: String,
    pub(crate) header: String,
    pub(crate) body: String,
    /// The name and arity of each operation that has no body.
    pub(crate) operations: Vec<(String, usize)>,
    /// The processes that have a body only in the twin.
    pub(crate) supplied: Vec<String>,
    /// Each helper that has more after its call, on a side with a choice that it does not state.
    pub(crate) followed_helpers: Vec<(String, Side)>,
    /// How many operators may fail. They are numbered from 0.
    pub(crate) faults: usize,
    pub(crate) features: BTreeSet<Feature>,
}

impl Generated {
    pub(crate) fn source(&self) -> String {
        self.with_body(&self.body)
    }

    pub(crate) fn with_body(&self, body: &str) -> String {
        format!("{}{} {{ {body} }}\n", self.declarations, self.header)
    }
}

/// The type of a term: what is left of its two protocols, and its result.
#[derive(Clone)]
struct Goal {
    sides: Sides<Vec<Step>>,
    result: Ty,
    /// Whether the process goes on after the term, with the same link on that side.
    followed: Sides<bool>,
}

impl Goal {
    fn new(left: Vec<Step>, right: Vec<Step>, result: Ty) -> Goal {
        Goal { sides: Sides([left, right]), result, followed: Sides([false; 2]) }
    }
}

struct Generator {
    random: Rng,
    recipe: Recipe,
    /// No draw from `random` depends on this, so one seed gives one program in every spelling.
    spelling: Spelling,
    program: Generated,
    declared: usize,
    /// Steps that must come before the value in the making. `None` where no fault may be planted.
    probes: Option<String>,
}

/// A program with whole headers, no supplied process and no fault.
pub(crate) fn generate(seed: u64, dialect: Dialect, depth: u32) -> Generated {
    Recipe::new(dialect, depth).program(seed)
}

fn letter(side: Side) -> char {
    side.choose('L', 'R')
}

impl Generator {
    fn new(seed: u64, recipe: Recipe, spelling: Spelling) -> Generator {
        let ordered = if recipe.dialect == Dialect::Ordered { "ordered;\n" } else { "" };
        let program =
            Generated { declarations: format!("{ordered}sort A, B, C;\n"), ..Generated::default() };
        let random = Rng::with_seed(seed);
        Generator { random, recipe, spelling, program, declared: 0, probes: None }
    }

    fn main(mut self) -> Generated {
        let context = self.parameters();
        let [left, right] =
            Side::BOTH.map(|_| if self.recipe.closed { vec![] } else { self.protocol(2) });
        let goal = Goal::new(left, right, self.ty());
        self.program.header = self.main_header(&context, &goal);
        self.program.body = self.let_term(context, goal, self.recipe.depth);
        self.program
    }

    fn one_in(&mut self, n: u32) -> bool {
        self.random.u32(..n) == 0
    }

    fn side(&mut self) -> Side {
        Side::BOTH[self.random.usize(..2)]
    }

    fn item_name(&mut self, stem: &str) -> String {
        self.declared += 1;
        format!("{stem}{}", self.declared)
    }

    fn declare(&mut self, item: String) {
        self.program.declarations += &item;
        self.program.declarations.push('\n');
    }

    fn note(&mut self, feature: Feature) {
        self.program.features.insert(feature);
    }
}
