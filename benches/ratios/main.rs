//! Cornering beside the same work written by hand. `cargo bench` prints the tables of
//! `docs/performance.md`; `cargo bench -- relay` prints only the rows whose names hold that word,
//! and `cargo bench -- brief` only `tasks` and `fused` in the first table.
//!
//! Every measurement is of a whole process: this program starts itself again for each.
#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic, clippy::print_stdout)]

mod http;
mod on_a_loop;
mod on_cornering;
mod on_crossbeam;
mod on_par;
mod on_tokio;
mod tables;

use cornering::Engine;
use tokio::runtime::{Builder, Runtime};
use tracing::Level;

/// How many stages the pipeline has, and how many relays the relay, as in the `.corner` files.
const STAGES: i64 = 8;
const RELAYS: usize = 1000;

const TRACED: &str = "-traced";

/// What a piece of work must come to.
fn right_answer(work: &str, n: i64) -> i64 {
    match work.trim_end_matches(TRACED) {
        "pipeline" | "stages" | "closures" | "methods" => n * (n - 1) / 2 + STAGES * n,
        "tree" => 1 << n,
        _ => n,
    }
}

fn perform(work: &str, contender: &str, n: i64) -> i64 {
    // The same work with someone listening, who formats every event and keeps none.
    let work = work
        .strip_suffix(TRACED)
        .inspect(|_| {
            tracing_subscriber::fmt().with_max_level(Level::INFO).with_writer(std::io::sink).init();
        })
        .unwrap_or(work);
    match contender {
        "crossbeam" => return on_crossbeam::perform(work, n),
        "loop" => return on_a_loop::perform(work, n),
        _ => {}
    }
    let mut builder = if contender == "tokio-1" {
        Builder::new_current_thread()
    } else {
        Builder::new_multi_thread()
    };
    let (runtime, work) = (builder.enable_all().build().unwrap(), work.to_owned());
    // Spawned, so that no contender pays for waking the main thread at each message.
    let task = match Engine::ALL.iter().find(|engine| engine.name() == contender) {
        Some(&engine) => runtime.spawn(on_cornering::perform(work, engine, n)),
        None if contender == "par" => runtime.spawn(on_par::perform(work, n)),
        None => runtime.spawn(on_tokio::perform(work, n)),
    };
    runtime.block_on(task).unwrap()
}

/// In bytes, where the system tells.
fn peak_memory() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(line.trim().trim_end_matches(" kB").parse::<u64>().ok()? * 1024)
}

fn main() {
    let arguments: Vec<String> =
        std::env::args().skip(1).filter(|argument| argument != "--bench").collect();
    match &arguments[..] {
        [flag, work, contender, n] if flag == "--one" => {
            let n = n.parse().unwrap();
            assert_eq!(perform(work, contender, n), right_answer(work, n), "{work} on {contender}");
            println!("{}", peak_memory().unwrap_or(0));
        }
        [flag, contender, seconds] if flag == "--serve" => {
            let rate = http::rate(contender.clone(), seconds.parse().unwrap());
            println!("{}", Runtime::new().unwrap().block_on(rate));
        }
        words => tables::print(words),
    }
}
