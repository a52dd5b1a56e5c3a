//! Each slip in `ui/` fails to compile, with the message beside it. What is in `pass/` runs.

use std::fs;
use std::path::Path;

#[test]
fn slips_do_not_compile() {
    // trybuild compiles the cases as a crate of its own, so their workflows must be beside its manifest.
    let manifest =
        Path::new(env!("CARGO_TARGET_TMPDIR")).join("../tests/trybuild/cornering-macros");
    fs::create_dir_all(&manifest).unwrap();
    for entry in fs::read_dir("tests/ui").unwrap().map(Result::unwrap) {
        if entry.path().extension().is_some_and(|kind| kind == "corner") {
            fs::copy(entry.path(), manifest.join(entry.file_name())).unwrap();
        }
    }
    let cases = trybuild::TestCases::new();
    cases.compile_fail("tests/ui/*.rs");
    cases.pass("tests/pass/*.rs");
}
