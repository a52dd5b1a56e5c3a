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
