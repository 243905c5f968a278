//! Waits for what another thread or process does.

use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use settings_core::{Live, Settings};

/// A time-out for a server that fails at once and for good, and is tried until then.
pub const BRIEF: Duration = Duration::from_secs(2);

/// The bound only keeps a broken test from hanging.
#[track_caller]
pub fn eventually(what: &str, mut is_done: impl FnMut() -> bool) {
    let start = Instant::now();
    while !is_done() {
        assert!(start.elapsed() < Duration::from_secs(90), "never happened: {what}");
        thread::sleep(Duration::from_millis(20));
    }
}

/// The text of the failed reloads of a `Live`.
pub struct Errors(Arc<Mutex<String>>);

impl Errors {
    pub fn of<T: Settings + Send + Sync>(live: &Live<T>) -> Self {
        let text = Arc::new(Mutex::new(String::new()));
        let sink = Arc::clone(&text);
        live.on_error(move |error| sink.lock().unwrap().push_str(&error.to_string()));
        Self(text)
    }

    #[allow(dead_code, reason = "only the tests against servers ask")]
    #[track_caller]
    pub fn assert_none(&self) {
        assert_eq!(*self.0.lock().unwrap(), "");
    }

    #[track_caller]
    pub fn wait_for(&self, part: &str) {
        eventually(part, || self.0.lock().unwrap().contains(part));
    }
}
