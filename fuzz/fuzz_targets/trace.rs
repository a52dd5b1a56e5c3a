//! The trace reader, and the three views of whatever it accepts.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(trace) = cornering_draw::Trace::read(bytes, None) {
        let _ = (trace.to_svg(), trace.to_html(), trace.to_chrome_json());
    }
});
