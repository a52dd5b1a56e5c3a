//! One program, run on every engine and in many orders.

use cornering::{Engine, RunError, RunOptions, Workflow};
use tokio::runtime::Runtime;

use super::outside::{Record, play};
use super::{DEADLINE, LONG_DRAIN};

/// The ways in which one program is run, each with the index of its runtime.
pub(crate) fn schedules(seed: u64) -> Vec<(usize, RunOptions)> {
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
    // Half of them drain, which must change nothing unless the run fails.
    for (_, options) in all.iter_mut().skip(seed as usize / 6 % 2).step_by(2) {
        *options = options.clone().drain(LONG_DRAIN);
    }
    all
}

/// Plays one outside against each schedule. Gives each run's record and outcome, and a text that
/// says how to repeat it.
pub(crate) fn play_every_schedule(
    runtimes: &[Runtime; 2],
    workflow: &Workflow,
    seed: u64,
) -> Vec<(Record, Result<(), RunError>, String)> {
    let source = workflow.program().source().text();
    let run = |(runtime, options): (usize, RunOptions)| {
        let context = format!("seed {seed}, runtime {runtime}, {options:?}:\n{source}");
        let (record, outcome) = runtimes[runtime]
            .block_on(async {
                tokio::time::timeout(DEADLINE, play(&workflow.with(options), seed)).await
            })
            .unwrap_or_else(|_| panic!("a hang, with {context}"));
        (record, outcome, context)
    };
    schedules(seed).into_iter().map(run).collect()
}
