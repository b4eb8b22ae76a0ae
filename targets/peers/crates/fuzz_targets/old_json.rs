//! Parses and prints with `json` 0.11.5, which panics on `0.1e-32767`. Release 0.12.4 does not.
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    if let Ok(Ok(value)) = str::from_utf8(data).map(old_json::parse) {
        std::hint::black_box(value.dump());
    }
});
