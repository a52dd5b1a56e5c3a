//! The parser and the checker, and the printing of whatever they give.
#![no_main]

use cornering::{Program, RewriteOptions};

libfuzzer_sys::fuzz_target!(|source: &str| {
    let options = RewriteOptions::new().max_steps(200);
    match Program::parse(source) {
        Err(error) => assert!(!error.to_string().is_empty()),
        Ok(program) => {
            for process in program.processes() {
                let _ =
                    (process.header(), process.normal_form(options).map(|term| term.to_source()));
            }
        }
    }
});
