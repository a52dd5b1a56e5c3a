//! Retries, undos and deadlines from the command line.

use std::io::{BufRead, BufReader, Write};
use std::process::Child;

use crate::support::{Scratch, eventually, finish, interrupt};

const TRIP: &str = "cornering run examples/trip.corner --allow-exec";
const EXPENSE: &str = "cornering run examples/expense.corner --arg cents=5";

/// A release waits until the file `go` is there.
const HOLDS: &str = r#"
    sort Hold undo release;
    op hold(name: Text) -> Hold = exec ["sh", "-c", "echo hold $0 >> log; echo $0", name];
    op release(h: Hold) -> () =
      exec ["sh", "-c", "echo begin $0 >> log; until [ -e go ]; do sleep 0.01; done; echo release $0 >> log", h];
    op wait() -> () = exec ["sh", "-c", "echo wait >> log; exec sleep 999"];
    proc main() { let a = hold("a"); let b = hold("b"); wait(); [(a, b)] }"#;

fn until_logged(scratch: &Scratch, line: &str) {
    eventually(line, || {
        std::fs::read_to_string(scratch.path("log")).is_ok_and(|log| log.contains(line))
    });
}

#[test]
fn the_trip_is_booked_or_undone_on_every_engine() {
    let cases = [
        ("boat", "bon voyage\n", "book flight\nbook hotel\nbook car\nconfirm\n"),
        (
            "car",
            "stayed at home: book failed\n",
            "book flight\nbook hotel\ncancel hotel\ncancel flight\n",
        ),
    ];
    for engine in cornering::Engine::ALL {
        for (full, out, log) in cases {
            let scratch = Scratch::new();
            scratch
                .run(&format!("{TRIP} --arg full={full} --verify --engine {engine}"))
                .prints(out)
                .says(&["verified"]);
            assert_eq!(scratch.read("log"), log);
        }
    }
    let scratch = Scratch::new();
    scratch
        .run(&format!("{TRIP} --proc trip --arg full=hotel"))
        .fails(&["`book` failed after 3 attempts", "no hotel left"]);
    assert_eq!(scratch.read("log"), "book flight\ncancel flight\n");
}

#[test]
fn a_program_is_told_its_key_and_its_attempt_and_a_try_is_told_its_status() {
    let scratch = Scratch::with_program(
        r#"op flaky() -> () retry 1 backoff 1ms = exec ["sh", "-c", "echo $CORNERING_ATTEMPT $CORNERING_KEY >> log; exit 3"];
        proc main() { let _ = try flaky(); match try flaky() { Ok(_) => [None], Err(e) => [e.status] } }"#,
    );
    for _ in 0..2 {
        scratch.run("cornering run test.corner --allow-exec --verify").prints("Some(3)\n");
    }
    let log = scratch.read("log");
    let (attempts, mut keys): (String, Vec<&str>) =
        log.lines().map(|line| line.split_once(' ').unwrap()).unzip();
    assert_eq!(attempts, "12121212");
    keys.dedup();
    assert_eq!((keys.len(), std::collections::BTreeSet::from_iter(keys).len()), (4, 4), "{log}");
}

/// Interrupts a run of `HOLDS`, and waits until it has begun to undo and has said so.
fn undoing(scratch: &Scratch) -> Child {
    let line = "exec env --default-signal cornering run test.corner --allow-exec 2> said";
    let child = scratch.command(line).spawn().unwrap();
    until_logged(scratch, "wait");
    interrupt(&child);
    until_logged(scratch, "begin b");
    eventually("it says that it is undoing", || scratch.read("said").contains("undoing"));
    child
}

#[test]
fn ctrl_c_undoes_and_says_so() {
    let scratch = Scratch::with_program(HOLDS);
    let child = undoing(&scratch);
    scratch.write("go", "");
    assert_eq!(finish(child).status, Some(130));
    assert!(scratch.read("log").ends_with("begin b\nrelease b\nbegin a\nrelease a\n"));
    assert_eq!(scratch.read("said").lines().count(), 1);
}

#[test]
fn a_second_ctrl_c_gives_up_and_lists_what_is_left() {
    let scratch = Scratch::with_program(HOLDS);
    let child = undoing(&scratch);
    interrupt(&child);
    assert_eq!(finish(child).status, Some(130));
    let said = scratch.read("said");
    assert!(
        ["left undone", "Hold b, to be given to `release`", "Hold a,"]
            .iter()
            .all(|it| said.contains(it)),
        "{said}"
    );
    assert!(scratch.read("log").ends_with("begin b\n"));
}

