//! Each limit is refused by name, under a cap on memory and a deadline.

use crate::support::Scratch;

pub(crate) fn refused(source: &str, command: &str, words: &[&str]) {
    // The cap is on data rather than address space, much of which threads reserve and never use.
    Scratch::with_program(source).run(&format!("ulimit -d 2000000; {command}")).fails(words);
}

/// `first`, and then 60 lines of which each uses the one before (`#`) twice. `@` is its own number.
pub(crate) fn doubling(first: &str, next: &str, last: &str) -> String {
    let lines: String = (0..60)
        .map(|n| next.replace('#', &n.to_string()).replace('@', &(n + 1).to_string()) + "\n")
        .collect();
    format!("{first}\n{lines}{last}")
}

#[test]
fn a_protocol_that_doubles() {
    let written = doubling("protocol P0 = >Int <Int;", "protocol P@ = P# P#;", "");
    let inferred =
        doubling("proc p0() { putR(1); [()] }", "proc p@() { let _ <- (p#()) in p#() }", "");
    for source in [written, inferred] {
        refused(&source, "cornering check test.corner", &["1,000,000 states"]);
    }
}

#[test]
fn calls_inside_calls() {
    let processes = doubling(
        "proc p0() { [1] }",
        "proc p@() { let _ <- (p#()) in p#() }",
        "proc main() { p60() }",
    );
    let operations = doubling(
        "op f0(n: Int) -> Int = n;",
        "op f@(n: Int) -> Int = f#(f#(n));",
        "proc main() { [f60(1)] }",
    );
    for source in [processes, operations] {
        refused(
            &source,
            "cornering normalize test.corner --max-steps 100000",
            &["100,000 rewrite steps"],
        );
        refused(
            &source,
            "cornering normalize test.corner --max-steps 100000 --steps",
            &["100,000 rewrite steps"],
        );
        refused(&source, "cornering run test.corner --timeout 200ms", &["timed out"]);
    }
}

#[test]
fn a_text_joined_to_itself() {
    let source = doubling("proc main() { let t0 = \"x\";", "let t@ = t# ++ t#;", "[t60] }");
    for command in ["run", "normalize"] {
        refused(&source, &format!("cornering {command} test.corner"), &["64 MiB"]);
    }
}

#[test]
fn values_and_types_that_share_their_parts() {
    let long = "x".repeat(4000);
    let start = format!("sort A; op {long}(A, A) -> (A, A); proc main(a0: A, b0: A) {{");
    let description =
        doubling(&start, &format!("let (a@, b@) = {long}(a#, b#);"), "[(a60, b60)] }");
    let tuple = doubling(
        &format!("proc main() {{ let t0 = \"{long}\";"),
        "let t@ = (t#, t#);",
        "putR(t60 == t60); [t60] }",
    );
    for source in [description, tuple] {
        refused(&source, "cornering run test.corner", &["too large to print", "64 MiB"]);
    }
}

#[test]
fn a_file_or_a_line_that_never_ends() {
    let source = "proc main() { getL(line: Text); [line] }";
    refused(
        source,
        "tr '\\0' x </dev/zero | cornering run test.corner --left -",
        &["line 1", "64 MiB"],
    );
    refused(source, "yes \"// $(seq -s ' ' 1000)\" | cornering check /dev/stdin", &["64 MiB"]);
}

#[test]
fn nesting_and_processes() {
    refused(
        &format!("proc main() {{ [{}", "(".repeat(100_000)),
        "cornering check test.corner",
        &["500"],
    );
    let source = "proc main() -> Int { let a <- (main()) in [a + 1] }";
    refused(source, "cornering run test.corner", &["2,000,000 processes"]);
}

#[test]
fn headers_that_are_each_within_the_limit_and_together_past_it() {
    let doubled: String = (0..22)
        .map(|n| format!("proc p{}() {{ let a <- (p{n}()) in [(a, a)] }}\n", n + 1))
        .collect();
    let copies: String = (0..100).map(|n| format!("proc q{n}() {{ p22() }}\n")).collect();
    let source = format!("proc p0() {{ [1] }}\n{doubled}{copies}");
    refused(&source, "cornering check test.corner", &["64 MiB", "--proc"]);
}
