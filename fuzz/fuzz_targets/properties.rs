//! The reader of Java's properties, and keys with dots.
#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| settings_fuzz::load("a.properties", text));
