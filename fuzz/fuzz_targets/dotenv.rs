//! The dotenv reader, and matching variables against a schema.
#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| settings_fuzz::load(".env", text));
