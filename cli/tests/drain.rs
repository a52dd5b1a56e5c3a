//! What a run that fails still prints.

use crate::support::{Scratch, eventually, finish, interrupt};

const LINE: &str = r#"
    protocol S = >{ more: >Int S, done: end };
    op slow(n: Int) -> Int = exec ["sh", "-c", "echo >started; sleep $0; echo $0", n];
    proc vet() -> () left S right S {
      caseL { more => getL(x); let y = x + 0 / (x - 5000); pickR(more); putR(y); vet(), done => pickR(done); [()] }
    }
    proc wait() -> () left S right S {
      caseL { more => getL(x); let y = slow(x); pickR(more); putR(y); wait(), done => pickR(done); [()] }
    }
    proc main() { let _, _ <- (vet() | wait()) in [()] }"#;

const RUN: &str = "cornering run test.corner --left - --stream --allow-exec";

#[test]
fn every_item_before_a_bad_line_or_a_fault_is_printed() {
    let scratch = Scratch::with_program(LINE);
    let good: String = (0..1000).map(|n| format!("{n}\n")).collect();
    for engine in ["tasks", "fused", "threads"] {
        for (bad, words) in [("x", "line 1001"), ("5000", "division by zero")] {
            let input = format!("{good}{bad}\n1\n");
            let ran = scratch.feed(&format!("{RUN} --proc vet --engine {engine}"), input);
            assert!(
                ran.fails(&[words]).out == good && !ran.err.contains("unhandled"),
                "{}",
                ran.err
            );
            let ran =
                scratch.feed(&format!("{RUN} --engine {engine}"), format!("0\n0\n0\n{bad}\n"));
            assert_eq!((ran.status, &*ran.out), (Some(1), "0\n0\n0\n"));
        }
    }
}

#[test]
fn the_error_says_what_the_limit_left_unhandled() {
    for (bad, words) in [("x", "line 2"), ("5000", "division by zero")] {
        let ran = Scratch::with_program(LINE)
            .feed(&format!("{RUN} --drain 100ms"), format!("600\n{bad}\n"));
        ran.fails(&[words, "left unhandled", "`main/wait` waits for the operation `slow`"]);
    }
}

#[test]
fn ctrl_c_cuts_a_drain_short() {
    let scratch = Scratch::with_program(LINE);
    scratch.write("in", "600\n5000\n");
    let child = scratch.command(&format!("exec {RUN} --drain 1h --log <in 2>err")).spawn().unwrap();
    eventually("the run drains", || {
        scratch.path("started").exists() && scratch.read("err").contains("division by zero")
    });
    interrupt(&child);
    assert_eq!(finish(child).status, Some(130));
    let err = scratch.read("err");
    assert!(err.contains("error: division by zero") && err.contains("left unhandled"), "{err}");
}

#[test]
fn a_picture_shows_the_failure_below_what_was_drained() {
    let scratch = Scratch::with_program(LINE);
    scratch.feed(&format!("{RUN} --trace t"), "0\n0\n5000\n").fails(&["division by zero"]);
    scratch.run("cornering view t -o t.svg").prints("");
    let picture = scratch.read("t.svg");
    let height = |text: &str| -> f64 {
        text.split_once(" y=\"").unwrap().1.split_once('"').unwrap().0.parse().unwrap()
    };
    let (failure, others): (Vec<&str>, Vec<&str>) =
        picture.split("<text").skip(1).partition(|text| text.starts_with(" class=\"fail\""));
    assert!(
        others.len() > 10 && others.iter().all(|text| height(text) + 10.0 < height(failure[0]))
    );
}

#[test]
fn a_failure_during_the_drain_is_named_after_the_first() {
    // The second item fails only once the first has been slow, by when the bad line has been read.
    let source = format!("{LINE} proc late() {{ let _, _ <- (wait() | vet()) in [()] }}")
        .replace("sleep $0", "sleep 0.5");
    let ran = Scratch::with_program(source).feed(&format!("{RUN} --proc late"), "1\n5000\n2\nx\n");
    ran.fails(&["line 4", "failed during the drain", "`late/vet`: division by zero"]);
    assert_eq!(ran.out, "1\n");
}

#[test]
fn a_reader_that_has_had_enough_is_not_drained_for() {
    let source = r#"
        op nap() -> () = exec ["sh", "-c", "while [ ! -e closed ]; do sleep 0.01; done"];
        op stuck() -> () = exec ["sleep", "600"];
        proc main() { putR(1); let _ = nap(); putR(2); let _ = stuck(); getR(x: Int); putR(x); [()] }"#;
    let line = "echo 5 | { cornering run test.corner --right - --allow-exec --drain 1h; echo $? >status; } \
        | { head -1; exec <&-; echo >closed; }; cat status";
    Scratch::with_program(source).run(line).prints("right: 1\n0\n");
}
