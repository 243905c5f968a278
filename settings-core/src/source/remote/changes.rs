//! Decides when a watched source asks for a reload.

use std::hash::{BuildHasher, Hash, RandomState};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

use super::lock;
use super::retry::jitter;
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
        let mut last = lock(&self.last);
        last.fingerprint = fingerprint;
        last.failures += u64::from(outcome.is_err());
        outcome
    }

    pub fn failures(&self) -> u64 {
        lock(&self.last).failures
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
                let last = *lock(&readings.last);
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
