//! Terms as cells.

use std::collections::BTreeSet;

use std::ops::Range;

use cornering::{Cell, Form, NoCell, Process, RewriteOptions, Side, Strategy, Verdict};

use crate::rewriting::{options, paper_terms, term};
use crate::support::generate::{Dialect, generate};
use crate::support::{parse, seeds};

fn has_crossing(cell: &Cell) -> bool {
    *cell.form() == Form::Crossing || cell.parts().iter().any(has_crossing)
}

#[test]
fn it_keeps_types_and_an_ordered_term_needs_no_crossing() {
    let mut crossed = 0;
    for (seed, generated) in paper_terms(300, 3) {
        let program = parse(&generated.source());
        let main = program.process("main").unwrap();
        let cell = main.cell().unwrap();
        let edges = cell.edges();
        assert_eq!(
            edges.top.join(" "),
            main.parameters()
                .map(|parameter| parameter.ty.to_string())
                .collect::<Vec<_>>()
                .join(" ")
        );
        assert_eq!(edges.bottom.join(" "), main.result().to_string());
        for side in Side::BOTH {
            let exchanges: Vec<String> =
                edges.sides[side].iter().map(ToString::to_string).collect();
            assert_eq!(exchanges.join(" "), main.protocol(side).to_string().replace("end", ""));
        }
        assert!(seed % 2 == 1 || !has_crossing(&cell), "{cell}");
        crossed += usize::from(has_crossing(&cell));
    }
    assert!(crossed > 50, "{crossed}");
}

#[test]
fn substitution_and_every_rule_keep_the_cell() {
    let mut rules = BTreeSet::new();
    for (seed, generated) in paper_terms(200, 2) {
        let program = parse(&generated.source());
        let wiring = program.process("main").unwrap().cell().unwrap().wiring();
        // Expanding the calls substitutes their arguments, and R0 is the paper's lemma on substitution.
        let mut term =
            term(&program, options(Strategy::Random(seed), Side::BOTH[seed as usize / 2 % 2]));
        assert_eq!(term.cell().unwrap().wiring(), wiring);
        while let Some(rule) = term.step().unwrap() {
            assert_eq!(term.cell().unwrap().wiring(), wiring, "after {rule}: {term}");
            rules.insert(rule);
        }
    }
    assert_eq!(rules.len(), 11);
}

#[test]
fn tuples_are_several_wires_and_data_is_copied_and_dropped() {
    let bakery = parse(include_str!("../../examples/bakery.corner"));
    let main = bakery.process("main").unwrap();
    let normal_form = main.normal_form(RewriteOptions::default()).unwrap().cell().unwrap();
    assert_eq!(normal_form.wiring(), main.cell().unwrap().wiring());
    assert_eq!(normal_form.to_string().matches("bake").count(), 1);

    let data = parse(
        "proc main(a: Int, b: Int) { let x, y <- (putR((a, a)); [a] | getL((p, _)); [p * a]) in [(y, x + a, 2)] }",
    );
    let wiring = data.process("main").unwrap().cell().unwrap().wiring();
    assert_eq!(
        wiring.to_string(),
        "bottom1 = *(top1, top1)\nbottom2 = +(top1, top1)\nbottom3 = 2()"
    );
}

#[test]
fn a_generated_term_with_data_has_a_whole_cell_unless_it_decides() {
    assert!(count_cells(Dialect::Full, 0..600) > 50);
    assert!(count_cells(Dialect::Extended, 0..150) > 5);
}

fn count_cells(dialect: Dialect, usual: Range<u64>) -> usize {
    let mut with_cells = 0;
    for seed in seeds(usual) {
        let program = parse(&generate(seed, dialect, 1).source());
        match program.process("main").unwrap().cell() {
            Ok(cell) => {
                let wiring = cell.wiring().to_string();
                assert!(!wiring.contains('?'), "a wire comes from nowhere, seed {seed}:\n{wiring}");
                with_cells += 1;
            }
            Err(NoCell::Decides | NoCell::Matches | NoCell::Stops) => {}
            Err(reason) => panic!("seed {seed}: {reason}"),
        }
    }
    with_cells
}

fn compare(source: &str) -> Verdict {
    let program = parse(source);
    Process::compare(
        program.process("a").unwrap(),
        program.process("b").unwrap(),
        RewriteOptions::default(),
    )
    .unwrap()
}

#[test]
fn a_process_is_convertible_with_what_it_rewrites_to() {
    for (seed, generated) in paper_terms(150, 2) {
        let mut later =
            term(&parse(&generated.source()), options(Strategy::Random(seed), Side::Right));
        (0..seed % 9).for_each(|_| _ = later.step().unwrap());
        let header = |name| generated.header.replace("main", name);
        let source = format!(
            "{}{} {{ {} }}\n{} {{ {later} }}",
            generated.declarations,
            header("a"),
            generated.body,
            header("b")
        );
        assert_eq!(compare(&source), Verdict::Convertible, "{source}");
    }
}

#[test]
fn the_first_difference_is_shown() {
    let different = |a: &str, b: &str| match compare(&format!(
        "sort A, B; op f(A) -> A; op two(A) -> (A, A); proc a{a} proc b{b}"
    )) {
        Verdict::Different(difference) => difference,
        other => format!("{other:?}"),
    };
    assert_eq!(
        different("(x: A, y: A) { putR(x); [y] }", "(y: A, x: A) { putR(y); [x] }"),
        "Convertible"
    );
    assert_eq!(
        different("(x: A) { [two(x)] }", "(x: A) { let (p, q) = two(x); [(p, q)] }"),
        "Convertible"
    );
    assert_eq!(different("(x: A) { [x] }", "(x: B) { [x] }"), "their parameters\na  (A)\nb  (B)");
    assert_eq!(
        different(
            "(x: A) { getR(y: A); putR(f(y)); [x] }",
            "(z: A) { getR(y: A); putR(f(z)); [y] }"
        ),
        "message 2 on the right\na  gives f(right1): A\nb  gives f(x): A"
    );
    assert_eq!(
        different("() { getL(_: Int); [1] }", "() { [1] }"),
        "message 1 on the left\na  waits for Int\nb  has finished"
    );
    assert_eq!(
        different("(n: Int) { [n + 1 * 2] }", "(n: Int) { [2 + n] }"),
        "the result\na  gives (n + 2): Int\nb  gives (2 + n): Int"
    );
    assert_eq!(different("() { [1] }", "() -> Int { b() }"), "Undecided(\"`b` involves a loop\")");
}
