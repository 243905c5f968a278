//! The YAML tree builder.
#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| settings_fuzz::load("a.yaml", text));
