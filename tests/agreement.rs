//! The promise: every run finishes, and shows what the normal form shows.

use std::ops::Range;

use cornering::{Behaviour, Host, Message, Program, RewriteOptions, Side, Value};
use fastrand::Rng;

use crate::support::generate::{Dialect, Feature, Recipe, generate};
use crate::support::outside::{Record, play};
use crate::support::schedules::play_every_schedule;
use crate::support::supplied::Supplier;
use crate::support::tally::Tally;
use crate::support::{in_time, parse, runtimes, seeds};

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Seen {
    Written(Feature),
    SuppliedProcessRan,
    /// The outside went from one protocol into the other of a pair that lead to each other.
    SecondPhase,
}

/// Holds each program's runs against the rewriting of its twin, and counts what they held.
fn runs_agree_with_rewriting(recipe: Recipe, usual: Range<u64>) -> Tally<Seen> {
    let (runtimes, mut tally) = (runtimes(), Tally::default());
    for seed in seeds(usual) {
        let generated = recipe.program(seed);
        let generated_twin = recipe.twin(seed);
        let (source, twin_source) = (generated.source(), generated_twin.source());
        let program = parse(&source);
        let twin = if twin_source == source { program.clone() } else { parse(&twin_source) };
        let supplier = Supplier::new(&twin);
        let workflow = supplier.host(&generated.supplied).bind(&program).unwrap();
        let runs = play_every_schedule(&runtimes, &workflow, seed);

        let (Record { inputs, .. }, outcome, context) = &runs[0];
        assert!(outcome.is_ok(), "{outcome:?}, with {context}");
        let (main, options) = (twin.process("main").unwrap(), RewriteOptions::new());
        let mut term = main.term(options).unwrap();
        // An open process that loops has no normal form, so its inputs go in as it is rewritten.
        if recipe.dialect < Dialect::Full {
            term = term.normalize().unwrap();
        }
        let expected =
            term.behaviour(inputs).unwrap_or_else(|error| panic!("{error}, with {context}"));
        assert_eq!(main.behaviour(inputs, options).unwrap(), expected, "{context}");
        if recipe.dialect >= Dialect::Full && generated_twin.is_small() {
            let normal_form =
                main.normal_form(options).unwrap_or_else(|error| panic!("{error}, with {context}"));
            assert_eq!(normal_form.behaviour(inputs).unwrap(), expected, "{context}");
        }
        for (record, outcome, context) in &runs {
            assert!(outcome.is_ok(), "{outcome:?}, with {context}");
            assert_eq!(record.inputs, *inputs, "{context}");
            (record.seen.agrees_with(&expected))
                .unwrap_or_else(|difference| panic!("{difference}, with {context}"));
        }

        let again = Message::Label("again".to_owned());
        let mut sides = inputs.messages.0.iter().chain(&expected.messages.0);
        tally.extend(sides.any(|side| side.contains(&again)).then_some(Seen::SecondPhase));
        tally.extend(supplier.was_called().then_some(Seen::SuppliedProcessRan));
        tally.extend(generated.features.into_iter().map(Seen::Written));
    }
    tally
}

#[test]
fn ordered_terms_agree() {
    runs_agree_with_rewriting(Recipe::new(Dialect::Ordered, 3), 0..1000);
}

#[test]
fn unordered_terms_agree() {
    runs_agree_with_rewriting(Recipe::new(Dialect::Unordered, 3), 1000..2000);
}

#[test]
fn terms_with_data_choice_and_loops_agree() {
    let recipe = Recipe { inference: true, ..Recipe::new(Dialect::Full, 2) };
    runs_agree_with_rewriting(recipe, 2000..3000).at_least([
        (Seen::Written(Feature::InferredResult), 700),
        (Seen::Written(Feature::InferredProtocol), 400),
        (Seen::Written(Feature::InferredChoice), 50),
        (Seen::Written(Feature::LoopOnBothSides), 150),
        (Seen::Written(Feature::MutualProcesses), 300),
        (Seen::Written(Feature::MutualProtocols), 250),
        (Seen::SecondPhase, 50),
    ]);
}

#[test]
fn processes_supplied_from_rust_agree_with_twins_that_have_bodies() {
    let recipe = Recipe { supplied: true, ..Recipe::new(Dialect::Full, 2) };
    runs_agree_with_rewriting(recipe, 3000..3150).at_least([(Seen::SuppliedProcessRan, 35)]);
}

