//! The INI reader.
#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| settings_fuzz::load("a.ini", text));
