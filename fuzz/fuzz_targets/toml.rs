//! The TOML and JSON tree builders.
#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| {
    settings_fuzz::load(if text.starts_with('{') { "a.json" } else { "a.toml" }, text);
});
