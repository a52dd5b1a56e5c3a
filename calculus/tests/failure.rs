//! What failure and time become in the core.
#![allow(clippy::unwrap_used)]

use std::path::Path;
use std::time::Duration;

use cornering_calculus::ir::{Block, Policy, Tail};
use cornering_calculus::{Program, RewriteOptions, Side, Source, Term};

fn parse(text: &str) -> Program {
    Program::parse(text).unwrap()
}

fn term(program: &Program) -> Term {
    program.process("main").unwrap().term(RewriteOptions::new()).unwrap()
}

/// Each ends with its `main`.
fn cases() -> impl Iterator<Item = (&'static str, &'static str)> {
    include_str!("failure.corner").split("// == ").skip(1).filter_map(|case| case.split_once('\n'))
}

/// The program with the header that was inferred for `main`, and its term as it prints.
fn printed(text: &str) -> (&str, String) {
    let program = parse(text);
    let header = program.process("main").unwrap().header().unwrap();
    let body = term(&program).to_indented_source().unwrap();
    (text.split_once("proc main").unwrap().0, format!("{header} {{\n{body}\n}}"))
}

#[test]
fn each_form_in_the_core() {
    let report = cases().map(|(name, text)| format!("== {name}\n{}\n\n", printed(text).1));
    insta::assert_snapshot!(report.collect::<String>());
}

#[test]
fn each_form_reads_back() {
    for (name, text) in cases() {
        let (declarations, main) = printed(text);
        let terms = [text, &format!("{declarations}{main}")].map(|text| term(&parse(text)));
        let [written, read] = terms.map(|term| term.canonical().unwrap());
        assert_eq!(read, written, "{name}");
    }
}

#[test]
fn settings_come_in_any_order() {
    let program = parse(
        r#"op a() -> Int timeout 2s backoff 0ms retry 5 = exec ["a"];
           op b() -> Int retry 1;
           op c() -> Int timeout 250;
           op d() -> Int;"#,
    );
    let policy = |retries, backoff, timeout: Option<u64>| Policy {
        retries,
        backoff: Duration::from_millis(backoff),
        timeout: timeout.map(Duration::from_millis),
    };
    let found: Vec<Policy> = program.checked().operations.iter().map(|it| it.policy).collect();
    let expected = [(5, 0, Some(2000)), (1, 100, None), (0, 100, Some(250)), (0, 100, None)];
    assert_eq!(
        found,
        expected.map(|(retries, backoff, timeout)| policy(retries, backoff, timeout))
    );
}

#[test]
fn an_undo_is_in_the_core_though_nothing_calls_it() {
    let main = r#"use "hotel.corner";
        sort Ticket, Seat undo free;
        struct Trip { rooms: List[Option[hotel::Room]] }
        op free(Seat) -> ();
        proc main(a: Ticket, b: Seat, c: Trip, d: (Int, Ticket)) { [(a, b, c, d)] }"#;
    let hotel = "sort Room undo leave; op leave(room: Room) -> () = pay(room); op pay(Room) -> ();";
    let load = |_: &Path| Ok(hotel.to_owned());
    let program = Program::parse_with(Source::new("main.corner", main), load).unwrap();
    let core = program.checked();
    let named =
        core.undos.iter().map(|(&sort, &undo)| (&core.names[sort], core.operation_name(undo)));
    let mut undos: Vec<_> = named.collect();
    undos.sort_unstable();
    assert_eq!(undos, [("Seat", "free"), ("hotel::Room", "hotel::leave")]);
    let parameters = program.process("main").unwrap().info().parameters.iter();
    let undoable = parameters.map(|&var| core.types.contents(core.binder(var).ty).undoable);
    assert_eq!(undoable.collect::<Vec<_>>(), [false, true, true, false]);
}

#[test]
fn a_process_has_the_deadlines_of_its_callees() {
    let program = parse(
        "protocol Ping = >{ ping: Ping, idle: Ping, gone: end };
         proc even() -> () left Ping { caseL { ping => odd(), idle after 1s => odd(), gone => {} } }
         proc odd() -> () left Ping { caseL { ping => even(), idle => even(), gone after 1s => {} } }
         proc turned() { mirror odd() }
         proc both() { let _, _, _ <- (even() | [()] | turned()) in [()] }
         proc relay() { forward Ping }",
    );
    let labels = |name| {
        Side::BOTH.map(|side| {
            let deadlines = program.process(name).unwrap().info().deadlines[side].iter();
            let mut labels: Vec<&str> = deadlines.map(|&it| &program.checked().names[it]).collect();
            labels.sort_unstable();
            labels.join(" ")
        })
    };
    assert_eq!(labels("even"), ["gone idle", ""]);
    assert_eq!(labels("turned"), ["", "gone idle"]);
    assert_eq!(labels("both"), ["gone idle", "gone idle"]);
    assert_eq!(labels("relay"), ["", ""]);
}

fn blocks(program: &Program) -> impl Iterator<Item = &Block> {
    program.checked().processes.iter().flat_map(|it| &it.body).flat_map(Block::blocks)
}

#[test]
fn a_try_names_what_it_gives_to_a_function_that_only_fails() {
    let program = parse(
        r#"sort Seat;
           proc guard[T](x: T, f: fn(T) -> Int) { try f(x) }
           proc main(seat: Seat) { guard(seat, |unused| fail("no")) }"#,
    );
    let bodies = blocks(&program).filter(|it| matches!(it.tail, Tail::Try(_)));
    let values = bodies.flat_map(Block::blocks).flat_map(Block::values);
    let named =
        values.filter_map(|value| value.as_var()).map(|var| program.checked().var_name(var));
    assert_eq!(named.collect::<Vec<_>>(), ["x"]);
}

#[test]
fn fail_as_a_function_fails_where_it_is_named() {
    let text = r#"proc main() { all(["no"], 1, fail) }"#;
    let program = parse(text);
    assert_eq!(program.process("main").unwrap().result().to_string(), "List[()]");
    let fails = blocks(&program).filter(|it| matches!(it.tail, Tail::Fail(_)));
    let mut places: Vec<_> = fails.map(|it| it.tail_span.start as usize).collect();
    places.dedup();
    assert_eq!(places, [text.find("fail").unwrap()]);
}

#[test]
fn a_value_in_a_function_is_not_moved_past_the_clock() {
    let program = parse(
        "op slow(Int) -> Int;
         proc pair(a: Int, b: Int) { [(a, b)] }
         proc main() { all([1], 2, |x| { let y = slow(x); pair(now(), y) }) }",
    );
    let pair = program.process("pair").unwrap().id();
    let second = |block: &'_ Block| match &block.tail {
        Tail::Call { callee, arguments } if *callee == pair => {
            Some(arguments[1].as_var().is_some())
        }
        _ => None,
    };
    let are_named: Vec<bool> = blocks(&program).filter_map(second).collect();
    assert!(!are_named.is_empty() && !are_named.contains(&false), "{are_named:?}");
}

#[test]
fn only_a_sleep_with_no_body_gets_a_warning() {
    let warnings = |text| parse(text).warnings().map(|it| it.to_string()).collect::<String>();
    insta::assert_snapshot!(warnings("op sleep(Int) -> ();\nproc main() { sleep(1s); }"));
    for quiet in [
        "proc main() { sleep(1s); }",
        r#"op sleep(n: Int) -> () = exec ["sleep", n];"#,
        "proc sleep(n: Int);",
        "ordered; sort Cat; op sleep(Cat) -> Cat;",
    ] {
        assert_eq!(warnings(quiet), "", "{quiet}");
    }
}
