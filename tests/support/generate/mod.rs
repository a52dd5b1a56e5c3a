//! Well-typed programs at random. A term's type is chosen first and operations are invented as
//! they are needed, so nothing is ever thrown away.

mod built;
mod builtins;
mod context;
mod faults;
mod flaws;
mod functions;
mod generics;
mod labels;
mod line;
mod loops;
mod matches;
mod processes;
mod recipe;
mod shapes;
mod short;
mod stages;
mod terms;
mod types;
mod values;

use std::collections::BTreeSet;
use std::rc::Rc;

use cornering::{Side, Sides};
use fastrand::Rng;

pub(crate) use self::faults::planted_at;
pub(crate) use self::flaws::Flaw;
#[allow(unused_imports, reason = "only the tests with a broker cut a line")]
pub(crate) use self::line::line_to_cut;
use self::recipe::Spelling;
pub(crate) use self::recipe::{Dialect, Feature, Recipe};
use self::shapes::Step;
use self::types::{Definition, Ty};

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
    /// What could be got wrong at each of some places.
    pub(crate) flaws: Vec<Flaw>,
    pub(crate) features: BTreeSet<Feature>,
}

impl Generated {
    pub(crate) fn source(&self) -> String {
        self.with_body(&self.body)
    }

    /// Each arm gets a copy of the rest of its let, so only a small term's normal form is worked out.
    pub(crate) fn is_small(&self) -> bool {
        let source = self.source();
        source.len() < 1500 || source.matches("=>").chain(source.matches("if ")).count() < 6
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
    /// Whether a header says which labels there are, so that a callee may state fewer.
    is_stated: Sides<bool>,
}

impl Goal {
    fn new(left: Vec<Step>, right: Vec<Step>, result: Ty) -> Goal {
        let neither = Sides([false; 2]);
        Goal { sides: Sides([left, right]), result, followed: neither, is_stated: neither }
    }
}

struct Generator {
    random: Rng,
    recipe: Recipe,
    /// No draw from `random` depends on this, so one seed gives one program in every spelling.
    spelling: Spelling,
    program: Generated,
    declared: usize,
    /// The structs and enums so far.
    definitions: Vec<Rc<Definition>>,
    /// Steps that must come before the value in the making. `None` where no fault may be planted.
    probes: Option<String>,
}

/// A program with whole headers, no supplied process and no fault.
pub(crate) fn generate(seed: u64, dialect: Dialect, depth: u32) -> Generated {
    Recipe::new(dialect, depth).program(seed)
}

fn list(items: impl IntoIterator<Item = impl ToString>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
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
        Generator {
            random,
            recipe,
            spelling,
            program,
            declared: 0,
            definitions: vec![],
            probes: None,
        }
    }

    fn main(mut self) -> Generated {
        let context = self.parameters();
        let [left, right] =
            Side::BOTH.map(|_| if self.recipe.closed { vec![] } else { self.protocol(2) });
        let mut goal = Goal::new(left, right, self.ty());
        self.program.header = self.main_header(&context, &mut goal);
        self.program.body = match self.is_extended() && self.random.bool() {
            true => self.busy_term(context, goal, self.recipe.depth),
            false => self.let_term(context, goal, self.recipe.depth),
        };
        self.program
    }

    fn is_extended(&self) -> bool {
        self.recipe.dialect == Dialect::Extended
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

    fn declare_once(&mut self, item: &str) {
        if !self.program.declarations.contains(item) {
            self.declare(item.to_owned());
        }
    }

    fn note(&mut self, feature: Feature) {
        self.program.features.insert(feature);
    }
}
