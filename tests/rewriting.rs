//! The paper's theorems about rewriting, tested on generated terms.

use std::collections::{BTreeSet, HashMap, HashSet};

use cornering::{Program, RewriteError, RewriteOptions, Rule, Side, Strategy, Term};
use fastrand::Rng;

use crate::support::generate::{Dialect, Generated, generate};
use crate::support::outside::straight_inputs;
use crate::support::parse;

use Rule::*;

const PAPER_RULES: [Rule; 11] = [R0, R1, R2, R3, R4, R5, R6, R7, R8, R9, R10];

pub(crate) fn options(strategy: Strategy, bias: Side) -> RewriteOptions {
    RewriteOptions::new().strategy(strategy).bias(bias)
}

pub(crate) fn term(program: &Program, options: RewriteOptions) -> Term {
    program.process("main").unwrap().term(options).unwrap()
}

fn leftmost(program: &Program) -> Term {
    term(program, RewriteOptions::default())
}

/// Terms of the paper's calculus, in both disciplines.
pub(crate) fn paper_terms(count: u64, depth: u32) -> impl Iterator<Item = (u64, Generated)> {
    (0..count).map(move |seed| {
        (seed, generate(seed, [Dialect::Ordered, Dialect::Unordered][seed as usize % 2], depth))
    })
}

fn rules_taken(mut term: Term) -> Vec<Rule> {
    std::iter::from_fn(|| term.step().unwrap()).collect()
}

#[test]
fn every_step_keeps_the_type_and_lowers_the_size() {
    let mut used: HashMap<(bool, Side), BTreeSet<Rule>> = HashMap::new();
    for (seed, generated) in paper_terms(240, 2) {
        let bias = Side::BOTH[seed as usize / 2 % 2];
        let mut term = term(&parse(&generated.source()), options(Strategy::Random(seed), bias));
        let mut size = term.size().unwrap();
        while let Some(rule) = term.step().unwrap() {
            used.entry((seed % 2 == 0, bias)).or_default().insert(rule);
            // The header states the whole type, so the checker accepts only a term that has it.
            parse(&generated.with_body(&term.to_string()));
            let smaller = term.size().unwrap();
            assert!(
                smaller < size,
                "{rule} took the size from {size} to {smaller}:\n{}",
                generated.source()
            );
            size = smaller;
        }
    }
    assert_eq!(used.len(), 4);
    for (system, rules) in used {
        assert_eq!(Vec::from_iter(rules), PAPER_RULES, "ordered, bias: {system:?}");
    }
}

#[test]
fn values_have_no_part_in_the_size() {
    let size = |value: &str| {
        let source =
            format!("sort A; op f(A) -> A; proc main(x: A) {{ putL({value}); getR(y: A); [y] }}");
        leftmost(&parse(&source)).size().unwrap().to_string()
    };
    assert_eq!([size("x"), size("f(f(x))")], ["12", "12"]);
}

#[test]
fn every_let_reduces() {
    for (seed, generated) in paper_terms(400, 3) {
        let mut term =
            term(&parse(&generated.source()), options(Strategy::Random(seed), Side::Left));
        while term.step().unwrap().is_some() {}
        assert!(term.redexes().is_empty());
        assert!(!term.to_string().contains("let "), "a let is stuck in {term}");
    }
}

#[test]
fn every_strategy_and_the_fast_normaliser_reach_one_normal_form() {
    for (seed, generated) in paper_terms(400, 3) {
        let (program, bias) = (parse(&generated.source()), Side::BOTH[seed as usize / 2 % 2]);
        let fast = program
            .process("main")
            .unwrap()
            .normal_form(options(Strategy::Leftmost, bias))
            .unwrap();
        assert!(fast.redexes().is_empty(), "{fast}");
        for strategy in [
            Strategy::Leftmost,
            Strategy::Rightmost,
            Strategy::Random(seed),
            Strategy::Random(!seed),
        ] {
            let slow = term(&program, options(strategy, bias)).normalize().unwrap();
            assert_eq!(
                slow.canonical(),
                fast.canonical(),
                "{strategy:?}, {bias} bias:\n{}",
                generated.source()
            );
        }
    }
}

