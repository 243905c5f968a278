//! Sizes, durations and numbers: what is read is shown as text that reads back the same.
#![no_main]

use std::time::Duration;

use settings_core::{ByteSize, Settings, Value};

#[derive(Debug, PartialEq, Settings)]
struct Timed {
    d: Duration,
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Ok(size) = text.parse::<ByteSize>() {
        assert_eq!(size.to_string().parse(), Ok(size));
    }
    let value = Value::text(text);
    if let Some(integer) = value.as_i64() {
        assert_eq!(value.as_f64(), Some(integer as f64));
    }
    let loader = Timed::loader().env([("D", text)]);
    if let Ok(timed) = loader.load() {
        assert_eq!(loader.set("d", timed.d).load().unwrap(), timed);
    }
});
