//! Decoding lines, and reading each as a value of each kind of type.
#![no_main]

#[allow(dead_code)]
#[path = "../../cli/src/text.rs"]
mod text;

use std::sync::LazyLock;

use cornering::Program;

static TYPES: LazyLock<Program> = LazyLock::new(|| {
    let source = "
        sort A;
        struct S { n: Int, x: Float, t: Option[Text], e: List[E] }
        enum E { N, O(S), P(Bool, (A, Int)) }
        proc main(a: A, b: Bool, n: Int, s: Text, u: (), t: (Int, (A, Text)), x: Float, r: S, e: E, l: List[Option[E]]);";
    Program::parse(source).unwrap()
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut lines = text::Lines::new(bytes);
    while let Ok(Some(line)) = lines.next(|| ()) {
        let is_json = serde_json::from_str::<serde::de::IgnoredAny>(line.trim()).is_ok();
        for parameter in TYPES.process("main").unwrap().parameters() {
            // The reader of values with parts is our own, and must take nothing that is not JSON.
            let has_parts = line.trim_start().starts_with(['[', '{']);
            assert!(is_json || !has_parts || parameter.ty.read_json(line).is_err());
            for value in
                [parameter.ty.read_plain(line), parameter.ty.read_json(line)].into_iter().flatten()
            {
                assert_eq!(parameter.ty.read_json(&value.to_json().unwrap()), Ok(value));
            }
        }
    }
});
