//! The rest of the paper: cells, the interpretation, and the virtual double category.

mod cells;
mod faithfulness;
mod interpretation;
mod virtual_double_category;

use cornering::{Cell, Derivation, Exchange, RewriteOptions, Side};
use fastrand::Rng;

type Sorts = Vec<&'static str>;

fn sort(random: &mut Rng) -> &'static str {
    ["A", "B"][random.usize(..2)]
}

fn sorts(random: &mut Rng) -> Sorts {
    (0..random.u8(..3)).map(|_| sort(random)).collect()
}

fn side(random: &mut Rng) -> Side {
    Side::BOTH[random.usize(..2)]
}

fn protocol(random: &mut Rng) -> Vec<Exchange> {
    (0..random.u8(..3)).map(|_| Exchange::new(side(random), &[sort(random)])).collect()
}

fn names(wires: &[cornering::Sort]) -> Sorts {
    wires.iter().map(|wire| if &**wire == "A" { "A" } else { "B" }).collect()
}

fn cell_of(term: &Derivation) -> Cell {
    term.to_program().unwrap().process("main").unwrap().cell().unwrap()
}

/// The same for two terms just when they have one type and are convertible.
fn normal_form(term: &Derivation) -> (cornering::Edges, String) {
    let program = term.to_program().unwrap();
    let normal_form =
        program.process("main").unwrap().normal_form(RewriteOptions::default()).unwrap();
    (term.edges().clone(), normal_form.canonical().unwrap())
}