#[test]
fn terms_with_structs_generics_functions_and_the_prelude_agree() {
    use Feature::*;
    let recipe = Recipe { inference: true, ..Recipe::new(Dialect::Extended, 1) };
    let values = [
        Float,
        ListOfData,
        ListOfResources,
        StructOfData,
        StructOfResources,
        EnumOfData,
        EnumOfResources,
        GenericType,
        RecursiveType,
        Field,
        ShortField,
        StructUpdate,
        Builtin,
        ParseJson,
    ];
    let patterns = [
        MatchOnData,
        MatchOnResource,
        MatchOnCall,
        NestedPattern,
        LiteralPattern,
        ListPattern,
        StructPattern,
        FieldsLeftOut,
    ];
    let generics =
        [GenericProcess, GenericOperation, GenericProtocol, GenericExchange, RecursionOverTree];
    let functions = [
        ClosureWithValue,
        ClosureWithBlock,
        CapturedData,
        CapturedFunction,
        OperationAsFunction,
        ProcessAsFunction,
        FunctionCalled,
        FunctionsChained,
    ];
    let shorter =
        [LetOfTerm, ResultDropped, DecisionThenMore, IfWithNoElse, BlockWithNoResult, BracedArms];
    let lines = [
        Forward,
        Mirror,
        MirroredPipeline,
        PipelineOnBoundary,
        FewerLabelsInCall,
        FewerLabelsOnLink,
    ];
    let stages = [
        "emit",
        "each",
        "collect",
        "map",
        "filter",
        "filter_map",
        "fold",
        "batch",
        "concurrently",
        "all",
    ]
    .map(Stage);
    let all = [&values[..], &patterns, &generics, &functions, &shorter, &lines, &stages].concat();
    runs_agree_with_rewriting(recipe, 4000..4250)
        .at_least(all.into_iter().map(|feature| (Seen::Written(feature), 5)));
}

#[test]
fn those_nested_more_deeply_agree() {
    runs_agree_with_rewriting(
        Recipe { inference: true, ..Recipe::new(Dialect::Extended, 2) },
        6000..6040,
    );
}

#[test]
fn structs_lists_and_enums_reach_a_supplied_process_and_come_back() {
    let recipe = Recipe { supplied: true, ..Recipe::new(Dialect::Extended, 1) };
    runs_agree_with_rewriting(recipe, 5000..5080).at_least([(Seen::SuppliedProcessRan, 10)]);
}

#[tokio::test]
async fn the_comparison_reports_a_swapped_a_lost_and_a_wrong_message() {
    let program = parse("proc main() { putR(1); putR(2); putL(3); [4] }");
    let (Record { inputs, seen: run }, outcome) =
        in_time(play(&Host::new().bind(&program).unwrap(), 0)).await;
    outcome.unwrap();
    let normal_form =
        program.process("main").unwrap().behaviour(&inputs, RewriteOptions::default()).unwrap();
    assert_eq!(run.agrees_with(&normal_form), Ok(()));
    let verdict = |spoil: fn(&mut Behaviour)| {
        let mut spoilt = run.clone();
        spoil(&mut spoilt);
        spoilt.agrees_with(&normal_form).unwrap_err().to_string()
    };
    assert_eq!(
        verdict(|run| run.messages[Side::Right].swap(0, 1)),
        "message 1 on the right: the run gave 2, but the normal form gives 1"
    );
    assert_eq!(
        verdict(|run| drop(run.messages[Side::Right].pop())),
        "message 2 on the right: the run gave nothing, but the normal form gives 2"
    );
    assert_eq!(
        verdict(|run| run.messages[Side::Left][0] = Message::Value(Value::Int(7))),
        "message 1 on the left: the run gave 7, but the normal form gives 3"
    );
    assert_eq!(
        verdict(|run| run.result = Value::Unit),
        "the result: the run gave (), but the normal form gives 4"
    );
}

#[test]
fn changing_one_action_gets_a_program_refused() {
    const ACTIONS: [&str; 8] = ["putL", "putR", "getL", "getR", "pickL", "pickR", "caseL", "caseR"];
    let mut refused = 0;
    for seed in 0..1500 {
        let mut random = Rng::with_seed(seed);
        let mut source =
            generate(seed, [Dialect::Unordered, Dialect::Full][seed as usize % 2], 2).source();
        let places: Vec<(usize, &str)> = ACTIONS
            .iter()
            .flat_map(|&action| source.match_indices(action).map(move |(at, _)| (at, action)))
            .collect();
        let Some((at, action)) = random.choice(places) else { continue };
        let (verb, side) = action.split_at(action.len() - 1);
        let changed = match (verb, random.u8(..3)) {
            (_, 0) => format!("{verb}{}", if side == "L" { "R" } else { "L" }),
            ("pick", 1) => format!("{action}(unheard_of); {action}"),
            (_, 1) => format!("put{side}((true, true, true)); {action}"),
            _ => format!("get{side}(_: (Int, Int, Int)); {action}"),
        };
        source.replace_range(at..at + action.len(), &changed);
        let Err(error) = Program::parse(&source) else {
            panic!("accepted with {changed} at {at}:\n{source}")
        };
        assert!(error.to_string().contains("protocol"), "refused for another reason: {error}");
        refused += 1;
    }
    assert!(refused > 1400, "{refused}");
}
