//! The `cornering` command beside the tool that a shell script would use for the same work.
//! `cargo bench --bench shell -- uneven` prints only the rows whose names hold that word.
#![allow(clippy::unwrap_used, clippy::print_stdout)]

use std::fs::{self, File};
use std::path::Path;
use std::process::Command;
use std::time::Instant;

use cornering::Engine;
use tempfile::TempDir;

const PAIRS: usize = if cfg!(debug_assertions) { 1 } else { 5 };

/// A workflow and a peer, which read the same lines and print the same lines.
struct Row {
    name: &'static str,
    program: &'static str,
    /// What `cornering run` needs besides a stream on its standard input.
    flags: &'static [&'static str],
    peer: &'static [&'static str],
    input: String,
}

fn rows() -> Vec<Row> {
    let naps = |name, count: usize, seconds: fn(usize) -> &'static str| Row {
        name,
        program: r#"
            op job(seconds: Text) -> Text = exec ["sh", "-c", "sleep $0; echo $0", seconds];
            proc main() left Stream[Text] right Stream[Text] { concurrently(8, job) }"#,
        flags: &["--allow-exec"],
        peer: &["xargs", "-P8", "-n1", "sh", "-c", "sleep $0; echo $0"],
        input: (0..count).map(|index| format!("{}\n", seconds(index))).collect(),
    };
    vec![
        naps("even jobs", 400, |_| "0.02"),
        naps("uneven jobs", 400, |index| if index % 10 == 0 { "0.2" } else { "0.005" }),
        naps("instant jobs", 1000, |_| "0"),
        Row {
            name: "JSON records",
            program: "
                struct Sale {
                  id: Int, customer: Text, price: Float, paid: Bool, tags: List[Text], coupon: Option[Text],
                }
                proc main() left Stream[Sale] right Stream[Sale] { filter(|sale| sale.price > 50.0) }",
            flags: &["--json"],
            peer: &["jq", "-c", "select(.price > 50)"],
            input: sales(100_000),
        },
    ]
}

/// No price is whole, since versions of `jq` differ on whether `2.0` is written `2`.
fn sales(count: usize) -> String {
    let mut random = fastrand::Rng::with_seed(0);
    let sale = |id| {
        let (customer, price) = (random.u32(..10_000), f64::from(random.u32(..200)) / 2.0 + 0.25);
        let (paid, coupon) = (random.bool(), if random.bool() { "null" } else { r#""HALF""# });
        format!(
            r#"{{"id":{id},"customer":"customer {customer}","price":{price},"paid":{paid},"tags":["rye","crème"],"coupon":{coupon}}}"#
        ) + "\n"
    };
    (0..count).map(sale).collect()
}

/// Gives the seconds taken and the lines printed, sorted, since a peer need not keep their order.
fn time(command: &mut Command, input: &Path) -> (f64, Vec<String>) {
    command.stdin(File::open(input).unwrap());
    let start = Instant::now();
    let output = command.output().unwrap();
    let seconds = start.elapsed().as_secs_f64();
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    let mut lines: Vec<_> =
        str::from_utf8(&output.stdout).unwrap().lines().map(Into::into).collect();
    lines.sort_unstable();
    (seconds, lines)
}

/// The peer's seconds, and the ratio of the command's to them, for each pair of runs.
fn measure(row: &Row, engine: Engine) -> (Vec<f64>, Vec<f64>) {
    let folder = TempDir::new().unwrap();
    let [program, input] = ["row.corner", "input"].map(|name| folder.path().join(name));
    fs::write(&program, row.program).unwrap();
    fs::write(&input, &row.input).unwrap();
    let (mut ours, mut peer) =
        (Command::new(env!("CARGO_BIN_EXE_cornering")), Command::new(row.peer[0]));
    ours.arg("run").arg(program).args(["--left", "-", "--stream", "--engine", engine.name()]);
    ours.args(row.flags);
    peer.args(&row.peer[1..]);
    let pair = |index: usize| {
        // Each goes first in turn, so that neither always finds the machine warm.
        let (ours, peer) = if index.is_multiple_of(2) {
            (time(&mut ours, &input), time(&mut peer, &input))
        } else {
            let peer = time(&mut peer, &input);
            (time(&mut ours, &input), peer)
        };
        assert!(ours.1 == peer.1, "{} on {engine} differs from its peer", row.name);
        (peer.0, ours.0 / peer.0)
    };
    (0..PAIRS).map(pair).unzip()
}

fn median(mut samples: Vec<f64>) -> f64 {
    samples.sort_by(f64::total_cmp);
    samples[samples.len() / 2]
}

fn main() {
    let words: Vec<String> = std::env::args().skip(1).filter(|word| word != "--bench").collect();
    let mut rows = rows();
    rows.retain(|row| words.iter().all(|word| row.name.contains(word)));
    if rows.is_empty() {
        return;
    }
    let engines: Vec<_> = Engine::ALL.iter().map(|engine| engine.name()).collect();
    println!("| work | lines | peer | its time | {} |", engines.join(" | "));
    println!("|---|---|---|---|{}", "---|".repeat(engines.len()));
    for row in &rows {
        let (seconds, ratios): (Vec<_>, Vec<_>) =
            Engine::ALL.iter().map(|&engine| measure(row, engine)).unzip();
        let ratios: Vec<_> = ratios.into_iter().map(|it| format!("{:.2}", median(it))).collect();
        let (lines, seconds) = (row.input.lines().count(), median(seconds.concat()));
        let Row { name, peer, .. } = row;
        println!("| {name} | {lines} | {} | {seconds:.2} s | {} |", peer[0], ratios.join(" | "));
    }
}
