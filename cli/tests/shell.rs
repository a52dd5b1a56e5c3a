//! `exec`, `--stream`, time limits, and manners among other programs.

use std::io::{BufRead, BufReader, Write};

use crate::commands::SUM;
use crate::support::{Scratch, eventually, finish};

const ECHO: &str = "
    protocol Lines = >{ more: >Text Lines, done: end };
    proc main() -> () left Lines right Lines {
      caseL { more => getL(x); pickR(more); putR(x); main(), done => pickR(done); [()] }
    }";

const FOREVER: &str = "
    protocol Numbers = >{ more: >Int Numbers, done: end };
    proc count(n: Int) -> () right Numbers { pickR(more); putR(n); count(n + 1) }
    proc main() { count(0) }";

/// Its grandchild writes its id to the file `pid`.
pub(crate) const NAP: &str = r#"op nap() -> () = exec ["sh", "-c", "sleep 600 & echo $! > pid; wait"]; proc main() { [nap()] }"#;

fn exec(operation: &str, options: &str) -> crate::support::Ran {
    Scratch::with_program(format!(
        "op go(s: Text) -> {operation}; proc main(s: Text) {{ [go(s)] }}"
    ))
    .run(&format!(
        "cornering run test.corner --allow-exec --arg 's=$(id); `id` \"x\" | *' {options}"
    ))
}

pub(crate) fn sleeper_is_gone(scratch: &Scratch) {
    let status = format!("/proc/{}/stat", scratch.read("pid").trim());
    eventually("the grandchild dies", || {
        std::fs::read_to_string(&status).map_or(true, |status| status.contains(") Z"))
    });
}

#[test]
fn the_checksums_example_keeps_the_order_of_its_files() {
    let scratch = Scratch::new();
    [("a file", "abc"), ("-b", "abc"), ("c", "")]
        .into_iter()
        .for_each(|(name, contents)| scratch.write(name, contents));
    let abc = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad";
    let empty = "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855";
    for engine in cornering::Engine::ALL {
        let run = format!(
            "cornering run examples/checksums.corner --left - --stream --allow-exec --engine {engine}"
        );
        let ran = scratch.feed(&run, "a file\n-b\nc\n");
        ran.prints(&format!("{abc}  a file\n{abc}  -b\n{empty}  c\n"));
    }
}

#[test]
fn the_headlines_example_sends_work_back() {
    let run =
        "cornering run examples/headlines.corner --arg width=20 --left - --stream --allow-exec";
    let ran = Scratch::new().feed(run, "Bakery runs out of flour before noon\nFresh rye\n");
    ran.prints("Bakery runs out of\nFresh rye\n").says(&["result: 3"]);
}

