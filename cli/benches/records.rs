//! Reading JSON records, filtering them by a field and writing them, beside `jq`.
#![allow(clippy::unwrap_used, clippy::expect_used, clippy::print_stdout)]

use std::fs::File;
use std::path::Path;
use std::process::Command;
use std::time::Instant;

use cornering::Engine;

const RECORDS: usize = if cfg!(debug_assertions) { 5_000 } else { 100_000 };
/// How many pairs of runs a ratio is the median of.
const PAIRS: usize = 5;

const PROGRAM: &str = "
    struct Sale {
      id: Int, customer: Text, price: Float, paid: Bool, tags: List[Text], coupon: Option[Text],
    }
    proc main() left Stream[Sale] right Stream[Sale] { filter(|sale| sale.price > 50.0) }";
const QUERY: &str = "select(.price > 50)";

/// No price is whole, since versions of `jq` differ on whether `2.0` is written `2`.
fn record(id: usize, random: &mut fastrand::Rng) -> String {
    let (customer, price) = (random.u32(..10_000), f64::from(random.u32(..200)) / 2.0 + 0.25);
    let (paid, coupon) = (random.bool(), if random.bool() { "null" } else { r#""HALF""# });
    format!(
        r#"{{"id":{id},"customer":"customer {customer}","price":{price},"paid":{paid},"tags":["rye","crème"],"coupon":{coupon}}}"#
    )
}

/// The seconds that a command takes from start to end, and what it writes.
fn measure(folder: &Path, program: &str, arguments: &[&str]) -> (f64, Vec<u8>) {
    let (mut command, out) = (Command::new(program), folder.join("out.jsonl"));
    command.args(arguments).current_dir(folder).stdout(File::create(&out).unwrap());
    let start = Instant::now();
    let ran = command.output().expect("`jq` must be on the PATH");
    let seconds = start.elapsed().as_secs_f64();
    assert!(ran.status.success(), "{program}: {}", String::from_utf8_lossy(&ran.stderr));
    (seconds, std::fs::read(out).unwrap())
}

fn median(mut figures: [f64; PAIRS]) -> f64 {
    figures.sort_by(f64::total_cmp);
    figures[PAIRS / 2]
}

fn main() {
    let (scratch, mut random) = (tempfile::tempdir().unwrap(), fastrand::Rng::with_seed(0));
    let folder = scratch.path();
    let records: String = (0..RECORDS).map(|id| record(id, &mut random) + "\n").collect();
    std::fs::write(folder.join("sales.jsonl"), records).unwrap();
    std::fs::write(folder.join("sales.corner"), PROGRAM).unwrap();

    println!("Time to filter {RECORDS} records, relative to `jq -c '{QUERY}'`\n");
    println!("| engine | jq | cornering | ratio |\n|---|---|---|---|");
    for engine in Engine::ALL {
        let run = format!("run sales.corner --left sales.jsonl --stream --json --engine {engine}");
        let run: Vec<&str> = run.split(' ').collect();
        let pairs = [(); PAIRS].map(|()| {
            let (theirs, expected) = measure(folder, "jq", &["-c", QUERY, "sales.jsonl"]);
            let (ours, written) = measure(folder, env!("CARGO_BIN_EXE_cornering"), &run);
            assert!(!expected.is_empty() && written == expected, "the two outputs differ");
            [theirs, ours, ours / theirs]
        });
        let [theirs, ours, ratio] = [0, 1, 2].map(|column| median(pairs.map(|pair| pair[column])));
        println!("| {engine} | {theirs:.3} s | {ours:.3} s | {ratio:.2} |");
    }
}
