//! However a program is damaged, it is refused, or else it does what rewriting says. An unsound
//! checker shows here as a deadlock.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::future::pending;

use cornering::{
    BoxError, Cause, Endpoint, Engine, Host, Program, RewriteError, RewriteOptions, RunOptions,
    StartError, Value, Workflow,
};
use fastrand::Rng;

use crate::support::generate::{Dialect, Recipe};
use crate::support::mutate::{EXTENDED, Mutation, WELL_FORMED, plant_fault, scramble};
use crate::support::outside::{Record, start};
use crate::support::tally::Tally;
use crate::support::watch::{Ending, watch};
use crate::support::{parse, seeds, watchdog};

/// Far more than any of these programs takes if it ends.
const STEPS: u64 = 1000;

/// The engines that run on the thread that is watched.
const ENGINES: [Engine; 2] = [Engine::Tasks, Engine::Fused];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Fate {
    Refused,
    RefusedAsADeadlock,
    HasNoMain,
    NeedsAHost,
    Agrees,
    Faults,
    Loops,
}

/// Runs `main`, and holds the outcome against rewriting. An error says what is wrong with it.
fn judge(workflow: &Workflow, seed: u64) -> Result<Fate, String> {
    let (program, record) = (workflow.program(), RefCell::<Record>::default());
    let rewritten = || {
        let options = RewriteOptions::new().max_steps(STEPS);
        program.process("main").unwrap().behaviour(&record.borrow().inputs, options)
    };
    let loops = || matches!(rewritten(), Err(RewriteError::TooManySteps(_)));
    match watch(|| start(workflow, seed, &record), loops) {
        Ok(Ending::Finished(result)) => {
            record.borrow_mut().seen.result = result;
            let expected = rewritten().map_err(|error| format!("only the run ends: {error}"))?;
            record.borrow().seen.agrees_with(&expected).map_err(|error| error.to_string())?;
            Ok(Fate::Agrees)
        }
        Ok(Ending::Failed(error)) => match error.cause() {
            Cause::TooManyProcesses(_) if loops() => Ok(Fate::Loops),
            Cause::Fault(fault) => match rewritten() {
                Err(RewriteError::Failed(same))
                    if same.to_string().contains(&fault.to_string()) =>
                {
                    Ok(Fate::Faults)
                }
                other => Err(format!("{error}, but rewriting gives {other:?}")),
            },
            _ => Err(error.to_string()),
        },
        Ok(Ending::Looping) => Ok(Fate::Loops),
        Ok(Ending::WalkedOut(error)) => Err(format!("a protocol was left unfinished: {error}")),
        Ok(Ending::Deadlocked(census)) => Err(format!("a deadlock:\n{census}")),
        Err(StartError::UnknownProcess(_)) => Ok(Fate::HasNoMain),
        Err(StartError::Unimplemented(_)) => Ok(Fate::NeedsAHost),
        Err(error) => Err(error.to_string()),
    }
}

fn fate(source: &str, seed: u64) -> Fate {
    let program = match Program::parse(source) {
        Ok(program) => program,
        Err(error) => {
            let report = error.to_string();
            assert!(report.contains("--> <program>:"), "{report}");
            return match report.contains("would wait for each other") {
                true => Fate::RefusedAsADeadlock,
                false => Fate::Refused,
            };
        }
    };
    if let Ok(main) = program.process("main") {
        match main.normal_form(RewriteOptions::new().max_steps(100)) {
            Ok(term) => assert!(term.to_source().is_ok(), "{source}"),
            Err(RewriteError::TooManySteps(_) | RewriteError::Failed(_)) => {}
            Err(error) => panic!("{error}, in\n{source}"),
        }
    }
    let workflow = Host::new().bind(&program).unwrap();
    // Two puts that face each other wait only where the link has no room.
    let [tight, roomy] = [0, 1].map(|index| {
        let options = RunOptions::new().engine(ENGINES[(seed as usize / 2 + index) % 2]);
        let options = options.capacity([0, 256][index]).shuffle(seed);
        judge(&workflow.with(options.clone()), seed)
            .unwrap_or_else(|wrong| panic!("{wrong}\nwith seed {seed}, {options:?}:\n{source}"))
    });
    assert_eq!(tight, roomy, "seed {seed}:\n{source}");
    tight
}

/// A run meets faults that rewriting drops, so the only ones here must be those that it cannot.
fn without_risky_operators(source: &str) -> String {
    [" * ", " / ", " % "].iter().fold(source.to_owned(), |text, risky| text.replace(risky, " - "))
}

/// Makes `each` mutants of every program, each by up to `most` mutations.
fn fates(
    programs: impl Iterator<Item = (u64, Recipe)>,
    mutations: &[Mutation],
    each: usize,
    most: usize,
) -> Tally<Fate> {
    let mut tally = Tally::default();
    for (seed, recipe) in programs {
        let (_watchdog, mut random) = (watchdog(), Rng::with_seed(seed));
        let source = without_risky_operators(&recipe.program(seed).source());
        let mut mutants = BTreeSet::new();
        for _ in 0..each {
            mutants.insert((0..random.usize(1..=most)).fold(source.clone(), |text, _| {
                mutations[random.usize(..mutations.len())](&text, &mut random).unwrap_or(text)
            }));
        }
        mutants.remove(&source);
        tally.extend(mutants.iter().map(|mutant| fate(mutant, seed)));
    }
    tally
}

