//! Decoding lines, and reading each as a value of each kind of type.
#![no_main]

#[allow(dead_code)]
#[path = "../../cli/src/text.rs"]
mod text;

use std::sync::LazyLock;

use cornering::Program;

static TYPES: LazyLock<Program> = LazyLock::new(|| {
    Program::parse("sort A; proc main(a: A, b: Bool, n: Int, s: Text, u: (), t: (Int, (A, Text)));")
        .unwrap()
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut lines = text::Lines::new(bytes);
    while let Ok(Some(line)) = lines.next(|| ()) {
        for parameter in TYPES.process("main").unwrap().parameters() {
            for value in
                [parameter.ty.read_plain(line), parameter.ty.read_json(line)].into_iter().flatten()
            {
                assert_eq!(parameter.ty.read_json(&value.to_json().unwrap()), Ok(value));
            }
        }
    }
});
