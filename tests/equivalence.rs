//! `compare` says yes only where real runs cannot tell two processes apart.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use cornering::{Cause, Host, Program, RewriteOptions, Verdict, Workflow};
use fastrand::Rng;

use crate::support::tally::Tally;
use crate::support::{in_time, parse};

const OPERATIONS: &str = "
    op f(Int) -> Int; op g(Int) -> Int; op fresh() -> Int;
    op twice(x: Int) -> Int = x + x; op second(x: Int, y: Int) -> Int = y;
    op count(b: Bool) -> Int;";

fn verdict(program: &Program) -> Verdict {
    let [a, b] = ["a", "b"].map(|name| program.process(name).unwrap());
    a.compare(b, RewriteOptions::new()).unwrap()
}

/// Writes one computation in one of many ways. `shape` decides what it computes. `style` decides
/// where: which parts are worked out early, by a neighbour, or only once. Some of those ways keep its
/// calls and its failures as they were, and some do not.
struct Writer {
    shape: Rng,
    style: Rng,
    steps: String,
    /// The variable that holds each value that was worked out early.
    held: HashMap<String, String>,
}

impl Writer {
    fn process(name: &str, shape: u64, style: u64) -> String {
        let (shape, style) = (Rng::with_seed(shape), Rng::with_seed(style));
        let mut writer = Writer { shape, style, steps: String::new(), held: HashMap::new() };
        if writer.shape.bool() {
            let dropped = writer.number(1);
            if writer.style.u8(..4) > 0 {
                writer.steps += &format!("let _ = {dropped}; ");
            }
        }
        let sent = writer.number(2);
        writer.steps += &format!("putR({sent}); ");
        let result = writer.truth(2);
        format!("proc {name}(n: Int, m: Int) {{ {}[{result}] }}\n", writer.steps)
    }

    fn number(&mut self, depth: u32) -> String {
        let value = match self.shape.u8(if depth == 0 { 0..3 } else { 2..11 }) {
            0 => return "n".to_owned(),
            1 => return "m".to_owned(),
            2 => "fresh()".to_owned(),
            3 => format!("f({})", self.number(depth - 1)),
            4 => format!("g({})", self.number(depth - 1)),
            5 => format!("twice({})", self.number(depth - 1)),
            6 => format!("second({}, {})", self.number(depth - 1), self.number(depth - 1)),
            7 => format!("count({})", self.truth(depth - 1)),
            8 => format!("(12 / {})", self.number(depth - 1)),
            _ => {
                let operator = ["+", "*", "%"][self.shape.usize(..3)];
                format!("({} {operator} {})", self.number(depth - 1), self.number(depth - 1))
            }
        };
        self.placed(value)
    }

    fn truth(&mut self, depth: u32) -> String {
        let value = match self.shape.u8(if depth == 0 { 0..1 } else { 0..4 }) {
            0 => format!("({} != 0)", self.number(depth)),
            1 => format!("({} && {})", self.truth(0), self.truth(depth - 1)),
            2 => format!("({} || {})", self.truth(0), self.truth(depth - 1)),
            _ => format!("(n != 0 && {} > 1)", self.number(depth)),
        };
        self.placed(value)
    }

    fn placed(&mut self, value: String) -> String {
        if let Some(name) = self.held.get(&value).filter(|_| self.style.bool()) {
            return name.clone();
        }
        let name = format!("v{}", self.steps.len());
        self.steps += &match self.style.u8(..8) {
            0 => format!("let {name} = {value}; "),
            1 => format!("let _, {name} <- (putR({value}); [()] | getL(x); [x]) in "),
            _ => return value,
        };
        self.held.insert(value, name.clone());
        name
    }
}

type Calls = Arc<Mutex<Vec<String>>>;

fn logging(program: &Program, calls: &Calls) -> Workflow {
    let noted = |name: &'static str| {
        let calls = calls.clone();
        move |argument: i64| {
            calls.lock().unwrap().push(format!("{name}({argument})"));
            (argument % 3) + name.len() as i64 % 2
        }
    };
    let (fresh, count) = (noted("fresh"), noted("count"));
    let host = Host::new().op("f", noted("f")).op("g", noted("go")).op("fresh", move || fresh(1));
    host.op("count", move |truth: bool| count(truth.into())).bind(program).unwrap()
}