#[test]
fn no_value_is_read_by_a_shell() {
    exec(r#"Text = exec ["printf", "%s|%s\n\n", s, (1 + 1, true)]"#, "")
        .prints("$(id); `id` \"x\" | *|[2,true]\n\n");
    exec(r#"Text = exec ["cat"] stdin s"#, "").prints("$(id); `id` \"x\" | *\n");
}

#[test]
fn a_program_that_goes_wrong_is_named_with_its_last_words() {
    exec(r#"Text = exec ["sh", "-c", "seq 100000 >&2; echo oven is cold >&2; exit 3"]"#, "")
        .fails(&["`go`", "status: 3", "oven is cold"]);
    exec(r#"Text = exec ["no-such-program"]"#, "").fails(&["cannot start `no-such-program`"]);
    exec(r#"Int = exec ["echo", "1,5"]"#, "").fails(&["\"1,5\"", "not Int"]);
    exec(r#"Text = exec ["printf", "\\377"]"#, "").fails(&["not UTF-8"]);
    exec(r#"Text = exec ["yes"]"#, "").fails(&["64 MiB"]);
    exec(r#"Text = exec [s]"#, "").fails(&["a program's name"]);
    exec(r#"Text = exec ["true"]"#, "--verify").says(&["verified"]);
}

#[test]
fn without_permission_nothing_starts() {
    let scratch = Scratch::with_program(
        r#"op go() -> () = exec ["touch", "ran"]; proc main() { putR(1); [go()] } proc safe() { [2] }"#,
    );
    assert_eq!(scratch.run("cornering run test.corner").fails(&["`go`", "--allow-exec"]).out, "");
    assert!(!scratch.path("ran").exists());
    scratch.run("cornering run test.corner --proc safe").prints("2\n");
}

#[test]
fn a_child_that_writes_much_while_it_is_fed_much_does_not_jam() {
    let scratch = Scratch::with_program(
        r#"op tee(s: Text) -> Text = exec ["sh", "-c", "tee /dev/stderr"] stdin s;
           proc grow(s: Text, n: Int) -> Bool { if n == 0 { [tee(s) == s] } else { grow(s ++ s, n - 1) } }
           proc main() { grow("x", 23) }"#,
    );
    scratch.run("cornering run test.corner --allow-exec").prints("true\n");
}

#[test]
fn time_limits_say_who_was_waiting_and_leave_no_child() {
    for (limit, words) in
        [("--op-timeout", "`nap` timed out"), ("--timeout", "`main` waits for the operation `nap`")]
    {
        let scratch = Scratch::with_program(NAP);
        scratch.run(&format!("cornering run test.corner --allow-exec {limit} 2s")).fails(&[words]);
        sleeper_is_gone(&scratch);
    }
    for engine in cornering::Engine::ALL {
        let scratch = Scratch::with_program("proc spin() -> () { spin() } proc main() { spin() }");
        scratch
            .run(&format!("cornering run test.corner --timeout 300ms --engine {engine}"))
            .fails(&["timed out", "`main` is running"]);
    }
}

/// `main(n)` calls `go` n times at once, and adds up the results.
const FAN: &str = "
    proc fan(n: Int) -> Int {
      if n == 1 { [go()] } else { let a, b <- (fan(n / 2) | fan(n - n / 2)) in [a + b] }
    }
    proc main(n: Int) { fan(n) }";

#[test]
fn programs_queue_for_file_descriptors_and_their_time_limits_wait_too() {
    let go = r#"op go() -> Int = exec ["sh", "-c", "sleep 0.2; cat"] stdin 1;"#;
    let scratch = Scratch::with_program(format!("{go} {FAN}"));
    let run = "cornering run test.corner --allow-exec";
    for engine in cornering::Engine::ALL {
        scratch.run(&format!("ulimit -n 64; {run} --arg n=60 --engine {engine}")).prints("60\n");
    }
    // There is room for one at a time, so the last waits for longer than its limit.
    scratch.run(&format!("ulimit -n 21; {run} --arg n=20 --op-timeout 3s")).prints("20\n");
    scratch
        .run(&format!("ulimit -n 15; {run} --arg n=4"))
        .fails(&["cannot start `sh`", "open files"]);
}

#[test]
fn programs_that_fit_all_run_at_once() {
    // None of them ends until all have started.
    let meet = "echo >> here; until [ $(wc -l < here) = 70 ]; do sleep 0.5; done; echo 1";
    Scratch::with_program(format!(r#"op go() -> Int = exec ["sh", "-c", "{meet}"]; {FAN}"#))
        .run("ulimit -n 256; cornering run test.corner --allow-exec --arg n=70 --timeout 1min")
        .prints("70\n");
}

#[test]
fn a_run_that_ends_starts_none_of_its_queued_programs() {
    let go = r#"op go() -> Int = exec ["sh", "-c", "echo >> started; sleep 600"];"#;
    let scratch = Scratch::with_program(format!("{go} {FAN}"));
    scratch
        .run("ulimit -n 21; cornering run test.corner --allow-exec --arg n=9 --timeout 2s")
        .fails(&["timed out"]);
    assert_eq!(scratch.read("started"), "\n");
}

#[test]
fn an_item_with_a_line_break_draws_one_warning() {
    let scratch = Scratch::with_program(
        "protocol S = >{ more: >Text S, done: end };
         proc main(s: Text) -> () right S {
           pickR(more); putR(s); pickR(more); putR(s); pickR(done); [()]
         }",
    );
    let warnings = |text: &str, options: &str| {
        let ran = scratch.run(&format!("cornering run test.corner --arg 's={text}' {options}"));
        assert_eq!(ran.status, Some(0));
        ran.err
            .lines()
            .filter(|line| line.starts_with("warning") && line.contains("--json"))
            .count()
    };
    for text in ["a\nb", "a\rb", "a\r"] {
        assert_eq!(["--stream", "--stream --json", ""].map(|it| warnings(text, it)), [1, 0, 0]);
    }
    assert_eq!(warnings("a\\nb", "--stream"), 0);
}

#[test]
fn output_reaches_a_pipe_as_it_is_produced() {
    let scratch = Scratch::with_program(ECHO);
    let mut child = scratch
        .command("exec cornering run test.corner --left - --stream --timeout 2min")
        .spawn()
        .unwrap();
    let (mut input, mut output) =
        (child.stdin.take().unwrap(), BufReader::new(child.stdout.take().unwrap()).lines());
    for line in ["", " \"one\" ", "two"] {
        writeln!(input, "{line}").unwrap();
        assert_eq!(output.next().unwrap().unwrap(), line);
    }
    drop(input);
    assert_eq!(finish(child).prints("").err, "result: ()\n");
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    let ran = Scratch::with_program(FOREVER)
        .run("(cornering run test.corner --stream; echo $? >&2) | head -2");
    assert_eq!(ran.prints("0\n1\n").err, "0\n");
}

#[test]
fn the_command_ends_with_its_run_though_input_is_open_and_idle() {
    let scratch = Scratch::with_program(format!(
        "{SUM} proc fails(n: Int) {{ let a, _ <- (sum(0) | [1 / n]) in [a] }}"
    ));
    for (options, typed, status) in [("", "done\n", 0), ("--proc fails --arg n=0", "", 1)] {
        let mut child = scratch
            .command(&format!("exec cornering run test.corner --left - {options}"))
            .spawn()
            .unwrap();
        let mut input = child.stdin.take().unwrap();
        input.write_all(typed.as_bytes()).unwrap();
        assert_eq!(finish(child).status, Some(status));
    }
}

#[test]
fn a_stalled_reader_stalls_the_run() {
    let scratch = Scratch::with_program(FOREVER);
    let mut child = scratch
        .command("exec cornering run test.corner --stream --timeout 3s --trace t")
        .spawn()
        .unwrap();
    let _unread = child.stdout.take();
    finish(child).fails(&["timed out"]);
    // All that it made fits in the pipe, a buffer and the link.
    let made = scratch.read("t").matches("\"put\"").count();
    assert!(made < 16_000, "{made}");
}

#[test]
fn streams_work_either_way_round_with_any_labels() {
    let scratch = Scratch::with_program(
        "protocol Pairs = <{ stop: end, next: <(Int, Text) Pairs };
         proc main() -> Int left Pairs right Pairs {
           caseR { next => getR((n, s)); pickL(next); putL((n + 1, s)); main(), stop => pickL(stop); [7] }
         }",
    );
    let run = "cornering run test.corner --right - --stream";
    scratch
        .feed(&format!("{run} | {run} --json"), "[1, \"a\"]\n")
        .prints("[3,\"a\"]\n")
        .says(&["result: 7", "{\"result\":7}"]);
    scratch.run("cornering run examples/bakery.corner --stream").fails(&["has none"]);
}

#[test]
fn help_has_examples_and_completions_load() {
    let scratch = Scratch::new();
    assert!(["", "run", "normalize", "view"].iter().all(|command| {
        scratch.run(&format!("cornering {command} --help")).out.contains("Examples:")
    }));
    scratch.run("cornering completions bash > c && bash -c 'source c; complete -p cornering >/dev/null' && grep -q allow-exec c").prints("");
}