#[test]
fn an_undo_that_is_a_program_needs_leave_to_run() {
    let scratch = Scratch::with_program(
        r#"sort Hold undo release; op release(h: Hold) -> () = exec ["true", h];
        proc main(h: Hold) { [h] } proc other() { [1] }"#,
    );
    scratch.run("cornering run test.corner").fails(&["`release`", "--allow-exec"]);
    scratch.run("cornering run test.corner --proc other").prints("1\n");
}

#[test]
fn a_source_that_is_absent_or_has_ended_is_silent() {
    let lapsed = "left: \"please review a claim for 5\"\nleft: \"reminder\"\nLapsed\n";
    let scratch = Scratch::new();
    scratch.write("empty", "");
    for source in ["", "--left -", "--left empty"] {
        scratch.run(&format!("{EXPENSE} --arg patience=1 --verify {source}")).prints(lapsed);
    }
}

#[test]
fn a_regular_file_is_never_late() {
    let scratch = Scratch::new();
    scratch.write("answers", "silence\nreject\nno receipt\n");
    for (engine, source) in cornering::Engine::ALL.iter().zip(["answers", "- < answers", "answers"])
    {
        let ran = scratch
            .run(&format!("{EXPENSE} --arg patience=0 --verify --engine {engine} --left {source}"));
        assert!(ran.out.ends_with("Rejected(\"no receipt\")\n"), "{ran:?}");
    }
}

#[test]
fn a_late_line_answers_the_next_question() {
    let scratch = Scratch::with_program(
        r#"proc main() left >{ yes: end, silence: <Text >{ yes: end, silence: end } } {
          caseL { yes => [1], silence after 1ms => { putL("again"); caseL { yes => [2], silence after 1h => [3] } } }
        }"#,
    );
    let mut child = scratch
        .command("exec timeout 120 cornering run test.corner --left - --verify")
        .spawn()
        .unwrap();
    let (mut stdin, mut lines) =
        (child.stdin.take().unwrap(), BufReader::new(child.stdout.take().unwrap()).lines());
    assert_eq!(lines.next().unwrap().unwrap(), "left: \"again\"");
    stdin.write_all(b"\nyes\n").unwrap();
    assert_eq!(lines.next().unwrap().unwrap(), "2");
    finish(child).says(&["verified"]);
}

#[test]
fn silence_at_a_pick_with_no_deadline_is_still_an_error() {
    let scratch = Scratch::with_program(
        "proc main() left >{ late: >{ late: end } } { caseL { late after 1ms => caseL { late => [1] } } }",
    );
    scratch.run("cornering run test.corner").fails(&["expects `late`, but has no input"]);
    scratch.run("cornering run test.corner --left -").fails(&["standard input ended after line 0"]);
}

#[test]
fn a_stream_that_falls_silent_is_ended() {
    let scratch = Scratch::with_program(
        "proc sum(n: Int, patience: Int) -> Int left Stream[Int] {
          caseL { more => { getL(x); sum(n + x, if_last(x)) } done after patience => [n] }
        }
        op if_last(x: Int) -> Int = (3 - x) * 1h;
        proc main() { sum(0, 1h) }",
    );
    let mut child = scratch
        .command("exec cornering run test.corner --left - --stream --verify")
        .spawn()
        .unwrap();
    let mut stdin = child.stdin.take().unwrap();
    stdin.write_all(b"1\n2\n3\n").unwrap();
    finish(child).prints("6\n");
    scratch.feed("cornering run test.corner --left - --stream", "1\n2\n").prints("3\n");
}

#[test]
fn no_program_outlives_its_try_or_its_race() {
    let calls = r#"op nap() -> () = exec ["sh", "-c", "echo $$ > id; mv id pid; exec sleep 999"];
        op begun() -> () retry 9999 backoff 1ms = exec ["test", "-s", "pid"];
        op is_there() -> () = exec ["sh", "-c", "kill -0 $(cat pid)"];"#;
    for part in [
        "race { nap(); | begun(); }",
        r#"try { let _, _ <- (nap(); | begun(); fail("x")) in [()] }"#,
    ] {
        for engine in cornering::Engine::ALL {
            let scratch = Scratch::with_program(format!(
                "{calls} proc main() {{ let _ = {part}; match try is_there() {{ Ok(_) => [true], Err(_) => [false] }} }}"
            ));
            scratch
                .run(&format!("cornering run test.corner --allow-exec --engine {engine}"))
                .prints("false\n");
        }
    }
}