/// The normal forms in a term's whole reduction graph, unless it has more than `most` terms.
fn sinks(start: Term, most: usize) -> Option<HashSet<String>> {
    let (mut seen, mut sinks, mut pending) = (HashSet::new(), HashSet::new(), vec![start]);
    while let Some(term) = pending.pop() {
        let redexes = term.redexes();
        sinks.extend(redexes.is_empty().then(|| term.canonical().unwrap()));
        for redex in redexes {
            let mut next = term.clone();
            next.contract(&redex).unwrap();
            pending.extend(seen.insert(next.canonical().unwrap()).then_some(next));
        }
        if seen.len() > most {
            return None;
        }
    }
    Some(sinks)
}

#[test]
fn the_reduction_graph_of_a_small_term_has_one_sink() {
    let mut explored = 0;
    for (seed, generated) in paper_terms(200, 1) {
        let start = term(
            &parse(&generated.source()),
            options(Strategy::Leftmost, Side::BOTH[seed as usize / 2 % 2]),
        );
        if let Some(sinks) = sinks(start, 300) {
            assert_eq!(sinks.len(), 1, "{}", generated.source());
            explored += 1;
        }
    }
    assert!(explored >= 150, "only {explored} graphs were small enough");
}

#[test]
fn each_of_the_twelve_critical_pairs_joins() {
    let pairs = [
        (R1, R7, "getR(a. [a]) | putR(k(), putL(k(), [k()])) | getL(b. [b])"),
        (R1, R8, "putR(k(), [k()]) | putR(k(), getL(a. [a])) | getL(b. [b])"),
        (R2, R9, "getR(a. [a]) | getR(b. putL(k(), [b])) | putL(k(), [k()])"),
        (R2, R10, "putR(k(), [k()]) | getR(a. getL(b. [f(b, a)])) | putL(k(), [k()])"),
        (R3, R5, "putL(k(), [k()]) | [k()] | putR(k(), [k()])"),
        (R3, R6, "putL(k(), [k()]) | [k()] | getR(a. [a])"),
        (R4, R5, "getL(a. [a]) | [k()] | putR(k(), [k()])"),
        (R4, R6, "getL(a. [a]) | [k()] | getR(b. [b])"),
        (R5, R7, "[k()] | getR(a. [a]) | putR(k(), putL(k(), [k()]))"),
        (R5, R8, "[k()] | putR(k(), [k()]) | putR(k(), getL(a. [a]))"),
        (R6, R9, "[k()] | getR(a. [a]) | getR(b. putL(k(), [b]))"),
        (R6, R10, "[k()] | putR(k(), [k()]) | getR(a. getL(b. [f(b, a)]))"),
    ];
    for (first, second, branches) in pairs {
        let program = parse(&format!(
            "ordered; sort A; op k() -> A; op f(A, A) -> A;
             proc main() {{ let x, y, z <- ({branches}) in [f(f(x, y), z)] }}"
        ));
        let rules: Vec<Rule> =
            leftmost(&program).redexes().iter().map(|redex| redex.rule()).collect();
        assert!(rules.contains(&first) && rules.contains(&second), "{branches} has {rules:?}");
        assert_eq!(sinks(leftmost(&program), 1000).unwrap().len(), 1, "{branches}");
    }
}

#[test]
fn the_papers_examples_take_the_papers_steps() {
    let clothes = leftmost(&parse(include_str!("../examples/paper/clothes.corner")));
    assert_eq!(rules_taken(clothes.clone()), [R1, R0]);
    assert_eq!(clothes.normalize().unwrap().to_string(), "[pack(p, sew(cut(f), t))]");
    let coffee = leftmost(&parse(include_str!("../examples/paper/coffee.corner")));
    assert_eq!(rules_taken(coffee.clone()), [R1, R6, R2, R0]);
    assert_eq!(
        coffee.normalize().unwrap().to_string(),
        "getR(w: Water. [scene(drink(p, brew(m, b, w)), done())])"
    );
}

