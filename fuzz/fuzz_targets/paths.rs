//! Paths: what parses prints as text that parses to the same, and any key has a path.
#![no_main]

use settings_core::KeyPath;

libfuzzer_sys::fuzz_target!(|text: &str| {
    let parsed = text.parse::<KeyPath>().ok();
    for path in parsed.into_iter().chain([KeyPath::root().key(text).index(0).key(text)]) {
        assert_eq!(path.to_string().parse(), Ok(path));
    }
});