#[test]
fn a_scrambled_program_is_refused_or_runs_as_it_rewrites() {
    let recipe = |seed| Recipe::new([Dialect::Ordered, Dialect::Full][seed as usize % 2], 1);
    fates(seeds(0..1500).map(|seed| (seed, recipe(seed))), &[scramble], 1, 2)
        .at_least([(Fate::Refused, 1000), (Fate::Agrees, 30)]);
}

#[test]
fn a_mutant_is_refused_or_runs_as_it_rewrites() {
    let recipe = |seed| Recipe {
        closed: seed % 2 == 0,
        inference: true,
        ..Recipe::new(if seed % 5 == 0 { Dialect::Unordered } else { Dialect::Full }, 1)
    };
    fates(seeds(0..400).map(|seed| (seed, recipe(seed))), &WELL_FORMED, 8, 2).at_least([
        (Fate::RefusedAsADeadlock, 80),
        (Fate::Agrees, 250),
        (Fate::Loops, 25),
    ]);
}

fn extended(seed: u64) -> (u64, Recipe) {
    (
        seed,
        Recipe {
            closed: seed.is_multiple_of(2),
            inference: true,
            ..Recipe::new(Dialect::Extended, 1)
        },
    )
}

#[test]
fn a_mutant_with_structs_functions_and_stages_is_refused_or_runs_as_it_rewrites() {
    fates(seeds(0..150).map(extended), &[&WELL_FORMED[..], &EXTENDED].concat(), 8, 2).at_least([
        (Fate::Refused, 300),
        (Fate::RefusedAsADeadlock, 5),
        (Fate::Agrees, 80),
    ]);
}

#[test]
fn a_scrambled_program_with_those_is_refused_or_runs_as_it_rewrites() {
    fates(seeds(150..300).map(extended), &[scramble], 2, 2)
        .at_least([(Fate::Refused, 200), (Fate::Agrees, 3)]);
}

#[test]
fn a_mutant_fails_only_with_the_fault_that_it_has() {
    // A run that fails has not had all its inputs, which rewriting would need. These have none.
    let recipe = Recipe { closed: true, ..Recipe::new(Dialect::Full, 1) };
    fates(seeds(0..100).map(|seed| (seed, recipe)), &[plant_fault], 2, 1)
        .at_least([(Fate::Faults, 80), (Fate::Agrees, 10)]);
}

fn on_watched_engines(host: &Host, source: &str) -> [Workflow; 2] {
    let workflow = host.bind(&parse(source)).unwrap();
    ENGINES.map(|engine| workflow.with(RunOptions::new().engine(engine)))
}

#[test]
fn the_watch_sees_a_run_held_up_by_a_supplied_process() {
    async fn silent(_left: Endpoint, _right: Endpoint) -> Result<(), BoxError> {
        pending().await
    }
    let _watchdog = watchdog();
    let source = "proc silent() right >Int;
        proc main() { let _, n <- (silent() | getL(n); [n]) in [n] }";
    for workflow in on_watched_engines(&Host::new().process("silent", silent), source) {
        let wrong = judge(&workflow, 0).unwrap_err();
        assert!(wrong.starts_with("a deadlock:"), "{wrong}");
        assert!(wrong.contains("waits for Int from the left"), "{wrong}");
    }
}

#[test]
fn the_watch_sees_an_outside_that_makes_one_side_wait_for_the_other() {
    let _watchdog = watchdog();
    for workflow in on_watched_engines(&Host::new(), "proc main() { getR(n); putL(n * 2); [()] }") {
        let start = || {
            let (run, mut left, mut right) = workflow.start::<Value>("main", ())?;
            Ok((run, async move { Ok(right.send(left.recv::<i64>().await?).await?) }))
        };
        let ending = watch(start, || false).unwrap();
        let Ending::Deadlocked(census) = ending else { panic!("{ending:?}") };
        assert_eq!(census.waiting[0].activity, "waits for Int from the right");
    }
}

#[test]
fn the_watch_does_not_take_a_loop_for_a_deadlock() {
    let _watchdog = watchdog();
    let endless = [
        "proc main() -> () { main() }",
        "proc main() -> () { let x, _ <- (main() | [()]) in [x] }",
        "protocol Rally = >Int <Int Rally;
         proc ping() -> () right Rally { putR(1); getR(_); ping() }
         proc pong() -> () left Rally { getL(n); putL(n); pong() }
         proc main() { let _, _ <- (ping() | pong()) in [()] }",
        "protocol Rally = >Int <Int Rally;
         proc main() -> () left Rally { getL(n); putL(n); main() }",
    ];
    for source in endless {
        for workflow in on_watched_engines(&Host::new(), source) {
            // The line that grows passes this limit at once.
            let limited = workflow.with(workflow.options().max_processes(10));
            for workflow in [workflow, limited] {
                assert_eq!(judge(&workflow, 0), Ok(Fate::Loops), "{source}");
            }
        }
    }
}
