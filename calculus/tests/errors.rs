//! Each bad program in `errors.corner` beside the message that it gets, and the headers that are
//! inferred for each good one in `headers.corner`.

use cornering_calculus::{Program, Source};

/// Runs `outcome` on each case of a file, in which `// == name` starts a case.
fn report(cases: &str, outcome: impl Fn(&str, Result<Program, String>) -> String) -> String {
    let cases = cases.split("// == ").skip(1).filter_map(|case| case.split_once('\n'));
    let report = |(name, source): (&str, &str)| {
        let parsed = Program::parse(Source::new("test.corner", source.trim_end()));
        format!("== {name}\n{}\n\n", outcome(name, parsed.map_err(|error| error.to_string())))
    };
    cases.map(report).collect()
}

#[test]
fn bad_programs() {
    insta::assert_snapshot!(
        report(include_str!("errors.corner"), |name, parsed| parsed.expect_err(name))
    );
}

#[test]
fn inferred_headers() {
    let headers = report(include_str!("headers.corner"), |name, parsed| {
        let program = parsed.unwrap_or_else(|error| panic!("{name}: {error}"));
        program.processes().map(|process| process.header().unwrap()).collect::<Vec<_>>().join("\n")
    });
    insta::assert_snapshot!(headers);
}
