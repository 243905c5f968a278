//! Decides when a watched source asks for a reload.

use std::hash::{BuildHasher, Hash, RandomState};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

use crate::source::{Signal, SourceError};

pub(super) const POLL_INTERVAL: Duration = Duration::from_secs(30);

/// What the loads saw of a source. Its watcher needs to know, since a reload that it asked for may
/// fail where the watcher's own request did not, and nothing else would ask again.
#[derive(Clone, Default)]
pub(super) struct Readings {
    hasher: RandomState,
    last: Arc<Mutex<Reading>>,
}

#[derive(Clone, Copy, Default)]
struct Reading {
    fingerprint: Option<u64>,
    failures: u64,
}

impl Readings {
    /// Passes on the outcome of a load's request, and remembers it.
    pub fn note<T: Hash>(&self, outcome: Result<T, String>) -> Result<T, String> {
        let fingerprint = self.fingerprint(&outcome);
        let mut last = self.lock();
        last.fingerprint = fingerprint;
        last.failures += u64::from(outcome.is_err());
        outcome
    }

    pub fn failures(&self) -> u64 {
        self.lock().failures
    }

    fn lock(&self) -> MutexGuard<'_, Reading> {
        self.last.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn fingerprint<T: Hash>(&self, outcome: &Result<T, String>) -> Option<u64> {
        outcome.as_ref().ok().map(|it| self.hasher.hash_one(it))
    }

    /// Calls `fetch` every `interval`, and asks for a reload when a load would see something new.
    /// A server that goes down is news too: that reload fails, which tells the program.
    pub fn poll<T: Hash>(
        &self,
        signal: Signal,
        interval: Duration,
        fetch: impl Fn() -> Result<T, String> + Send + 'static,
    ) -> Result<(), SourceError> {
        let readings = self.clone();
        let mut failures = self.failures();
        spawn(move || {
            let mut previous = None;
            while signal.sleep(jitter(interval.max(Duration::from_millis(10)))) {
                let now = readings.fingerprint(&fetch());
                let last = *readings.lock();
                let is_retry = now.is_some() && last.failures != failures;
                // Loaders may share a source, so the last reading alone could be another's.
                if previous != Some(now) || last.fingerprint != now || is_retry {
                    failures = last.failures;
                    signal.changed();
                }
                previous = Some(now);
            }
        })
    }
}

pub(super) fn spawn(watcher: impl FnOnce() + Send + 'static) -> Result<(), SourceError> {
    thread::Builder::new().name("settings-remote".to_owned()).spawn(watcher)?;
    Ok(())
}

/// Up to a fifth less than `delay`, so that a fleet does not call its server all at once.
fn jitter(delay: Duration) -> Duration {
    delay - delay / 1000 * (RandomState::new().hash_one(()) % 200) as u32
}

/// Delays that double from 100 ms to 10 s.
#[derive(Default)]
pub(super) struct Backoff(u32);

impl Backoff {
    pub fn next(&mut self) -> Duration {
        let delay = Duration::from_millis(100 << self.0).min(Duration::from_secs(10));
        self.0 = (self.0 + 1).min(7);
        jitter(delay)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn delays_double_up_to_ten_seconds() {
        let mut backoff = Backoff::default();
        for most in [100, 200, 400, 800, 1600, 3200, 6400].into_iter().chain([10_000; 100]) {
            let delay = backoff.next().as_millis();
            assert!((most * 4 / 5..=most).contains(&delay), "{delay} for {most}");
        }
    }
}