#[test]
fn a_binder_that_would_capture_is_renamed() {
    let program = parse("ordered; sort A; proc main(x: A) { putR(x, getL(x: A. [x])) }");
    assert_eq!(leftmost(&program).normalize().unwrap().to_string(), "getL(x_1: A. putR(x, [x_1]))");
}

#[test]
fn a_put_does_not_pass_the_get_that_it_needs() {
    let program = parse("ordered; sort A; op g() -> A; proc main() { getR(x: A. putL(x, [g()])) }");
    assert_eq!(rules_taken(leftmost(&program)), []);
}

#[test]
fn rewriting_with_inputs_filled_in_is_the_normal_form_with_them_filled_in() {
    for (seed, generated) in paper_terms(200, 3) {
        let program = parse(&generated.source());
        let (main, options) = (program.process("main").unwrap(), RewriteOptions::default());
        let inputs = straight_inputs(main, &mut Rng::with_seed(seed));
        let normal_form = leftmost(&program).normalize().unwrap();
        assert_eq!(
            main.behaviour(&inputs, options).unwrap(),
            normal_form.behaviour(&inputs).unwrap()
        );
    }
}

#[test]
fn the_generator_exercises_every_added_rule() {
    let mut used = BTreeSet::new();
    for seed in 0..170 {
        let (dialect, depth) = if seed < 150 { (Dialect::Full, 2) } else { (Dialect::Extended, 1) };
        let mut term = term(
            &parse(&generate(seed, dialect, depth).source()),
            options(Strategy::Random(seed), Side::Left),
        );
        used.extend(std::iter::from_fn(|| term.step().unwrap()).take(60));
    }
    let added = [C1, C2, C3, C4, C5, C6, C7, C8, C9, C10, If, Call, Compute, Match];
    assert_eq!(Vec::from_iter(used), [&PAPER_RULES[..], &added].concat());
}

#[test]
fn a_recursive_call_stays_folded_under_an_outside_case() {
    let program = parse(
        "protocol Numbers = >{ more: >Int Numbers, done: end };
         proc sum(t: Int) -> Int left Numbers { caseL { more => getL(x); sum(t + x), done => [t] } }
         proc main() { sum(2 * 3) }",
    );
    let normal_form =
        program.process("main").unwrap().normal_form(RewriteOptions::default()).unwrap();
    assert_eq!(normal_form.to_string(), "caseL { more => getL(x: Int. sum(6 + x)), done => [6] }");
}

#[test]
fn an_operator_fails_only_where_it_is_sure_to_be_reached() {
    let normal_form = |body: &str| {
        let program = parse(&format!("proc main(b: Bool) {{ {body} }}"));
        let fast = program.process("main").unwrap().normal_form(RewriteOptions::default());
        let [fast, slow] = [fast, leftmost(&program).normalize()]
            .map(|term| term.map(|t| t.to_string()).map_err(|e| e.to_string()));
        assert_eq!(fast, slow);
        fast
    };
    assert!(normal_form("putL(1 / (2 - 2)); [b]").unwrap_err().contains("division by zero"));
    assert_eq!(normal_form("[false && 1 / 0 == 0]").unwrap(), "[false]");
    assert_eq!(normal_form("[b && 1 / 0 == 0]").unwrap(), "[b && 1 / 0 == 0]");
    assert_eq!(
        normal_form("if b { [1 / 0] } else { [1 + 1] }").unwrap(),
        "if b { [1 / 0] } else { [2] }"
    );
}

#[test]
fn endless_rewriting_stops_at_the_limit() {
    let program = parse("proc main() -> () { main() }");
    let options = RewriteOptions::new().max_steps(1000);
    let fast = program.process("main").unwrap().normal_form(options);
    for outcome in [fast, term(&program, options).normalize()] {
        assert!(matches!(outcome, Err(RewriteError::TooManySteps(1000))), "{outcome:?}");
    }
}
