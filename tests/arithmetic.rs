//! Generated programs in which operators may fail. `faults.rs` has the other ways for a run to fail.

use cornering::{Cause, Fault, Inputs, Program, RewriteError, RewriteOptions, Side};

use crate::support::generate::{Dialect, Recipe, planted_at};
use crate::support::outside::{Record, play};
use crate::support::schedules::play_every_schedule;
use crate::support::supplied::Supplier;
use crate::support::tally::Tally;
use crate::support::{in_time, parse, runtimes};

const RECIPE: Recipe =
    Recipe { faults: true, inference: true, supplied: true, ..Recipe::new(Dialect::Full, 2) };

/// The number of a planted fault, and how it fails.
type Failure = (usize, Fault);

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Seen {
    NoFaultReached,
    Overflow,
    ZeroDivisor,
    SeveralReached,
    DroppedByRewriting,
    OutputBeforeTheFault,
}

fn failure(program: &Program, error: &RewriteError) -> Failure {
    let source = program.source().text();
    let RewriteError::Failed(report) = error else { panic!("{error}, in\n{source}") };
    let (location, diagnostic) = report.diagnostics().next().unwrap();
    let fault = [Fault::Overflow, Fault::DivisionByZero]
        .into_iter()
        .find(|fault| fault.to_string() == diagnostic.message());
    planted_at(source, &location).zip(fault).unwrap_or_else(|| panic!("{error}, in\n{source}"))
}

/// The faults that these inputs lead to, if each that fails is taken to give its twin's value.
/// A run evaluates every value that it meets and rewriting does not, so each has its own probe.
fn reached(seed: u64, faults: usize, inputs: &Inputs) -> Vec<Failure> {
    let probe = |number| {
        let probe = parse(&RECIPE.probe(seed, number).source());
        let error =
            probe.process("main").unwrap().behaviour(inputs, RewriteOptions::new()).err()?;
        Some(failure(&probe, &error))
    };
    (0..faults).filter_map(probe).collect()
}

#[test]
fn a_run_fails_just_when_it_reaches_a_fault_and_gives_nothing_wrong_before() {
    let (runtimes, options, mut tally) = (runtimes(), RewriteOptions::new(), Tally::default());
    for seed in 0..140 {
        let generated = RECIPE.program(seed);
        let source = generated.source();
        let (program, twin) = (parse(&source), parse(&RECIPE.twin(seed).source()));
        let supplier = Supplier::new(&twin);

        // The twin cannot fail, so it draws all the inputs from the outside.
        let whole = supplier.host(&[]).bind(&twin).unwrap();
        let (Record { inputs, .. }, outcome) = runtimes[0].block_on(in_time(play(&whole, seed)));
        outcome.unwrap();
        let expected = twin.process("main").unwrap().behaviour(&inputs, options).unwrap();
        let reached = reached(seed, generated.faults, &inputs);

        let workflow = supplier.host(&generated.supplied).bind(&program).unwrap();
        let mut gave_output = false;
        for (Record { seen, .. }, outcome, context) in
            play_every_schedule(&runtimes, &workflow, seed)
        {
            let Err(error) = outcome else {
                assert_eq!(reached, [], "the run finished, with {context}");
                assert_eq!(seen.agrees_with(&expected), Ok(()), "{context}");
                continue;
            };
            let &Cause::Fault(fault) = error.cause() else { panic!("{error}, with {context}") };
            let number = error.location().and_then(|location| planted_at(&source, &location));
            assert!(
                number.is_some_and(|number| reached.contains(&(number, fault))),
                "{error} is not among {reached:?}, with {context}"
            );
            for side in Side::BOTH {
                let (given, all) = (&seen.messages[side], &expected.messages[side]);
                assert!(all.starts_with(given), "{given:?} does not begin {all:?}, with {context}");
                gave_output |= !given.is_empty();
            }
        }

        // Rewriting cannot follow a supplied process.
        if generated.supplied.is_empty() {
            match program.process("main").unwrap().behaviour(&inputs, options) {
                Ok(behaviour) => {
                    assert_eq!(behaviour, expected, "seed {seed}:\n{source}");
                    tally.extend((!reached.is_empty()).then_some(Seen::DroppedByRewriting));
                }
                Err(error) => {
                    assert!(reached.contains(&failure(&program, &error)), "{error}, in\n{source}");
                }
            }
        }

        let has = |kind| reached.iter().any(|&(_, fault)| fault == kind);
        tally.extend((generated.faults > 0 && reached.is_empty()).then_some(Seen::NoFaultReached));
        tally.extend(has(Fault::Overflow).then_some(Seen::Overflow));
        tally.extend(has(Fault::DivisionByZero).then_some(Seen::ZeroDivisor));
        tally.extend((reached.len() > 1).then_some(Seen::SeveralReached));
        tally.extend(gave_output.then_some(Seen::OutputBeforeTheFault));
    }
    tally.at_least([
        (Seen::NoFaultReached, 35),
        (Seen::Overflow, 30),
        (Seen::ZeroDivisor, 20),
        (Seen::SeveralReached, 12),
        (Seen::DroppedByRewriting, 10),
        (Seen::OutputBeforeTheFault, 25),
    ]);
}