/// What it sent, its result, and its calls in sorted order. `None` if it failed.
async fn outcome(
    workflow: &Workflow,
    calls: &Calls,
    name: &str,
    arguments: (i64, i64),
) -> Option<(i64, bool, Vec<String>)> {
    let (run, _, mut right) = workflow.start::<bool>(name, arguments).unwrap();
    let (result, sent) = in_time(async { tokio::join!(run, right.recv::<i64>()) }).await;
    let mut calls = std::mem::take(&mut *calls.lock().unwrap());
    calls.sort();
    let result = result.inspect_err(|error| assert!(matches!(error.cause(), Cause::Fault(_))));
    Some((sent.ok()?, result.ok()?, calls))
}

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Seen {
    YesToTwoSpellings,
    YesThoughBothCanFail,
    NoForCallsAlone,
    NoForFailure,
}

#[tokio::test]
async fn what_is_called_convertible_runs_alike_on_every_input() {
    const NUMBERS: [i64; 5] = [0, 1, -1, 3, i64::MAX];
    let (calls, mut tally) = (Calls::default(), Tally::default());
    for seed in 0..600 {
        let [a, b] = [("a", 0), ("b", 1)]
            .map(|(name, style)| Writer::process(name, seed, !(2 * seed + style)));
        let source = format!("{OPERATIONS}\n{a}{b}");
        let program = parse(&source);
        let workflow = logging(&program, &calls);
        let (mut failed, mut failures_differ, mut calls_differ) = (false, false, false);
        for arguments in NUMBERS.into_iter().flat_map(|n| NUMBERS.map(|m| (n, m))) {
            let first = outcome(&workflow, &calls, "a", arguments).await;
            match (first, outcome(&workflow, &calls, "b", arguments).await) {
                (Some(first), Some(second)) => {
                    assert_eq!((first.0, first.1), (second.0, second.1), "{source}");
                    calls_differ |= first.2 != second.2;
                }
                (None, None) => failed = true,
                _ => failures_differ = true,
            }
        }
        let says_yes = verdict(&program) == Verdict::Convertible;
        assert!(!(says_yes && (failures_differ || calls_differ)), "seed {seed}:\n{source}");
        let spelled_apart = a["proc a".len()..] != b["proc b".len()..];
        tally.extend((says_yes && spelled_apart).then_some(Seen::YesToTwoSpellings));
        tally.extend((says_yes && spelled_apart && failed).then_some(Seen::YesThoughBothCanFail));
        tally.extend((calls_differ && !failures_differ).then_some(Seen::NoForCallsAlone));
        tally.extend(failures_differ.then_some(Seen::NoForFailure));
    }
    tally.at_least([
        (Seen::YesToTwoSpellings, 150),
        (Seen::YesThoughBothCanFail, 100),
        (Seen::NoForCallsAlone, 150),
        (Seen::NoForFailure, 50),
    ]);
}

#[test]
fn a_difference_in_calls_or_failures_is_named() {
    let differences = [
        (
            "sort Card; op charge(Card) -> (); op refund(Card) -> ();
          proc a(c: Card) { [charge(c)] } proc b(c: Card) { [refund(c)] }",
            "calls refund(c)",
        ),
        (
            "op stamp() -> Text = exec [\"date\"];
          proc a() { let s = stamp(); [s == s] } proc b() { [stamp() == stamp()] }",
            "stamp()",
        ),
        ("op log(Int) -> Int; proc a() { let _ = log(1); [2] } proc b() { [2] }", "calls log(1)"),
        (
            "proc a(n: Int) { [n != 0 && 10 / n > 1] }
          proc b(n: Int) { let q = 10 / n; [n != 0 && q > 1] }",
            "can fail at (10 / n)",
        ),
    ];
    for (source, words) in differences {
        let verdict = verdict(&parse(source));
        assert!(matches!(&verdict, Verdict::Different(why) if why.contains(words)), "{verdict:?}");
    }
}
