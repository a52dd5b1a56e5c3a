//! Each bad program in `errors/` beside the message that it gets, and the headers that are inferred
//! for each good one in `headers.corner`.

use std::io;
use std::path::Path;

use cornering_calculus::{Program, Source};

/// A line `// -- path` starts another file.
fn parse(case: &str) -> Result<Program, String> {
    let mut files = case.split("// -- ");
    let first = Source::new("test.corner", files.next().unwrap_or(case).trim_end());
    let load = |path: &Path| {
        let mut named = files.clone().filter_map(|file| file.split_once('\n'));
        let found = named.find(|(name, _)| Path::new(name) == path);
        found.map(|(_, text)| text.to_owned()).ok_or(io::Error::from(io::ErrorKind::NotFound))
    };
    Program::parse_with(first, load).map_err(|error| error.to_string())
}

/// Runs `outcome` on each case of a file, in which `// == name` starts a case.
fn report(cases: &str, outcome: impl Fn(&str, Result<Program, String>) -> String) -> String {
    let cases = cases.split("// == ").skip(1).filter_map(|case| case.split_once('\n'));
    cases.map(|(name, case)| format!("== {name}\n{}\n\n", outcome(name, parse(case)))).collect()
}

/// No message may show the prelude, or own up to a broken invariant.
fn refusals(cases: &str) -> String {
    report(cases, |name, parsed| {
        let message = parsed.err().unwrap_or_else(|| format!("internal error: {name} is accepted"));
        assert!(!message.contains("<prelude>") && !message.contains("internal error"), "{message}");
        message
    })
}

#[test]
fn bad_programs() {
    insta::assert_snapshot!(refusals(include_str!("errors/core.corner")));
}

#[test]
fn bad_data() {
    insta::assert_snapshot!(refusals(include_str!("errors/data.corner")));
}

#[test]
fn bad_generics_and_functions() {
    insta::assert_snapshot!(refusals(include_str!("errors/generics.corner")));
}

#[test]
fn bad_files() {
    insta::assert_snapshot!(refusals(include_str!("errors/files.corner")));
}

#[test]
fn slips_of_a_rust_programmer() {
    insta::assert_snapshot!(refusals(include_str!("errors/slips.corner")));
}

#[test]
fn inferred_headers() {
    let headers = report(include_str!("headers.corner"), |name, parsed| {
        let program = parsed.unwrap_or_else(|error| panic!("{name}: {error}"));
        program.headers().map(Result::unwrap).collect::<Vec<_>>().join("\n")
    });
    insta::assert_snapshot!(headers);
}

#[test]
fn bad_failure_and_time() {
    insta::assert_snapshot!(refusals(include_str!("errors/failure.corner")));
}
