//! Well-typed programs at random. A term's type is chosen first and operations are invented as
//! they are needed, so nothing is ever thrown away.

mod shapes;
mod values;

use cornering::Side;
use fastrand::Rng;

pub(crate) use self::shapes::Ty;
use self::shapes::{Step, arrow, has_choice, show};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Dialect {
    /// The paper's calculus exactly.
    Ordered,
    /// The same, with variables in any order.
    Unordered,
    /// With tuples, data, choice, `if` and bounded loops.
    Full,
}

#[derive(Clone, Debug)]
pub(crate) struct Generated {
    /// Everything but `main`.
    pub(crate) declarations: String,
    pub(crate) header: String,
    pub(crate) body: String,
    /// The name and arity of each operation that has no body.
    pub(crate) operations: Vec<(String, usize)>,
}

impl Generated {
    pub(crate) fn source(&self) -> String {
        self.with_body(&self.body)
    }

    pub(crate) fn with_body(&self, body: &str) -> String {
        format!("{}{} {{ {body} }}\n", self.declarations, self.header)
    }
}

#[derive(Clone, Debug)]
struct Variable {
    name: String,
    ty: Ty,
}

/// What is in scope. The resources in it must all be used.
type Context = Vec<Variable>;

/// The type of a term: what is left of its two protocols, and its result.
#[derive(Clone)]
struct Goal {
    sides: [Vec<Step>; 2],
    result: Ty,
}

struct Generator {
    random: Rng,
    dialect: Dialect,
    declarations: String,
    operations: Vec<(String, usize)>,
    declared: usize,
}

/// `depth` bounds how deeply lets, calls and `if`s nest.
pub(crate) fn generate(seed: u64, dialect: Dialect, depth: u32) -> Generated {
    let mut generator = Generator::new(seed, dialect);
    let context = generator.parameters();
    let goal =
        Goal { sides: [generator.protocol(2), generator.protocol(2)], result: generator.ty() };
    let header = header("main", &context, &goal);
    let body = generator.let_term(context, goal, depth);
    generator.finish(header, body)
}

/// A line of processes as `main`, and its two halves about a random link as `west` and `east`.
/// The result of `main` is the pair of theirs.
#[allow(dead_code, reason = "only the tests with a broker cut a line")]
pub(crate) fn line_to_cut(seed: u64, depth: u32) -> String {
    let mut generator = Generator::new(seed, Dialect::Full);
    let count = generator.random.usize(2..=5);
    let cut = generator.random.usize(1..count);
    let links: Vec<_> = (0..=count).map(|_| generator.protocol(2)).collect();
    for (n, pair) in links.windows(2).enumerate() {
        let goal = Goal { sides: [pair[0].clone(), pair[1].clone()], result: generator.ty() };
        generator.define(&format!("part{n}"), vec![], goal, depth);
    }
    let [west, east] = [0..cut, cut..count]
        .map(|parts| parts.fold("()".to_owned(), |rest, n| format!("({rest}, r{n})")));
    let both = format!("({west}, {east})");
    for (name, parts, result) in
        [("west", 0..cut, west), ("east", cut..count, east), ("main", 0..count, both)]
    {
        let [left, right] = [parts.start, parts.end].map(|link| show(&links[link]));
        let results = shapes::list(parts.clone().map(|n| format!("r{n}")));
        let calls = parts.map(|n| format!("part{n}()")).collect::<Vec<_>>().join(" | ");
        generator.declarations += &format!(
            "proc {name}() left {left} right {right} {{ let {results} <- ({calls}) in [{result}] }}\n"
        );
    }
    generator.declarations
}

fn header(name: &str, context: &Context, goal: &Goal) -> String {
    let parameters: Vec<String> = context.iter().map(|v| format!("{}: {}", v.name, v.ty)).collect();
    let [left, right] = goal.sides.each_ref().map(|side| show(side));
    format!("proc {name}({}) -> {} left {left} right {right}", parameters.join(", "), goal.result)
}

fn letter(side: Side) -> char {
    side.choose('L', 'R')
}

impl Generator {
    fn new(seed: u64, dialect: Dialect) -> Generator {
        let declarations = format!(
            "{}sort A, B, C;\n",
            if dialect == Dialect::Ordered { "ordered;\n" } else { "" }
        );
        Generator {
            random: Rng::with_seed(seed),
            dialect,
            declarations,
            operations: vec![],
            declared: 0,
        }
    }

    fn finish(self, header: String, body: String) -> Generated {
        Generated { declarations: self.declarations, header, body, operations: self.operations }
    }

    fn one_in(&mut self, n: u32) -> bool {
        self.random.u32(..n) == 0
    }

