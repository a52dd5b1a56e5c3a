//! Beyond the paper's terms a normal form is not unique, but what it does with given inputs is.

use std::collections::HashSet;
use std::ops::Range;

use cornering::{Host, Inputs, RewriteOptions, Side, Strategy, Value};

use crate::rewriting::{options, term};
use crate::support::generate::{Dialect, Feature, generate};
use crate::support::outside::{Record, play};
use crate::support::tally::Tally;
use crate::support::{in_time, parse, runtimes, seeds, watchdog};

fn strategies(seed: u64) -> [Strategy; 3] {
    [Strategy::Leftmost, Strategy::Rightmost, Strategy::Random(seed)]
}

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Seen {
    Written(Feature),
    Normalised,
    NormalFormsDiffer,
}

fn every_strategy_gives_one_behaviour(dialect: Dialect, usual: Range<u64>) -> Tally<Seen> {
    let ([runtime, _], mut tally) = (runtimes(), Tally::default());
    for seed in seeds(usual) {
        let _watchdog = watchdog();
        let generated = generate(seed, dialect, 1);
        let source = generated.source();
        let program = parse(&source);
        let (main, workflow) =
            (program.process("main").unwrap(), Host::new().bind(&program).unwrap());
        // Which inputs are due depends on the labels that the process picks, so a run draws them.
        let (Record { inputs, seen }, outcome) = runtime.block_on(in_time(play(&workflow, seed)));
        outcome.unwrap();
        assert_eq!(main.behaviour(&inputs, RewriteOptions::new()).unwrap(), seen, "{source}");

        let small = generated.is_small();
        let mut differ = false;
        for bias in Side::BOTH {
            let mut normal_forms = vec![];
            for strategy in strategies(seed) {
                let term = term(&program, options(strategy, bias));
                normal_forms.extend(small.then(|| term.clone().normalize().unwrap()));
                let behaviour = term.behaviour(&inputs).unwrap_or_else(|error| {
                    panic!("{error}, with {strategy:?}, {bias} bias, seed {seed}:\n{source}")
                });
                assert_eq!(behaviour, seen, "{strategy:?}, {bias} bias, seed {seed}:\n{source}");
            }
            let fast = || main.normal_form(RewriteOptions::new().bias(bias)).unwrap();
            normal_forms.extend(small.then(fast));
            let mut texts = HashSet::new();
            for normal_form in normal_forms {
                let text = normal_form.canonical().unwrap();
                let behaviour = normal_form.behaviour(&inputs).unwrap();
                assert_eq!(behaviour, seen, "{text}, with {bias} bias, seed {seed}:\n{source}");
                texts.insert(text);
            }
            differ |= texts.len() > 1;
        }
        tally.extend(small.then_some(Seen::Normalised));
        tally.extend(differ.then_some(Seen::NormalFormsDiffer));
        tally.extend(generated.features.into_iter().map(Seen::Written));
    }
    tally
}

#[test]
fn with_data_choice_and_loops_every_strategy_gives_one_behaviour() {
    every_strategy_gives_one_behaviour(Dialect::Full, 0..120).at_least([
        (Seen::Normalised, 60),
        (Seen::NormalFormsDiffer, 1),
        (Seen::Written(Feature::LoopOnBothSides), 8),
        (Seen::Written(Feature::MutualProtocols), 15),
    ]);
}

#[test]
fn with_matches_functions_and_stages_every_strategy_gives_one_behaviour() {
    every_strategy_gives_one_behaviour(Dialect::Extended, 0..40).at_least([
        (Seen::Normalised, 10),
        (Seen::Written(Feature::NestedPattern), 3),
        (Seen::Written(Feature::FunctionCalled), 3),
        (Seen::Written(Feature::Stage("collect")), 3),
    ]);
}

#[test]
fn small_steps_decide_on_the_unit_that_an_operation_with_no_body_gives() {
    let program = parse(
        "op log(Int) -> ();
         proc main() { let _, n <- (if log(1) == () { putR(1); } else { putR(2); } | getL(n); [n]) in [n] }",
    );
    let behaviour = term(&program, RewriteOptions::new()).behaviour(&Inputs::default());
    assert_eq!(behaviour.unwrap().result, Value::Int(1));
}
