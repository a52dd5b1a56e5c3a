//! Whatever the checker accepts, no way through its core loses a resource or uses one twice. Only a
//! `fail` may leave some, and only with whoever owns them then.
#![allow(clippy::unwrap_used)]

use std::collections::BTreeSet;

use cornering_calculus::Program;
use cornering_calculus::ir::{Action, Block, Checked, Expr, Pattern, Tail};
use fastrand::Rng;

const DECLARATIONS: &str = "sort Seat;
    op book() -> Seat;
    op take(Seat) -> Bool;
    proc give(seat: Seat, f: fn(Seat) -> ()) { try f(seat); }";

/// A term that gives `()`, and takes no care over how it uses `a` and `b`.
fn careless(random: &mut Rng, depth: u8) -> String {
    let seat = random.choice(["a", "a", "b"]).unwrap();
    let (form, test) = (random.u8(..if depth == 0 { 4 } else { 15 }), random.bool());
    let mut inner = || careless(random, depth - 1);
    match form {
        0 => "[()]".to_owned(),
        1 | 2 => r#"fail("no")"#.to_owned(),
        3 => format!("take({seat}); [()]"),
        4 => format!("take({seat}); {}", inner()),
        5 => format!("let {seat} = book(); {}", inner()),
        6 => format!("if c {{ {} }} else {{ {} }}", inner(), inner()),
        7 => format!(
            "if c {{ {} }} else if take({seat}) {{ {} }} else {{ {} }}",
            inner(),
            inner(),
            inner()
        ),
        8 | 9 => format!("let _ <- ({}) in {}", inner(), inner()),
        10 => format!("let _, _ <- ({} | {}) in {}", inner(), inner(), inner()),
        11 => format!("try {{ {} }} {}", inner(), inner()),
        12 => format!("race {{ {} | {} }}", inner(), inner()),
        13 => format!("give({seat}, |{}| {{ {} }})", if test { "a" } else { "b" }, inner()),
        _ => format!(
            "match Some({seat}) {{ Some(a) => {{ {} }} None => {{ {} }} }}",
            inner(),
            inner()
        ),
    }
}

/// The binders of the resources that are held.
type Held = BTreeSet<u32>;

/// Follows every path. Each method gives what may be held at the end of those that do not fail.
struct Walk<'a>(&'a Checked, &'a str);

impl Walk<'_> {
    fn resources(&self, value: &Expr) -> Vec<u32> {
        let vars = value.nodes().filter_map(Expr::as_var);
        vars.filter(|&var| self.0.is_resource(var)).map(|var| var.binder).collect()
    }

    fn spend(&self, values: &[Expr], held: &mut Held) {
        for resource in values.iter().flat_map(|value| self.resources(value)) {
            assert!(held.remove(&resource), "used twice in {}", self.1);
        }
    }

    fn bind(&self, patterns: &[Pattern], mut held: Held) -> Held {
        let vars = patterns.iter().flat_map(Pattern::vars);
        held.extend(vars.filter(|&var| self.0.is_resource(var)).map(|var| var.binder));
        held
    }

    /// Hands a block all that it names, and says whether it can end well.
    fn owner(&self, block: &Block, held: &mut Held) -> bool {
        let named = block.blocks().flat_map(Block::values).flat_map(|it| self.resources(it));
        let own = named.filter(|resource| held.remove(resource)).collect();
        let ends = self.block(block, own);
        assert!(ends.iter().all(Held::is_empty), "lost in {}", self.1);
        !ends.is_empty()
    }

    fn block(&self, block: &Block, held: Held) -> BTreeSet<Held> {
        let mut ways = BTreeSet::from([held]);
        for step in &block.steps {
            let Action::Let(group) = &step.action else { continue };
            let through = |mut held: Held| match &group.branches[..] {
                [only] => self.block(only, held),
                all => {
                    let failing = all.iter().filter(|it| !self.owner(it, &mut held)).count();
                    (failing == 0).then_some(held).into_iter().collect()
                }
            };
            ways = ways
                .into_iter()
                .flat_map(through)
                .map(|it| self.bind(&group.patterns, it))
                .collect();
        }
        ways.into_iter().flat_map(|held| self.tail(&block.tail, held)).collect()
    }

    fn tail(&self, tail: &Tail, mut held: Held) -> BTreeSet<Held> {
        if let Tail::If { conditions, blocks } = tail {
            let mut conditions = conditions.chunks(1);
            let arm = |block| {
                self.spend(conditions.next().unwrap_or_default(), &mut held);
                self.block(block, held.clone())
            };
            return blocks.iter().flat_map(arm).collect();
        }
        self.spend(tail.values(), &mut held);
        match tail {
            Tail::Fail(_) => BTreeSet::new(),
            Tail::Match { patterns, blocks, .. } => {
                let arms = patterns.chunks(1).zip(blocks);
                arms.flat_map(|(it, arm)| self.block(arm, self.bind(it, held.clone()))).collect()
            }
            _ => {
                tail.arms().for_each(|block| _ = self.owner(block, &mut held));
                BTreeSet::from([held])
            }
        }
    }
}

#[test]
fn a_fail_opens_no_hole() {
    let mut accepted = 0;
    for seed in 0..2500 {
        let body = careless(&mut Rng::with_seed(seed), 2 + (seed % 2) as u8);
        let second = if body.contains("(b") { "b: Seat, " } else { "" };
        let text = format!("{DECLARATIONS} proc main(a: Seat, {second}c: Bool) {{ {body} }}");
        let program = match Program::parse(&text) {
            Ok(program) => program,
            Err(error) => {
                let is_of_a_seat = |it: &str| it.contains("`a`") || it.contains("`b`");
                assert!(error.diagnostics().all(|(_, it)| is_of_a_seat(it.message())), "{error}");
                continue;
            }
        };
        let walk = Walk(program.checked(), &body);
        for process in &program.checked().processes {
            let parameters: Vec<_> =
                process.parameters.iter().copied().map(Pattern::Bind).collect();
            let ends =
                walk.block(process.body.as_ref().unwrap(), walk.bind(&parameters, Held::new()));
            assert!(ends.iter().all(Held::is_empty), "lost in {body}");
        }
        accepted += usize::from(body.contains("fail") && body.contains('{'));
    }
    assert!(accepted > 100, "only {accepted}");
}
