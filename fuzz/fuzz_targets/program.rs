//! The parser and the checker, and the printing of whatever they give.
#![no_main]

use cornering::{Program, RewriteOptions};

libfuzzer_sys::fuzz_target!(|source: &str| {
    let options = RewriteOptions::new().max_steps(200);
    match Program::parse(source) {
        Err(error) => {
            let message = error.to_string();
            let is_ours = |words| message.contains(words) && !source.contains(words);
            assert!(
                !message.is_empty() && !is_ours("internal error") && !is_ours("<prelude>"),
                "{message}"
            );
        }
        Ok(program) => {
            program.headers().for_each(drop);
            for process in program.processes() {
                let _ =
                    (process.header(), process.normal_form(options).map(|term| term.to_source()));
            }
        }
    }
});
