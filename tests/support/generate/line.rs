//! A line of processes that can be cut in two.

use cornering::Sides;

use super::shapes::show;
use super::{Dialect, Generator, Goal, Recipe, Spelling, list};

/// A line of processes as `main`, and its two halves about a random link as `west` and `east`.
/// The result of `main` is the pair of theirs.
#[allow(dead_code, reason = "only the tests with a broker cut a line")]
pub(crate) fn line_to_cut(seed: u64, depth: u32) -> String {
    let mut generator = Generator::new(seed, Recipe::new(Dialect::Full, depth), Spelling::Program);
    let count = generator.random.usize(2..=5);
    let cut = generator.random.usize(1..count);
    let links: Vec<_> = (0..=count).map(|_| generator.protocol(2)).collect();
    for (n, pair) in links.windows(2).enumerate() {
        let goal = Goal::new(pair[0].clone(), pair[1].clone(), generator.ty());
        generator.define(&format!("part{n}"), vec![], goal, depth, Sides([false; 2]));
    }
    let [west, east] = [0..cut, cut..count]
        .map(|parts| parts.fold("()".to_owned(), |rest, n| format!("({rest}, r{n})")));
    let both = format!("({west}, {east})");
    for (name, parts, result) in
        [("west", 0..cut, west), ("east", cut..count, east), ("main", 0..count, both)]
    {
        let [left, right] = [parts.start, parts.end].map(|link| show(&links[link]));
        let results = list(parts.clone().map(|n| format!("r{n}")));
        let calls = parts.map(|n| format!("part{n}()")).collect::<Vec<_>>().join(" | ");
        generator.declare(format!(
            "proc {name}() left {left} right {right} {{ let {results} <- ({calls}) in [{result}] }}"
        ));
    }
    generator.program.declarations
}
