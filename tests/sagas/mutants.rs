//! However a saga is damaged, it is refused, or else it still finishes and loses no receipt.

use std::time::Duration;

use cornering::Program;

use super::audit::{Fate, count};
use super::conservation::failure;
use super::for_each_case;
use super::trial::{Plan, Schedule, Stage};
use crate::support::mutate::{FALLIBLE, Mutation, share_in_race, talk_in_part};
use crate::support::seeds;

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Seen {
    Refused,
    Accepted,
    Undone,
}

#[test]
fn a_mutant_is_refused_or_conserves_its_receipts() {
    let tally = for_each_case(seeds(3000..3040), |mut case, tally| {
        for _ in 0..12 {
            let mutation = FALLIBLE[case.random.usize(..FALLIBLE.len())];
            let Some(source) = mutation(&case.saga.source, &mut case.random) else { continue };
            let program = match Program::parse(&source) {
                Ok(program) => program,
                Err(error) => {
                    assert!(error.to_string().contains("--> <program>:"), "{error}");
                    tally.add(Seen::Refused);
                    continue;
                }
            };
            tally.add(Seen::Accepted);
            let stage = Stage::new(case.stage.runtimes, &case.saga, &program, case.seed);
            let (schedule, mut plan) = (Schedule::on_one_thread(&mut case.random), Plan::default());
            for _ in 0..6 {
                let fail =
                    |wrong| -> ! { case.fail(&schedule, &plan, format!("{wrong}\nin\n{source}")) };
                let trial = stage.run(&schedule, &plan).unwrap_or_else(|wrong| fail(wrong));
                let fates = count(&trial.books, trial.outcome.as_ref())
                    .unwrap_or_else(|wrong| fail(format!("{wrong}\n{trial}")));
                let undone = fates.iter().filter(|fate| matches!(fate, Fate::Undone(_)));
                tally.extend(undone.map(|_| Seen::Undone));
                let step = case.random.usize(..=trial.books.steps.len());
                plan = failure(step, Duration::ZERO, &mut case.random);
            }
        }
    });
    tally.at_least([(Seen::Refused, 100), (Seen::Accepted, 80), (Seen::Undone, 500)]);
}

#[test]
fn a_part_that_talks_or_shares_a_resource_is_refused_for_that() {
    const FLAWS: [(Mutation, &str); 2] =
        [(talk_in_part, "cannot talk"), (share_in_race, "is used twice")];
    let tally = for_each_case(seeds(4000..4040), |mut case, tally| {
        for (flaw, complaint) in FLAWS {
            let Some(source) = flaw(&case.saga.source, &mut case.random) else { continue };
            let Err(error) = Program::parse(&source) else { panic!("accepted:\n{source}") };
            assert!(error.to_string().contains(complaint), "{error}\n{source}");
            tally.add(complaint);
        }
    });
    tally.at_least(FLAWS.map(|(_, complaint)| (complaint, 8)));
}
