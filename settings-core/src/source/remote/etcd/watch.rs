//! Follows changes in etcd.
//!
//! Events are never applied: each only asks for a reload, which reads all keys at one revision. So
//! a stream always starts at the present and asks for a reload once it is open. That covers all it
//! missed, be it through an outage, a compaction or a cluster restored from a snapshot.

use std::io::{BufRead, BufReader, Read};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use serde_json::{Value as Json, json};
use ureq::Agent;

use super::gateway::{Cluster, Member, Range, known_failure, not_etcd, revision_of};
use crate::source::remote::changes::{Readings, spawn};
use crate::source::remote::client::{Failure, Route};
use crate::source::remote::lock;
use crate::source::remote::retry::Backoff;
use crate::source::{Signal, SourceError};

/// A connection that died without a word looks like a quiet one, so a quiet one is replaced.
const MAX_SILENCE: Duration = Duration::from_secs(60);

/// After an attempt that lasted this long, the back-off starts over.
const LONG_ATTEMPT: Duration = Duration::from_secs(5);

/// The agent of the open stream. Shutting it down ends a read that is waiting.
type Current = Arc<Mutex<Option<Agent>>>;

pub(super) fn start(
    cluster: Cluster,
    route: Route,
    range: Range,
    readings: Readings,
    signal: Signal,
) -> Result<(), SourceError> {
    let current = Current::default();
    let follower =
        Follower { cluster, route, range, signal: signal.clone(), current: current.clone() };
    let failures = readings.failures();
    spawn(move || {
        retry_failed_reloads(&readings, failures, &signal);
        lock(&current).take().into_iter().for_each(Agent::shutdown);
    })?;
    spawn(move || follower.run())
}

/// An event comes once, so a reload that could not read the keys must be asked for again.
fn retry_failed_reloads(readings: &Readings, mut failures: u64, signal: &Signal) {
    let mut backoff = Backoff::default();
    while signal.sleep(Duration::from_secs(1)) {
        if readings.failures() == failures {
            backoff = Backoff::default();
        } else if signal.sleep(backoff.next()) {
            failures = readings.failures();
            signal.changed();
        }
    }
}

struct Follower {
    cluster: Cluster,
    route: Route,
    range: Range,
    signal: Signal,
    current: Current,
}

impl Follower {
    fn run(&self) {
        let mut backoff = Backoff::default();
        // Set while the settings are known to be those of this revision.
        let mut settled = None;
        loop {
            let started = Instant::now();
            settled = self.follow(settled);
            if started.elapsed() >= LONG_ATTEMPT {
                backoff = Backoff::default();
            }
            if !self.signal.sleep(backoff.next()) {
                return;
            }
        }
    }

    /// Follows one stream to its end, and gives the last revision that it accounted for.
    fn follow(&self, settled: Option<u64>) -> Option<u64> {
        let opened = self.route.client().and_then(|client| {
            *lock(&self.current) = Some(client.agent.clone());
            // A stop that came before the line above found nothing to shut down.
            if self.signal.is_stopped() {
                return Err("stopped".to_owned());
            }
            self.cluster.ask(&client, |member| Stream::open(member, &self.range))
        });
        let Ok((mut stream, mut revision)) = opened else {
            // If the cluster is down, this reload fails and tells the program. If only streams are
            // blocked, as by some proxies, it turns the watch into polling.
            self.signal.changed();
            return None;
        };
        if settled != Some(revision) {
            self.signal.changed();
        }
        while let Some(message) = stream.next() {
            let result = &message["result"];
            if !result.is_object() || result["canceled"] == true {
                return None;
            } else if result["events"].is_array() {
                revision = revision_of(result).unwrap_or(revision);
                self.signal.changed();
            }
        }
        Some(revision)
    }
}

/// The replies to a watch request: one JSON object on each line.
struct Stream {
    lines: BufReader<Box<dyn Read>>,
    max_line: u64,
}

impl Stream {
    /// A stream that the member has confirmed, and the revision after which its events start.
    fn open(member: &Member<'_>, range: &Range) -> Result<(Self, u64), Failure> {
        let mut call = member.call("v3/watch", &json!({ "create_request": range.to_json() }))?;
        call.max_silence = Some(MAX_SILENCE);
        let mut stream = Self {
            lines: BufReader::new(Box::new(member.send(call)?.into_reader())),
            max_line: (member.client.route.limit + member.overhead()) as u64,
        };
        let first = stream.next().unwrap_or_default();
        let result = &first["result"];
        match revision_of(result) {
            Some(revision) if result["created"] == true && result["canceled"] != true => {
                Ok((stream, revision))
            }
            _ => Err(known_failure(&first.to_string()).unwrap_or_else(not_etcd)),
        }
    }

    /// None at the end, and for a line that is cut short or too long.
    fn next(&mut self) -> Option<Json> {
        let mut line = Vec::new();
        self.lines.by_ref().take(self.max_line).read_until(b'\n', &mut line).ok()?;
        serde_json::from_slice(&line).ok()
    }
}