    fn item_name(&mut self, stem: &str) -> String {
        self.declared += 1;
        format!("{stem}{}", self.declared)
    }

    /// The first name that is free, so that names are used again all the time and capture would show.
    fn variable(&self, context: &Context, ty: Ty) -> Variable {
        let name =
            (0..).map(|n| format!("x{n}")).find(|name| context.iter().all(|v| v.name != *name));
        Variable { name: name.unwrap(), ty }
    }

    fn parameters(&mut self) -> Context {
        let mut context = vec![];
        for _ in 0..self.random.usize(..4) {
            let ty = self.ty();
            context.push(self.variable(&context, ty));
        }
        context
    }

    /// A pattern for `ty`, whose variables join the context at the given end.
    fn bind(&mut self, context: &mut Context, ty: &Ty, end: Side) -> String {
        if let Ty::Tuple(parts) = ty
            && self.random.bool()
        {
            let parts: Vec<String> =
                parts.iter().map(|part| self.bind(context, part, end)).collect();
            return format!("({})", parts.join(", "));
        }
        let variable = self.variable(context, ty.clone());
        let pattern = if self.random.bool() {
            format!("{}: {ty}", variable.name)
        } else {
            variable.name.clone()
        };
        context.insert(end.choose(0, context.len()), variable);
        pattern
    }

    /// Takes some resources out of the context, from `end` if order matters. Data is in both.
    fn take(&mut self, context: &mut Context, end: Side, count: usize) -> Context {
        if self.dialect == Dialect::Ordered {
            let all = context.len();
            return context.drain(end.choose(0..count, all - count..all)).collect();
        }
        self.random.shuffle(context);
        let mut taken: Context = context.drain(..count).collect();
        let data = |variables: &Context| -> Context {
            variables.iter().filter(|v| !v.ty.has_sort()).cloned().collect()
        };
        let (for_taken, for_context) = (data(context), data(&taken));
        taken.extend(for_taken);
        context.extend(for_context);
        taken
    }

    fn take_some(&mut self, context: &mut Context, end: Side) -> Context {
        let count = self.random.usize(..=context.len());
        self.take(context, end, count)
    }

    fn term(&mut self, context: Context, goal: Goal, depth: u32) -> String {
        match self.random.u32(..9) {
            0 | 1 if depth > 0 => return self.let_term(context, goal, depth),
            2 if depth > 0 => return self.call(context, goal, depth),
            3 if depth > 0 && self.dialect == Dialect::Full => {
                return self.conditional(context, goal, depth);
            }
            _ => {}
        }
        let talking: Vec<Side> =
            Side::BOTH.into_iter().filter(|&side| !goal.sides[side as usize].is_empty()).collect();
        match self.random.choice(talking) {
            Some(side) => self.action(context, goal, side, depth),
            None => {
                let (before, value) = self.consume(context, &goal.result);
                format!("{before}[{value}]")
            }
        }
    }

    fn action(&mut self, mut context: Context, mut goal: Goal, side: Side, depth: u32) -> String {
        let continuing = |arm: &[Step], goal: &Goal| {
            let mut goal = goal.clone();
            goal.sides[side as usize].splice(..0, arm.iter().cloned());
            goal
        };
        let (start, joint) = match goal.sides[side as usize].remove(0) {
            Step::Value(toward, ty) if toward == side => {
                let sent = self.take_some(&mut context, side);
                let (before, value) = self.consume(sent, &ty);
                (format!("{before}put{}({value}", letter(side)), ",")
            }
            Step::Value(_, ty) => {
                (format!("get{}({}", letter(side), self.bind(&mut context, &ty, side)), ".")
            }
            Step::Choice(toward, arms) if toward == side => {
                let chosen = self.random.usize(..arms.len());
                goal = continuing(&arms[chosen], &goal);
                (format!("pick{}(l{chosen}", letter(side)), ",")
            }
            Step::Choice(_, arms) => {
                let arm = |(n, arm): (usize, &Vec<Step>)| {
                    format!(
                        "l{n} => {}",
                        self.term(context.clone(), continuing(arm, &goal), depth / 2)
                    )
                };
                let mut arms: Vec<String> = arms.iter().enumerate().map(arm).collect();
                self.random.shuffle(&mut arms);
                return format!("case{} {{ {} }}", letter(side), arms.join(", "));
            }
            Step::Loop { name, toward, round } => {
                let looper = self.looper(side, &name, toward, round);
                let carried = self.take_some(&mut context, side);
                let (rounds, (_, value)) =
                    (self.random.u8(..4), self.consume(carried, &Ty::Sort('A')));
                let pattern = self.bind(&mut context, &Ty::Sort('A'), side);
                return format!(
                    "let {pattern} <- ({looper}({rounds}, {value})) in {}",
                    self.term(context, goal, depth)
                );
            }
        };
        let rest = self.term(context, goal, depth);
        if self.random.bool() {
            format!("{start}); {rest}")
        } else {
            format!("{start}{joint} {rest})")
        }
    }

