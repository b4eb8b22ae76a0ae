//! Parses with `regex-syntax` 0.6.0, which panics on `(?m){1,1}`. Release 0.8.12 does not.
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    if let Ok(pattern) = str::from_utf8(data) {
        std::hint::black_box(regex_syntax::Parser::new().parse(pattern).is_ok());
    }
});
