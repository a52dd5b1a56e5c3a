//! No program panics anything, however it has been damaged.

use std::time::Duration;

use cornering::{Host, Program, RewriteOptions, RunOptions, Value};
use fastrand::Rng;

use crate::support::generate::{Dialect, generate};
use crate::support::in_time;
use crate::support::outside::{arguments, serve};

const SCRAPS: [&str; 16] = [
    "(", ")", "{", "}", ";", "|", "\"", "é", "<-", "-", "0", "main()", "end", "\n", "_", "ordered;",
];

fn mangle(source: &str, random: &mut Rng) -> String {
    let mut words: Vec<&str> = source.split_inclusive([' ', '(', ')', ';', ',']).collect();
    for _ in 0..random.u8(1..3) {
        let (at, other) = (random.usize(..words.len()), random.usize(..words.len()));
        match random.u8(..5) {
            0 => _ = words.remove(at),
            1 => words.insert(at, SCRAPS[other % SCRAPS.len()]),
            2 => words.swap(at, other),
            3 => words[at] = words[other],
            _ => words.truncate(at.max(other) + 2),
        }
    }
    words.concat()
}

#[tokio::test]
async fn a_mangled_program_is_refused_or_runs() {
    let (mut refused, mut accepted) = (0, 0);
    for seed in 0..1500 {
        let mut random = Rng::with_seed(seed);
        let source = mangle(
            &generate(seed, [Dialect::Ordered, Dialect::Full][seed as usize % 2], 1).source(),
            &mut random,
        );
        let program = match Program::parse(&source) {
            Ok(program) => program,
            Err(error) => {
                assert!(error.to_string().contains("--> <program>:"), "{error}");
                refused += 1;
                continue;
            }
        };
        let options = RewriteOptions::new().max_steps(100);
        let Ok(main) = program.process("main") else { continue };
        let _ = main.normal_form(options).map(|term| term.to_source());
        let workflow = Host::new()
            .bind(&program)
            .unwrap()
            .with(RunOptions::new().timeout(Duration::from_secs(1)));
        if let Ok((run, left, right)) =
            workflow.start::<Value>("main", arguments(main, &mut random))
        {
            let _ = in_time(async {
                tokio::join!(run, serve(left, random.fork()), serve(right, random.fork()))
            })
            .await;
            accepted += 1;
        }
    }
    assert!(refused > 1000 && accepted > 30, "{refused} refused, {accepted} accepted");
}
