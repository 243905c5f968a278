//! The one policy for trying again: at which address, how soon, and for how long.

use std::hash::{BuildHasher, RandomState};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use super::address::Address;
use super::client::{Client, Failure};
use super::lock;

/// The longest wait between two tries of one load, unless the server asks for more.
const MAX_DELAY: Duration = Duration::from_secs(1);

/// The addresses of one service, and what is kept of them from one request to the next.
#[derive(Clone, Default)]
pub(super) struct Endpoints {
    pub addresses: Vec<Address>,
    memory: Arc<Mutex<Memory>>,
}

#[derive(Default)]
struct Memory {
    /// The address that answered last, so that a dead one is waited for only once.
    preferred: usize,
    /// By the address's number: until when it has asked to be left alone, and what it said.
    pauses: Vec<(usize, Instant, String)>,
}

impl Endpoints {
    pub fn new(addresses: Vec<Address>) -> Self {
        Self { addresses, memory: Arc::default() }
    }

    /// Does `work` at the first address that can. Each gets one try with the whole time-out. Those
    /// whose failure may pass are then tried in turn, until the time-out has run from the first such try.
    pub fn ask<T>(
        &self,
        client: &Client<'_>,
        mut work: impl FnMut(&Client<'_>, &Address) -> Result<T, Failure>,
    ) -> Result<T, String> {
        let (first, count) = (lock(&self.memory).preferred, self.addresses.len());
        let mut open = Vec::from_iter((0..count).map(|it| (first + it) % count));
        let mut reasons = vec![None; count];
        let (mut client, mut backoff, mut deadline) = (client.clone(), Backoff::default(), None);
        loop {
            for number in std::mem::take(&mut open) {
                let start = Instant::now();
                let outcome = match self.pause(number) {
                    Some((_, reason)) => Err(Failure::Passing(reason, None)),
                    None => work(&client, &self.addresses[number]),
                };
                match outcome {
                    Ok(answer) => {
                        lock(&self.memory).preferred = number;
                        return Ok(answer);
                    }
                    Err(Failure::Final(reason)) => return Err(reason),
                    Err(Failure::Passing(reason, pause)) => {
                        reasons[number] = Some(self.note_pause(number, reason, pause));
                        deadline.get_or_insert(start + client.route.timeout);
                        open.push(number);
                    }
                    // A try that the deadline has cut short says less than the one before it.
                    Err(Failure::Address(_)) if client.is_past_deadline() => {}
                    Err(Failure::Address(reason)) => reasons[number] = Some(reason),
                }
            }
            let now = Instant::now();
            let soonest = open.iter().map(|&it| self.pause(it).map_or(now, |it| it.0)).min();
            // The delay comes on top of a pause, so that a fleet does not come back all at once.
            let next = soonest.map(|it| it + backoff.next().min(jitter(MAX_DELAY)));
            match next.zip(deadline).filter(|(next, deadline)| next < deadline) {
                Some((next, _)) => thread::sleep(next - now),
                None => return Err(self.summary(reasons)),
            }
            client.deadline = deadline;
        }
    }

    fn pause(&self, number: usize) -> Option<(Instant, String)> {
        let (pauses, now) = (&mut lock(&self.memory).pauses, Instant::now());
        pauses.retain(|it| it.1 > now);
        pauses.iter().filter(|it| it.0 == number).map(|it| (it.1, it.2.clone())).max()
    }

    fn note_pause(&self, number: usize, reason: String, pause: Option<Duration>) -> String {
        let Some(pause) = pause.filter(|it| !it.is_zero()) else { return reason };
        let reason = format!("{reason}, and asks for a pause of {} s", pause.as_secs());
        lock(&self.memory).pauses.push((number, Instant::now() + pause, reason.clone()));
        reason
    }

    fn summary(&self, reasons: Vec<Option<String>>) -> String {
        let mut reasons = reasons.into_iter().map(Option::unwrap_or_default);
        if self.addresses.len() == 1 {
            return reasons.next().unwrap_or_default();
        }
        let each = self.addresses.iter().zip(reasons).map(|(at, reason)| format!("{at}: {reason}"));
        format!("every endpoint failed: {}", each.collect::<Vec<_>>().join("; "))
    }

    /// A mistyped address must not go unseen until the day when it is needed.
    pub fn check(&self) -> Result<(), String> {
        self.addresses.iter().try_for_each(|address| address.join([]).map(drop))
    }

    /// The addresses as a report shows them.
    pub fn names(&self) -> String {
        self.addresses.iter().map(Address::to_string).collect::<Vec<_>>().join(", ")
    }
}

/// Up to a fifth less than `delay`, so that a fleet does not call its server all at once.
pub(super) fn jitter(delay: Duration) -> Duration {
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
