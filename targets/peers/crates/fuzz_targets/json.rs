//! Parses and prints with `serde_json`. That takes about a microsecond, so a fuzzer's speed shows.
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    if let Ok(value) = serde_json::from_slice::<serde_json::Value>(data) {
        std::hint::black_box(serde_json::to_vec(&value).is_ok());
    }
});
