//! Each slip in `ui/` fails to compile, with the message beside it.

use std::fs;
use std::path::Path;

#[test]
fn slips_do_not_compile() {
    // trybuild compiles the cases as a crate of its own, so their workflows must be beside its manifest.
    let manifest =
        Path::new(env!("CARGO_TARGET_TMPDIR")).join("../tests/trybuild/cornering-macros");
    fs::create_dir_all(&manifest).unwrap();
    for file in ["till.corner", "deadlock.corner"] {
        fs::copy(Path::new("tests/ui").join(file), manifest.join(file)).unwrap();
    }
    trybuild::TestCases::new().compile_fail("tests/ui/*.rs");
}
