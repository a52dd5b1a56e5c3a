//! The promise: every run finishes, and shows what the normal form shows.

use std::ops::Range;

use cornering::{
    Behaviour, Engine, Host, Message, Program, RewriteOptions, RunOptions, Side, Value,
};
use fastrand::Rng;

use crate::support::generate::{Dialect, generate};
use crate::support::outside::play;
use crate::support::{DEADLINE, parse, runtimes};

/// The ways in which one program is run, each with the index of its runtime.
fn schedules(seed: u64) -> Vec<(usize, RunOptions)> {
    let usual = RunOptions::new().shuffle(seed);
    let tight = usual.clone().capacity(1);
    let capacity = [0, 1, 256][seed as usize % 3];
    let mut all = vec![
        (0, usual.clone()),
        (0, tight.clone()),
        (1, usual),
        (1, tight),
        (1, RunOptions::new().capacity(capacity)),
    ];
    for &engine in Engine::ALL.iter().filter(|&&engine| engine != Engine::Tasks) {
        let options = RunOptions::new().engine(engine).capacity(capacity);
        all.push((
            seed as usize / 3 % 2,
            if seed.is_multiple_of(4) { options } else { options.shuffle(seed) },
        ));
    }
    all
}

fn runs_agree_with_rewriting(dialect: Dialect, seeds: Range<u64>) {
    let runtimes = runtimes();
    for seed in seeds {
        let source = generate(seed, dialect, if dialect == Dialect::Full { 2 } else { 3 }).source();
        let program = parse(&source);
        let (main, workflow) =
            (program.process("main").unwrap(), Host::new().bind(&program).unwrap());
        let mut expected = None;
        for (runtime, options) in schedules(seed) {
            let context = format!("seed {seed}, runtime {runtime}, {options:?}:\n{source}");
            let played = runtimes[runtime].block_on(async {
                tokio::time::timeout(DEADLINE, play(&workflow.with(options), seed)).await
            });
            let (inputs, seen) = played
                .unwrap_or_else(|_| panic!("a hang, with {context}"))
                .unwrap_or_else(|error| panic!("{error}, with {context}"));
            let (first_inputs, expected) = expected.get_or_insert_with(|| {
                let mut term = main.term(RewriteOptions::default()).unwrap();
                // An open process that loops has no normal form, so its inputs go in as it is rewritten.
                if dialect != Dialect::Full {
                    term = term.normalize().unwrap();
                }
                let small_step = term
                    .behaviour(&inputs)
                    .unwrap_or_else(|error| panic!("{error}, with {context}"));
                assert_eq!(
                    main.behaviour(&inputs, RewriteOptions::default()).unwrap(),
                    small_step,
                    "{context}"
                );
                // A normal form with choice in it can be vast, so only some are worked out.
                if dialect == Dialect::Full && source.len() < 1500 {
                    let normal_form = main.normal_form(RewriteOptions::new()).unwrap();
                    assert_eq!(normal_form.behaviour(&inputs).unwrap(), small_step, "{context}");
                }
                (inputs.clone(), small_step)
            });
            assert_eq!(inputs, *first_inputs, "{context}");
            seen.agrees_with(expected)
                .unwrap_or_else(|difference| panic!("{difference}, with {context}"));
        }
    }
}

#[test]
fn ordered_terms_agree() {
    runs_agree_with_rewriting(Dialect::Ordered, 0..1000);
}

#[test]
fn unordered_terms_agree() {
    runs_agree_with_rewriting(Dialect::Unordered, 1000..2000);
}

#[test]
fn terms_with_data_choice_and_loops_agree() {
    runs_agree_with_rewriting(Dialect::Full, 2000..3000);
}

#[tokio::test]
async fn the_comparison_reports_a_swapped_a_lost_and_a_wrong_message() {
    let program = parse("proc main() { putR(1); putR(2); putL(3); [4] }");
    let (inputs, run) =
        crate::support::in_time(play(&Host::new().bind(&program).unwrap(), 0)).await.unwrap();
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
