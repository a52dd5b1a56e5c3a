//! Signals that stop a run, and those that it was told to ignore.

use std::process::Child;

use crate::shell::{NAP, sleeper_is_gone};
use crate::support::{Scratch, eventually, finish, signal};

const STOPPING: [(&str, i32); 4] = [("HUP", 129), ("INT", 130), ("QUIT", 131), ("TERM", 143)];

/// Signals are reset first, since the tests themselves may have been started with some ignored.
fn napping(scratch: &Scratch, shield: &str) -> Child {
    let run = "cornering run test.corner --allow-exec --trace t";
    let line = format!("exec env --default-signal {shield} {run}");
    let child = scratch.command(&line).spawn().unwrap();
    eventually("the grandchild starts", || {
        std::fs::read_to_string(scratch.path("pid")).is_ok_and(|id| id.ends_with('\n'))
    });
    child
}

#[test]
fn each_signal_kills_the_programs_and_finishes_the_trace() {
    for (name, status) in STOPPING {
        let scratch = Scratch::with_program(NAP);
        let child = napping(&scratch, "");
        signal(&child, name);
        assert_eq!(finish(child).status, Some(status));
        sleeper_is_gone(&scratch);
        assert!(scratch.read("t").lines().last().unwrap().contains("\"fail\""), "{name}");
    }
}

#[test]
fn a_signal_that_was_ignored_stays_ignored() {
    for (name, _) in STOPPING {
        let scratch = Scratch::with_program(NAP);
        let child = napping(&scratch, &format!("--ignore-signal={name}"));
        signal(&child, name);
        scratch.run("kill -KILL $(cat pid)").prints("");
        finish(child).prints("()\n");
    }
}

#[test]
fn the_other_signals_are_still_heard_under_nohup() {
    let scratch = Scratch::with_program(NAP);
    let child = napping(&scratch, "nohup");
    ["HUP", "TERM"].into_iter().for_each(|name| signal(&child, name));
    assert_eq!(finish(child).status, Some(143));
    sleeper_is_gone(&scratch);
}
