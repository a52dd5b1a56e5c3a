//! Programs in several files.

use cornering::Engine;
use serde_json::{Value, json};

use crate::support::{Scratch, finish, repository};

const MAIN: &str = "use \"lib/pay.corner\"; use \"lib/money.corner\" as m;
proc till() left >m::Price { getL(price); [price.cents] }
proc main(n: Int) { let _, cents <- (pay::run(n) | till()) in [cents] }";
const PAY: &str = "use \"money.corner\"; // Taxé
proc run(n: Int) {
  putR(money::Price { cents: 240 / n });
}
proc wait() { getL(n: Int); [n] }
proc lots(n: Int) left Stream[Int] { batch(n) }";
const MONEY: &str = "struct Price { cents: Int }";

fn shop() -> Scratch {
    let scratch = Scratch::with_program(MAIN);
    scratch.write("lib/pay.corner", PAY);
    scratch.write("lib/money.corner", MONEY);
    scratch
}

fn objects(text: &str) -> Vec<Value> {
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

/// The file and line of the first event of this kind.
fn place(events: &[Value], kind: &str) -> Value {
    let event = events.iter().find(|event| event["event"] == kind).unwrap();
    json!([event["file"], event["line"]])
}

#[test]
fn a_used_file_is_found_from_the_file_that_uses_it() {
    let scratch = shop();
    scratch.run("cornering run test.corner --arg n=1 --verify").prints("240\n");
    scratch.run("cd lib && cornering run ../test.corner --arg n=2").prints("120\n");
}

#[test]
fn every_command_takes_a_process_of_a_used_file() {
    let scratch = shop();
    let on_it = |command| scratch.run(&format!("cornering {command} test.corner --proc pay::run"));
    on_it("run --arg n=3").prints("right: Price { cents: 80 }\n()\n");
    on_it("check").prints("proc pay::run(n: Int) -> () right >money::Price\n");
    assert!(on_it("normalize").out.contains("Price { cents: 240 / n }"));
    assert!(on_it("cell").out.contains("money::Price"));
    on_it("draw -o out.svg").prints("");
    assert!(scratch.read("out.svg").contains(">pay::run<"));
    scratch
        .run("cornering equiv test.corner pay::run pay::run")
        .prints("`pay::run` and `pay::run` are convertible\n");
}

#[test]
fn a_used_file_may_be_saved_as_the_first_may() {
    let scratch = shop();
    let marked = format!("\u{feff}{}", PAY.replace('\n', "\r\n"));
    scratch
        .write("lib/pay.corner", Vec::from_iter(marked.encode_utf16().flat_map(u16::to_le_bytes)));
    scratch.run("cornering run test.corner --arg n=1").prints("240\n");
    scratch.write("lib/pay.corner", Vec::from_iter(PAY.chars().map(|c| c as u8)));
    scratch.run("cornering check test.corner").fails(&["lib/pay.corner: line 1", "code page"]);
}

#[test]
fn a_refusal_names_the_file_at_fault() {
    let scratch = shop();
    let check = |money: &str| {
        scratch.write("lib/money.corner", format!("{MONEY}\n{money}"));
        scratch.run("cornering check test.corner")
    };
    check("proc p() { [1 + true] }").fails(&["lib/money.corner:2:"]);
    check("use \"../test.corner\";").fails(&["circle", "test.corner uses", "lib/pay.corner uses"]);
    check("use \"tax.corner\";").fails(&["cannot read lib/tax.corner", "lib/money.corner:2:"]);
}

#[test]
fn a_failure_and_a_census_name_the_file_that_the_process_is_in() {
    let scratch = shop();
    for engine in Engine::ALL {
        let run = format!("cornering run test.corner --engine {engine}");
        scratch.run(&format!("{run} --arg n=0 --trace t")).fails(&["lib/pay.corner:3:", "240 / n"]);
        assert_eq!(place(&objects(&scratch.read("t")), "fail"), json!(["lib/pay.corner", 3]));
        // A failure inside the prelude is shown at the call.
        scratch
            .run(&format!("{run} --proc pay::lots --arg n=0 --left /dev/null --stream"))
            .fails(&["lib/pay.corner:6:", "batch(n)"]);
    }
    // Its standard input stays open, and silent.
    let mut waiting =
        scratch.command("cornering run test.corner --proc pay::wait --left - --timeout 1s");
    finish(waiting.spawn().unwrap()).fails(&["timed out", "at lib/pay.corner:5:"]);
}

#[test]
fn logs_and_traces_say_which_file_each_line_is_in() {
    let (scratch, run) = (shop(), "cornering run test.corner --arg n=1 --trace t --log");
    scratch.run(run).says(&["to till (lib/pay.corner:3)", "from pay::run (test.corner:2)"]);
    let log = objects(&scratch.run(&format!("{run} json")).err);
    let trace = objects(&scratch.read("t"));
    for events in [&log, &trace] {
        assert_eq!(place(events, "put"), json!(["lib/pay.corner", 3]));
        assert_eq!(place(events, "get"), json!(["test.corner", 2]));
    }
    let used = json!([
        { "file": "lib/pay.corner", "source": PAY },
        { "file": "lib/money.corner", "source": MONEY },
    ]);
    assert_eq!((&trace[0]["source"], &trace[0]["used"]), (&json!(MAIN), &used));
}

#[test]
fn a_program_in_one_file_names_no_file_in_its_events() {
    let scratch = Scratch::new();
    scratch
        .run("cornering run examples/sieve.corner --arg n=3 --trace t --log")
        .says(&["(line 3)"]);
    let trace = objects(&scratch.read("t"));
    assert_eq!(trace[0].as_object().unwrap().len(), 4);
    assert!(trace[1..].iter().all(|event| event["line"].is_u64() && event.get("file").is_none()));
}

#[test]
fn a_saved_trace_of_several_files_opens_in_all_three_views() {
    let scratch = Scratch::new();
    let fixture = repository().join("cli/tests/fixtures/trace-v1-files.jsonl");
    for (view, shown) in [
        ("t.svg", ">Price { cents: 240 }<"),
        ("t.html", "struct Price"),
        ("t.json", "\"file\":\"lib/pay.corner\""),
    ] {
        let ran = scratch.run(&format!("cornering view '{}' -o {view}", fixture.display()));
        assert_eq!(ran.prints("").err, "");
        assert!(scratch.read(view).contains(shown), "{view}");
    }
}

#[test]
fn no_output_is_written_over_a_used_file() {
    let scratch = shop();
    scratch.run("ln lib/money.corner money.svg").prints("");
    for line in [
        "cornering run test.corner --arg n=1 --trace lib/../lib/money.corner",
        "cornering draw test.corner -o money.svg",
    ] {
        scratch.run(line).fails(&["would overwrite"]);
        assert_eq!(scratch.read("lib/money.corner"), MONEY);
    }
}
