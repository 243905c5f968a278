//! The JSON and JSON5 readers.
#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| {
    settings_fuzz::load("a.json", text);
    settings_fuzz::load("a.json5", text);
});
