//! What is measured against what.

use std::process::Command;
use std::time::Instant;

/// How many pairs of runs a ratio is the median of.
const PAIRS: usize = 9;

/// The word that asks for just the first table, and its first two columns.
const BRIEF: &str = "brief";

/// A column, and what `n` is divided by for it. Threads switch too slowly for the full size.
type Column = (&'static str, i64);

const COLUMNS: [&str; 7] = ["tasks", "fused", "threads", "tokio-1", "crossbeam", "par", "loop"];
const IN_EVERY_ROW: [Column; 4] = [("tasks", 1), ("fused", 1), ("tokio-1", 1), ("loop", 1)];

const ROWS: [(&str, i64, &[Column]); 10] = [
    ("pingpong", 2_000_000, &[("threads", 20), ("crossbeam", 20), ("par", 1)]),
    ("pipeline", 2_000_000, &[("threads", 10), ("crossbeam", 10), ("par", 1)]),
    ("relay", 2_000, &[("threads", 100), ("crossbeam", 100), ("par", 1)]),
    ("tree", 19, &[("par", 1)]),
    ("closures", 1_000_000, &[("threads", 10)]),
    ("methods", 1_000_000, &[]),
    ("boundary", 1_000_000, &[]),
    ("small-run", 200_000, &[]),
    ("closures-traced", 1_000_000, &[]),
    ("small-run-traced", 50_000, &[]),
];

struct Measured {
    seconds: f64,
    peak_bytes: f64,
}

/// Starts this program again. Gives the figure that it prints, and how many seconds it took.
fn run_again(arguments: &[&str]) -> (f64, f64) {
    let mut command = Command::new(std::env::current_exe().unwrap());
    let start = Instant::now();
    let output = command.args(arguments).output().unwrap();
    let seconds = start.elapsed().as_secs_f64();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    (String::from_utf8_lossy(&output.stdout).trim().parse().unwrap(), seconds)
}

fn measure(work: &str, contender: &str, n: i64) -> Measured {
    let (peak_bytes, seconds) = run_again(&["--one", work, contender, &n.to_string()]);
    Measured { seconds, peak_bytes }
}

fn seconds(work: &str, contender: &str, n: i64) -> f64 {
    measure(work, contender, n).seconds
}

fn seconds_a_visit(contender: &str) -> f64 {
    1.0 / run_again(&["--serve", contender, "2"]).0
}

/// The median of `a`'s time over `b`'s, each pair run back to back, and `b`'s median time.
fn paired(a: impl Fn() -> f64, b: impl Fn() -> f64) -> (f64, f64) {
    let pair = |_| {
        let base = b();
        (a() / base, base)
    };
    let (ratios, bases): (Vec<f64>, Vec<f64>) = (0..PAIRS).map(pair).unzip();
    let [ratio, base] = [ratios, bases].map(|mut figures| {
        figures.sort_by(f64::total_cmp);
        figures[PAIRS / 2]
    });
    (ratio, base)
}

/// A plain loop can be too quick for two decimals.
fn shown(ratio: f64) -> String {
    if ratio < 0.1 { format!("{ratio:.3}") } else { format!("{ratio:.2}") }
}

fn heading(title: &str, columns: &[&str]) {
    println!("\n{title}\n\n| {} |\n|{}", columns.join(" | "), "---|".repeat(columns.len()));
}

pub(crate) fn print(words: &[String]) {
    let (is_brief, words): (bool, Vec<&String>) = (
        words.iter().any(|word| word == BRIEF),
        words.iter().filter(|&word| word != BRIEF).collect(),
    );
    let wanted =
        |row: &str| words.is_empty() || words.iter().any(|word| row.contains(word.as_str()));

    heading(
        "Time, relative to hand-written multi-threaded tokio",
        &[&["work", "n", "tokio"][..], &COLUMNS].concat(),
    );
    for (work, n, others) in ROWS.into_iter().filter(|row| wanted(row.0)) {
        let mut base = None;
        let cells = COLUMNS.map(|contender| {
            let Some(&(_, divisor)) = IN_EVERY_ROW
                .iter()
                .chain(others)
                .take(if is_brief { 2 } else { usize::MAX })
                .find(|column| column.0 == contender)
            else {
                return String::new();
            };
            let (ratio, time) = paired(
                || seconds(work, contender, n / divisor),
                || seconds(work, "tokio", n / divisor),
            );
            base.get_or_insert(time);
            if divisor == 1 { shown(ratio) } else { format!("{ratio:.2} (n/{divisor})") }
        });
        println!("| {work} | {n} | {:.2} s | {} |", base.unwrap(), cells.join(" | "));
    }

    if is_brief {
        return;
    }

    if wanted("http_cafe") {
        heading(
            "Time for a request under `wrk`, relative to the service written by hand",
            &["service", "by hand", "tasks", "fused", "loop"],
        );
        let [tasks, fused, plain] = ["tasks", "fused", "loop"]
            .map(|contender| paired(|| seconds_a_visit(contender), || seconds_a_visit("tokio")));
        println!(
            "| http_cafe | {:.0} a second | {:.2} | {:.2} | {:.2} |",
            1.0 / tasks.1,
            tasks.0,
            fused.0,
            plain.0
        );
    }

    if wanted("typed") {
        heading(
            "Time through typed endpoints, relative to untyped ones",
            &["typed", "n", "tasks", "fused"],
        );
        let n = 1_000_000;
        let [tasks, fused] = ["tasks", "fused"].map(|engine| {
            paired(|| seconds("typed", engine, n), || seconds("boundary", engine, n)).0
        });
        println!("| boundary | {n} | {tasks:.2} | {fused:.2} |");
    }

    if wanted("prelude") {
        heading(
            "Time with prelude stages, relative to the same stages written out",
            &["stages", "n", "tasks", "fused"],
        );
        let rows = [
            ("eight maps and a fold", "stages", "pipeline"),
            ("filter, map, batch and fold", "prelude", "written"),
        ];
        for (name, prelude, written) in rows {
            let n = 5_000_000;
            let [tasks, fused] = ["tasks", "fused"].map(|engine| {
                paired(|| seconds(prelude, engine, n), || seconds(written, engine, n)).0
            });
            println!("| {name} | {n} | {tasks:.2} | {fused:.2} |");
        }
    }

    if wanted("try") {
        heading(
            "Time for a loop of calls, each in a `try`",
            &["loop", "n", "relative to", "tasks", "fused"],
        );
        let rows = [
            ("`try`", "tried", 5_000_000, "the same loop with no `try`", "bare", None),
            (
                "`try within`",
                "limited",
                200_000,
                "tokio's `timeout` round a `spawn`",
                "limited",
                Some("tokio"),
            ),
        ];
        for (name, work, n, about, base, peer) in rows {
            let [tasks, fused] = ["tasks", "fused"].map(|engine| {
                paired(|| seconds(work, engine, n), || seconds(base, peer.unwrap_or(engine), n)).0
            });
            println!("| {name} | {n} | {about} | {tasks:.1} | {fused:.1} |");
        }
    }

    if wanted("scaling") {
        heading(
            "Time for ten times the work, relative to the time for n",
            &["work", "n", "tasks", "fused"],
        );
        for (work, n) in [
            ("pingpong", 200_000),
            ("pipeline", 200_000),
            ("relay", 200),
            ("waiting", 100_000),
            ("long", 10_000),
            ("wide", 10_000),
            ("list", 200_000),
            ("json", 100_000),
        ] {
            let [tasks, fused] = ["tasks", "fused"].map(|engine| {
                paired(|| seconds(work, engine, 10 * n), || seconds(work, engine, n)).0
            });
            println!("| {work} | {n} | {tasks:.1} | {fused:.1} |");
        }
    }

    if wanted("memory") {
        heading("Peak memory", &["measure", "tasks", "fused", "tokio"]);
        let row = |name: &str, figure: &dyn Fn(&str) -> String| {
            println!("| {name} | {} |", ["tasks", "fused", "tokio"].map(figure).join(" | "))
        };
        let peak = |work, contender: &str, n| measure(work, contender, n).peak_bytes;
        row("each of 1,000,000 waiting processes, with its link", &|contender| {
            format!(
                "{:.0} B",
                (peak("waiting", contender, 1_000_000) - peak("waiting", contender, 0)) / 1e6
            )
        });
        for (work, starter) in [("sleeping", "a tree of lets"), ("pooled", "`all`")] {
            row(&format!("1,000,000 sleeping processes, started by {starter}"), &|contender| {
                format!("{:.0} MB", peak(work, contender, 1_000_000) / 1e6)
            });
        }
        for n in [500_000, 5_000_000] {
            row(&format!("pipeline, n = {n}"), &|contender| {
                format!("{:.1} MB", peak("pipeline", contender, n) / 1e6)
            });
        }
    }
}