    /// A recursive process that goes round a loop on `side`, carrying one resource.
    fn looper(&mut self, side: Side, protocol: &str, toward: Side, round: Vec<Step>) -> String {
        let (name, letter) = (self.item_name("loop"), letter(side));
        let context = [("n", Ty::Int), ("carried", Ty::Sort('A'))]
            .map(|(name, ty)| Variable { name: name.to_owned(), ty });
        let goal = Goal {
            sides: side.choose([round.clone(), vec![]], [vec![], round]),
            result: Ty::Sort('A'),
        };
        let round = self.term(context.into(), goal, 1);
        let again = match self.random.u8(..3) {
            0 => format!("let back, _ <- ({}) in [back]", side.choose("@ | [()]", "[()] | @")),
            _ => "@".to_owned(),
        };
        let again = if side == Side::Right { again.replace("back, _", "_, back") } else { again };
        let more = format!(
            "let next <- ({round}) in {}",
            again.replace('@', &format!("{name}(n - 1, next)"))
        );
        let body = match toward == side {
            true => format!(
                "if n <= 0 {{ pick{letter}(done); [carried] }} else {{ pick{letter}(more); {more} }}"
            ),
            false => format!("case{letter} {{ more => {more}, done => [carried] }}"),
        };
        self.declarations +=
            &format!("proc {name}(n: Int, carried: A) -> A {side} {protocol} {{ {body} }}\n");
        name
    }

    fn let_term(&mut self, mut context: Context, mut goal: Goal, depth: u32) -> String {
        let count = self.random.usize(1..=3);
        let [first, last] = goal
            .sides
            .each_mut()
            .map(|side| side.drain(..self.random.usize(..=side.len())).collect::<Vec<_>>());
        let mut links = vec![first];
        links.extend((1..count).map(|_| self.protocol(1)));
        links.push(last);
        let (mut branches, mut results) = (vec![], vec![]);
        for (index, pair) in links.windows(2).enumerate() {
            let share = match self.dialect == Dialect::Ordered && index + 1 == count {
                true => std::mem::take(&mut context),
                false => self.take_some(&mut context, Side::Left),
            };
            let goal = Goal { sides: [pair[0].clone(), pair[1].clone()], result: self.ty() };
            results.push(goal.result.clone());
            // Inference invents no choice, so one of the two neighbours must state it.
            let must_state = index + 1 < count && has_choice(&pair[1]);
            branches.push(if must_state {
                self.call(share, goal, depth)
            } else {
                self.term(share, goal, depth - 1)
            });
        }
        let patterns: Vec<String> =
            results.iter().map(|ty| self.bind(&mut context, ty, Side::Right)).collect();
        format!(
            "let {} <- ({}) in {}",
            patterns.join(", "),
            branches.join(" | "),
            self.term(context, goal, depth - 1)
        )
    }

    fn call(&mut self, context: Context, goal: Goal, depth: u32) -> String {
        let name = self.item_name("p");
        let arguments: Vec<&str> = context.iter().map(|v| v.name.as_str()).collect();
        let call = format!("{name}({})", arguments.join(", "));
        self.define(&name, context, goal, depth - 1);
        call
    }

    fn define(&mut self, name: &str, context: Context, goal: Goal, depth: u32) {
        let header = header(name, &context, &goal);
        let body = self.term(context, goal, depth);
        self.declarations += &format!("{header} {{ {body} }}\n");
    }

    fn conditional(&mut self, context: Context, goal: Goal, depth: u32) -> String {
        let mut text = String::new();
        for _ in 0..self.random.u8(1..3) {
            let condition = self.data(&context, &Ty::Bool, 2);
            text += &format!(
                "if {condition} {{ {} }} else ",
                self.term(context.clone(), goal.clone(), depth / 2)
            );
        }
        format!("{text}{{ {} }}", self.term(context, goal, depth / 2))
    }

    fn loop_protocol(&mut self, toward: Side) -> Step {
        let (name, round) = (self.item_name("Loop"), self.protocol(0));
        self.declarations += &format!(
            "protocol {name} = {}{{ more: {} {name}, done: end }};\n",
            arrow(toward),
            show(&round)
        );
        Step::Loop { name, toward, round }
    }
}
